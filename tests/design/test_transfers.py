"""Each transfer is propagated, and judged by the tests' own averages and by Hohmann's formula."""

import numpy as np
import pytest
from astropy import units as u
from averages import START, lunisolar, mean_at
from common import K
from hypothesis import given, settings
from hypothesis import strategies as st

from poliastro_gem10 import (
    Geopotential,
    ImpactError,
    design,
    host,
    propagate,
    standard_forces,
    studies,
)

pytestmark = pytest.mark.usefixtures("astropy_on_finals")
km, deg, RADIUS = u.km, u.deg, 6378.1366


def hohmann(low, high):
    r1, r2 = RADIUS + low, RADIUS + high
    leaving, arriving = (np.sqrt(K * (2 / r - 2 / (r1 + r2))) for r in (r1, r2))
    return abs(leaving - np.sqrt(K / r1)) + abs(arriving - np.sqrt(K / r2))


def cost(burns):
    return sum(abs(burn.dv.to_value(km / u.s)) for burn in burns)


def at_height(height, forces=None, **elements):
    elements = {"inc": 51.6 * deg} | elements
    return design.from_mean_elements(START, altitude=height * km, **elements, forces=forces)


@pytest.mark.parametrize(
    ("height", "target", "ecc", "inc", "arglat"),
    [
        (500, 600, 0.001, 98, 0),
        (500, 600, 0.001, 98, 90),
        (800, 350, 0.005, 0, 40),
        (700, 702, 0, 28, 200),
        (400, 20200, 0.001, 55, 10),
    ],
)
def test_it_arrives_as_round_as_it_left(height, target, ecc, inc, arglat):
    forces = lunisolar()
    orbit = at_height(height, forces, ecc=ecc, inc=inc * deg, argp=90 * deg, arglat=arglat * deg)
    first, second = burns = design.transfer(orbit, altitude=target * km, forces=forces)
    found = mean_at(propagate(orbit, second.start + 1 * u.min, [*forces, *burns]), 0.0, forces)
    print("transfer", found.a - RADIUS - target, cost(burns) / hohmann(height, target))
    assert found.a == pytest.approx(RADIUS + target, abs=0.02)
    assert abs(found.e) == pytest.approx(ecc, abs=1e-4)
    assert cost(burns) == pytest.approx(hohmann(height, target), rel=0.02)
    assert first.start == START


@settings(max_examples=15)
@given(st.floats(300, 2000), st.floats(300, 2000), st.floats(0, 180), st.floats(0, 20000))
def test_any_low_transfer(height, target, inc, start):
    orbit = at_height(height, inc=inc * deg, ecc=0.001)
    burns = design.transfer(orbit, altitude=target * km, start=start * u.s)
    after = studies.mean_elements(
        orbit, burns[1].start + [1] * u.min, [Geopotential(orbit), *burns]
    )
    assert after["a"][0].to_value(km) == pytest.approx(RADIUS + target, abs=0.002)
    assert cost(burns) == pytest.approx(hohmann(height, target), rel=0.02, abs=1e-5)
    assert (burns[0].start - START).sec == pytest.approx(start, abs=1e-6)


def test_one_transfer_follows_another_in_drag():
    forces = standard_forces(START, area_over_mass=0.01 * u.m**2 / u.kg)
    orbit = at_height(400, forces)
    for days, target in (3, 450), (10, 420):
        forces += design.transfer(
            orbit, altitude=target * km, start=START + days * u.day, forces=forces
        )
        after = studies.mean_elements(orbit, forces[-1].start + [1] * u.s, forces)
        assert after["a"][0].to_value(km) == pytest.approx(RADIUS + target, abs=0.002)


@pytest.mark.parametrize(
    ("ecc", "changes", "error", "message"),
    [
        (0.05, {}, ValueError, "eccentricity up to 0.02, but this one has 0.05"),
        (0, {"altitude": 100 * km}, ValueError, "inside the atmosphere.* 150 km or more"),
        (0.015, {"altitude": 160 * km}, ValueError, "atmosphere: the altitude must be 199 km"),
        (0, {"altitude": 600}, TypeError, "could be km or m"),
        (0, {"start": -1 * u.h}, ValueError, "3600 s before the orbit's epoch"),
        (0, {"start": [1, 2] * u.h}, ValueError, "one duration or date"),
        (0, {"start": 5}, TypeError, "duration with a unit"),
    ],
)
def test_refusals(ecc, changes, error, message):
    with pytest.raises(error, match=message):
        design.transfer(at_height(900, ecc=ecc), **{"altitude": 600 * km} | changes)


def test_it_needs_an_earth_orbit_that_lasts_until_the_start():
    with pytest.raises(TypeError, match="must be the host's Orbit"):
        design.transfer(START, altitude=600 * km)
    lunar = host.Orbit.from_vectors(host.Moon, [1900, 0, 0] * km, [0, 1.6, 0] * km / u.s, START)
    with pytest.raises(ValueError, match="around the Earth"):
        design.transfer(lunar, altitude=600 * km)
    forces = standard_forces(START, area_over_mass=0.01 * u.m**2 / u.kg)
    with pytest.raises(ImpactError, match="start the transfer before then"):
        design.transfer(at_height(180), altitude=400 * km, start=30 * u.day, forces=forces)
