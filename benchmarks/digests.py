"""Digests of a seeded set of results, to show that a change to the code has moved no bit.

Run ``python -m benchmarks.digests`` before and after the change, on one machine, and compare the
two outputs. Only public names are used, so the file also runs against an earlier release.
"""

import hashlib
import warnings
from functools import partial

import numba
import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

import poliastro_gem10 as gem
from poliastro_gem10 import design, host, studies

EPOCH = Time("2022-04-10 12:00", scale="tt")
AREA, M_S = 0.01 * u.m**2 / u.kg, u.m / u.s


def numbers_in(result):
    """Yield every array that a result holds."""
    if isinstance(result, list | tuple):
        for one in result:
            yield from numbers_in(one)
    elif isinstance(result, gem.OrbitFit):
        yield from numbers_in([result.orbit, result.rms, result.residuals, result.covariance])
    elif isinstance(result, QTable):
        columns = [column for column in result.itercols() if not isinstance(column[0], str)]
        yield from numbers_in([*columns, result.meta.get("reentry") or 0])
    elif isinstance(result, Time):
        yield from (result.jd1, result.jd2)
    elif hasattr(result, "rv"):
        dates = result.epochs if hasattr(result, "epochs") else result.epoch
        yield from numbers_in([*result.rv(), dates])
    else:
        yield getattr(result, "value", result)


def digest(result):
    content = b"".join(np.asarray(one, float).tobytes() for one in numbers_in(result))
    return hashlib.sha256(content).hexdigest()[:16]


def random_orbit(rng, perigee, ecc):
    a = (host.Earth.R + perigee * u.km) / (1 - ecc)
    angles = rng.uniform([5, 0, 0, -180], [120, 360, 360, 180]) * u.deg
    return host.Orbit.from_classical(host.Earth, a, ecc * u.one, *angles, epoch=EPOCH)


def in_python(t0, state, k):
    return 1e-9 * state[3:] * (state[2] > 0)


@numba.njit
def in_numba(t0, state, k, size):
    return size * np.sin(t0 / 1000) * state[3:]


def decaying_history():
    """Return daily two-line sets that follow one another as SGP4 has it."""
    first, lines = Satrec(), []
    first.sgp4init(WGS72, "i", 99999, 26398.5, 5e-4, 0, 0, 0.001, 1.5, 1.7, 0.2, 0.0663, 0.7)
    for day in range(6):
        first.sgp4_tsince(1440.0 * day)
        rate, now = first.no_kozai * (first.a / first.am) ** 1.5, Satrec()
        elements = first.em, first.om, first.im, first.mm, rate, first.Om
        now.sgp4init(WGS72, "i", 99999, 26398.5 + day, 5e-4, 0, 0, *np.mod(elements, 2 * np.pi))
        lines += export_tle(now)
    return lines


