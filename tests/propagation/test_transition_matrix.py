from functools import partial

import mpmath
import numba
import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, STATE, K, orbit_from, random_model, state_of
from reference import ORBITS, forces_of, orbit_of

from poliastro_gem10 import (
    Drag,
    Geopotential,
    GravityModel,
    ImpactError,
    PropagationError,
    RadiationPressure,
    Relativity,
    ThirdBody,
    host,
    propagate,
    transition_matrix,
)

SCALES = np.array([1, 1, 1, 1e3, 1e3, 1e3])  # to km and m/s
SKEW = np.block([[np.zeros((3, 3)), np.eye(3)], [-np.eye(3), np.zeros((3, 3))]])
LOW = np.array([6700.0, 0, 0, 0, 4.8, 6.05])
AREA = u.m**2 / u.kg


def misfit(found, expected):
    found, expected = (matrix * SCALES[:, None] / SCALES for matrix in (found, np.array(expected)))
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def differenced(orbit, when, forces, bound, nudge=0.02):
    """Central differences of `propagate`, good to a tenth of `bound`."""

    def end(state):
        r, v = state[:3] * u.km, state[3:] * u.km / u.s
        start = host.Orbit.from_vectors(orbit.attractor, r, v, orbit.epoch)
        return state_of(propagate(start, when, forces, rtol=1e-14))

    def matrix(steps):
        state = state_of(orbit)
        return np.array([(end(state + h) - end(state - h)) / (2 * h.sum()) for h in steps]).T

    coarse, fine = (matrix(np.diag(size / SCALES)) for size in (2 * nudge, nudge))
    assert misfit(coarse, fine) < bound / 10, "not converged"
    return fine


def kepler(state, seconds):
    """The end of an ellipse, by Lagrange's f and g, in mpmath's numbers."""
    r, v = mpmath.matrix(state[:3]), mpmath.matrix(state[3:])
    distance = mpmath.norm(r)
    a = 1 / (2 / distance - mpmath.norm(v) ** 2 / K)
    rate, e_cos, e_sin = mpmath.sqrt(K / a**3), 1 - distance / a, (r.T * v)[0] / mpmath.sqrt(K * a)
    swept = mpmath.findroot(
        lambda x: x - e_cos * mpmath.sin(x) + e_sin * (1 - mpmath.cos(x)) - rate * seconds,
        rate * seconds,
    )
    sin, versine = mpmath.sin(swept), 1 - mpmath.cos(swept)
    end = (1 - a / distance * versine) * r + (seconds - (swept - sin) / rate) * v
    f_dot = -mpmath.sqrt(K * a) * sin / (distance * mpmath.norm(end))
    return [*end, *(f_dot * r + (1 - a / mpmath.norm(end) * versine) * v)]


def keplers_matrix(state, seconds):
    with mpmath.workdps(50):
        state, h = mpmath.matrix(state.tolist()), mpmath.mpf("1e-20")
        steps = (h * mpmath.eye(6)[:, j] for j in range(6))
        ends = [[kepler(list(state + s * step), seconds) for s in (1, -1)] for step in steps]
        return np.array([(np.array(a) - b) / (2 * h) for a, b in ends], float).T


def with_marks(case):
    marks = [pytest.mark.external] if "ocean" in case["setup"].get("tides", ()) else []
    return pytest.param(case, marks=marks, id=case["name"])


@pytest.mark.parametrize("case", [with_marks(c) for c in ORBITS if "transition_matrix" in c])
def test_agrees_with_orekit(case, request):
    folder = request.getfixturevalue("external") if "tides" in case["setup"] else None
    orbit = orbit_of(case)
    found = transition_matrix(orbit, case["seconds"] * u.s, forces_of(case["setup"], orbit, folder))
    print(f"{case['name']}: {misfit(found, case['transition_matrix']):.1e}")
    assert misfit(found, case["transition_matrix"]) < 1e-5


@pytest.mark.host
@pytest.mark.parametrize("state", [STATE, np.array([7000.0, 0, 0, 0, 8.5, 3])])
def test_follows_keplers_closed_form_both_ways_and_between_steps(state):
    seconds = np.array([30000.0, -777.7, 0, 0.01, -40000, 5432.1, 30000])
    found = transition_matrix(orbit_from(state), seconds * u.s, [], rtol=1e-12)
    assert found.shape == (7, 6, 6)
    np.testing.assert_array_equal(found[2], np.eye(6))
    for matrix, t in zip(found, seconds, strict=True):
        assert misfit(matrix, keplers_matrix(state, t)) < 1e-8


@pytest.mark.parametrize("seed", range(4))
def test_is_symplectic_under_gravity_alone(seed):
    rng = np.random.default_rng(seed)
    orbit = orbit_from(STATE * rng.uniform(1, 1.1, 6))
    forces = [Geopotential(orbit, tides=True), ThirdBody(orbit, "sun"), ThirdBody(orbit, "moon")]
    matrix = transition_matrix(orbit, rng.uniform(-1, 1) * u.day, forces, rtol=1e-12)
    matrix = matrix * SCALES[:, None] / SCALES
    assert np.abs(matrix.T @ SKEW @ matrix - SKEW).max() < 1e-9 * np.linalg.norm(matrix) ** 2


def brake(t0, state, k):
    return -1e-8 * state[3:]


