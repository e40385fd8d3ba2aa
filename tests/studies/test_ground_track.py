"""`studies.ground_track`, against astropy's ITRS and the IAU's body-fixed axes."""

import json

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from averages import START, itrs
from common import ROOT, orbit_from

from poliastro_gem10 import Geopotential, GravityWarning, ImpactError, ThirdBody, host, studies

pytestmark = pytest.mark.usefixtures("astropy_on_finals")
ROTATIONS = json.loads((ROOT / "tests" / "data" / "iau-rotations.json").read_text())


@pytest.mark.host
@pytest.mark.parametrize(
    ("state", "epoch"),
    [
        ([4000, -3000, 5000, 5, 5.5, -0.5], START),
        ([0, 0, 7000, 7.55, 0, 0], Time("2016-12-31T12:00:00")),  # the pole, and a leap second
        ([0, 3300, -6600, -9.6, 0, 0], Time("1985-06-01", scale="tdb")),
        ([42164, 0, 0, 0, 3.0747, 0], START),
        ([7000, 0, 0, 0, 9, 9], START),  # open
    ],
)
def test_against_astropy(state, epoch):
    orbit = orbit_from(np.array(state, float), epoch)
    forces = [Geopotential(orbit), ThirdBody(orbit, "moon")]
    times = np.random.default_rng(0).uniform(-86400, 86400, 200)
    table = studies.ground_track(orbit, times * u.s, forces)
    assert table.colnames == ["time", "epoch", "longitude", "latitude", "height"]
    expected = itrs(orbit_from(np.array(state, float), epoch.tai), times, forces).earth_location
    found = EarthLocation.from_geodetic(table["longitude"], table["latitude"], table["height"])
    off = np.linalg.norm(u.Quantity(found.geocentric) - u.Quantity(expected.geocentric), axis=0)
    print("ground track", off.max().to(u.mm))
    assert off.max() < 1 * u.m
    assert u.allclose(table["height"], expected.height, rtol=0, atol=1 * u.m)
    assert abs(table["longitude"]).max() <= 180 * u.deg
    assert u.allclose((table["epoch"].tai - epoch.tai).to(u.s), times * u.s, atol=1 * u.us)


@pytest.mark.parametrize("case", ROTATIONS[1::3], ids=lambda case: case["body"])
def test_around_other_bodies(case):
    """A point is put over a known place, by brahe's axes and the ellipsoid's closed form."""
    body, (east, north) = getattr(host, case["body"]), np.radians([-120, 50])
    radius, polar = (one.to_value(u.km) for one in (body.R, body.R_polar))
    squash = (polar / radius) ** 2
    normal = radius / np.sqrt(1 - (1 - squash) * np.sin(north) ** 2)
    across, up = (normal + 300) * np.cos(north), (normal * squash + 300) * np.sin(north)
    r = np.array([across * np.cos(east), across * np.sin(east), up]) @ case["matrix"]
    orbit = host.Orbit.from_vectors(
        body, r * u.km, [1, 0, 0] * u.km / u.s, Time(case["tt"], scale="tt")
    )
    table = studies.ground_track(orbit, [0, 10] * u.s, [])
    found = [table[name][0].value for name in ("longitude", "latitude", "height")]
    np.testing.assert_allclose(found, [-120, 50, 300], atol=1e-4)
    assert table.meta["body"] == case["body"]


def test_a_span_has_a_row_a_minute_however_long(orbit):
    table = studies.ground_track(orbit, 20 * u.day, [])
    assert u.allclose(np.diff(table["time"]), 1 * u.min)
    assert len(studies.ground_track(orbit, orbit.epoch)) == 1


def test_beyond_the_earth_orientation_data_it_warns_once(orbit):
    late = host.Orbit.from_vectors(host.Earth, *orbit.rv(), Time("2090-01-01", scale="tt"))
    with pytest.warns(GravityWarning, match="no Earth orientation data") as caught:
        studies.ground_track(late, 1 * u.h)
    assert len(caught) == 1


def test_an_impact_and_progress(orbit, capsys):
    with pytest.raises(ImpactError, match="ask for times up to then"):
        studies.ground_track(orbit_from(np.array([7000.0, 0, 0, 0, 5, 1])), 1 * u.h)
    studies.ground_track(orbit, 1 * u.h, progress=True)
    assert "100.00%" in capsys.readouterr().err
