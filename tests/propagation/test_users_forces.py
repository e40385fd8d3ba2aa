"""The host's forces and a user's own, in the compiled loop."""

import functools
import pickle
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, STATE, K, distance, drag, orbit_from, python_calls, state_of
from oracles import integrated

from poliastro_gem10 import (
    AdamsPropagator,
    Burn,
    Geopotential,
    GravityWarning,
    PropagationError,
    ThirdBody,
    cowell_rhs,
    find_events,
    host,
    propagate,
    propagate_many,
    studies,
    transition_matrix,
)

pytestmark = pytest.mark.host
HOURS = 3 * u.h


def semi_major_axis(orbit):
    state = state_of(orbit)
    return 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / K)


def burn(t0, state, k, start, lasts):
    return 1e-6 * state[3:] / np.sqrt(np.sum(state[3:] ** 2)) * (start < t0 < start + lasts)


compiled_burn = numba.njit(burn)


@pytest.mark.parametrize("function", [burn, compiled_burn], ids=["python", "numba"])
@pytest.mark.parametrize(
    ("radius", "lasts", "sign"),
    [(42164, 600, 1), (42164, 60, -1), (7000, 60, 1), (200000, 60, 1), (42164, 5, 1)],
)
def test_no_burn_is_stepped_over(function, radius, lasts, sign):
    speed = np.sqrt(K / radius)
    orbit = orbit_from(np.array([radius, 0, 0, 0, speed, 0]))
    options = {"max_step": lasts * u.s} if lasts < 60 else {}
    # A short burn is an impulse, to 1e-4. Each of its edges may cost a few steps' tolerance.
    expected = 1 / (2 / radius - (speed + sign * 1e-6 * lasts) ** 2 / K) - radius
    for start in sign * np.random.default_rng(1).uniform(3000, 9000, 8):
        force = partial(function, start=start, lasts=lasts)
        end = propagate(orbit, sign * HOURS, [force], **options)
        assert semi_major_axis(end) - radius == pytest.approx(expected, rel=1e-4, abs=1e-9 * radius)


def hosts_own():
    return {
        "J2": partial(host.J2_perturbation, J2=1.08263e-3, R=6378.1366),
        "J3": partial(host.J3_perturbation, J3=-2.5326613168e-6, R=6378),
        "drag": drag(),
    }


@pytest.mark.parametrize("name", ["J2", "J3", "drag"])
def test_the_hosts_forces_run_compiled_and_give_the_hosts_orbit(orbit, name):
    force = hosts_own()[name]
    expected = orbit_from(
        integrated(cowell_rhs(force), state_of(orbit), 10800.0, 0.1 * CM, step=100)
    )
    assert distance(expected, propagate(orbit, HOURS, [])) > 1000 * CM
    for one in force, pickle.loads(pickle.dumps(force)):
        assert distance(propagate(orbit, HOURS, one, rtol=1e-13), expected) < 0.1 * CM
        assert python_calls(partial(propagate, orbit, 10 * u.day, one)) < 2000


def test_a_numba_force_runs_compiled_with_its_arguments(orbit):
    def push(t0, state, k, along, axis, on=True, scale=1e-9):
        return scale * state[axis] / 7000 * along * on

    arguments = {"along": np.array([1.0, 2, 3]), "axis": 2}
    compiled = numba.njit(push)
    for more in {}, {"on": False}, {"scale": 3e-9}, {"along": np.arange(3)}:
        ends = [propagate(orbit, HOURS, partial(f, **arguments | more)) for f in (push, compiled)]
        assert distance(*ends) < 1e-9
    assert (
        python_calls(partial(propagate, orbit, 10 * u.day, partial(compiled, **arguments))) < 2000
    )


@pytest.mark.parametrize("options", [{}, {"inline": "always"}], ids=["called", "inlined"])
def test_a_recompiled_force_flies_its_new_code(orbit, options):
    scope = {}
    exec("def push(t0, state, k): return SIZE, 0.0, 0.0", scope)
    force = numba.njit(**options)(scope["push"])
    for scope["SIZE"] in 1e-7, -2e-7:
        force.recompile()
        assert distance(propagate(orbit, HOURS, force), propagate(orbit, HOURS, force.py_func)) == 0


