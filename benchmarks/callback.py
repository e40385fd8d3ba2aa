"""GEM10 at degree 30 against the host's J2."""

from functools import partial

import numba
import numpy as np

from poliastro_gem10 import Geopotential, gem10_perturbation, host, propagate

from .timing import DAY, EPOCH, K, duration, host_j2_day, interleave, low_orbit, ratio


def compiled_against_plain(force, state):
    """Time each way to write an f, with and without @njit."""
    two_body = host.func_twobody

    def with_function(t0, state, k):
        ax, ay, az = gem10_perturbation(t0, state, k, EPOCH)
        return two_body(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    def with_force(t0, state, k):
        ax, ay, az = force(t0, state, k)
        return two_body(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    def with_rhs(t0, state, k):
        return force.rhs(t0, state, k)

    def with_epoch_passed(t0, state, k, epoch):
        return gem10_perturbation(t0, state, k, epoch)

    for f, *more in [with_function], [with_force], [with_rhs], [with_epoch_passed, EPOCH]:
        ways = {"plain": f, "njit": numba.njit(f)}
        times = interleave({way: partial(one, 60.0, state, K, *more) for way, one in ways.items()})
        name, plain, own = f"@njit {f.__name__}", times["plain"], times["njit"]
        print(f"{name:32}{duration(own):>10}  {ratio(own, plain)} the cost of the plain f")


def main():
    orbit = low_orbit()
    force, j2 = Geopotential(orbit), host.J2_perturbation
    state = np.r_[orbit.r.value, orbit.v.value]
    calls = {
        "J2_perturbation": lambda: j2(60.0, state, K, 1.08263e-3, 6378.1366),
        "force(t0, state, k)": lambda: force(60.0, state, K),
        "the same at t0 = 0": lambda: force(0.0, state, K),
        "gem10_perturbation": lambda: gem10_perturbation(60.0, state, K, EPOCH),
    }
    times = interleave(calls)
    for name, own in times.items():
        print(
            f"{name:32}{duration(own):>10}  {ratio(own, times['J2_perturbation'])} the cost of J2"
        )
    compiled_against_plain(force, state)

    method = host.CowellPropagator(f=force.rhs)
    calls = {
        "a day, Cowell, J2": host_j2_day(orbit),
        "a day, Cowell, force.rhs": lambda: orbit.propagate(DAY, method=method),
        "a day, propagate": lambda: propagate(orbit, DAY),
    }
    times = interleave(calls)
    for name, own in times.items():
        print(f"{name:32}{duration(own):>10}  {ratio(times['a day, Cowell, J2'], own)} as fast")
