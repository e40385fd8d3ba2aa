"""Mean elements, local times and nodes as astropy and numpy alone find them in a propagation.

Nothing here is shared with the package's averaging: these are scalar elements on astropy's TETE
axes, under a squared Hann window of about three days.
"""

from types import SimpleNamespace

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, TETE, CartesianRepresentation
from astropy.time import Time
from common import K
from scipy.interpolate import CubicSpline

from poliastro_gem10 import Geopotential, ThirdBody, propagate

DAY = 86400.0
START = Time("2023-03-01T06:00:00", scale="tt")
# a in km, the eccentricity vector, and the inclination and the node in degrees.
BOUNDS = {"a": 0.020, "e": 3e-5, "inc": 0.001, "raan": 0.002}


def lunisolar(degree=None):
    return [Geopotential(START, degree=degree), ThirdBody(START, "sun"), ThirdBody(START, "moon")]


def signed(angle, turn=360):
    return (angle + turn / 2) % turn - turn / 2


def vectors_at(orbit, times, forces):
    r, v = propagate(orbit, times * u.s, forces).rv()
    return r.to_value(u.km), v.to_value(u.km / u.s)


def true_equator(dates):
    """The matrix from GCRS axes to those of a date, or one for each of several."""
    columns = []
    for axis in np.eye(3):
        points = CartesianRepresentation(np.multiply.outer(axis, np.ones(dates.shape)) * u.km)
        turned = GCRS(points, obstime=dates).transform_to(TETE(obstime=dates))
        columns.append(turned.cartesian.xyz.value.T)
    return np.stack(columns, axis=-1)


def osculating(r, v, k=K):
    """Angles are in rad and unwrapped; `arglat` is argp plus the mean anomaly."""
    h, distance = np.cross(r, v), np.linalg.norm(r, axis=1)
    normal = h / np.linalg.norm(h, axis=1)[:, None]
    raan = np.arctan2(h[:, 0], -h[:, 1])
    node = np.c_[np.cos(raan), np.sin(raan), 0 * raan]
    plane = node + 1j * np.cross(normal, node)
    e = ((np.cross(v, h) / k - r / distance[:, None]) * plane).sum(axis=1)
    ecc, nu = abs(e), np.angle((r * plane).sum(axis=1)) - np.angle(e)
    anomaly = np.arctan2(np.sqrt(1 - ecc**2) * np.sin(nu), ecc + np.cos(nu))
    return SimpleNamespace(
        a=1 / (2 / distance - (v * v).sum(axis=1) / k),
        e=e,
        inc=np.arctan2(np.hypot(h[:, 0], h[:, 1]), h[:, 2]),
        raan=np.unwrap(raan),
        arglat=np.unwrap(np.angle(e) + anomaly - ecc * np.sin(anomaly)),
    )


def average_of(times, r, v, centre, window, k=K):
    """The means about `centre`, with angles in degrees, of states on the wanted axes."""
    inside = abs(times - centre) < window / 2
    weights = np.cos(np.pi * (times[inside] - centre) / window) ** 4
    weights /= weights.sum()
    o = osculating(r[inside], v[inside], k)
    # On the equator the node swings about, so there the perigee counts from a fixed direction.
    flat = np.sin(o.inc).mean() < 0.003
    sense = np.sign(np.cos(o.inc[0]))
    if flat:
        tilt = weights @ (np.sin(o.inc) * np.exp(1j * o.raan))
        raan, inc = np.angle(tilt), np.arctan2(abs(tilt), sense)
        o.e = o.e * np.exp(1j * sense * (o.raan - raan))
        o.arglat = np.unwrap(o.arglat + sense * (o.raan - raan))
    else:
        raan, inc = weights @ o.raan, weights @ o.inc
    if abs(o.e).min() > 0.01:  # a vector that turns would come out too short
        since = times[inside] - centre
        rate = np.polyfit(since, np.unwrap(np.angle(o.e)), 1, w=weights**0.5)[0]
        o.e = o.e * np.exp(-1j * rate * since)
    e = weights @ o.e
    inc, raan, arglat = np.degrees([inc, raan, weights @ o.arglat])
    return SimpleNamespace(a=weights @ o.a, e=e, inc=inc, raan=raan, arglat=arglat)


