"""Falls through the dense atmosphere, against the terminal speed."""

from functools import partial

import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, K, drag, orbit_from

from poliastro_gem10 import Drag, Geopotential, ImpactError, host, propagate, transition_matrix

SURFACE, SCALE, DENSITY = 6378.1366, 8.5, 1.2e9  # km, km and kg/km³
HEIGHT = 10.0
ORBIT = orbit_from(np.array([SURFACE + HEIGHT, 0, 0, 0, 0, 0]))


def exponential_drag(area):
    return partial(drag(), R=SURFACE, H0=SCALE, rho0=DENSITY, A_over_m=area * 1e-6)


def terminal_speed(area, height):
    density = DENSITY * np.exp(-height / SCALE)
    return np.sqrt(2 * K / (SURFACE + height) ** 2 / (density * 2.2 * area * 1e-6))


@pytest.mark.parametrize("area", [30, 1000])
@pytest.mark.parametrize("ours", [True, False])
def test_a_film_sinks_at_its_terminal_speed(area, ours):
    hosts = exponential_drag(area)
    force = hosts if ours else lambda t, state, k: hosts(t, state, k)
    r, v = propagate(ORBIT, [1, 2] * u.h, [force], rtol=1e-10 if ours else 1e-7).rv()
    expected = terminal_speed(area, r[:, 0].value - SURFACE)
    np.testing.assert_allclose(-v[:, 0].value, expected, rtol=1e-4)


def test_the_matrix_holds_in_a_stiff_fall():
    # A film that starts higher follows the same path later, so the gap goes as the speed.
    height = propagate(ORBIT, 3 * u.h, [exponential_drag(300)]).r[0].value - SURFACE
    expected = terminal_speed(300, height) / terminal_speed(300, HEIGHT)
    assert transition_matrix(ORBIT, 3 * u.h, [exponential_drag(300)])[0, 0] == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize("rtol", [1e-6, 1e-10, 1e-14])
def test_a_film_reaches_the_ground_from_orbit(rtol):
    orbit = host.Orbit.circular(host.Earth, 200 * u.km, epoch=EPOCH)
    forces = [Geopotential(orbit, degree=4), Drag(orbit, area_over_mass=300 * u.m**2 / u.kg)]
    with pytest.raises(ImpactError) as caught:
        propagate(orbit, 5 * u.day, forces, rtol=rtol)
    # A fall through an isothermal atmosphere of scale height H takes 2 H over the final speed.
    assert (caught.value.epoch - EPOCH).sec == pytest.approx(
        2 * 8 / terminal_speed(300, 0), rel=0.1
    )