def cases():
    """Yield the name and the result of each case."""
    rng, times = np.random.default_rng(10), np.linspace(-0.3, 1, 40) * u.day
    field, bodies = gem.Geopotential(EPOCH), [gem.ThirdBody(EPOCH, b) for b in ("sun", "moon")]
    steady = gem.Drag(EPOCH, area_over_mass=AREA, f107=150)
    drag = gem.Drag(EPOCH, area_over_mass=AREA, weather=gem.space_weather())
    light = gem.RadiationPressure(EPOCH, area_over_mass=AREA)
    j2 = partial(host.J2_perturbation, J2=1.08263e-3, R=6378.137)
    burns = [
        gem.Burn(EPOCH, 2 * u.h, 5 * M_S),
        gem.Burn(EPOCH, -3 * u.h, [1, 2, 3] * M_S),
        gem.Burn(EPOCH, 5 * u.h, [1, 4, -2] * M_S, duration=20 * u.min),
        gem.Burn(EPOCH, 5.1 * u.h, 2 * M_S, duration=2 * u.day),
    ]
    lists = {
        "default": None,
        "kepler": [],
        "all": [gem.Geopotential(EPOCH, tides=True), *bodies, gem.Relativity(EPOCH), light, drag],
        "steady drag and the host's J2": [j2, steady],
        "burns": [field, light, *burns],
        "python": [field, in_python],
        "numba": [field, partial(in_numba, size=1e-9)],
    }
    orbits = [random_orbit(rng, *shape) for shape in [(420, 0.001), (350, 0.1), (500, 0.7)]]
    low = orbits[0]
    for name, forces in lists.items():
        yield f"propagate, {name}", [gem.propagate(one, times, forces) for one in orbits]
        yield f"one time, {name}", [gem.propagate(one, 20 * u.day, forces) for one in orbits[1:]]
        yield f"matrix, {name}", gem.transition_matrix(low, times[::8], forces)
        events = [host.NodeCrossEvent(), host.UmbraEvent(low), lambda t0, state, k: state[0]]
        yield f"events, {name}", gem.find_events(low, times, events, forces)
        stop = host.NodeCrossEvent(terminal=True)
        yield f"terminal, {name}", (gem.propagate(low, times, forces, events=[stop]), stop.last_t)
        yield f"means, {name}", studies.mean_elements(low, [-1, 0, 0.21, 3] * u.day, forces)
        method = gem.AdamsPropagator(low, forces)
        yield f"method, {name}", low.propagate(7 * u.h, method=method)
    cowell = host.CowellPropagator(f=gem.cowell_rhs(field, *bodies, steady, light))
    yield "cowell", low.propagate(2 * u.h, method=cowell)

    swarm = [random_orbit(rng, rng.uniform(150, 260), 0.001) for _ in range(24)]
    ground = [host.LithobrakeEvent(6378.137)]
    for name in "default", "all", "numba", "burns":
        found = gem.propagate_many(swarm, [0.5, 1] * u.day, lists[name], events=ground)
        yield f"ensemble, {name}", found

    dates = EPOCH + np.linspace(0, 0.5, 60) * u.day
    r = gem.propagate(low, dates, [field, light, drag]).rv()[0] + rng.normal(size=(60, 3)) * u.cm
    wrong = [field, light, gem.Drag(EPOCH, area_over_mass=AREA, cd=3, weather=drag.weather)]
    yield "fit", gem.fit_orbit(dates, r, wrong, estimate=["cd", "cr"])
    yield "fit, python", gem.fit_orbit(dates, r, [field, drag, in_python, burns[0]])
    lines = decaying_history()
    yield "one set", gem.fit_tle(lines[:2], [field, burns[0]])
    yield "history", gem.fit_tle(lines, [field, drag], estimate=["cd"])

    height = {"altitude": 700 * u.km}
    yield "mean design", design.from_mean_elements(EPOCH, **height, inc=50 * u.deg)
    yield "frozen", design.frozen(EPOCH, **height, inc=70 * u.deg, forces=[field, *bodies])
    yield "sun-synchronous", design.sun_synchronous(EPOCH, **height, ltan="10:30")
    yield "repeat", design.repeat_track(EPOCH, orbits=29, days=2, ltan="18:00")
    yield "geostationary", design.geostationary(EPOCH, longitude=19 * u.deg)
    falling = {"altitude": 340 * u.km, "inc": 50 * u.deg, "forces": [field, steady]}
    yield "design that re-enters", design.frozen(EPOCH, **falling)

    doomed = random_orbit(rng, 280, 0.002)
    brake = gem.Burn(EPOCH, 3 * u.day, -150 * M_S)
    for name, more in {"drag": [], "burns": burns, "disposal": [brake], "sun": bodies}.items():
        yield f"lifetime, {name}", studies.lifetime(doomed, [field, drag, *more])
    yield "lifetime, eccentric", studies.lifetime(random_orbit(rng, 140, 0.1), [field, steady])
    yield "lifetime, python", studies.lifetime(swarm[0], [field, steady, in_python])
    yield "lifetime, limit", studies.lifetime(low, [field, drag], limit=200 * u.day)
    yield "ground track", studies.ground_track(low, 3 * u.h)
    yield "comparison", studies.compare_models(low, 3 * u.h)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, result in cases():
        print(digest(result), name, flush=True)
