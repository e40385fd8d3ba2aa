"""Our forces inside a user's @njit function. The truth is the same call made from Python."""

import gc
import runpy
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, STATE, K, cowell, distance, orbit_from
from numba.core.errors import NumbaWarning, TypingError

from poliastro_gem10 import (
    AdamsPropagator,
    Burn,
    Drag,
    Geopotential,
    GravityWarning,
    RadiationPressure,
    Relativity,
    ThirdBody,
    cowell_rhs,
    gem10_perturbation,
    host,
    propagate,
)

pytestmark = pytest.mark.host

AREA = 0.01 * u.m**2 / u.kg
TIMES = 0.0, 60.0, 61.0, -3e5, -3e5 + 1, 2e7, 0.0


class Doubled(Geopotential):
    def __call__(self, t0, state, k):
        return 2 * super().__call__(t0, state, k)


class DoubledRhs(Geopotential):
    def rhs(self, t0, state, k):
        return 2 * super().rhs(t0, state, k)


@numba.njit
def call(force, t0, state, k):
    return force(t0, state, k)


@numba.njit(nogil=True)
def call_rhs(force, t0, state, k):
    return force.rhs(t0, state=state, k=k)


@numba.njit
def call_gem10(t0, state, k, epoch, degree):
    return gem10_perturbation(t0, state, k, epoch, degree=degree)


def our_python_calls_during(work):
    calls = []
    sys.setprofile(lambda frame, *_: calls.append(frame.f_globals.get("__name__", "")))
    try:
        work()
    finally:
        sys.setprofile(None)
    return [module for module in calls if module.startswith("poliastro_gem10")]


@pytest.mark.parametrize(
    "build",
    [
        lambda: Geopotential(EPOCH, tides=True),
        lambda: ThirdBody(EPOCH, "moon"),
        lambda: RadiationPressure(EPOCH, area_over_mass=AREA, cr=1.3),
        lambda: Drag(EPOCH, area_over_mass=AREA, cd=2.2),
        lambda: Relativity(EPOCH),
        lambda: Burn(EPOCH, 30 * u.s, 1 * u.m / u.s, duration=1 * u.h),
        lambda: Doubled(EPOCH),
        lambda: DoubledRhs(EPOCH),
    ],
)
def test_each_force_as_an_argument_on_any_day(build):
    force, twin = build(), build()
    for t0 in TIMES:
        np.testing.assert_array_equal(call(force, t0, STATE, K), twin(t0, STATE, K))
        np.testing.assert_array_equal(call_rhs(force, t0, STATE, K), twin.rhs(t0, STATE, K))


def test_each_epoch_and_degree_has_its_own_field():
    for t0 in TIMES:
        for epoch in EPOCH, EPOCH + 5 * u.h:
            for degree in 4, 30:
                expected = Geopotential(epoch, degree=degree)(t0, STATE, K)
                np.testing.assert_array_equal(call_gem10(t0, STATE, K, epoch, degree), expected)


@pytest.mark.slow
def test_globals_and_closures_in_the_hosts_propagator_and_ours(orbit):
    others = ThirdBody(orbit, "moon"), ThirdBody(orbit, "sun")
    whole, two_body = Relativity(orbit).rhs, host.func_twobody

    @numba.njit
    def f(t0, state, k):
        derivative = whole(t0, state, k) - two_body(t0, state, k) + two_body(t0, state, k)
        derivative[3:] += gem10_perturbation(t0, state, k, epoch=orbit.epoch)
        derivative[3:] += gem10_perturbation(t0, state, k, EPOCH, 0)
        for force in others:
            derivative[3:] += force(t0, state, k)
        return derivative

    forces = [Geopotential(orbit), *others, Relativity(orbit)]
    for span in 15 * u.h, -15 * u.h:  # each passes a midnight
        truth = propagate(orbit, span, forces)
        assert distance(cowell(orbit, span, f), truth) < 2 * CM
        assert distance(orbit.propagate(span, method=AdamsPropagator(orbit, f=f)), truth) < 2 * CM
    f(1.0, STATE, K)
    assert not our_python_calls_during(lambda: f(2.0, STATE, K))
    assert our_python_calls_during(lambda: f(2e5, STATE, K))  # another day


