import sys
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from common import CM, EPOCH, K, distance, orbit_from, state_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from poliastro_gem10 import ImpactError, PropagationError, find_events, host, propagate

pytestmark = pytest.mark.host
DAY, NOON = 1 * u.day, Time("2024-03-20 12:00", scale="tt")
EQUATORIAL, POLAR, GEO = 6378.1366, 6356.7519, 42164.0


def circle(radius, inc=51.6, arglat=20.0, epoch=NOON):
    return orbit_from(on_circle(radius, inc, arglat, 0.0), epoch)


def on_circle(radius, inc, arglat, t):
    angle, inc = np.radians(arglat) + np.sqrt(K / radius**3) * t, np.radians(inc)
    axes = np.array([[1, 0, 0], [0, np.cos(inc), np.sin(inc)]])
    r, v = [np.cos(angle), np.sin(angle)] @ axes, [-np.sin(angle), np.cos(angle)] @ axes
    return np.r_[radius * r, np.sqrt(K / radius) * v]


def period(radius):
    return 2 * np.pi * np.sqrt(radius**3 / K)


def seconds(table):
    return table["time"].to_value(u.s)


def rules(function, **attributes):
    vars(function := partial(function)).update(attributes)
    return function


def roots(g, times):
    """Every change of sign on a grid, by SciPy."""
    signs = np.sign([g(t) for t in times])
    return np.array([brentq(g, times[i], times[i + 1]) for i in np.flatnonzero(np.diff(signs))])


def sun_from(epoch, end):
    t = np.linspace(0, end, 30)
    sun, earth = (get_body_barycentric(body, epoch + t * u.s) for body in ("sun", "earth"))
    return CubicSpline(t, (sun - earth).xyz.to_value(u.km).T)


@settings(max_examples=40)
@given(st.floats(6600, 50000), st.floats(1, 179), st.floats(1, 179), st.floats(-4, 4))
def test_nodes_are_keplers(radius, inc, arglat, turns):
    nodes = (np.arange(-9, 10) / 2 - arglat / 360) * period(radius)
    end = (round(turns * 2) / 2 + 0.25 - arglat / 360) * period(radius)
    wanted = (nodes / end > 0) & (nodes / end < 1) if end else nodes > np.inf
    events = [host.NodeCrossEvent(), lambda t, state, k: state[2]]
    table = find_events(circle(radius, inc, arglat), end * u.s, events, [], rtol=1e-13)
    for index in 0, 1:
        own = table[table["event"] == index]
        np.testing.assert_allclose(seconds(own), nodes[wanted], rtol=0, atol=1e-5)
        assert own["direction"].tolist() == (1 - 2 * (np.arange(-9, 10) % 2))[wanted].tolist()


def test_the_table():
    events = [host.NodeCrossEvent(), rules(lambda t, state, k: 100 - t, direction=-1)]
    table = find_events(circle(7000), [1, -1, 0.2] * u.h, events, [], rtol=1e-13)
    half, first = period(7000) / 2, -period(7000) / 18
    assert table.colnames == ["event", "time", "epoch", "direction", "r", "v", "name"]
    assert table["event"].tolist() == [0, 0, 1, 0]
    assert table["direction"].tolist() == [-1, 1, -1, -1]
    np.testing.assert_allclose(seconds(table), [first - half, first, 100, first + half], atol=1e-6)
    np.testing.assert_allclose((table["epoch"] - NOON).sec, seconds(table), atol=1e-9)
    states = np.hstack([table["r"].to_value(u.km), table["v"].to_value(u.km / u.s)])
    np.testing.assert_allclose(
        states, [on_circle(7000, 51.6, 20, t) for t in seconds(table)], 0, 1e-7
    )
    for when, some in (0 * u.s, events), (1 * u.s, events), (DAY, []):
        empty = find_events(circle(7000), when, some)
        assert (len(empty), empty.colnames, empty["r"].shape) == (0, table.colnames, (0, 3))


def test_direction_is_in_the_order_of_integration():
    rising = host.NodeCrossEvent(direction=1)
    table = find_events(circle(7000), [-2, 2] * u.h, [rising])
    assert (table["direction"] == np.sign(seconds(table))).all()
    assert (np.sign(table["v"][:, 2].value) == table["direction"]).all()


def test_a_start_on_the_root_does_not_fire():
    for height in range(200, 1200, 50):
        orbit = host.Orbit.circular(host.Earth, height * u.km, inc=63.4 * u.deg, epoch=NOON)
        level = host.AltitudeCrossEvent(height, EQUATORIAL, False, 0)  # and a double root
        table = find_events(orbit, [-10, 10] * u.min, [host.NodeCrossEvent(), level])
        assert len(table) == 0


