"""What the default rtol delivers on each kind of orbit, and what each constant of the control does.

Nothing here is timed. The work is counted in force calls, and the error is the distance from a
propagation at rtol=1e-14, which the tests hold to SciPy and to Orekit.
"""

import json
import os
import tempfile
from functools import cache
from itertools import cycle

import numpy as np
from astropy import units as u

import poliastro_gem10 as gem
from poliastro_gem10.core.integrator import short_waves, step_control
from poliastro_gem10.core.terms import Term, acceleration, part
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce

from .timing import EPOCH, K, in_new_process

DIVES = "into the atmosphere"  # the one kind with drag
# The ranges of the perigee's height, in km, and of the eccentricity.
KINDS = {
    "round, low": ((200, 1000), (0, 0.002)),
    "round, high": ((1000, 36000), (0, 0.002)),
    "e up to 0.06": ((200, 1000), (0.002, 0.06)),
    "e up to 0.3": ((200, 1000), (0.06, 0.3)),
    "e up to 0.9": ((200, 1000), (0.3, 0.9)),
    DIVES: ((150, 200), (0.3, 0.9)),
}
# The degrees of EGM2008, and single terms beside J2, which leave the steps nothing else to follow.
FIELDS = 2, 8, 30, 70, 120, (36, 36), (67, 34), (96, 96), (109, 109), (118, 0)
AT_30 = slice(FIELDS.index(30), None, len(FIELDS))
END, ROWS = np.ones(1), np.linspace(0, 1, 501)[1:]  # as parts of the whole time
# Each is what the control would be without that constant, or with another's value in its place.
WITHOUT = [
    {"ROUND_TOLERANCE": 1e-9},
    {"MOST_ROUND_CHANGE": 1.0},
    {"ECCENTRIC_WEIGHT": 1.0},
    {"HALF_ECCENTRIC": 0.5},
    {"SWEEP": 1.0},
    {"ECCENTRIC_REJECTION": 1e6},
    {"ROUND_REJECTION": step_control.ECCENTRIC_REJECTION},
    {"ROUND_GAIN": step_control.ECCENTRIC_GAIN},
    {"ECCENTRIC_GAIN": step_control.ROUND_GAIN},
    {"CLIMB_POWER": 0.0},
    {"FIRST_CHANGE": 0.1},
    {"LAST_STEPS": 0.0},
    {"INNER_TIGHTENING": 1.0},
    {"INNER_TOLERANCE": step_control.ROUND_TOLERANCE},
    {"WAVE_PHASE": 100.0},
    {"ECCENTRIC_NARROWING": 0.0},
]


@acceleration
def count(t, state, k, data):
    part(data, 0)[0] += 1
    return 0.0, 0.0, 0.0


class Counter(CompiledForce):
    def __init__(self):
        self.calls = np.zeros(1)
        super().__init__(Start.of(EPOCH), [Term(count, (self.calls,))], {})


def orbits(kind, number):
    """Yield seeded orbits of a kind, in random planes."""
    (heights, eccentricities), rng = KINDS[kind], np.random.default_rng(0)
    for _ in range(number):
        e, anomaly = rng.uniform(*eccentricities), rng.uniform(-2, 2)
        p = (6378 + np.exp(rng.uniform(*np.log(heights)))) * (1 + e)
        x, y, _ = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        r, v = p / (1 + e * cos) * (cos * x + sin * y), np.sqrt(K / p) * ((e + cos) * y - sin * x)
        yield gem.host.Orbit.from_vectors(gem.host.Earth, r * u.km, v * u.km / u.s, EPOCH)


@cache
def forces_for(kind, field):
    model = gem.egm2008()
    model = model.truncated(field) if isinstance(field, int) else model.only((2, 0), field)
    others = [gem.ThirdBody(EPOCH, name) for name in ("sun", "moon")]
    others += [gem.Drag(EPOCH, area_over_mass=0.01 * u.m**2 / u.kg)] * (kind == DIVES)
    return [gem.Geopotential(EPOCH, model), *others]


def propagated(orbit, forces, days, rtol, parts=END):
    """Return the states at some parts of the time, and the force calls in a day."""
    times, counter = parts * days * u.day, Counter()
    r, v = gem.propagate(orbit, times, [*forces, counter], rtol=rtol).rv()
    return np.c_[r.to_value(u.km), v.to_value(u.km / u.s)], counter.calls[0] / days


