"""Interleaved timing, and what the suites have in common."""

import json
import subprocess
import sys
import timeit
from functools import partial

import numpy as np
from astropy import units as u
from astropy.time import Time

from poliastro_gem10 import GravityModel, gem10, host

EPOCH = Time("2024-03-20T12:00:00")
DAY = 86400 * u.s
K = 398600.4418


def interleave(calls, rounds=15, seconds=0.03):
    """Return each call's seconds in each round, running all the calls in turn in every round."""
    timers = {name: timeit.Timer(call) for name, call in calls.items()}
    counts = {}
    for name, timer in timers.items():
        timer.timeit(1)
        once = timer.timeit(1)
        once = timer.timeit(100) / 100 if once < 1e-4 else once
        counts[name] = max(1, int(seconds / once))
    times = {name: np.empty(rounds) for name in calls}
    for i in range(rounds):
        for name, timer in timers.items():
            times[name][i] = timer.timeit(counts[name]) / counts[name]
    return times


def duration(times):
    seconds = np.median(times)
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def ratio(above, below):
    ratios = np.divide(above, below)
    return f"{np.median(ratios):.2f}x ({ratios.min():.2f} to {ratios.max():.2f})"


def in_new_process(code, environment=None):
    """Run code that prints one JSON value, and return that value."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])


def low_orbit(epoch=EPOCH):
    """Return the report's orbit, as position and velocity."""
    angles = [42, 176, 0, 0] * u.deg
    orbit = host.Orbit.from_classical(host.Earth, 7000 * u.km, 0 * u.one, *angles)
    return host.Orbit.from_vectors(host.Earth, orbit.r, orbit.v, epoch)


def points(count):
    """Return seeded positions 7000 km from the centre."""
    r = np.random.default_rng(0).normal(size=(count, 3))
    return r * (7000 / np.linalg.norm(r, axis=1)[:, None])


def dense_model(degree):
    """Return a seeded field with every term, of the size that Kaula's rule gives."""
    n = np.maximum(np.arange(degree + 1), 1)[:, None]
    C, S = np.tril(np.random.default_rng(0).normal(size=(2, degree + 1, degree + 1))) * 1e-5 / n**2
    C[:2] = S[:2] = S[:, 0] = 0
    return GravityModel(C, S, gem10().gm, gem10().radius)


def host_j2_day(orbit):
    """Return a call that runs a day of the host's Cowell with the usual hand-written J2."""
    j2, radius = host.Earth.J2.value, host.Earth.R.to_value(u.km)
    two_body, perturbation = host.func_twobody, host.J2_perturbation

    def f(t0, state, k):
        ax, ay, az = perturbation(t0, state, k, J2=j2, R=radius)
        return two_body(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    return partial(orbit.propagate, DAY, method=host.CowellPropagator(f=f))
