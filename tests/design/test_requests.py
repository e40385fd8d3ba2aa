"""What cannot be designed is refused, with the cause and what is possible."""

import numpy as np
import pytest
from astropy import units as u
from averages import START
from common import drag
from scipy.optimize import linprog

from poliastro_gem10 import Geopotential, GravityModel, RadiationPressure, design, host
from poliastro_gem10.design import cycle, holding, stationary, trials
from poliastro_gem10.design.minimax import minimax

km, deg = u.km, u.deg
GOOD = {
    "from_mean_elements": {"altitude": 700 * km, "inc": 98 * deg},
    "frozen": {"altitude": 2000 * km, "inc": 50 * deg},
    "sun_synchronous": {"altitude": 2000 * km, "ltan": "10:30"},
    "repeat_track": {"orbits": 23, "days": 2, "ltan": "18:00"},
    "geostationary": {"longitude": 19.2 * deg},
}


def ask(name, epoch=START, **changes):
    return getattr(design, name)(epoch, **GOOD[name] | changes)


@pytest.mark.parametrize(
    ("name", "changes", "error", "message"),
    [
        ("from_mean_elements", {"altitude": 700}, TypeError, "could be km or m"),
        ("from_mean_elements", {"altitude": None, "a": 7e6}, TypeError, "could be km or m"),
        ("from_mean_elements", {"altitude": None}, ValueError, "give a or altitude"),
        ("from_mean_elements", {"a": 7000 * km}, ValueError, "a and altitude set the same"),
        ("from_mean_elements", {"altitude": None, "a": 700 * km}, ValueError, "Earth's centre"),
        ("from_mean_elements", {"altitude": None, "a": -9000 * km}, ValueError, "open orbit"),
        ("from_mean_elements", {"altitude": 7e6 * km}, ValueError, "check the unit"),
        ("from_mean_elements", {"altitude": 700 * u.m}, ValueError, "inside the atmosphere"),
        ("from_mean_elements", {"altitude": [7, 8] * km}, ValueError, "single value"),
        ("from_mean_elements", {"altitude": np.nan * km}, ValueError, "finite"),
        ("from_mean_elements", {"altitude": 700 * u.s}, ValueError, "convertible to 'km'"),
        ("from_mean_elements", {"ecc": 1}, ValueError, "open orbit"),
        ("from_mean_elements", {"ecc": -0.1}, ValueError, "from 0 to below 1"),
        ("from_mean_elements", {"ecc": 0.2}, ValueError, "inside the Earth"),
        ("from_mean_elements", {"inc": 98}, TypeError, "degrees or radians"),
        ("from_mean_elements", {"argp": 1.5}, TypeError, "degrees or radians"),
        ("from_mean_elements", {"inc": 98 * u.rad}, ValueError, "from 0 to 180"),
        ("from_mean_elements", {"raan": 0 * deg, "ltan": "1:00"}, ValueError, "raan and ltan"),
        ("frozen", {"raan": 0, "ltdn": "10:00"}, ValueError, "raan and ltdn"),
        ("frozen", {"altitude": 90 * km}, ValueError, "needs 150 km or more"),
        ("frozen", {"altitude": 800 * km, "inc": 63.43 * deg}, ValueError, "critical inclination"),
        ("frozen", {"inc": 116.565 * deg}, ValueError, "critical inclination, 116.57"),
        ("sun_synchronous", {"altitude": 6000 * km}, ValueError, "too high.* above 597. km"),
        ("sun_synchronous", {"duration": 3}, TypeError, "duration needs a unit"),
        ("sun_synchronous", {"duration": 3 * u.day}, ValueError, "from a week to 30 years"),
        ("sun_synchronous", {"duration": 99 * u.yr}, ValueError, "from a week to 30 years"),
        ("repeat_track", {"latitude": 120 * deg}, ValueError, "from -90 to 90"),
        ("repeat_track", {"latitude": 10 * deg}, ValueError, "give its longitude too"),
        ("repeat_track", {"latitude": 10, "longitude": 0}, TypeError, "degrees or radians"),
        (
            "repeat_track",
            {"latitude": -85 * deg, "longitude": 0},
            ValueError,
            "up to 7.... ?° north",
        ),
        ("sun_synchronous", {"ltan": None}, ValueError, "give ltan or ltdn"),
        ("sun_synchronous", {"ltdn": "22:30"}, ValueError, "ltan and ltdn"),
        ("sun_synchronous", {"ltan": 10.5}, TypeError, "24-hour clock"),
        ("sun_synchronous", {"ltan": 10 * deg}, TypeError, "24-hour clock"),
        ("sun_synchronous", {"ltan": "10.30"}, ValueError, "24-hour clock"),
        ("sun_synchronous", {"ltan": "10:30 pm"}, ValueError, "24-hour clock"),
        ("sun_synchronous", {"ltan": "10:75"}, ValueError, "24-hour clock"),
        ("sun_synchronous", {"ltan": "25:00"}, ValueError, "not 25 hours"),
        ("sun_synchronous", {"forces": []}, ValueError, "a field with J2"),
        ("repeat_track", {"orbits": 28}, ValueError, "factor 2.* orbits=14 and days=1"),
        ("repeat_track", {"orbits": 17, "days": 1}, ValueError, "atmosphere.* from 7 to 16"),
        ("repeat_track", {"orbits": 175, "days": 1}, ValueError, "atmosphere"),
        ("repeat_track", {"orbits": 12, "days": 175}, ValueError, "too high to be sun-sync"),
        ("repeat_track", {"orbits": 1, "days": 99, "inc": 9 * deg}, ValueError, "too high"),
        ("repeat_track", {"orbits": 14.5}, TypeError, "integer"),
        ("repeat_track", {"days": 2 * u.day}, TypeError, "integer"),
        ("repeat_track", {"days": 0}, ValueError, "days from 1 to 1000"),
        ("repeat_track", {"inc": 0 * deg}, ValueError, "closed by its nodes"),
        ("repeat_track", {"ltan": None}, ValueError, "give ltan or ltdn .* or inc"),
        ("repeat_track", {"longitude": 10}, TypeError, "degrees or radians"),
        ("geostationary", {"longitude": 19.2}, TypeError, "degrees or radians"),
        ("geostationary", {"epoch": "2024-01-01"}, TypeError, "epoch must be an astropy Time"),
    ],
)
def test_refusals(name, changes, error, message):
    with pytest.raises(error, match=message):
        ask(name, **changes)