def mean_at(orbit, t=0.0, forces=None, *, days=3.0, axes=None, step=20.0):
    """The means at one time. Twice the step must give them to a tenth of the bounds."""
    k = orbit.attractor.k.to_value(u.km**3 / u.s**2)
    axes = true_equator(orbit.epoch + t * u.s) if axes is None else axes
    reach = max(0.7 * days * DAY, 2.2 * orbit.period.to_value(u.s))
    times = t + np.arange(-reach, reach, step)
    r, v = (vector @ axes.T for vector in vectors_at(orbit, times, forces))
    period = 2 * np.pi * np.sqrt(np.median(osculating(r, v, k).a) ** 3 / k)
    window = period * max(round(days * DAY / period), 3)
    fine = average_of(times, r, v, t, window, k)
    assert_near(average_of(times[::2], r[::2], v[::2], t, window, k), fine, 0.1)
    return fine


def history(orbit, days, forces=None, every=5):
    """The mean eccentricity vectors and local times, in s, of a round orbit over many days."""
    step, centres = orbit.period.to_value(u.s) / 21, np.arange(0, days + 1, every) * DAY
    times = np.arange(-1.6 * DAY, (days + 1.6) * DAY, step)
    r, v = vectors_at(orbit, times, forces)
    dates = orbit.epoch + centres * u.s
    means = []
    for centre, turn in zip(centres, true_equator(dates), strict=True):
        near = abs(times - centre) < 1.5 * DAY
        means.append(average_of(times[near], r[near] @ turn.T, v[near] @ turn.T, centre, 3 * DAY))
    raan = np.array([mean.raan for mean in means])
    return np.array([mean.e for mean in means]), local_time(raan, dates) * 3600


def local_time(raan, dates):
    """Mean solar time in hours: UT1, and an hour for each 15° east of Greenwich."""
    east = raan - dates.sidereal_time("apparent", "greenwich").deg
    return (24 * ((dates.ut1.jd1 - 0.5) % 1 + dates.ut1.jd2) + east / 15) % 24


def spread(e):
    return abs(e[:, None] - e).max()


def errors(found, expected):
    """The node's error counts by the sine of a small inclination, and turns the perigee back."""
    node = signed(found.raan - expected.raan)
    sine, cosine = np.sin(np.radians(expected.inc)), np.cos(np.radians(expected.inc))
    return {
        "a": abs(found.a - expected.a),
        "e": abs(found.e * np.exp(1j * np.radians(node * cosine)) - expected.e),
        "inc": abs(found.inc - expected.inc),
        "raan": abs(node) * (sine if sine < 0.003 else 1),
    }


def assert_near(found, expected, share=1.0):
    off = errors(found, expected)
    assert all(off[name] < share * bound for name, bound in BOUNDS.items()), off
    return off


def row_of(table, i=0):
    row = {name: table[name][i].value for name in ("a", "ecc", "inc", "raan", "argp", "arglat")}
    return SimpleNamespace(**row, e=row["ecc"] * np.exp(1j * np.radians(row["argp"])))


def itrs(orbit, times, forces=None):
    dates = orbit.epoch + times * u.s
    inertial = GCRS(
        CartesianRepresentation(vectors_at(orbit, times, forces)[0].T * u.km), obstime=dates
    )
    return inertial.transform_to(ITRS(obstime=dates))


def ascending_nodes(orbit, days, forces=None):
    """The times and east longitudes at which the ITRS equator is crossed northward."""
    step = orbit.period.to_value(u.s) / 200
    times = np.arange(-2.3 * step, days * DAY, step)
    z = vectors_at(orbit, times, forces)[0] @ true_equator(orbit.epoch + days / 2 * u.day)[2]
    rough = times[:-1][(z[:-1] < 0) & (z[1:] >= 0)]
    offsets = step * np.arange(-3, 5)
    xyz = itrs(orbit, np.ravel(rough[:, None] + offsets), forces).cartesian.xyz.value
    found = []
    for t, points in zip(rough, xyz.T.reshape(len(rough), -1, 3), strict=True):
        (root,) = CubicSpline(offsets, points[:, 2]).roots(extrapolate=False)
        x, y, _ = CubicSpline(offsets, points)(root)
        found.append((t + root, np.degrees(np.arctan2(y, x))))
    return np.transpose(found)
