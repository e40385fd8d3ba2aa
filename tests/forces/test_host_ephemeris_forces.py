"""The twins of the host's third body and sunlight, against the host's own functions."""

import inspect
import pickle
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, STATE, K, distance, orbit_from, python_calls
from oracles import integrated
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d

from poliastro_gem10 import AdamsPropagator, cowell_rhs, host, propagate, propagate_many
from poliastro_gem10.forces.force_model import ForceModel
from poliastro_gem10.propagation.propagator import Propagator
from poliastro_gem10.support import hosts

pytestmark = pytest.mark.host
EPOCH, DAY, RADIUS = Time(2460400.5, format="jd", scale="tdb"), 86400.0, 6378.137
HIGH = np.array([26000.0, 0, 3000, 0, 3.3, 2])


def interpolant(body, knots=5):
    """The host's, for a day. poliastro's function has other arguments than that of its forks."""
    build = hosts.get(host.name, "build_ephem_interpolant", "ephem")
    if "epochs" in inspect.signature(build).parameters:
        return build(body, EPOCH + np.linspace(0, 1, knots) * u.day)
    return build(body, 1 * u.day, [EPOCH.jd, EPOCH.jd + 1] * u.day, rtol=1 / (knots + 0.5))


def pull(path):
    return partial(host.third_body, k_third=4902.8, perturbation_body=path)


@pytest.fixture(scope="module")
def moon():
    return pull(interpolant(host.Moon))


@pytest.fixture(scope="module")
def sunlight():
    numbers = {"R": RADIUS, "C_R": 2.0, "A_over_m": 0.1 * u.m**2 / u.kg, "Wdivc_s": 1.02e14}
    return partial(host.radiation_pressure, star=interpolant(host.Sun), **numbers)


def test_the_third_body_gives_the_hosts_orbit(moon):
    orbit, knots = orbit_from(HIGH, EPOCH), moon.keywords["perturbation_body"].x
    expected = integrated(cowell_rhs(moon), HIGH, DAY, 0.1 * CM, step=900, breaks=knots[1:-1])
    for force in moon, pickle.loads(pickle.dumps(moon)):
        assert distance(propagate(orbit, DAY * u.s, [force]), orbit_from(expected)) < 0.1 * CM
    assert distance(propagate(orbit, DAY * u.s, []), orbit_from(expected)) > 0.1


def across_the_shadow(force, end, rtol):
    """SciPy's state with the host's sunlight, stopping at each edge of the host's own shadow."""
    star, sight = force.keywords["star"], hosts.get(host.name, "line_of_sight", "core.events")
    in_light, in_shadow = cowell_rhs(partial(force, R=1e-9)), cowell_rhs()

    def edge(t, state, k):
        return sight(np.array(state[:3]), star(t), RADIUS)

    t, state, edges = 0.0, STATE, -1
    is_lit, edge.terminal = edge(t, state, K) > 0, True
    while t < end:
        edge.direction = -1 if is_lit else 1
        options = {"rtol": rtol, "atol": 1e-15, "args": (K,), "events": edge, "max_step": 100}
        piece = solve_ivp(in_light if is_lit else in_shadow, (t, end), state, "DOP853", **options)
        t, state, is_lit, edges = piece.t[-1], piece.y[:, -1], not is_lit, edges + 1
    assert edges >= 4
    return state


def test_sunlight_gives_the_hosts_orbit(sunlight):
    coarse, fine = (across_the_shadow(sunlight, 14400.0, rtol) for rtol in (1e-12, 5e-14))
    assert np.linalg.norm(coarse[:3] - fine[:3]) < 0.01 * CM
    orbit = orbit_from(STATE, EPOCH)
    assert distance(propagate(orbit, 4 * u.h, [sunlight]), orbit_from(fine)) < 0.1 * CM
    assert distance(propagate(orbit, 4 * u.h, []), orbit_from(fine)) > 100 * CM


def test_they_run_compiled_and_in_threads(moon, sunlight):
    orbit = orbit_from(STATE, EPOCH)
    call = partial(propagate, orbit, 1 * u.day, [moon, sunlight])
    assert python_calls(call) < 1500  # there are 2000 steps
    assert distance(propagate_many([orbit] * 3, 1 * u.day, [moon, sunlight])[2], call()) == 0


def test_their_time_runs_on_through_legs_and_delays(moon, sunlight):
    orbit, forces = orbit_from(STATE, EPOCH), [moon, sunlight]
    end, method = orbit, AdamsPropagator(orbit, forces)
    for _ in range(7):
        end = end.propagate(1 * u.day / 7, method=method)
    assert distance(end, propagate(orbit, end.epoch, forces)) < CM
    halfway, expected = (propagate(orbit, t * u.s, forces) for t in (DAY / 2, DAY))
    model = ForceModel.of(forces)
    for later in model.delayed(DAY / 2), model.drag_free(EPOCH, DAY / 2):
        state = Propagator(halfway, later).sample(np.array(DAY / 2)).states[0]
        assert distance(orbit_from(state), expected) < CM


@pytest.mark.parametrize("seconds", [-60, DAY + 60])
def test_a_time_outside_the_interpolant_is_refused(moon, sunlight, seconds):
    for force in moon, sunlight:
        with pytest.raises(ValueError, match=r"outside its range.* to 86400\.0000 s"):
            propagate(orbit_from(HIGH, EPOCH), seconds * u.s, [force])


def test_any_interpolant_gives_what_calling_it_gives(moon):
    given, orbit = moon.keywords["perturbation_body"], orbit_from(HIGH, EPOCH)
    x, y = given.x, given.y
    for path in (
        interp1d(x, y, kind="cubic"),
        interp1d(x, y, kind="previous"),
        interp1d(x[:2] / 4, y[:, :2], fill_value="extrapolate"),
        interp1d(x[:3], y[:, :3].T, axis=0),
        interp1d([DAY, -5, 1000, 9000], y[:, :4]),
    ):
        ends = [propagate(orbit, 3 * u.h, [pull(one)]) for one in (path, path.__call__)]
        assert distance(*ends) < 0.01 * CM
