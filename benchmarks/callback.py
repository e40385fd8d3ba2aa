"""GEM10 at degree 30 against the host's J2."""

import numpy as np

from poliastro_gem10 import Geopotential, gem10_perturbation, host, propagate

from .timing import DAY, EPOCH, K, duration, host_j2_day, interleave, low_orbit, ratio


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

    method = host.CowellPropagator(f=force.rhs)
    calls = {
        "a day, Cowell, J2": host_j2_day(orbit),
        "a day, Cowell, force.rhs": lambda: orbit.propagate(DAY, method=method),
        "a day, propagate": lambda: propagate(orbit, DAY),
    }
    times = interleave(calls)
    for name, own in times.items():
        print(f"{name:32}{duration(own):>10}  {ratio(times['a day, Cowell, J2'], own)} as fast")
