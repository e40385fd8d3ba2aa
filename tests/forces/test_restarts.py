"""The host restarts t0 on each leg of a loop, and a force that keeps its epoch says so once."""

import warnings
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, STATE, K, cowell

from poliastro_gem10 import (
    Burn,
    Geopotential,
    GravityWarning,
    ThirdBody,
    cowell_rhs,
    errors,
    gem10_perturbation,
    host,
)

pytestmark = pytest.mark.host


def fleet(orbit, count):
    """Return satellites of one epoch that follow one another on one Kepler orbit."""
    ahead = [cowell(orbit, i * u.min, host.func_twobody) for i in range(1, count)]
    return [orbit, *(host.Orbit.from_vectors(host.Earth, *one.rv(), orbit.epoch) for one in ahead)]


def warnings_of_a_loop(orbits, f, step=60 * u.s, action="always"):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter(action)
        for _ in range(5):
            orbits = [one.propagate(step, method=host.CowellPropagator(f=f)) for one in orbits]
    return [str(one.message) for one in told if one.category is GravityWarning]


@pytest.mark.parametrize("step", [1 * u.s, 60 * u.s, -50 * u.min])
@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda orbit: Geopotential(orbit).rhs, "km from the orbit"),
        (lambda orbit: Geopotential(orbit.epoch).rhs, "where an earlier propagation ended"),
        (lambda orbit: cowell_rhs(partial(gem10_perturbation, epoch=orbit.epoch)), "leg's epoch"),
    ],
)
def test_a_loop_warns_once(orbit, build, words, step):
    (message,) = warnings_of_a_loop([orbit], build(orbit), step)
    assert words in message
    assert "build a new Geopotential" in message


def test_a_loop_warns_once_from_compiled_code(orbit):
    @numba.njit
    def f(t0, state, k):
        ax, ay, az = gem10_perturbation(t0, state, k, orbit.epoch)
        return host.func_twobody(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    def loop():
        nonlocal orbit
        for _ in range(4):
            orbit = cowell(orbit, 1 * u.min, f)

    with pytest.warns(GravityWarning, match="numba freezes its globals") as told:
        loop()
    assert len(told) == 1


@pytest.mark.parametrize("dated", [False, True])
def test_many_forces_and_satellites_are_one_warning_by_default(orbit, monkeypatch, dated):
    monkeypatch.setattr(errors, "_told", {})
    start, orbits = (orbit.epoch, fleet(orbit, 3)) if dated else (orbit, [orbit])
    f = cowell_rhs(Geopotential(start), ThirdBody(start, "moon"))
    assert len(warnings_of_a_loop(orbits, f, action="default")) == 1


def test_a_leg_after_an_impulse_warns(orbit):
    f = Geopotential(orbit.epoch).rhs
    impulse = host.Maneuver.impulse([0, 10, 0] * u.m / u.s)
    later = cowell(orbit, 10 * u.min, f).apply_maneuver(impulse)
    with pytest.warns(GravityWarning, match="earlier propagation ended"):
        cowell(later, 1 * u.min, f)


def test_right_uses_are_silent(orbit):  # warnings are errors here
    force = Geopotential(orbit.epoch)
    for span in 1 * u.min, 2 * u.min, -1 * u.min, 1e-5 * u.s, 1 * u.min:
        for satellite in fleet(orbit, 3):
            cowell(satellite, span, force.rhs)
    leg = orbit
    for i in range(3):
        leg = cowell(leg, 1 * u.min, lambda t0, y, k, i=i: force.rhs(60 * i + t0, y, k))
    assert np.linalg.norm(leg.r - cowell(orbit, 3 * u.min, force.rhs).r) < 1 * u.mm
    for t0, state in (0, STATE), (3600, -STATE), (0, -STATE):
        force(t0, state, K)


@pytest.mark.parametrize(
    "build",
    [
        Geopotential,
        lambda orbit: partial(gem10_perturbation, epoch=orbit.epoch),
        lambda orbit: Burn(EPOCH, 0 * u.s, 1 * u.m / u.s, duration=1 * u.h),
    ],
)
def test_a_perturbation_in_the_place_of_f_is_refused(orbit, build):
    force = build(orbit)
    for _ in range(2):
        with pytest.raises(TypeError, match=r"f=force\.rhs"):
            cowell(orbit, 1 * u.min, force)


def test_a_force_is_refused_as_f_after_it_has_been_called(orbit):
    force = Geopotential(orbit.epoch)
    force(0.0, STATE, K)
    with pytest.raises(TypeError, match=r"f=force\.rhs"):
        cowell(orbit, 1 * u.min, force)