@pytest.mark.host
@pytest.mark.parametrize(
    "make",
    [
        lambda orbit: Drag(orbit, area_over_mass=0.02 * AREA),
        lambda orbit: RadiationPressure(orbit, area_over_mass=20 * AREA),
        lambda orbit: partial(host.J2_perturbation, J2=1.08e-3, R=6378.0),
        lambda orbit: brake,
        lambda orbit: numba.njit(brake),
    ],
    ids=["drag", "radiation", "the host's J2", "Python", "numba"],
)
@pytest.mark.parametrize("hours", [5, -3])
def test_no_force_is_left_out(make, hours):
    orbit, when, bound = orbit_from(LOW), hours * u.h, 1e-5
    field = Geopotential(orbit, random_model(4).without((2, 0)))
    expected = differenced(orbit, when, forces := [field, make(orbit)], bound)
    assert misfit(transition_matrix(orbit, when, forces), expected) < bound
    assert misfit(transition_matrix(orbit, when, [field]), expected) > 10 * bound


def test_all_forces_together_at_many_times():
    orbit = orbit_from(LOW)
    forces = [
        Geopotential(orbit, tides=True),
        ThirdBody(orbit, "moon"),
        Relativity(orbit),
        Drag(orbit, area_over_mass=0.02 * AREA),
        RadiationPressure(orbit, area_over_mass=0.02 * AREA),
    ]
    dates = EPOCH + [-2, 1.2345, 13] * u.h
    for matrix, date in zip(transition_matrix(orbit, dates, forces), dates, strict=True):
        assert misfit(matrix, differenced(orbit, date, forces, 1e-5)) < 1e-5


@pytest.mark.host
@pytest.mark.parametrize(("name", "third"), [("Moon", "earth"), ("Mars", "sun")])
def test_around_other_bodies(name, third):
    body, terms = getattr(host, name), random_model(6)
    r = 1.1 * body.R.to(u.km)
    v = np.sqrt(body.k / r).to(u.km / u.s)
    orbit = host.Orbit.from_vectors(body, [0.6, 0, 0.8] * r, [0, 1, 0] * v, EPOCH)
    model = GravityModel(terms.C, terms.S, body.k, body.R)
    forces = [Geopotential(orbit, model), ThirdBody(orbit, third)]
    expected = differenced(orbit, 6 * u.h, forces, 1e-6, nudge=0.002)
    assert misfit(transition_matrix(orbit, 6 * u.h, forces), expected) < 1e-6


def test_a_propagation_over_several_windows_is_the_product_of_its_legs():
    orbit = orbit_from(np.array([26000.0, 0, 0, 0, 2.5, 3]))
    forces = [Geopotential(orbit, degree=4), ThirdBody(orbit, "moon")]
    first, whole = transition_matrix(orbit, [12, 24] * u.day, forces, rtol=1e-13)
    middle = propagate(orbit, 12 * u.day, forces, rtol=1e-13)
    assert misfit(transition_matrix(middle, 12 * u.day, forces, rtol=1e-13) @ first, whole) < 1e-7


def test_failures_are_told():
    with pytest.raises(ImpactError):
        transition_matrix(orbit_from(STATE * [1, 1, 1, 0.5, 0.5, 1]), 1 * u.h)

    def only_in_the_equator(t0, state, k):
        return np.array([0.0, 0.0, np.nan if state[2] else 0.0])

    flat = orbit_from(np.array([7000.0, 0, 0, 0, 7.6, 0]))
    with pytest.raises(PropagationError, match="just beside the orbit"):
        transition_matrix(flat, 1 * u.h, [numba.njit(only_in_the_equator)])


@numba.njit
def switched(t, state, k, kind):
    r, v = state[:3], state[3:]
    short_of_target = 2 / np.sqrt(np.sum(r * r)) - np.sum(v * v) / K - 1 / 6990
    on = (r[0], v[2], r[0] - 3000 * np.sin(t / 900), t % 5000 - 2000, short_of_target)[kind] > 0
    return 1e-6 * on * v / np.sqrt(np.sum(v * v))


@pytest.mark.parametrize(("kind", "hours"), [(0, 12), (0, -4), (1, 4), (2, 4), (3, 4), (4, 4)])
def test_the_place_where_a_force_switches_moves_with_the_orbit(kind, hours):
    angles = {"inc": 51.6 * u.deg, "arglat": 20 * u.deg}
    orbit = host.Orbit.circular(host.Earth, 600 * u.km, **angles, epoch=EPOCH)
    forces = [Geopotential(EPOCH, degree=4), partial(switched, kind=kind)]
    expected = differenced(orbit, hours * u.h, forces, 1e-4)
    assert misfit(transition_matrix(orbit, hours * u.h, forces), expected) < 1e-4


def test_near_re_entry():
    orbit = orbit_from(np.array([6528.0, 0, 0, 0, 4.85, 6.125]))
    forces = [Geopotential(EPOCH, degree=4), Drag(EPOCH, area_over_mass=0.01 * AREA)]
    with pytest.raises(ImpactError) as caught:
        propagate(orbit, 1 * u.day, forces)
    when = caught.value.epoch - 9 * u.min
    expected = differenced(orbit, when, forces, 5e-4, 3e-4)
    assert misfit(transition_matrix(orbit, when, forces), expected) < 5e-4
