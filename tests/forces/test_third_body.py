import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric, get_body_barycentric_posvel
from astropy.time import Time
from common import EPOCH, POINT_MASS, STATE, K, cowell, orbit_from
from scipy.interpolate import CubicSpline

from poliastro_gem10 import (
    BatchError,
    GravityWarning,
    ImpactError,
    ThirdBody,
    host,
    propagate,
    propagate_many,
    transition_matrix,
)
from poliastro_gem10.core.jit.addresses import caller
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.terms import GRADIENT
from poliastro_gem10.environment import ephemeris
from poliastro_gem10.environment.timescales import Instant, to_instant
from poliastro_gem10.environment.windows import bind, day_of
from poliastro_gem10.forces.protocol import description_of

call_gradient = caller(GRADIENT)
evaluate = Compiled(
    lambda t, state, k, data: call_gradient(t, state, k, data), GRADIENT, keep=False
)


@pytest.mark.parametrize("body", ["moon", "sun", "jupiter"])
@pytest.mark.parametrize("scale", [1, 50])
def test_the_gradient_is_that_of_the_pull(body, scale):
    force, state, t, instant = ThirdBody(EPOCH, body), scale * STATE, 1e5, to_instant(EPOCH)
    day = day_of(instant, t)
    bound = bind(
        [term.jacobian() for term in description_of(force).terms], instant, range(day, day + 1)
    )
    found = np.array(evaluate.run(t, tuple(state), K, bound.address))
    expected = np.array(
        [force(t, state + step, K) - force(t, state - step, K) for step in np.eye(3, 6) / 2]
    )
    error = found[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]] - expected
    assert abs(error).max() < 1e-9 * abs(expected).max()


def moon_at(epoch):
    moon, earth = (get_body_barycentric_posvel(name, epoch) for name in ("moon", "earth"))
    r, v = ((a - b).xyz for a, b in zip(moon, earth, strict=True))
    return np.r_[r.to_value(u.km), v.to_value(u.km / u.s)]


def towards_the_moon(perilune):
    """An orbit that comes from 20,000 km at 2 km/s, with that two-body distance of approach."""
    across = perilune * np.sqrt(4 + 2 * 4902.8 * (1 / perilune - 1 / 2e4)) / 2e4
    return orbit_from(moon_at(EPOCH) + np.array([2e4, 0, 0, -np.sqrt(4 - across**2), across, 0]))


@pytest.mark.host
@pytest.mark.parametrize("perilune", [300, 1700])
def test_a_propagation_ends_at_the_moon(perilune):
    orbit, forces = towards_the_moon(perilune), [POINT_MASS, ThirdBody(EPOCH, "moon")]
    for run in propagate, transition_matrix:
        with pytest.raises(ImpactError, match="hits the Moon") as caught:
            run(orbit, 6 * u.h, forces)
    just_before = propagate(orbit, caught.value.epoch - 1 * u.ms, forces)
    height = np.linalg.norm(just_before.r.value - moon_at(just_before.epoch)[:3]) - 1737.4
    assert -5 < height < 0
    with pytest.raises(BatchError, match=r"16 of 16(?s:.*)hits the Moon"):
        propagate_many([orbit] * 16, 6 * u.h, forces)
    with pytest.warns(GravityWarning, match="inside the Moon"):
        cowell(orbit, 6 * u.h, forces[1].rhs, 1e-9)


def test_a_near_miss_of_the_moon_and_a_stop_on_its_surface_are_no_error():
    forces = [POINT_MASS, ThirdBody(EPOCH, "moon")]
    assert propagate(towards_the_moon(1780), 6 * u.h, forces).epoch == EPOCH + 6 * u.h
    path = CubicSpline([0, 7e3, 14e3], [moon_at(EPOCH + t * u.s)[:3] for t in (0, 7e3, 14e3)])

    def landing(t, state, k):
        return np.linalg.norm(state[:3] - path(t)) - 1737.4

    landing.terminal = True
    assert (
        propagate(towards_the_moon(300), 6 * u.h, forces, events=[landing]).epoch < EPOCH + 3 * u.h
    )


def test_from_the_moon_the_earth_is_in_the_way_too():
    state = -moon_at(EPOCH) + np.array([3e4, 0, 0, -3, 0, 0])
    orbit = host.Orbit.from_vectors(host.Moon, state[:3] * u.km, state[3:] * u.km / u.s, EPOCH)
    with pytest.raises(ImpactError, match="hits the Earth"):
        propagate(orbit, 6 * u.h, [ThirdBody(orbit, "earth")])


@pytest.mark.parametrize("body", ["sun", "moon"])
def test_the_built_in_path_is_astropys(body):
    rng = np.random.default_rng(0)
    for day, part in zip(rng.integers(42000, 60000, 10).tolist(), rng.random(10), strict=True):
        date = Time(day, part, format="mjd", scale="tai")
        expected = get_body_barycentric(body, date) - get_body_barycentric("earth", date)
        window = ephemeris.path(body, "builtin").window(Instant(day, 0.0), range(day, day + 1))
        found = np.polynomial.polynomial.polyval(part - 0.5, window[1:].reshape(3, -1).T)
        np.testing.assert_allclose(found, expected.xyz.to_value(u.km), rtol=0, atol=5e-4)
