"""What the host's users write: its third body and sunlight, a Python force, and a loop of legs."""

import inspect
from functools import partial

import numpy as np
from astropy import units as u
from astropy.time import Time

from poliastro_gem10 import AdamsPropagator, host, propagate
from poliastro_gem10.support import hosts

from .timing import duration, interleave, low_orbit, ratio

EPOCH = Time(2460390.0, format="jd", scale="tdb")


def interpolant(body, days, knots):
    build = hosts.get(host.name, "build_ephem_interpolant", "ephem")
    if "epochs" in inspect.signature(build).parameters:
        return build(body, EPOCH + np.linspace(0, days, knots) * u.day)
    return build(body, days * u.day, [EPOCH.jd, EPOCH.jd + days] * u.day, rtol=1 / (knots + 0.5))


def as_derivative(force):
    def f(t0, state, k):
        ax, ay, az = force(t0, state, k)
        return host.func_twobody(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    return f


def metres(a, b):
    return np.linalg.norm((a.r - b.r).to_value(u.m))


def twins(orbits, forces):
    print("A day of the host's force under propagate, and under the host's Cowell")
    for place, orbit in orbits.items():
        for name, force in forces.items():
            cowell = host.CowellPropagator(f=as_derivative(force))
            calls = {
                "ours": partial(propagate, orbit, 1 * u.day, [force]),
                "host": partial(orbit.propagate, 1 * u.day, method=cowell),
            }
            times = interleave(calls, 3)
            speed = ratio(times["host"], times["ours"])
            print(f"  {place:14}{name:20}{duration(times['ours']):>9}  {speed} as fast")


def calls_of_a_python_force(orbit, force):
    print("The calls of a Python force in 60 days on a geostationary orbit, and the error")
    span, count = 60 * u.day, [0]

    def counted(t0, state, k):
        count[0] += 1
        return force(t0, state, k)

    exact, f = propagate(orbit, span, [force], rtol=1e-13), as_derivative(counted)
    methods = {"CowellPropagator": host.CowellPropagator(f=f)}
    for max_step in 1 * u.min, 10 * u.min, 1 * u.h:
        methods[f"max_step={max_step:g}"] = AdamsPropagator(orbit, f=f, max_step=max_step)
    for name, method in methods.items():
        count[0] = 0
        end = orbit.propagate(span, method=method)
        print(f"  {name:20}{count[0]:8,} calls {metres(end, exact):8.2f} m")


def loop_of_legs(orbit):
    method, end = AdamsPropagator(orbit), orbit
    for _ in range(1440):
        end = end.propagate(1 * u.min, method=method)
    error = metres(end, propagate(orbit, 1 * u.day, rtol=1e-13))
    step = partial(end.propagate, 1 * u.min)
    times = interleave({"ours": partial(step, method=method), "Kepler": step}, 5)
    print(f"A day of GEM10 in 1440 legs errs by {1000 * error:.2f} mm")
    print(f"  a leg takes {ratio(times['ours'], times['Kepler'])} the host's Kepler leg")


def main():
    moon, sun = interpolant(host.Moon, 60, 214), interpolant(host.Sun, 60, 17)
    light = {"R": 6378.137, "C_R": 1.5, "A_over_m": 2e-8, "Wdivc_s": 1.02e14, "star": sun}
    forces = {
        "third_body": partial(host.third_body, k_third=4902.8, perturbation_body=moon),
        "radiation_pressure": partial(host.radiation_pressure, **light),
    }
    high = host.Orbit.circular(host.Earth, 35786 * u.km, inc=1 * u.deg, epoch=EPOCH)
    twins({"low": low_orbit(EPOCH), "geostationary": high}, forces)
    calls_of_a_python_force(high, forces["third_body"])
    loop_of_legs(low_orbit())
