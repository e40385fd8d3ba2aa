import pickle
from contextlib import nullcontext
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, EPOCH, POINT_MASS, STATE, distance, drag, orbit_from, python_calls, state_of
from oracles import integrated

from poliastro_gem10 import (
    AdamsPropagator,
    Burn,
    Geopotential,
    GravityWarning,
    ThirdBody,
    cowell_rhs,
    host,
    propagate,
)

pytestmark = pytest.mark.host


def test_it_is_a_method_of_the_host(orbit):
    forces = [Geopotential(orbit), drag()]
    expected = orbit_from(integrated(cowell_rhs(*forces), state_of(orbit), -7200.0, 0.1 * CM))
    method = AdamsPropagator(orbit, forces, rtol=1e-12)
    for one in method, pickle.loads(pickle.dumps(method)):
        for when in -2 * u.h, orbit.epoch - 2 * u.h:
            end = orbit.propagate(when, method=one)
            assert distance(end, expected) < 0.1 * CM
            assert abs(end.epoch - orbit.epoch + 2 * u.h) < 1 * u.ns


def test_epochs_in_any_order(orbit):
    epochs = orbit.epoch + [3, -1, 0, 3, 0.5] * u.h
    ephem = orbit.to_ephem(host.EpochsArray(epochs, method=AdamsPropagator(orbit.epoch)))
    assert u.allclose(ephem.rv()[0], propagate(orbit, epochs).rv()[0], rtol=0, atol=1 * u.um)


def test_a_hyperbola_is_keplers():
    orbit = orbit_from(np.array([7000.0, 0, 0, 0, 9, 9]))
    end = orbit.propagate(1 * u.day, method=AdamsPropagator(orbit, [], rtol=1e-13))
    assert distance(end, orbit.propagate(1 * u.day)) < CM


@pytest.mark.parametrize("scale", ["tcb", "tdb", "tcg"])
def test_the_state_belongs_to_the_date_that_the_host_gives_it(orbit, scale):
    start = orbit_from(state_of(orbit), getattr(Time("2024-01-01", scale="tt"), scale))
    for when in 1 * u.day, start.epoch + 1 * u.day:
        end = start.propagate(when, method=AdamsPropagator(start))
        assert (
            distance(end, propagate(orbit_from(state_of(orbit), start.epoch.tt), end.epoch.tt))
            < 1e-8
        )


def swell(t0, state, k):
    """A push whose effect tells which times it was given."""
    return np.array([1e-7 * np.sin(t0 / 700), 0.0, 1e-11 * t0])


def whole(t0, state, k):
    r, derivative = state[:3], np.empty(6)
    derivative[:3] = state[3:]
    derivative[3:] = -k * r / np.sqrt(np.sum(r * r)) ** 3
    derivative[3] += 1e-7 * np.sin(t0 / 700)
    derivative[5] += 1e-11 * t0
    return derivative


@numba.njit
def compiled_whole(t0, s, k):
    g = -k / (s[0] ** 2 + s[1] ** 2 + s[2] ** 2) ** 1.5
    return s[3], s[4], s[5], g * s[0] + 1e-7 * np.sin(t0 / 700), g * s[1], g * s[2] + 1e-11 * t0


def in_legs(orbit, method, steps):
    for step in steps:
        orbit = orbit.propagate(step, method=method)
    return orbit


@pytest.mark.parametrize("built_from", ["orbit", "epoch"])
def test_a_loop_of_legs_is_one_propagation(orbit, built_from):
    forces = [Geopotential(orbit), swell]
    expected = orbit_from(integrated(cowell_rhs(*forces), state_of(orbit), 3600.0, 0.1 * CM))
    method = AdamsPropagator(orbit if built_from == "orbit" else orbit.epoch, forces)
    for steps in [60] * 60, [1000, -3000, 5000, 0, 600]:  # and the first orbit is still known
        assert distance(in_legs(orbit, method, steps * u.s), expected) < 0.1 * CM
    halfway = orbit.propagate(1800 * u.s, method=method)
    halfway, method = pickle.loads(pickle.dumps((halfway, method)))
    assert distance(halfway.propagate(1800 * u.s, method=method), expected) < 0.1 * CM


