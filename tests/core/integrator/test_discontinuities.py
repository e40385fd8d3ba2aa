"""Orbits through the shadow, against SciPy stopping at each edge."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from common import CM, EPOCH, POINT_MASS, K, orbit_from
from oracles import integrated
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from poliastro_gem10 import Geopotential, RadiationPressure, cowell_rhs, propagate

M2_KG = u.m**2 / u.kg
DAY, RADIUS = 86400.0, 6378.137
KNOTS = np.linspace(-DAY, DAY, 9)
PLACES = [get_body_barycentric(name, EPOCH + KNOTS * u.s) for name in ("sun", "earth")]
SUN = CubicSpline(KNOTS, (PLACES[0] - PLACES[1]).xyz.to_value(u.km).T)


def start(distance, tilt, phase=-2.0, e=0.0):
    """A perigee, `phase` past midnight, in a plane that the shadow's axis misses by `tilt`."""
    x = -SUN(0.0) / np.linalg.norm(SUN(0.0))
    y = np.cross([0, 0, 1], x) / np.hypot(*x[:2])
    midnight = np.cos(tilt) * x + np.sin(tilt) * np.cross(x, y)
    cos, sin, speed = np.cos(phase), np.sin(phase), np.sqrt(K * (1 + e) / distance)
    return np.r_[distance * (cos * midnight + sin * y), speed * (cos * y - sin * midnight)]


def limb(distance):
    return np.arcsin(RADIUS / distance)


def contacts(f, state, end, rtol=1e-10):
    """When the discs of the Sun and the Earth touch: outwardly, and inwardly."""
    path = solve_ivp(
        f, (0, end), state, "DOP853", rtol=rtol, atol=1e-12, args=(K,), dense_output=True
    ).sol

    def gap(t, sign):
        r = path(t)[:3].T
        to_sun = SUN(t) - r
        size, far, cross = np.linalg.norm([r, to_sun, np.cross(r, to_sun)], axis=-1)
        apart = np.arctan2(cross, -(r * to_sun).sum(axis=-1))
        return apart - abs(limb(size) + sign * np.arcsin(695700 / far))

    grid = np.linspace(0, end, 8641)
    return [
        [brentq(gap, *grid[i : i + 2], sign) for i in np.flatnonzero(np.diff(gap(grid, sign) > 0))]
        for sign in (1, -1)
    ]


def miss(state, area, end, step, field=(POINT_MASS,)):
    """The greatest error, in the shadow and out of it, and the number of edges of each kind."""
    forces = [*field, RadiationPressure(EPOCH, area_over_mass=area * M2_KG)]
    f = cowell_rhs(*forces)
    outer, inner = contacts(f, state, end)
    edges = np.sort([*outer, *inner])
    times = np.r_[(edges[1:] + edges[:-1]) / 2, np.linspace(0, end, 5)[1:]]
    expected = integrated(f, state, times, 2 * CM, step, breaks=edges)[:, :3]
    found = propagate(orbit_from(state), times * u.s, forces).rv()[0].to_value(u.km)
    return np.linalg.norm(found - expected, axis=1).max(), (len(outer), len(inner))


@pytest.mark.parametrize(
    ("state", "end", "step", "edges"),
    [
        pytest.param(start(26560, 0.1), DAY, 200, (4, 4), id="GPS"),
        pytest.param(start(26560, 0.1), -DAY, 200, (4, 4), id="GPS backward"),
        pytest.param(start(26560, limb(26560) - 0.001), DAY, 200, (4, 0), id="GPS grazing"),
        pytest.param(start(42164, 0), DAY, 300, (2, 2), id="GEO"),
        pytest.param(start(42164, 0), -DAY, 300, (2, 2), id="GEO backward"),
        pytest.param(start(42164, limb(42164)), DAY, 300, (2, 0), id="GEO grazing"),
        pytest.param(start(42164, 0, 0), -0.9 * DAY, 300, (1, 1), id="from the umbra"),
        pytest.param(start(42164, 0, limb(42164)), 0.9 * DAY, 300, (1, 0), id="from the penumbra"),
        pytest.param(start(1.5e6, 0, 0), DAY, 2000, (1, 1), id="from the ring of light"),
    ],
)
def test_a_day_in_high_orbit(state, end, step, edges):
    error, found = miss(state, 0.02, end, step)
    assert found == edges
    assert error < 2 * CM


@pytest.mark.parametrize(
    ("tilt", "end", "edges"), [(0.3, -DAY, (30, 30)), (limb(6900) + 0.003, DAY, (30, 0))]
)
def test_a_day_in_low_orbit_with_gem10(tilt, end, edges):
    error, found = miss(start(6900, tilt), 0.02, end, 60, [Geopotential(EPOCH)])
    assert found == edges
    assert error < 2 * CM


@pytest.mark.parametrize(
    ("degree", "area", "end"), [(0, 0.02, DAY), (2, 0.02, -DAY), (0, 1, -DAY), (2, 1, DAY)]
)
@pytest.mark.slow
def test_a_day_in_low_orbit_at_long_steps(degree, area, end):
    # Here the kink in the path counts: see `core.integrator.history`.
    error, found = miss(start(6900, 0.3), area, end, 120, [Geopotential(EPOCH, degree=degree)])
    assert min(found) >= 30
    assert error < 2 * CM


def test_a_graze_much_briefer_than_a_step_is_felt():
    state = start(42164, limb(42164) + 0.00405, -0.5)
    sail = RadiationPressure(EPOCH, area_over_mass=100 * M2_KG)
    (first, last), () = contacts(sail.rhs, state, DAY / 4)
    assert last - first < 200
    assert miss(state, 100, DAY / 4, 200)[0] < 2 * CM


@pytest.mark.parametrize(("radius", "step"), [(7400, 40), (42164, 150)])
def test_with_a_large_sail_the_error_follows_rtol(radius, step):
    state, end = start(radius, 0.05), DAY / 4 if radius < 1e4 else DAY
    sail = RadiationPressure(EPOCH, area_over_mass=300 * M2_KG)
    edges = np.concatenate(contacts(sail.rhs, state, end, 1e-13))
    expected = integrated(sail.rhs, state, end, CM, step, breaks=edges)[:3]
    for rtol in 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13:
        found = propagate(orbit_from(state), end * u.s, [POINT_MASS, sail], rtol=rtol)
        assert np.linalg.norm(found.r.value - expected) < CM * max(rtol / 1e-10, 1)
