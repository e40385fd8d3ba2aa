"""What the default rtol delivers on each kind of orbit, and what each constant of the control does.

Nothing here is timed. The work is counted in force calls, and the error is the greatest distance
from a flight at rtol=1e-14, which the tests hold to SciPy and to Orekit.
"""

import json
import os
import tempfile
from functools import cache
from itertools import cycle

import numpy as np
from astropy import units as u

import poliastro_gem10 as gem
from poliastro_gem10.core.integrator import step_control
from poliastro_gem10.core.terms import Term, acceleration, part
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce

from .timing import EPOCH, K, in_new_process

DIVES = "into the air"  # the one kind with drag
# The ranges of the perigee's height, in km, and of the eccentricity.
KINDS = {
    "round, low": ((200, 1000), (0, 0.002)),
    "round, high": ((1000, 36000), (0, 0.002)),
    "e up to 0.06": ((200, 1000), (0.002, 0.06)),
    "e up to 0.3": ((200, 1000), (0.06, 0.3)),
    "e up to 0.9": ((200, 1000), (0.3, 0.9)),
    DIVES: ((150, 200), (0.3, 0.9)),
}
DEGREES = 2, 8, 30, 70, 120
AT_30 = slice(DEGREES.index(30), None, len(DEGREES))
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
def forces_for(kind, degree):
    others = [gem.ThirdBody(EPOCH, name) for name in ("sun", "moon")]
    others += [gem.Drag(EPOCH, area_over_mass=0.01 * u.m**2 / u.kg)] * (kind == DIVES)
    return [gem.Geopotential(EPOCH, gem.egm2008(), degree=degree), *others]


def flown(orbit, forces, days, rtol):
    """Return the states at 24 times, and the force calls in a day."""
    times, counter = np.linspace(0, days, 25)[1:] * u.day, Counter()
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
    """Return orbits with their forces, which take the DEGREES in turn."""
    forces = cycle(forces_for(kind, degree) for degree in DEGREES)
    return list(zip(orbits(kind, number), forces, strict=False))


def errors():
    print("At the default rtol, in mm, median and worst: a day for 100 orbits at degrees 2 to 120;")
    print("a week for 20 and a year for 8 at degree 30, with the truth's own worst in brackets")
    for kind in KINDS:
        found = []
        for orbit, forces in days(kind):
            (states, calls), truth = (flown(orbit, forces, 1, rtol) for rtol in (1e-10, 1e-14))
            drifts = next_day(states, truth[0])
            found.append((apart(states, truth[0]), drifts[:-1].max(), drifts[-1], calls))
        day, inner, last, calls = np.transpose(found)
        line = f"  {kind:14}{np.mean(calls[AT_30]):5.0f} calls at degree 30; "
        line += f"day {np.median(day):.2f} {day.max():.2f}; "
        line += f"a further day from the end {last.max():.1f}, from within {inner.max():.0f}"
        for name, length, number in [("week", 7, 20), ("year", 365.25, 8)] * (kind != DIVES):
            misses, forces = [], forces_for(kind, 30)
            for orbit in orbits(kind, number):
                try:
                    ends = [flown(orbit, forces, length, rtol)[0] for rtol in (1e-10, 1e-13, 1e-14)]
                except gem.ImpactError:  # the Sun and the Moon have lowered its perigee
                    continue
                misses.append([apart(one, ends[-1]) for one in ends[:-1]])
            ours, own = np.transpose(misses)
            line += f"; {name} {np.median(ours):.3g} {ours.max():.3g} ({own.max():.2g})"
        print(line)


def summary(constants, truths):
    """Print the calls and the worst errors of round and of eccentric orbits, as JSON."""
    vars(step_control).update(constants)  # before anything is compiled
    rows = []
    for kind, expected in zip(KINDS, np.load(truths), strict=True):
        flights = [flown(*one, 1, 1e-10) for one in days(kind)]
        pairs = [(states, truth) for (states, _), truth in zip(flights, expected, strict=True)]
        worst = max(apart(*pair) for pair in pairs), max(next_day(*pair)[-1] for pair in pairs)
        rows.append([np.mean([calls for _, calls in flights]), *worst])
    lows = list(zip(days("round, low"), np.load(truths)[0], strict=True))[AT_30]
    loose = [apart(flown(*one, 1, 3e-7)[0], truth) for one, truth in lows]
    print(json.dumps([rows, max(loose)]))


def constants():
    print("With one constant changed: calls, and the worst mm in a day, on round and on eccentric")
    print("orbits; a further day from the end; and round low orbits at degree 30 and rtol=3e-7")
    with tempfile.TemporaryDirectory() as folder:
        truths = os.path.join(folder, "truths.npy")
        np.save(truths, [[flown(*one, 1, 1e-14)[0] for one in days(kind)] for kind in KINDS])
        for changed in {}, *WITHOUT:
            code = f"from benchmarks.steps import summary; summary({changed}, {truths!r})"
            rows, loose = in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": folder})
            line = f"  {', '.join(f'{name}={x:g}' for name, x in changed.items()) or 'as it is':22}"
            for some in np.split(np.array(rows), [2]):
                line += f"{some[:, 0].mean():7.0f}{some[:, 1].max():10.2f}"
            print(f"{line}{max(row[2] for row in rows):10.1f}{loose:10.0f}")


def main():
    errors()
    constants()