def test_a_recompiled_event_flies_its_new_code(orbit):
    scope = {}
    exec("def alarm(t0, state, k): return t0 - WHEN", scope)
    event = numba.njit(scope["alarm"])
    event.terminal = True
    for scope["WHEN"] in 100.0, 250.0:
        event.recompile()
        end = propagate(orbit, HOURS, events=[event])
        assert (end.epoch - orbit.epoch).sec == pytest.approx(scope["WHEN"], abs=1e-6)


def test_a_wrapper_of_the_hosts_drag_runs(orbit):
    @functools.wraps(host.atmospheric_drag_exponential)
    def tripled(*arguments, **keywords):
        return 3 * host.atmospheric_drag_exponential(*arguments, **keywords)

    expected = propagate(orbit, HOURS, partial(drag(), C_D=6.6), rtol=1e-12)
    for keywords in {}, {"A_over_m": 0.01 * u.m**2 / u.kg}:
        force = partial(tripled, **drag().keywords | keywords)
        assert distance(propagate(orbit, HOURS, force, rtol=1e-12), expected) < 0.1 * CM


def test_a_subclass_of_our_force_runs_and_is_aligned(orbit):
    class Halved(ThirdBody):
        def __call__(self, t0, state, k):
            return super().__call__(t0, state, k) / 2

    moon = ThirdBody(orbit, "moon")
    expected = propagate(orbit, HOURS, lambda t0, state, k: moon(t0, state, k) / 2)
    assert distance(propagate(orbit, HOURS, Halved(EPOCH + 5 * u.day, "moon")), expected) == 0
    found = cowell_rhs(Halved(EPOCH, "moon"))(9.0, STATE, K) - cowell_rhs()(9.0, STATE, K)
    np.testing.assert_allclose(found[3:], moon(9.0, STATE, K) / 2, rtol=1e-6)


def far(t0):
    return np.array([1e8, 1e8, 0.0])


UNITS = {
    "J2_perturbation": {"J2": (1e-3, 0.1 * u.percent), "R": (6378.0, 6378e3 * u.m)},
    "J3_perturbation": {"J3": (1e-3, 1e-3 * u.one), "R": (6378.0, 6378e3 * u.m)},
    "atmospheric_drag_exponential": {
        "R": (6878.0, 6878e3 * u.m),
        "C_D": (2.2, 2.2 * u.one),
        "A_over_m": (1e-8, 0.01 * u.m**2 / u.kg),
        "H0": (60.0, 6e4 * u.m),
        "rho0": (7e-4, 7e-13 * u.kg / u.m**3),
    },
    "atmospheric_drag": {
        "C_D": (2.2, 220 * u.percent),
        "A_over_m": (1e-8, 0.1 * u.cm**2 / u.g),
        "rho": (7e-4, 7e-16 * u.g / u.cm**3),
    },
    "third_body": {
        "k_third": (1e11, 1e20 * u.m**3 / u.s**2),
        "perturbation_body": (far, lambda t0: far(t0) * 1000 * u.m),
    },
    "radiation_pressure": {
        "R": (1.0, 1000 * u.m),
        "C_R": (1.5, 1.5 * u.one),
        "A_over_m": (1e-8, 0.01 * u.m**2 / u.kg),
        "Wdivc_s": (1e14, 1e17 * u.W / (u.m / u.s)),
        "star": (far, lambda t0: (far(t0) * u.km).to(u.au)),
    },
}


@pytest.mark.parametrize("name", UNITS)
def test_every_argument_of_the_hosts_forces_is_converted(orbit, name):
    plain, given = (
        partial(getattr(host, name), **{key: both[i] for key, both in UNITS[name].items()})
        for i in (0, 1)
    )
    found = cowell_rhs(given)(9.0, STATE, K) - cowell_rhs()(9.0, STATE, K)
    np.testing.assert_allclose(found[3:], plain(9.0, STATE, K), rtol=1e-4, atol=1e-17)
    ends = [propagate(orbit, 20 * u.min, forces) for forces in (given, plain, [])]
    assert distance(ends[0], ends[1]) < 1e-5 * distance(ends[1], ends[2])


