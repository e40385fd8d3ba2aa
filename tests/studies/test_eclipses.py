"""Eclipses, against the closed form for a circular orbit whose plane is set by the Sun."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from common import EPOCH, K, orbit_from

from poliastro_gem10 import find_events, host, propagate, studies

pytestmark = pytest.mark.host

RADIUS = 7000.0
RATE = np.sqrt(K / RADIUS**3)
SUN = (get_body_barycentric("sun", EPOCH) - get_body_barycentric("earth", EPOCH)).xyz.to_value(u.km)
EARTH_DISC = np.arcsin(6378.1366 / RADIUS)
# How far from the shadow's axis, seen from the Earth's centre, each cone cuts the orbit's sphere.
PENUMBRA, UMBRA = EARTH_DISC + np.arcsin(
    (6378.1366 + np.array([1, -1]) * 695700) / np.linalg.norm(SUN)
)


def circle(beta, from_midnight=np.pi):
    """The Sun is `beta` above its plane. Its turning, along the ecliptic, leaves beta as it is."""
    sun = SUN / np.linalg.norm(SUN)
    side = np.cross([0, -np.sin(0.40909), np.cos(0.40909)], sun)
    side /= np.linalg.norm(side)
    normal = np.sin(beta) * sun + np.cos(beta) * np.cross(sun, side)
    midnight = np.cross(normal, side)
    r = np.cos(from_midnight) * midnight + np.sin(from_midnight) * np.cross(normal, midnight)
    return orbit_from(RADIUS * np.r_[r, RATE * np.cross(normal, r)])


def length(beta, disc):
    return 2 * np.arccos(min(np.cos(disc) / np.cos(beta), 1)) / RATE


@pytest.mark.parametrize("beta", [*np.radians([0, 40, -55]), EARTH_DISC])
def test_lengths_and_beta(beta):
    table = studies.eclipses(circle(beta), 2 * np.pi / RATE * u.s, [])
    assert table.colnames == ["start", "end", "duration", "umbra", "beta"]
    (row,) = table
    # The Sun's motion during the eclipse changes these by under 0.1 %.
    assert row["duration"].value == pytest.approx(length(beta, PENUMBRA), rel=1e-3)
    assert row["umbra"].value == pytest.approx(length(beta, UMBRA), rel=1e-3)
    assert row["beta"].value == pytest.approx(np.degrees(beta), abs=0.01)
    assert (row["end"] - row["start"]).sec == pytest.approx(row["duration"].value)


@pytest.mark.parametrize("span", [[1], [-1], [-0.3, 0.4], [0.5, 0.9]])
def test_times_are_those_of_find_events(orbit, span):
    table = studies.eclipses(orbit, span * u.day)
    events = find_events(orbit, span * u.day, [host.PenumbraEvent(orbit)])
    first, last = sorted([*span, 0][:2]) * u.day
    expected = events["time"][(events["time"] > first) & (events["time"] < last)].value
    found = np.sort(np.r_[(table["start"] - orbit.epoch).sec, (table["end"] - orbit.epoch).sec])
    inner = found[(found > first.to_value(u.s) + 1) & (found < last.to_value(u.s) - 1)]
    np.testing.assert_allclose(inner, expected, atol=1e-4, rtol=0)
    assert len(expected) > 10


@pytest.mark.parametrize(
    ("minutes", "rows"),
    [([5], [5]), ([-5], [5]), ([-5, 5], [10]), ([2, 5], [3]), ([30, 40], [])],
)
def test_a_span_wholly_in_shadow_or_in_light(minutes, rows):
    table = studies.eclipses(circle(0.0, 0.0), minutes * u.min, [])
    for name in "duration", "umbra":
        assert table[name].to_value(u.min).tolist() == pytest.approx(rows)


def test_an_eclipse_is_cut_at_both_ends_of_the_span():
    orbit = circle(0.0, 0.0)
    table = studies.eclipses(orbit, 2 * np.pi / RATE * u.s, [])
    half = length(0, PENUMBRA) / 2
    assert table["duration"].value.tolist() == pytest.approx([half, half], rel=1e-3)
    assert (table["start"][0] - orbit.epoch).sec == pytest.approx(0, abs=1e-6)


def test_an_orbit_that_starts_on_the_edge():
    orbit = circle(0.0)
    edge = propagate(orbit, 2 * u.h, [], events=[host.PenumbraEvent(orbit, terminal=True)])
    (row,) = studies.eclipses(edge, [-10, 50] * u.min, [])
    assert (row["start"] - edge.epoch).sec == pytest.approx(0, abs=1e-3)
    assert row["duration"].value == pytest.approx(length(0, PENUMBRA), rel=1e-3)


def test_a_season_without_eclipses_and_bad_requests(orbit):
    assert len(studies.eclipses(circle(np.radians(80)), 2 * u.day, [])) == 0
    with pytest.raises(ValueError, match="when spans no time"):
        studies.eclipses(orbit, 0 * u.s)
    solar = host.Orbit.from_vectors(host.Sun, [1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s)
    with pytest.raises(ValueError, match="around the Sun"):
        studies.eclipses(solar, 1 * u.day, [])