def apart(states, truth):
    return np.linalg.norm((states - truth)[:, :3], axis=1).max() * 1e6


def next_day(states, truth):
    """Return how many mm the errors in the period would add in a day, from each of some states."""
    r, v = np.linalg.norm(np.reshape([states, truth], (2, -1, 2, 3)), axis=-1).T
    found, expected = (v**2 / 2 - K / r).T
    return np.abs(found / expected - 1) * 1.5 * 86400 * v[:, 1] * 1e6


def days(kind, number=100):
    """Return orbits with their forces, which take the FIELDS in turn."""
    forces = cycle(forces_for(kind, field) for field in FIELDS)
    return list(zip(orbits(kind, number), forces, strict=False))


def day_errors(orbit, forces, truth):
    """Return the calls, the error and a further day's, for one time and then for many."""
    found = []
    for parts in END, ROWS:
        (states, calls), expected = propagated(orbit, forces, 1, 1e-10, parts), truth[-len(parts) :]
        found += [calls, apart(states, expected), next_day(states, expected).max()]
    return found


def errors():
    print("At the default rtol, in mm, median and worst: a day for 100 orbits in 10 fields;")
    print("a week for 20 and a year for 8 at degree 30, with the truth's own worst in brackets")
    for kind in KINDS:
        found = [day_errors(*one, propagated(*one, 1, 1e-14, ROWS)[0]) for one in days(kind)]
        print(f"  {kind}")
        for name, (calls, day, further) in zip(
            ("one time", "500 times"), np.reshape(found, (-1, 2, 3)).transpose(1, 2, 0), strict=True
        ):
            print(
                f"    {name:10}{np.mean(calls[AT_30]):5.0f} calls at degree 30; day "
                f"{np.median(day):.2f} {day.max():.2f}; a further day {further.max():.1f}"
            )
        for name, length, number in [("week", 7, 20), ("year", 365.25, 8)] * (kind != DIVES):
            misses, forces = [], forces_for(kind, 30)
            for orbit in orbits(kind, number):
                try:
                    ends = [propagated(orbit, forces, length, x)[0] for x in (1e-10, 1e-13, 1e-14)]
                except gem.ImpactError:  # the Sun and the Moon have lowered its perigee
                    continue
                misses.append([apart(one, ends[-1]) for one in ends[:-1]])
            ours, own = np.transpose(misses)
            print(f"    {name} {np.median(ours):.3g} {ours.max():.3g} ({own.max():.2g})")


def summary(constants, truths):
    """Print the calls and the worst errors of each kind of orbit, as JSON."""
    for name, value in constants.items():  # before anything is compiled
        setattr(short_waves if hasattr(short_waves, name) else step_control, name, value)
    rows = []
    for kind, expected in zip(KINDS, np.load(truths), strict=True):
        found = np.array([day_errors(*one, x) for one, x in zip(days(kind), expected, strict=True)])
        rows.append([found[:, 0].mean(), *found[:, [1, 2, 5]].max(axis=0)])
    lows = list(zip(days("round, low"), np.load(truths)[0], strict=True))[AT_30]
    loose = [apart(propagated(*one, 1, 3e-7)[0], truth[-1:]) for one, truth in lows]
    print(json.dumps([rows, max(loose)]))


def constants():
    print("With one constant changed: calls, and the worst mm in a day, on round and on eccentric")
    print("orbits; a further day from the end, and from any row; and round low orbits at degree 30")
    print("and rtol=3e-7")
    with tempfile.TemporaryDirectory() as folder:
        truths = os.path.join(folder, "truths.npy")
        np.save(truths, [[propagated(*one, 1, 1e-14, ROWS)[0] for one in days(k)] for k in KINDS])
        for changed in {}, *WITHOUT:
            code = f"from benchmarks.steps import summary; summary({changed}, {truths!r})"
            rows, loose = in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": folder})
            line = f"  {', '.join(f'{name}={x:g}' for name, x in changed.items()) or 'as it is':22}"
            for some in np.split(np.array(rows), [2]):
                line += f"{some[:, 0].mean():7.0f}{some[:, 1].max():10.2f}"
            _, _, from_end, from_row = np.max(rows, axis=0)
            print(f"{line}{from_end:10.1f}{from_row:10.1f}{loose:10.0f}")


def main():
    errors()
    constants()
