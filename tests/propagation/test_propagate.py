import datetime
import sys
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from common import CM, EPOCH, OREKIT, K, distance, drag, orbit_from, random_model, state_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import first_root, integrated

from poliastro_gem10 import (
    Geopotential,
    ImpactError,
    PropagationError,
    ThirdBody,
    cowell_rhs,
    gem10,
    gem10_perturbation,
    host,
    propagate,
)

pytestmark = pytest.mark.host
DAY = 1 * u.day
SURFACE = 6378.1366


def nothing(t0, state, k):
    return np.zeros(3)


@pytest.fixture(params=[[], [nothing]], ids=["compiled", "python"])
def path(request):
    """Forces to add, so that the loop calls Python or does not."""
    return request.param


def all_forces(orbit):
    return [Geopotential(orbit), ThirdBody(orbit, host.Sun), ThirdBody(orbit, host.Moon), drag()]


def converged(orbit, duration, f, bound, **options):
    return orbit_from(integrated(f, state_of(orbit), duration.to_value(u.s), bound, **options))


def positions(ephem):
    return ephem.rv()[0].to_value(u.km)


@pytest.mark.parametrize("case", OREKIT["orbits"], ids=lambda case: case["name"])
def test_against_orekit(case):
    orbit = orbit_from(np.array(case["state0"]), Time(case["epoch_utc"]))
    end = propagate(orbit, case["tof_s"] * u.s, rtol=1e-13)
    error = distance(end, orbit_from(np.array(case["state1"])))
    print(f"{case['name']}, propagate against Orekit: {error * 1e6:.1f} mm")
    assert error < 5 * CM
    if abs(case["tof_s"]) <= 86400:
        error = distance(propagate(orbit, case["tof_s"] * u.s), end)
        print(f"{case['name']}, default tolerance against tight: {error * 1e6:.1f} mm")
        assert error < CM


@settings(max_examples=60)
@given(
    st.floats(6500, 50000),
    st.floats(0, 0.97) | st.floats(1.03, 5),
    st.floats(-1.5, 1.5),
    st.floats(-3e5, 3e5),
)
def test_two_body_motion_is_keplers(perigee, ecc, anomaly, seconds):
    angles = [1, 2, 3, anomaly] * u.rad
    orbit = host.Orbit.from_classical(host.Earth, perigee / (1 - ecc) * u.km, ecc * u.one, *angles)
    found = propagate(orbit, seconds * u.s, [], rtol=1e-13)
    assert distance(found, orbit.propagate(seconds * u.s)) < CM


def test_agrees_with_scipy(orbit, path):
    forces = all_forces(orbit)
    expected = converged(orbit, DAY, cowell_rhs(*forces), CM, step=90)
    found = propagate(orbit, DAY, forces + path)
    assert distance(found, expected) < CM
    assert type(found) is type(orbit)
    assert found.attractor is orbit.attractor
    assert (found.epoch.isot, found.epoch.scale) == ("2024-03-21T12:00:00.000", "utc")
    assert distance(found, propagate(orbit, DAY, forces[:3])) > 0.1


def test_a_flyby_agrees_with_scipy():
    angles = [60, 10, 20, -110] * u.deg
    orbit = host.Orbit.from_classical(host.Earth, -14000 * u.km, 1.5 * u.one, *angles, epoch=EPOCH)
    forces = all_forces(orbit)
    found = propagate(orbit, 3 * DAY, forces, rtol=1e-13)
    assert distance(found, converged(orbit, 3 * DAY, cowell_rhs(*forces), CM, step=1e3)) < CM


def test_both_paths_give_the_same(orbit):
    forces = all_forces(orbit)
    in_python = propagate(orbit, DAY, [*forces, nothing])
    assert distance(propagate(orbit, DAY, forces), in_python) < 0.01 * CM


def test_known_forces_do_not_return_to_python(orbit):
    forces, calls = all_forces(orbit), []
    propagate(orbit, 5 * DAY, forces)
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        propagate(orbit, 5 * DAY, forces)
    finally:
        sys.setprofile(None)
    assert len(calls) < 3000  # there are 20,000 steps


def test_several_fields_add_up(orbit):
    parts = [Geopotential(orbit, part) for part in (gem10().zonal(), gem10().tesseral())]
    assert distance(propagate(orbit, DAY, parts), propagate(orbit, DAY)) < 0.1 * CM


def test_a_high_degree_agrees_with_scipy(orbit):
    force = Geopotential(orbit, random_model(200))
    found = propagate(orbit, 3 * u.h, force, rtol=1e-12)
    assert distance(found, converged(orbit, 3 * u.h, force.rhs, 0.1 * CM, step=20)) < 0.1 * CM


def test_chained_legs_equal_one(orbit, path):
    field = partial(gem10_perturbation, epoch=orbit.epoch)
    for forces in all_forces(orbit) + path, [field, *path]:
        end = orbit
        for _ in range(10):
            end = propagate(end, 0.1 * DAY, forces, rtol=1e-13)
        assert distance(end, propagate(orbit, DAY, forces, rtol=1e-13)) < 0.1 * CM


