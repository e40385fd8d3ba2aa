"""Correcting an orbit, and estimating its coefficients, from weeks of sets.

A prediction errs mainly along the track, by a drift that comes from the orbit's energy and from
the drag. A set gives these poorly, but it gives the satellite's place along the track well. So each
set is reduced to one *normal point*: the mean over a day of how far it is ahead of our orbit. A day
averages out the tesseral terms that SGP4 lacks. The orbit's phase and energy, and the coefficients,
are then fitted to the normal points, with process noise for what the forces fail to model. The fit
also allows for two slower errors of SGP4, and for a manoeuvre too small for `manoeuvres` to find.

Radiation pressure shows mainly in the eccentricity vector, which has normal points of its own.

Differences are taken in elements and not in positions, so they stay linear over thousands of km.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.frames import teme_to_gcrs
from ...environment.timescales import to_instant
from ...mean_elements.elements import wrapped
from ..dynamics import Dynamics
from ..least_squares import in_blocks
from .priors import Coefficient, prior_centre
from .regression import Disturbances, Gaussian, noise_covariance, process_covariance, regress
from .sets import ElementSet

FEWEST_SETS = 4
_RTOL = 1e-9
_POINTS, _FEWEST_POINTS = 5, 24  # a revolution, and a day
_CLOSEST = 0.4 * DAY  # sets nearer than this share most of their tracking, and the newer is used
# What is expected in low orbit, in km and days. Each grows with the size of the orbit.
_ALONG_NOISE, _ECCENTRIC_NOISE = 0.1, 0.03  # of a normal point
_ALONG_PROCESS, _ECCENTRIC_PROCESS = 0.0015, 0.01  # an acceleration, and a rate
_UNSTEADY = 0.1  # the part of the along-track acceleration that varies, as the density does
# SGP4 errs along the track with the period of the Moon's distance, and the sets inherit
# that. The amplitude, in km in low orbit, grows as the size to the power 2.5: to 5 km at 24 hours.
_MOON_RATE, _MONTHLY = math.tau / 27.55, 0.055
_RESONANT = 0.1  # km; the amplitude of the field's slowest term, which a day does not average out
# A manoeuvre that the sets' own elements do not show: its change of a, and how many come in a day.
_SMALL_MANOEUVRE, _MANOEUVRE_RATE = 0.015, 1 / 30
_UNKNOWN = 1e3  # a prior's width that says nothing, in km or in units of a coefficient's own size


class Correction(NamedTuple):
    """What a history says of an orbit.

    Attributes
    ----------
    x : ndarray
        The corrected state, and then the coefficients.
    coefficients : list of Coefficient
        What the sets alone say of each coefficient.
    covariance : ndarray
        The covariance of x, as far as it comes from the energy and the coefficients.
    projection : ndarray
        The matrix that takes the error of the energy out of an error of the state.
    """

    x: Array
    coefficients: list[Coefficient]
    covariance: Array
    projection: Array


class _NormalPoints(NamedTuple):
    """For each set, a times its mean longitude and eccentricity vector less ours, in km."""

    days: Array
    offsets: Array  # (sets, 3)
    partials: Array  # (sets, 3, unknowns)


def spaced(sets: list[ElementSet]) -> list[ElementSet]:
    """Return the sets that are far enough apart to give a normal point each."""
    kept = [sets[-1]]
    for one in reversed(sets):
        if (kept[-1].epoch - one.epoch) * DAY >= _CLOSEST:
            kept.append(one)
    return kept[::-1]


def corrected(model: Dynamics, x: Array, sets: list[ElementSet]) -> Correction:
    """Correct x, which is the state at the newest of some `spaced` sets and the coefficients."""
    points, size = _normal_points(model, x, sets), sets[-1].size
    days, ahead, partials = points.days, points.offsets[:, 0], points.partials[:, 0]
    centres = np.array(list(map(prior_centre, model.names, model.given)))
    means, widths = np.zeros(len(centres)), _UNKNOWN * centres
    if "cr" in model.names:
        i = model.names.index("cr")
        means[i], widths[i] = _cr_from_eccentricity(points, x, 6 + i, widths[i], size)

    # The unknowns: a move along the orbit and a change of its size, each of 1 km, a steady
    # acceleration in km/day² that the forces lack, the changes of the coefficients, and the
    # cosine and sine of SGP4's two periodic errors.
    r, v = x[:3], x[3:6]
    distance, count = np.linalg.norm(r), len(centres)
    directions = np.zeros((len(x), 7 + count))
    directions[:6, 0] = np.r_[v, -EARTH.gm * r / distance**3] / np.linalg.norm(v)
    directions[:6, 1] = np.r_[r, -v / 2] / sets[-1].mean.a
    directions[6:, 3:-4] = np.eye(count)
    design = partials @ directions
    design[:, 2] = days**2 / 2
    angles = np.outer(days, [_MOON_RATE, sets[-1].beat * DAY])
    design[:, -4:] = np.hstack([np.cos(angles), np.sin(angles)])

    monthly = _MONTHLY * size**2.5
    lacking = max(abs(2 * np.polyfit(days, ahead, 2)[0]) - 2 * monthly * _MOON_RATE**2, 0)
    sinking = np.polyfit(days, [one.mean.a for one in sets], 1)[0] * sets[-1].meets_atmosphere
    drift_rate = 1.5 * math.tau * DAY / sets[-1].period  # km/day along the track, for a km of a
    by_drag = drift_rate * abs(sinking)
    floor = _ALONG_PROCESS * size
    steady = floor if "cd" in model.names else math.hypot(floor, lacking)
    priors = np.r_[_UNKNOWN, _UNKNOWN, steady, widths, [monthly, _RESONANT] * 2]
    found = regress(
        ahead,
        design,
        Gaussian(np.r_[0, 0, 0, means, np.zeros(4)], np.diag(priors**2)),
        (_ALONG_NOISE * size) ** 2 * noise_covariance(days),
        (floor**2 + (_UNSTEADY * max(lacking, by_drag)) ** 2) * process_covariance(days, 2),
        _small_manoeuvres(days, drift_rate * _SMALL_MANOEUVRE),
    )
    coefficients = []
    for i, (name, given) in enumerate(zip(model.names, model.given, strict=True)):
        one = Coefficient(name, given, x[6 + i] + found.mean[3 + i], found.errors[3 + i])
        value, error = one.posterior()
        found = found.revised(3 + i, value - x[6 + i], error)
        coefficients.append(one)

    drift = np.polyfit(days, partials[:, :6], 1)[0]  # its derivatives by the state
    energy = directions[:6, 1]
    return Correction(
        x + directions @ found.mean,
        coefficients,
        directions[:, 1:] @ found.covariance[1:, 1:] @ directions[:, 1:].T,
        np.eye(6) - np.outer(energy, drift) / (drift @ energy),
    )


def _small_manoeuvres(days: Array, drift: float) -> Disturbances:
    """Return how the points before a manoeuvre would drift, in km/day, for one in each gap."""
    middles = (days[1:] + days[:-1]) / 2
    shapes = drift * np.maximum(middles - days[:, None], 0)
    return Disturbances(shapes, _MANOEUVRE_RATE * np.diff(days))


def _cr_from_eccentricity(
    points: _NormalPoints, x: Array, column: int, width: float, size: float
) -> tuple[float, float]:
    """Return the change of cr that the eccentricity vector asks for, and its standard error."""
    partials = points.partials[:, 1:].swapaxes(0, 1).reshape(-1, len(x))
    # The eccentricity vector at the epoch is free, as two changes of the velocity set it.
    in_plane = np.column_stack([x[:3] / np.linalg.norm(x[:3]), x[3:6] / np.linalg.norm(x[3:6])])
    free = partials[:, 3:6] @ in_plane
    noise = (_ECCENTRIC_NOISE * size) ** 2 * noise_covariance(points.days)
    process = (_ECCENTRIC_PROCESS * size) ** 2 * process_covariance(points.days, 1)
    found = regress(
        points.offsets[:, 1:].T.ravel(),
        np.column_stack([free / np.abs(free).max(axis=0), partials[:, column]]),
        Gaussian(np.zeros(3), np.diag([_UNKNOWN, _UNKNOWN, width]) ** 2),
        np.asarray(np.kron(np.eye(2), noise), float),  # the same for each of its two components
        np.asarray(np.kron(np.eye(2), process), float),
    )
    return found.mean[2], found.errors[2]


def _normal_points(model: Dynamics, x: Array, sets: list[ElementSet]) -> _NormalPoints:
    newest, epoch = sets[-1], sets[-1].date()
    count = max(round(_POINTS * DAY / newest.period), _FEWEST_POINTS)
    # Whole revolutions, so that what varies around the orbit averages out too.
    length = max(round(DAY / newest.period), 1) * newest.period
    window = length * ((np.arange(count) + 0.5) / count - 0.5)
    epochs = np.array([one.since(newest) for one in sets])
    times = (epochs[:, None] + window).ravel()
    teme = np.vstack([one.states(window) for one in sets])
    given = teme_to_gcrs(to_instant(epoch), times.repeat(2), teme.reshape(-1, 3)).reshape(-1, 6)
    ours, slopes = np.empty((len(times), 6)), np.empty((len(times), 6, len(x)))
    order, propagator = times.argsort(), model.propagator(x, epoch, 0.0, _RTOL, derivatives=True)
    for rows, block in in_blocks(propagator, times[order]):
        ours[order[rows]] = block.states
        slopes[order[rows]] = cast(Array, block.matrices)[:, :, : len(x)]

    axes = _axes_in_plane(ours)
    elements = _in_plane_elements(ours, axes)

    def means(states: Array, scale: float) -> Array:
        change = _in_plane_elements(states, axes) - elements
        change[:, 0] = np.unwrap(wrapped(change[::-1, 0]))[::-1]
        return np.asarray(change.reshape(len(sets), count, 3).mean(axis=1) * newest.mean.a / scale)

    steps = 1e-2 / np.maximum(np.abs(slopes[:, :3]).max(axis=(0, 1)), 1e-12)  # each moves by 10 m
    partials = [means(ours + step * slopes[:, :, i], step) for i, step in enumerate(steps)]
    return _NormalPoints(epochs / DAY, means(given, 1.0), np.stack(partials, axis=2))


def _axes_in_plane(states: Array) -> Array:
    """Return the equinoctial axes f and g of each state's plane, as the complex vector f + i g."""
    normal = np.cross(states[:, :3], states[:, 3:])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    x, y, z = (normal * math.copysign(1, normal[-1, 2])).T  # they are singular at z = -1
    f = np.column_stack([1 - x * x / (1 + z), -x * y / (1 + z), -x])
    return np.asarray(f + 1j * np.cross(normal, f))


def _in_plane_elements(states: Array, axes: Array) -> Array:
    """Return the osculating mean longitude and eccentricity vector on some `_axes_in_plane`."""
    r, v = states[:, :3], states[:, 3:]
    distance, h = np.linalg.norm(r, axis=1), np.cross(r, v)
    a = 1 / (2 / distance - (v * v).sum(axis=1) / EARTH.gm)
    e = ((np.cross(v, h) / EARTH.gm - r / distance[:, None]) * axes).sum(axis=1)
    # The true less the mean anomaly, from e sin E and e cos E.
    e_sin, e_cos = (r * v).sum(axis=1) / np.sqrt(EARTH.gm * a), 1 - distance / a
    centre = e_sin + 2 * np.arctan(e_sin / (1 + np.sqrt(1 - np.abs(e) ** 2) - e_cos))
    return np.column_stack([np.angle((r * axes).sum(axis=1)) - centre, e.real, e.imag])