@pytest.mark.parametrize("arglat", [0, 180])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "shape",
    [
        np.sign,
        lambda z: float(z > 0),
        lambda z: float(z >= 0),
        lambda z: max(z, 0.0),
        lambda z: min(z, 0.0),
        lambda z: np.clip(z, -1, 1),
        lambda z: np.tanh(1e15 * z),
        lambda z: np.floor(z / 100) + 0.5,
    ],
)
def test_a_jump_or_a_plateau_fires_as_the_smooth_function_does(shape, sign, arglat):
    orbit, event = circle(6878, arglat=arglat), lambda t, state, k: shape(state[2])
    found = np.abs(seconds(find_events(orbit, sign * 6 * u.h, [event], [])))
    np.testing.assert_allclose(np.sort(found), np.arange(1, 8) * period(6878) / 2, atol=1e-5)


def test_an_event_that_fires_without_end_is_refused_at_once():
    buzz, orbit = numba.njit(lambda t, state, k: np.sin(1000 * t)), circle(7000)
    with pytest.raises(PropagationError, match="limit of 5,000,000 firings"):
        propagate(orbit, 90 * DAY, events=[buzz], max_step=2 * u.ms)
    table = find_events(orbit, 200 * u.s, [buzz], max_step=2 * u.ms)
    assert len(table) == int(200e3 / np.pi)


def test_a_height_is_crossed_upward_just_before_apogee():
    # Heights are looked at only when they are near, which a bound on each step must tell.
    orbit = orbit_from(np.array([7000.0, 0, 0, 0, np.sqrt(1.3 * K / 7000), 0]))
    for below in 0.01, 1, 30:
        event = host.AltitudeCrossEvent(13000 - below - EQUATORIAL, EQUATORIAL, False, 0)
        found = seconds(find_events(orbit, period(10000) * u.s, [event], []))
        anomaly = np.arccos((1 - (13000 - below) / 10000) / 0.3)
        first = (anomaly - 0.3 * np.sin(anomaly)) * period(10000) / (2 * np.pi)
        np.testing.assert_allclose(found, [first, period(10000) - first], atol=1e-2)


def in_the_north(t, state, k):
    return float(state[2] > 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "build",
    [
        lambda orbit: host.NodeCrossEvent(terminal=True),
        lambda orbit: host.LatitudeCrossEvent(orbit, 30 * u.deg, terminal=True),
        lambda orbit: host.AltitudeCrossEvent(520, EQUATORIAL, direction=0),
        lambda orbit: host.UmbraEvent(orbit, terminal=True),
        lambda orbit: rules(lambda t, state, k: state[:3] @ state[3:], terminal=True),
        lambda orbit: rules(in_the_north, terminal=True),
        lambda orbit: rules(lambda t, state, k: np.sign(state[2]), terminal=True),
    ],
    ids=["node", "latitude", "altitude", "umbra", "apsis", "0 or 1", "-1 or 1"],
)
def test_going_on_from_a_terminal_event_finds_the_next(orbit, build, sign):
    event, end, stops = build(orbit), orbit, []
    for _ in range(6):
        end = propagate(end, sign * DAY, events=[event], rtol=1e-12)
        stops.append((end.epoch - orbit.epoch).sec)
    assert np.all(sign * np.diff([0, *stops]) > 100)
    if isinstance(event, partial):
        event.terminal = 6
        table = find_events(orbit, sign * DAY, [event], rtol=1e-12)
        np.testing.assert_allclose(seconds(table)[::sign], stops, atol=1e-3)
    back = propagate(end, -sign * DAY, events=[build(orbit)], rtol=1e-12)
    assert (back.epoch - orbit.epoch).sec == pytest.approx(stops[-2], abs=1e-3)