@pytest.mark.parametrize("name", GOOD)
def test_other_bodies(name):
    moon = GravityModel([[1], [0], [-9e-5]], [[0], [0], [0]], 4902.8, 1738.0)
    with pytest.raises(ValueError, match="around the Earth, but this is for the Moon"):
        ask(name, forces=[Geopotential(START, moon)])
    with pytest.raises(ValueError, match="around the Earth, but this is for Mars"):
        ask(name, host.Orbit.circular(host.Mars, 400 * km, epoch=START))


def test_an_orbit_that_comes_down_at_once():
    with pytest.raises(ValueError, match=r"hits the ground [\d.]+ days .* choose a higher one"):
        ask("sun_synchronous", altitude=170 * km, forces=[Geopotential(START), drag()])


def test_a_force_that_leaves_nothing_frozen_or_still():
    def sail(t0, state, k):
        return np.array([3e-6, 0, 0])

    with pytest.raises(ValueError, match="the satellite does not stand still"):
        ask("geostationary", forces=[sail])
    light = RadiationPressure(START, area_over_mass=0.5 * u.m**2 / u.kg)
    weaker = [light, Geopotential(START, degree=2)]
    with pytest.raises(ValueError, match=r"no round frozen orbit.* A force keeps pushing"):
        ask("frozen", altitude=30000 * km, forces=weaker)


@pytest.mark.parametrize(
    ("name", "module", "limit"),
    [
        ("from_mean_elements", trials, "_MOST_ROUNDS"),
        ("sun_synchronous", holding, "_MOST_TRIALS"),
        ("repeat_track", cycle, "_MOST_TRIALS"),
        ("geostationary", stationary, "_MOST_TRIALS"),
    ],
)
def test_a_design_that_has_not_converged_is_not_returned(name, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(ValueError, match="did not converge"):
        ask(name)


@pytest.mark.parametrize("seed", range(5))
def test_minimax_against_linear_programming(seed):
    rng = np.random.default_rng(seed)
    errors, slopes, ones = rng.normal(size=100), rng.normal(size=(100, 1 + seed)), np.ones((100, 1))
    limits = np.block([[slopes, -ones], [-slopes, -ones]]), np.append(-errors, errors)
    least = linprog([0] * (1 + seed) + [1], *limits, bounds=(None, None)).fun
    assert abs(errors + slopes @ minimax(errors, slopes)).max() < 1.02 * least