def test_satellites_take_turns_with_impulses_between_the_legs(orbit):
    method, dv = AdamsPropagator(orbit.epoch), [0, 3, 1] * u.m / u.s
    ours = theirs = [orbit, orbit_from(STATE)]
    for _ in range(3):
        ours = [one.propagate(20 * u.min, method=method) for one in ours]
        ours = [one.apply_maneuver(host.Maneuver.impulse(dv)) for one in ours]
        theirs = [propagate(one, 20 * u.min) for one in theirs]
        theirs = [host.Orbit.from_vectors(host.Earth, o.r, o.v + dv, o.epoch) for o in theirs]
    assert max(map(distance, ours, theirs)) < 0.01 * CM


def test_a_leg_goes_on_from_the_end_of_an_ephem(orbit):
    method, epochs = AdamsPropagator(orbit), orbit.epoch + [10, 30] * u.min
    r, v = orbit.to_ephem(host.EpochsArray(epochs, method=method)).rv()
    halfway = host.Orbit.from_vectors(host.Earth, r[-1], v[-1], epochs[-1])
    end = halfway.propagate(30 * u.min, method=method)
    assert distance(end, propagate(orbit, 1 * u.h)) < 0.1 * CM


def test_an_orbit_that_returns_to_its_start_is_not_taken_for_it(orbit):
    burn = Burn(orbit, 1.5 * orbit.period, 10 * u.m / u.s)
    forces = [POINT_MASS, burn]
    expected = propagate(orbit, 2 * orbit.period, forces)
    for method in AdamsPropagator(orbit, forces), AdamsPropagator(orbit.epoch, forces):
        for _ in range(2):
            assert distance(in_legs(orbit, method, [orbit.period] * 2), expected) < CM


def test_a_state_from_elsewhere_warns(orbit):
    method = AdamsPropagator(orbit)
    with pytest.warns(GravityWarning, match="build a new AdamsPropagator"):
        orbit.propagate(1 * u.h).propagate(1 * u.h, method=method)


@pytest.mark.parametrize("at", [150.0, 180.0])
def test_an_events_t0_runs_on_through_the_legs(orbit, at):
    def alarm(t0, state, k):
        return t0 - at

    alarm.terminal = True
    method = AdamsPropagator(orbit, events=[alarm])
    before = in_legs(orbit, method, [60, 60] * u.s)
    with pytest.warns(GravityWarning, match="terminal event"):
        stopped = before.propagate(60 * u.s, method=method)
    assert distance(stopped, propagate(orbit, at * u.s)) < 0.1 * CM


@pytest.mark.parametrize("f", [whole, compiled_whole], ids=["python", "numba"])
def test_f_is_the_whole_derivative(f):
    orbit = orbit_from(STATE, Time("2024-01-01", scale="tdb"))  # f's time is the duration as given
    expected = orbit_from(integrated(whole, STATE, 7200.0, 0.1 * CM))
    method = AdamsPropagator(orbit, f=f)
    assert distance(orbit.propagate(2 * u.h, method=method), expected) < 0.1 * CM
    assert distance(in_legs(orbit, method, [1, 1] * u.h), expected) < 0.1 * CM


def test_a_numba_f_is_not_called_from_python(orbit):
    method = AdamsPropagator(orbit, f=compiled_whole)
    assert python_calls(partial(orbit.propagate, 3 * u.day, method=method)) < 3000


def test_our_own_derivatives_run_as_their_forces(orbit):
    field, moon = Geopotential(orbit), ThirdBody(orbit, "moon")
    start = orbit_from(state_of(orbit))
    for f, forces in (
        (field.rhs, [field]),
        (cowell_rhs(field, moon, drag()), [field, moon, drag()]),
        (cowell_rhs(moon), [moon, POINT_MASS]),
        (host.func_twobody, []),
    ):
        method = pickle.loads(pickle.dumps(AdamsPropagator(start, f=f)))
        end = start.propagate(3 * u.h, method=method)
        assert distance(end, propagate(start, 3 * u.h, forces)) < 0.1 * CM
        assert python_calls(partial(start.propagate, 3 * u.day, method=method)) < 3000


def test_an_f_that_calls_gem10_is_right_in_a_loop(orbit):
    field = Geopotential(orbit)
    method = AdamsPropagator(orbit, f=lambda t0, state, k: field.rhs(t0, state, k))
    assert distance(in_legs(orbit, method, [10] * 6 * u.min), propagate(orbit, 1 * u.h)) < 0.1 * CM


@pytest.mark.slow
def test_a_numba_f_that_calls_gem10_is_right_in_a_loop_and_not_called_from_python(orbit):
    field = Geopotential(orbit)
    method = AdamsPropagator(orbit, f=numba.njit(lambda t0, state, k: field.rhs(t0, state, k)))
    assert distance(in_legs(orbit, method, [9] * 3 * u.h), propagate(orbit, 27 * u.h)) < CM
    assert python_calls(partial(orbit.propagate, 3 * u.day, method=method)) < 3000