@pytest.mark.parametrize("days", [1, -40])
def test_out_and_back(orbit, days):
    forces = all_forces(orbit)[:3]
    there = propagate(orbit, days * DAY, forces, rtol=1e-14)
    assert distance(propagate(there, orbit.epoch, forces, rtol=1e-14), orbit) < abs(days) * 0.2 * CM


def test_times_in_any_order(orbit, path):
    hours, forces = [5, -3, 0, 5, 1e-9, -7.25, 2, -3], [Geopotential(orbit), *path]
    expected = [converged(orbit, h * u.h, forces[0].rhs, 0.1 * CM) for h in hours]
    for when in hours * u.h, orbit.epoch + hours * u.h, (orbit.epoch + hours * u.h).tt:
        ephem = propagate(orbit, when, forces, rtol=1e-12)
        assert type(ephem) is host.Ephem
        np.testing.assert_allclose((ephem.epochs - orbit.epoch).to_value(u.h), hours, atol=1e-12)
        states = np.hstack([x.value for x in ephem.rv()])
        errors = np.abs(states - [state_of(one) for one in expected])
        assert errors[:, :3].max() < 0.1 * CM
        assert errors[:, 3:].max() < 1e-9


@pytest.mark.parametrize("scale", ["utc", "tai", "tt"])
def test_durations_and_dates_count_as_the_hosts_do(orbit, scale):
    orbit = orbit_from(state_of(orbit), Time("2016-12-31T12:00", scale=scale))  # a leap second
    date = Time("2017-01-01T12:00", scale=scale)
    for when in DAY, TimeDelta(DAY), date:
        found, expected = propagate(orbit, when, [], rtol=1e-13), orbit.propagate(when)
        assert distance(found, expected) < 0.1 * CM
        assert abs(found.epoch - expected.epoch) < 1 * u.ns
    assert distance(propagate(orbit, datetime.timedelta(1)), propagate(orbit, DAY)) == 0


@pytest.mark.host
def test_elements_give_the_hosts_own_vectors():
    for size, e, *angles in np.random.default_rng(0).uniform(0.01, 0.99, (50, 6)):
        a, angles = 7000 / size / (1 - e) * u.km, np.pi * np.array(angles) * u.rad
        orbit = host.Orbit.from_classical(host.Earth, a, e * u.one, *angles, epoch=EPOCH)
        np.testing.assert_array_equal(state_of(propagate(orbit, 0 * u.s)), state_of(orbit))


def test_zero_time_is_the_orbit_itself(orbit):
    assert distance(propagate(orbit, 0 * u.s), orbit) == 0
    np.testing.assert_array_equal(positions(propagate(orbit, [0, 0] * u.s)), [orbit.r.value] * 2)


def test_a_force_that_switches_on(orbit):
    def thrust(t0, state, k):
        return 1e-6 * state[3:] / np.linalg.norm(state[3:])

    def burn(t0, state, k):
        return thrust(t0, state, k) * (1000 < t0 < 1600)

    expected = converged(orbit, 9000 * u.s, cowell_rhs(burn), 0.1 * CM, breaks=(1000, 1600))
    assert distance(propagate(orbit, 9000 * u.s, burn, rtol=1e-12), expected) < 0.1 * CM


def test_a_terminal_event_stops_where_scipy_does(orbit):
    ours, f = host.NodeCrossEvent(terminal=True), Geopotential(orbit).rhs
    seconds = first_root(f, host.NodeCrossEvent(), state_of(orbit), 1e5, 1e-6)
    expected = converged(orbit, seconds * u.s, f, CM)
    found = propagate(orbit, DAY, events=[host.AltitudeCrossEvent(100, SURFACE), ours])
    assert distance(found, expected) < CM
    assert abs(ours.last_t - seconds * u.s) < 1 * u.us
    assert abs(found.epoch - orbit.epoch - seconds * u.s) < 1 * u.us

    ephem = propagate(orbit, [10, 90, -5, 0, -90] * u.min, events=[ours])
    minutes = (ephem.epochs - orbit.epoch).to_value(u.min)
    np.testing.assert_allclose(minutes[[0, 1, 2, 4]], [10, -5, 0, seconds / 60], 0, 1e-7)
    assert np.abs(positions(ephem)[3:, 2]).max() < CM
    assert len(positions(propagate(orbit, [1, 2] * DAY, events=[ours]))) == 1


def test_other_events_keep_their_last_time(orbit):
    event = host.NodeCrossEvent(direction=1)
    assert distance(propagate(orbit, 3 * u.h, events=event), propagate(orbit, 3 * u.h)) < 0.01 * CM
    there = propagate(orbit, event.last_t)
    assert abs(there.r[2]) < CM * u.km
    assert there.v[2] > 0


