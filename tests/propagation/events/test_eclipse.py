"""Eclipses on circular orbits, against the angles at which the two discs touch."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from poliastro_gem10 import AdamsPropagator, GravityWarning, find_events, host, propagate

pytestmark = pytest.mark.host
NOON, SUN_RADIUS = Time("2022-03-20 12:00", scale="tt"), 695_700.0
KINDS = {"UmbraEvent": -1, "PenumbraEvent": 1}


class Pass:
    """A circular orbit that goes behind a body at NOON, `aside` of its radii from the axis."""

    def __init__(self, name, size, aside):
        body = getattr(host, name)
        self.radius, self.size = body.R.to_value(u.km), size
        self.rate = np.sqrt(body.k.to_value(u.km**3 / u.s**2) / size**3)
        self.reach = 2 * min(self.radius / size + 0.02, 0.9) / self.rate
        t = np.linspace(-self.reach, self.reach, 41)
        sun, centre = (get_body_barycentric(one, NOON + t * u.s) for one in ("sun", name))
        self.sun = CubicSpline(t, (sun - centre).xyz.to_value(u.km).T)
        away = -self.sun(0) / np.linalg.norm(self.sun(0))
        side = np.cross(away, self.sun(0, 1))
        side /= np.linalg.norm(side)
        tilt = np.arcsin(aside * self.radius / size)
        self.axes = np.array([np.cos(tilt) * away + np.sin(tilt) * side, np.cross(side, away)])
        r, v = self.position(-self.reach), self.position(np.pi / 2 / self.rate - self.reach)
        start = NOON - self.reach * u.s
        self.orbit = host.Orbit.from_vectors(body, r * u.km, self.rate * v * u.km / u.s, start)

    def position(self, t):
        return self.size * np.array([np.cos(self.rate * t), np.sin(self.rate * t)]) @ self.axes

    def gap(self, t, sign):
        r = self.position(t)
        to_sun = self.sun(t) - r
        apart = np.arctan2(np.linalg.norm(np.cross(r, to_sun)), -r @ to_sun)
        sun = np.arcsin(SUN_RADIUS / np.linalg.norm(to_sun))
        return apart - np.arcsin(self.radius / self.size) - sign * sun

    def contacts(self, kind):
        """In s from the orbit's epoch."""
        if self.gap(0, KINDS[kind]) > 0:
            return np.empty(0)
        ends = -self.reach, self.reach
        return np.array([brentq(self.gap, 0, end, (KINDS[kind],)) for end in ends]) + self.reach


@pytest.mark.parametrize(
    ("name", "size", "aside", "umbra"),
    [
        ("Earth", 6878, 0, True),
        ("Earth", 42164, 0, True),
        ("Earth", 42164, 0.969, True),  # for 30 s
        ("Earth", 42164, 1, False),
        ("Earth", 100_000, 0.5, True),
        ("Earth", 384_400, 0, True),
        ("Earth", 1_300_000, 0, True),
        ("Earth", 1_500_000, 0, False),  # beyond the umbra's tip
        ("Moon", 60_000, 0.3, True),
        ("Mercury", 250_000, 0, False),
        ("Mars", 20_428, 0.7, True),
        ("Jupiter", 1_883_000, 0.2, True),
    ],
)
def test_an_eclipse_begins_and_ends_where_the_discs_touch(name, size, aside, umbra):
    one = Pass(name, size, aside)
    events = [getattr(host, kind)(one.orbit) for kind in KINDS]
    table = find_events(one.orbit, 2 * one.reach * u.s, events, [], rtol=1e-13)
    for index, kind in enumerate(KINDS):
        own = table[table["event"] == index]
        assert own["direction"].tolist() == ([1, -1] if umbra or index else [])
        np.testing.assert_allclose(own["time"].to_value(u.s), one.contacts(kind), 0, 0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_terminal_eclipse_stops_there_by_either_route(kind):
    one = Pass("Earth", 384_400, 0.3)
    event, when = getattr(host, kind)(one.orbit, terminal=True), 2 * one.reach * u.s
    end = propagate(one.orbit, when, [], events=[event])
    assert (end.epoch - one.orbit.epoch).sec == pytest.approx(one.contacts(kind)[0], abs=0.01)
    with pytest.warns(GravityWarning, match="terminal event"):
        same = one.orbit.propagate(when, method=AdamsPropagator(one.orbit, [], events=[event]))
    assert u.allclose(same.r, end.r, rtol=0, atol=1 * u.mm)


@pytest.mark.parametrize("kind", KINDS)
def test_in_low_orbit_they_are_the_hosts_without_those_in_sunlight(kind):
    one = Pass("Earth", 6878, 0.4)
    event, k = getattr(host, kind)(one.orbit), host.Earth.k.to_value(u.km**3 / u.s**2)
    table = find_events(one.orbit, 2 * np.pi / one.rate * u.s, [event], [])
    assert table["direction"].tolist() == [1, -1]
    for row in table:
        r, v, t = row["r"].value, row["v"].value, row["time"].value
        signs = [np.sign(event(t + step, np.r_[r + step * v, v], k)) for step in (-0.05, 0.05)]
        assert signs == [-row["direction"], row["direction"]]
