"""Growth with degree, points, duration, events, orbits and cores, and the gain from lanes."""

import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from astropy import units as u

from poliastro_gem10 import (
    Drag,
    Geopotential,
    find_events,
    fit_orbit,
    gem10,
    host,
    propagate,
    propagate_many,
)

from .timing import DAY, EPOCH, dense_model, duration, interleave, low_orbit, points, ratio


def peak_memory(call):
    """Return the most that Python and numpy hold during a call; compiled code allocates nothing."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(title, small, large, rounds=9, memory=True):
    # Memory first, while the tables for these dates are still to be made.
    sizes = f"; {peak_memory(small):.2f} MB to {peak_memory(large):.2f} MB" if memory else ""
    times = interleave({"small": small, "large": large}, rounds)
    print(
        f"{title:36}{duration(times['small'])} to {duration(times['large'])}, "
        f"{ratio(times['large'], times['small'])}{sizes}"
    )


def on_cores(cores, call):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        call()
    finally:
        os.sched_setaffinity(0, allowed)


def lanes(title, orbits, forces=None, when=DAY, **options):
    with ThreadPoolExecutor(1) as one:
        calls = {
            "loop": lambda: [propagate(orbit, when, forces, **options) for orbit in orbits],
            "lanes": partial(propagate_many, orbits, when, forces, executor=one, **options),
        }
        times = interleave(calls)
    gain = ratio(times["loop"], times["lanes"])
    print(f"{title:36}{duration(times['lanes'])}, {gain} as fast as a loop")


def nearby(count, orbit=None):
    """Return seeded orbits, scattered by 1 km and 1 m/s about one, or about the report's."""
    r, v = (orbit or low_orbit()).rv()
    offsets = np.random.default_rng(0).normal(size=(count, 2, 3))
    make = partial(host.Orbit.from_vectors, host.Earth, epoch=EPOCH)
    return [make(r + dr * u.km, v + dv * u.m / u.s) for dr, dv in offsets]


def main():
    low, high = dense_model(36), dense_model(360)
    for name, r in ("one point", points(1)[0]), ("1000 points", points(1000)):
        threads = 1 if r.ndim > 1 else None
        calls = (partial(model.acceleration, r, threads=threads) for model in (low, high))
        growth(f"degree 36 to 360, {name}", *calls, memory=False)

    few, many = (partial(gem10().acceleration, points(n), threads=1) for n in (10**5, 10**6))
    few()
    growth("1e5 to 1e6 points", few, many)

    orbit = low_orbit()
    propagate(orbit, DAY)
    growth("36 days to a year", *(partial(propagate, orbit, n * DAY) for n in (36, 365.25)), 3)

    node = host.NodeCrossEvent()
    calls = (partial(find_events, orbit, n * DAY, [node]) for n in (3, 30))
    growth("90 to 900 firings", *calls)
    calls = (partial(propagate, orbit, DAY, events=[node] * n) for n in (3, 30))
    growth("3 to 30 events", *calls)
    tracks = (EPOCH + np.linspace(0, 1, n) * DAY for n in (1441, 14401))
    noise = np.random.default_rng(0).normal(size=(14401, 3)) * u.m
    calls = (partial(fit_orbit, t, propagate(orbit, t).rv()[0] + noise[: len(t)]) for t in tracks)
    growth("1441 to 14,401 fitted points", *calls, 5)

    orbits = nearby(1000)
    lanes("256 nearby orbits, one thread", orbits[:256])
    forces = [Geopotential(EPOCH, tides=True), Drag(EPOCH, area_over_mass=0.01 * u.m**2 / u.kg)]
    ground = [host.LithobrakeEvent(6378.137)]
    lanes("128 with tides, drag and the ground", orbits[:128], forces, events=ground)
    low = host.Orbit.circular(host.Earth, 200 * u.km, 51.6 * u.deg, epoch=EPOCH)
    lanes("the same from 200 km to the ground", nearby(128, low), forces, 3 * DAY, events=ground)
    few, many = (partial(propagate_many, orbits * n, DAY, progress=False) for n in (1, 10))
    growth("1000 to 10,000 orbits", few, many, 3)

    batch = partial(gem10().acceleration, points(10**6))
    for name, call in ("1e6 points", batch), ("1000 orbits", few):
        times = interleave({cores: partial(on_cores, cores, call) for cores in (1, 2)}, 9)
        print(f"{name + ', two cores':36}{duration(times[2])}, {ratio(times[1], times[2])} as fast")