def test_a_sum_and_a_state_that_is_no_plain_array():
    f = cowell_rhs(Geopotential(EPOCH), ThirdBody(EPOCH, "sun"))
    found = call(f, 120, np.repeat(STATE, 2)[::2], K)
    np.testing.assert_array_equal(found, f(120.0, STATE, K))


def test_threads_on_different_days_get_the_serial_results():
    force, times = Geopotential(EPOCH), np.random.default_rng(0).uniform(-2e5, 2e5, 2000)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda t: call_rhs(force, t, STATE, K), times))
    np.testing.assert_array_equal(found, [force.rhs(t, STATE, K) for t in times])


@pytest.mark.parametrize(
    ("t0", "state", "k", "message"),
    [
        (np.nan, STATE, K, "t0 must be finite"),
        (1e300, STATE, K, "years 1000 to 3000"),
        (1.0, STATE * 0, K, "zero"),
        (1.0, STATE[:3], K, r"shape \(6,\)"),
        (1.0, STATE, K * 1e9, "m³/s²"),
    ],
)
def test_errors_come_out_of_compiled_code(t0, state, k, message):
    force = Geopotential(EPOCH)
    for function in call, call_rhs:
        function(force, 1.0, STATE, K)
        with pytest.raises(ValueError, match=message):
            function(force, t0, state, k)


def test_other_mistakes_are_told(orbit):
    with pytest.raises(ValueError, match="GEM10 has degree 30"):
        call_gem10(0.0, STATE, K, EPOCH, 70)
    with pytest.raises(ValueError, match="an impulse has no acceleration"):
        call(Burn(EPOCH, 1 * u.h, 1 * u.m / u.s), 0.0, STATE, K)
    with pytest.raises(TypingError, match="astropy Time"):
        call_gem10(0.0, STATE, K, 2460000.5, 30)
    with pytest.warns(GravityWarning, match="build a new"):
        call(Geopotential(orbit), 0.0, STATE, K)


def test_a_variable_that_numba_has_frozen_is_told_of_once_it_changes(orbit):
    force, whole = Geopotential(EPOCH, degree=2), Geopotential(EPOCH).rhs

    @numba.njit
    def f(t0, state, k):
        return (
            whole(t0, state, k)[3:] + force(t0, state, k) + call_gem10(t0, state, k, orbit.epoch, 3)
        )

    f(1.0, STATE, K)
    orbit, whole = orbit_from(STATE, orbit.epoch.copy()), whole.__self__.rhs  # nothing that matters
    f(1e5, STATE, K)
    orbit = orbit_from(STATE, orbit.epoch + 1 * u.h)
    with pytest.warns(GravityWarning, match="'orbit' has changed"):
        f(2e5, STATE, K)
    force = Geopotential(EPOCH, degree=4)
    with pytest.warns(GravityWarning, match="'force' has changed"):
        f(3e5, STATE, K)
    f(4e5, STATE, K)


def test_arguments_are_not_kept_for_ever():
    force = Geopotential(EPOCH, degree=2)
    alive = weakref.ref(force)
    for _ in range(40):
        call(force, 1.0, STATE, K)
        force = Geopotential(EPOCH, degree=2)
    gc.collect()
    assert alive() is None


def test_a_cached_function_is_never_stale(tmp_path, monkeypatch):
    script = tmp_path / "script.py"
    script.write_text(
        "import numba\n"
        "from poliastro_gem10 import gem10_perturbation\n"
        "@numba.njit(cache=True)\n"
        "def f(t0, state, k):\n"
        "    return gem10_perturbation(t0, state, k, epoch)\n"
    )
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for epoch in EPOCH, EPOCH + 3 * u.h:
        module = SimpleNamespace(**runpy.run_path(str(script), {"epoch": epoch}, "__main__"))
        with pytest.warns(NumbaWarning, match="Cannot cache"):
            found = module.f(1.0, STATE, K)
        np.testing.assert_array_equal(found, Geopotential(epoch)(1.0, STATE, K))