@pytest.mark.parametrize("radius", [6800, GEO, 300000])
@pytest.mark.parametrize("lasts", [60, 5])
@pytest.mark.parametrize("outside", [0, -1])
def test_nothing_that_lasts_max_step_is_missed(radius, lasts, outside):
    starts = 100 + 1000 * np.arange(20) + np.random.default_rng(0).uniform(0, 800, 20)

    def box(t, state, k):
        return 1 if 0 < t - starts[min(int(t // 1000), 19)] < lasts else outside

    options = {} if lasts == 60 else {"max_step": lasts * u.s}
    table = find_events(circle(radius), 20000 * u.s, [box], **options)
    np.testing.assert_allclose(seconds(table), np.c_[starts, starts + lasts].ravel(), 0, 1e-9)
    assert table["direction"].tolist() == [1, -1] * 20


def test_short_geostationary_eclipses():
    epoch = Time("2024-02-27", scale="tt")
    sun, passes = sun_from(epoch, 3 * 86400), 0

    def shadow(t, state, k):
        light = sun(t) / np.linalg.norm(sun(t))
        along = min(state[:3] @ light, 0)
        return np.linalg.norm(state[:3] - along * light) - EQUATORIAL

    for arglat in 40, 170, 290:
        grid = np.arange(0, 3 * 86400, 240.0)
        expected = roots(lambda t, a=arglat: shadow(t, on_circle(GEO, 0, a, t), K), grid)
        table = find_events(circle(GEO, 0, arglat, epoch), 3 * DAY, [shadow], [], rtol=1e-12)
        np.testing.assert_allclose(seconds(table), expected, rtol=0, atol=1e-3)
        passes += np.sum(np.diff(expected)[::2] < 1728)
    assert passes >= 6  # each shorter than a step


@pytest.mark.parametrize("lasts", [20, 0.5])
def test_a_smooth_graze_is_found_however_brief(lasts):
    angle = np.pi * lasts / period(7000)
    level = 7000 * np.sin(np.radians(51.6)) * np.cos(angle)
    table = find_events(circle(7000), DAY, [lambda t, y, k: y[2] - level], [], rtol=1e-13)
    tops = (np.arange(15) + 70 / 360) * period(7000)
    np.testing.assert_allclose(
        seconds(table), np.add.outer(tops, [-lasts / 2, lasts / 2]).ravel(), 0, 1e-3
    )


@pytest.mark.parametrize("latitude", [-51, 0.5, 45])
def test_latitude_is_the_hosts(latitude):
    orbit = circle(7000)
    event = host.LatitudeCrossEvent(orbit, latitude * u.deg)
    g = partial(lambda t: event(t, on_circle(7000, 51.6, 20, t), K))
    expected = roots(g, np.linspace(0, 7200, 200))
    table = find_events(orbit, 2 * u.h, [event], [], rtol=1e-13)
    np.testing.assert_allclose(seconds(table), expected, rtol=0, atol=1e-6)
    assert table["direction"].tolist() == [np.sign(g(t + 1)) for t in expected]


@pytest.mark.parametrize("subclass", [False, True])
def test_an_eclipse_event_takes_the_sun_of_the_leg(subclass):
    kind = type("Mine", (host.UmbraEvent,), {}) if subclass else host.UmbraEvent
    later = circle(6878, arglat=150, epoch=NOON + 90 * DAY)
    old, fresh = (kind(one, terminal=True) for one in (circle(6878), later))
    ends = [propagate(later, DAY, [], events=[event]) for event in (old, fresh)]
    assert distance(*ends) == 0
    assert old.last_t == fresh.last_t
    assert abs(ends[0].epoch - later.epoch - old.last_t) < 1 * u.ns


def test_last_t_is_the_last_firing_or_else_the_end():
    node, never = host.NodeCrossEvent(), host.AltitudeCrossEvent(100, EQUATORIAL)
    mine = type("Mine", (host.NodeCrossEvent,), {})()
    propagate(circle(6878, arglat=10), [-10, 10] * u.min, [], events=[node, never, mine])
    for event in node, mine:
        assert event.last_t.to_value(u.s) == pytest.approx(-period(6878) / 36, abs=1e-6)
    assert never.last_t == 600 * u.s
    propagate(circle(6878), -DAY, [], events=[never, host.NodeCrossEvent(terminal=True)])
    assert never.last_t.to_value(u.s) == pytest.approx(-period(6878) / 18, abs=1e-6)


def test_a_subclass_runs_its_own_function():
    class Higher(host.NodeCrossEvent):
        def __call__(self, t, state, k):
            return super().__call__(t, state, k) - 1000

    end = propagate(circle(7000), DAY, events=[Higher(terminal=True)])
    assert end.r[2].to_value(u.km) == pytest.approx(1000, abs=1e-8)


def test_known_events_do_not_return_to_python_and_change_nothing(orbit):
    @numba.njit
    def mine(t, state, k, level=10):
        return state[0] - level

    kinds = host.UmbraEvent, host.PenumbraEvent, partial(host.LatitudeCrossEvent, lat=5 * u.deg)
    events = [kind(orbit) for kind in kinds] + [host.NodeCrossEvent(), mine]
    events += [host.LithobrakeEvent(EQUATORIAL), host.AltitudeCrossEvent(520, EQUATORIAL, False)]
    table, calls = find_events(orbit, 5 * DAY, events), []
    assert np.all(np.diff(seconds(table)) >= 0)
    assert np.sum(table["event"] == 3) == pytest.approx(2 * 5 * 86400 / period(6900), abs=1)
    np.testing.assert_allclose(table["r"][table["event"] == 4, 0].to_value(u.km), 10, atol=1e-8)
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        end = propagate(orbit, 5 * DAY, events=events)
    finally:
        sys.setprofile(None)
    assert len(calls) < 3000  # there are 20,000 steps
    assert distance(end, propagate(orbit, 5 * DAY)) == 0


def test_the_first_of_several_terminal_events_ends_the_propagation():
    events = [
        rules(lambda t, y, k, at=at: t - at, terminal=at < 5000.25)
        for at in (5000.2, 5000.3, 5000.1, 5000.15)
    ]
    table = find_events(circle(GEO), DAY, events)
    assert table["event"].tolist() == [2]
    ephem = propagate(circle(GEO), [5000, 5000.12, 6000] * u.s, events=events)
    np.testing.assert_allclose((ephem.epochs - NOON).sec, [5000, 5000.1], atol=1e-9)


def dropped(latitude, radius):
    direction = np.array([np.cos(np.radians(latitude)), 0, np.sin(np.radians(latitude))])
    return orbit_from(np.r_[radius * direction, 0, 0, 0])


def fall(start, end):
    """The seconds of a straight fall from rest."""
    x = end / start
    return np.sqrt(start**3 / (2 * K)) * (np.sqrt(x * (1 - x)) + np.arccos(np.sqrt(x)))


@pytest.mark.parametrize("latitude", [0, 69, -90])
def test_the_ground_is_the_ellipsoid(latitude):
    cos, sin = np.cos(np.radians(latitude)), np.sin(np.radians(latitude))
    ground = 1 / np.hypot(cos / EQUATORIAL, sin / POLAR)
    for events in [], [host.LithobrakeEvent(6390.0)], [host.LithobrakeEvent(6000, terminal=False)]:
        with pytest.raises(ImpactError) as caught:
            propagate(dropped(latitude, ground + 5), DAY, [], events=events)
        assert (caught.value.epoch - EPOCH).sec == pytest.approx(fall(ground + 5, ground), abs=1e-4)
    with pytest.raises(ImpactError, match="starts"):
        propagate(dropped(latitude, ground - 0.001), DAY, [])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("radius", [6371.0, 6000.0, EQUATORIAL])
def test_the_users_ground_rules(radius, sign):
    event = host.LithobrakeEvent(radius)
    end = propagate(dropped(10, 6400), sign * DAY, [], events=[event], rtol=1e-12)
    assert (end.epoch - EPOCH).sec == pytest.approx(sign * fall(6400, radius), abs=1e-6)
    with pytest.raises(ImpactError):  # and there is no going on through it
        propagate(end, sign * DAY, [], events=[event])
    assert distance(propagate(end, EPOCH, [], events=[event], rtol=1e-12), dropped(10, 6400)) < CM


def test_an_events_quantities_are_converted():
    event = host.AltitudeCrossEvent(10000 * u.m, host.Earth.R)
    end = propagate(dropped(0, 6400), DAY, [], events=[event])
    assert state_of(end)[0] == pytest.approx(EQUATORIAL + 10, abs=1e-9)


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt, StopIteration])
def test_an_events_exception_reaches_the_caller(orbit, kind):
    error = kind("mine")

    def event(t, state, k):
        if t > 500:
            raise error
        return 1.0

    with pytest.raises(kind) as caught:
        find_events(orbit, DAY, [event])
    assert caught.value is error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"events": None}, "one or more events"),
        ({"events": [lambda t, y, k: np.nan if t > 99 else 1]}, "event 0 is NaN"),
        ({"events": [lambda t, y, k: np.inf if t > 99 else 1]}, "NaN or infinite at"),
        ({"events": [in_the_north, lambda t, y, k: -np.inf]}, "event 1 is NaN or infinite at 0 s"),
        ({"events": [lambda t, y, k: np.nan if abs(t - 999) < 1e-3 else t - 999]}, "at 999 s"),
        ({"events": [lambda t, y, k: y[:3]]}, "one real number"),
        ({"events": [lambda t, y, k: None]}, "one real number"),
        ({"events": [rules(in_the_north, direction="up")]}, "direction"),
        ({"events": [rules(in_the_north, terminal=-1)]}, "terminal"),
        ({"events": [host.NodeCrossEvent]}, "callable"),
        ({"events": [host.AltitudeCrossEvent(np.nan, 6378.0)]}, "alt of the Altitude"),
        ({"max_step": 60}, "needs a unit"),
        ({"max_step": -1 * u.s}, "positive"),
        ({"max_step": 1 * u.km}, "convertible"),
        ({"max_step": 1 * u.ns}, "or more"),
    ],
)
def test_bad_input(orbit, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        find_events(**{"orbit": orbit, "when": DAY, "events": [in_the_north]} | arguments)