def test_f_serves_any_plane_but_our_forces_do_not():
    plane, r, v = host.Planes.EARTH_ECLIPTIC, STATE[:3] * u.km, STATE[3:] * u.km / u.s
    orbit = host.Orbit.from_vectors(host.Earth, r, v, EPOCH, plane)
    end = in_legs(orbit, AdamsPropagator(orbit, f=whole), [10, 10] * u.min)
    assert end.plane == plane
    assert distance(end, orbit_from(integrated(whole, STATE, 1200.0, 0.1 * CM))) < 0.1 * CM
    for options in {}, {"f": Geopotential(EPOCH).rhs}:
        with pytest.raises(ValueError, match="change_plane"):
            orbit.propagate(1 * u.min, method=AdamsPropagator(EPOCH, **options))


def test_an_f_of_another_form_is_refused(orbit):
    def drifting(t0, s, k):
        return s[3] + 1e-6, s[4], s[5], 0.0, 0.0, 0.0

    for f, message in [
        (swell, r"six numbers.*forces="),
        (drifting, "must be the velocity"),
        (numba.njit(drifting), "must be the velocity"),
    ]:
        with pytest.raises(ValueError, match=message):
            orbit.propagate(1 * u.min, method=AdamsPropagator(orbit, f=f))
    for options, message in [
        ({"f": whole, "forces": []}, "not both"),
        ({"f": Geopotential(orbit)}, r"force\.rhs"),
        ({"f": 3}, "callable"),
        ({"forces": [cowell_rhs()]}, "as f="),
    ]:
        with pytest.raises(TypeError, match=message):
            AdamsPropagator(orbit, **options)


def test_a_terminal_event_is_never_misdated_in_silence(orbit):
    node = host.NodeCrossEvent(terminal=True)
    method = AdamsPropagator(orbit, events=[node])
    with pytest.warns(GravityWarning, match="whole duration"):
        end = orbit.propagate(1 * u.day, method=method)
    assert abs(end.r[2]) < 1 * u.um
    assert distance(end, propagate(orbit, node.last_t)) < CM


@pytest.mark.parametrize("minutes", [[0, 5, 20, 50, 90], [60], [1, 2]])
def test_a_terminal_event_gives_the_rows_of_cowell(orbit, minutes):
    def rows(method):
        return orbit.to_ephem(host.EpochsArray(orbit.epoch + minutes * u.min, method=method)).rv()

    ours, theirs = (host.NodeCrossEvent(terminal=True) for _ in range(2))
    expected = rows(host.CowellPropagator(rtol=1e-13, events=[theirs], f=whole))
    fires = max(minutes) > 30
    with pytest.warns(GravityWarning, match="terminal event") if fires else nullcontext():
        found = rows(AdamsPropagator(orbit, events=[ours], f=whole))
    assert found[0].shape == expected[0].shape
    assert u.allclose(found[0], expected[0], rtol=0, atol=1 * u.cm)
    assert u.allclose(found[1], expected[1], rtol=0, atol=0.1 * u.mm / u.s)
    assert abs(ours.last_t - theirs.last_t) < 1 * u.us


def test_it_prints_as_what_it_is(orbit):
    date, field = "from 2024-03-20T12:00:00.000", Geopotential(orbit)
    assert repr(AdamsPropagator(orbit)) == f"<AdamsPropagator with GEM10 {date}, rtol=1e-10>"
    assert "f=whole from" in repr(AdamsPropagator(orbit, f=whole))
    assert "f=Geopotential.rhs from" in repr(AdamsPropagator(orbit, f=field.rhs))
    options = {"rtol": 1e-12, "events": [host.NodeCrossEvent()], "max_step": 1 * u.h}
    assert repr(AdamsPropagator(orbit, [field, drag()], **options)) == (
        f"<AdamsPropagator with [{field!r}, atmospheric_drag_exponential] {date}, rtol=1e-12, "
        "events=[NodeCrossEvent], max_step=3600 s>"
    )


def test_bad_input(orbit):
    with pytest.raises(TypeError, match="needs the epoch"):
        AdamsPropagator([Geopotential(orbit)])
    with pytest.raises(ValueError, match="rtol"):
        AdamsPropagator(orbit, rtol=1)