def test_a_wrong_unit_is_refused_and_one_that_numba_drops_warns():
    with pytest.raises(u.UnitsError, match="A_over_m must be convertible"):
        cowell_rhs(partial(drag(), A_over_m=1 * u.m**2))
    with pytest.warns(GravityWarning, match="numba drops the unit of lasts"):
        cowell_rhs(partial(compiled_burn, start=0.0, lasts=10 * u.min))


@pytest.mark.parametrize("route", ["cowell", "propagate"])
def test_what_counts_twice_warns(orbit, route):
    def add(*forces):
        return cowell_rhs(*forces) if route == "cowell" else propagate(orbit, 1 * u.s, forces)

    moon, j2 = ThirdBody(orbit, "moon"), hosts_own()["J2"]
    theirs = partial(host.third_body, k_third=4902.8, perturbation_body=far)
    for forces, what in [
        ((moon, Geopotential(orbit), ThirdBody(orbit, host.Moon)), "pull of the Moon"),
        ((moon, theirs), "pull of the Moon"),
        ((j2, partial(j2, R=6378.0)), "J2"),
        ((drag(), drag()), "atmospheric_drag_exponential"),
    ]:
        with pytest.warns(GravityWarning, match=f"{what}.*counts twice"):
            add(*forces)
    add(
        theirs, ThirdBody(orbit, "sun"), j2, drag(), partial(drag(), H0=30.0)
    )  # warnings are errors


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_a_forces_exception_reaches_the_caller(orbit, kind):
    error = kind("mine")

    def force(t0, state, k):
        if t0 > 500:
            raise error
        return np.zeros(3)

    with pytest.raises(kind) as caught:
        propagate(orbit, HOURS, force)
    assert caught.value is error
    assert caught.traceback[-1].name == "force"


def test_a_numba_forces_faults_reach_the_caller(orbit):
    @numba.njit
    def force(t0, state, k, fault):
        if t0 > 500 and fault == 0:
            raise LookupError("mine", t0)
        return np.full(6 if fault == 1 else 3, np.nan if t0 > 500 else 0.0)

    for fault, kind, message in [
        (0, LookupError, "mine"),
        (1, ValueError, "three accelerations"),
        (2, PropagationError, "NaN"),
    ]:
        with pytest.raises(kind, match=message):
            propagate(orbit, HOURS, partial(force, fault=fault))


def test_a_force_may_keep_or_change_its_state_and_propagate(orbit):
    kept = []

    def force(t0, state, k):
        kept.append((state, state.copy()))
        if len(kept) == 5:
            propagate(orbit, 1 * u.min, lambda t0, state, k: state.fill(0) or np.zeros(3))
        return np.zeros(3)

    assert distance(propagate(orbit, HOURS, force), propagate(orbit, HOURS, [])) < CM
    assert len(kept) > 5
    assert all((state == copy).all() for state, copy in kept)


@pytest.mark.parametrize(
    "run",
    [
        lambda orbit, forces: propagate(orbit, 1 * u.min, forces),
        lambda orbit, forces: propagate_many([orbit], 1 * u.min, forces),
        lambda orbit, forces: transition_matrix(orbit, 1 * u.min, forces),
        lambda orbit, forces: find_events(orbit, 1 * u.min, [host.NodeCrossEvent()], forces),
        lambda orbit, forces: AdamsPropagator(orbit, forces),
        lambda orbit, forces: studies.ground_track(orbit, [0, 1] * u.min, forces),
    ],
)
def test_our_forces_with_no_field_warn_unless_that_is_meant(orbit, run):
    moon, push = ThirdBody(orbit, "moon"), Burn(orbit, 1 * u.s, 1 * u.m / u.s)
    for forces in [moon], [push, moon]:
        with pytest.warns(GravityWarning, match=r"no gravity field.*degree=0") as told:
            run(orbit, forces)
        assert [one.filename for one in told] == [__file__]
    for forces in [], [moon, Geopotential(orbit, degree=0)], [moon, hosts_own()["J2"]]:
        run(orbit, forces)