def falling(perigee):
    """An orbit from apogee, and by Kepler's equation the seconds until it meets the surface."""
    a, ecc = (20000 + perigee) / 2, (20000 - perigee) / (20000 + perigee)
    anomaly = np.arccos((1 - SURFACE / a) / ecc)
    seconds = (np.pi - anomaly + ecc * np.sin(anomaly)) * np.sqrt(a**3 / K)
    return orbit_from(np.array([20000, 0, 0, 0, np.sqrt(K * (1 - ecc) / 20000), 0])), seconds


@pytest.mark.parametrize("perigee", [10, 6000, SURFACE - 0.005])
@pytest.mark.parametrize("direction", [1, -1])
def test_an_impact_gives_its_time(path, perigee, direction):
    orbit, seconds = falling(perigee)
    with pytest.raises(ImpactError, match=r"hits the surface .* at 2024-03-20T") as caught:
        propagate(orbit, direction * 400 * DAY, path, rtol=1e-12)
    assert (caught.value.epoch - EPOCH).sec == pytest.approx(direction * seconds, abs=1e-3)


def test_a_near_miss_and_a_lithobrake_event_are_no_error():
    near = falling(SURFACE)[0]
    near = orbit_from(state_of(near) * [1, 1, 1, 1, 1 + 1e-6, 1])
    assert distance(propagate(near, DAY, [], rtol=1e-13), near.propagate(DAY)) < CM
    orbit, seconds = falling(6000)
    end = propagate(orbit, DAY, [], events=[host.LithobrakeEvent(host.Earth.R.to_value(u.km))])
    assert (end.epoch - EPOCH).sec == pytest.approx(seconds, abs=1e-5)


def test_decay_under_drag_ends_in_an_impact():
    orbit = orbit_from(np.array([6500, 0, 0, 0, 7.83, 0]))
    atmosphere = partial(drag(), R=SURFACE, H0=8.5, rho0=1.2e9)
    seconds = first_root(
        cowell_rhs(atmosphere), host.LithobrakeEvent(SURFACE), state_of(orbit), 1e5, 0.01
    )
    with pytest.raises(ImpactError) as caught:
        propagate(orbit, DAY, [atmosphere])
    assert abs(caught.value.epoch - EPOCH - seconds * u.s) < 0.01 * u.s


def test_a_balloon_sinks_to_the_ground_at_its_terminal_speed():
    atmosphere = partial(drag(), R=SURFACE, H0=8.5, rho0=1.2e9, A_over_m=1e-6)
    with pytest.raises(ImpactError) as caught:
        propagate(orbit_from(np.array([SURFACE + 20, 0, 0, 0, 0, 0])), DAY, [atmosphere])
    at_the_ground = np.sqrt(2 * K / SURFACE**2 / (1.2e9 * 2.2 * 1e-6))
    seconds = 2 * 8.5 / at_the_ground * (1 - np.exp(-20 / (2 * 8.5)))
    assert (caught.value.epoch - EPOCH).sec == pytest.approx(seconds, rel=0.01)


def noisy(t0, state, k):
    return np.random.default_rng(abs(hash(t0))).normal(size=3) * 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"when": np.nan * u.s}, "finite"),
        ({"when": [1, np.inf] * u.s}, "finite"),
        ({"when": 1e30 * u.s}, "years 1000 to 3000"),
        ({"when": 1e30 * u.s, "forces": [nothing]}, "years 1000 to 3000"),
        ({"when": 86400}, "with a unit"),
        ({"when": 1 * u.km}, "convertible"),
        ({"when": [] * u.s}, "shape"),
        ({"when": np.ones((2, 2)) * u.s}, "shape"),
        ({"rtol": 1e-20}, "rtol must be from"),
        ({"rtol": 0}, "rtol must be from"),
        ({"rtol": np.nan}, "finite"),
        ({"forces": [lambda t0, y, k: np.full(3, np.nan if t0 > 500 else 0)]}, "NaN"),
        ({"forces": [partial(drag(), rho0=np.nan)]}, "NaN"),
        ({"forces": [noisy]}, "cannot be met"),
        ({"forces": [lambda t0, y, k: -1e-2 * np.sign(y[3:])]}, "cannot be met"),
        ({"forces": gem10()}, "Geopotential"),
        ({"events": [3]}, "callable"),
        ({"orbit": [7000, 0, 0, 0, 7, 0]}, "Orbit"),
        ({"orbit": orbit_from(np.array([500.0, 0, 0, 0, 7, 0]))}, "below the surface"),
        ({"orbit": orbit_from(np.array([7000, 0, 0, np.nan, 7, 0]))}, "finite"),
    ],
)
def test_bad_input(orbit, arguments, message):
    with pytest.raises((ValueError, TypeError, PropagationError), match=message):
        propagate(**{"orbit": orbit, "when": DAY} | arguments)
