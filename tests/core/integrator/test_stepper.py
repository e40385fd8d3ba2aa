"""How the stepper's work and error go together."""

from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, POINT_MASS, K, distance, orbit_from, state_of
from oracles import integrated
from scipy.integrate import quad

from poliastro_gem10 import Drag, Geopotential, cowell_rhs, egm2008, host, propagate
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.terms import ACCELERATION, Term, part
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce


def count(t, state, k, data):
    part(data, 0)[0] += 1
    return 0.0, 0.0, 0.0


COUNT = Compiled(count, ACCELERATION, keep=False)


class Counter(CompiledForce):
    def __init__(self):
        self.calls = np.zeros(1)
        super().__init__(Start.of(EPOCH), [Term(COUNT, (self.calls,))], {})


MM, TIMES = 0.1 * CM, np.linspace(0, 86400, 9)[1:]


def start(seed, height, e=0.0, anomaly=0.0):
    """A state in a random plane, by the height of its perigee."""
    x, y, _ = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    p, cos, sin = (6378 + height) * (1 + e), np.cos(anomaly), np.sin(anomaly)
    return np.r_[
        p / (1 + e * cos) * (cos * x + sin * y), np.sqrt(K / p) * ((e + cos) * y - sin * x)
    ]


def worst_miss(state, forces, expected, **options):
    found = propagate(orbit_from(state), TIMES * u.s, forces, **options).rv()[0].to_value(u.km)
    return np.linalg.norm(found - expected[:, :3], axis=1).max()


@pytest.mark.parametrize("seed", range(3))
def test_errors_from_the_high_degrees_cancel(seed):
    state, field = start(seed, 622), Geopotential(EPOCH)
    expected = integrated(field.rhs, state, 86400.0, MM)[:3]
    for rtol, most_calls, bound in (3e-7, 1920, CM), (1e-10, 2700, MM):
        end = propagate(orbit_from(state), 1 * u.day, [field, counter := Counter()], rtol=rtol)
        assert np.linalg.norm(state_of(end)[:3] - expected) < bound
        assert 1000 < counter.calls[0] < most_calls


@pytest.mark.parametrize(("height", "degree"), [(400, 2), (900, 6), (20200, 12), (35786, 8)])
def test_the_default_holds_a_round_orbit_to_a_millimetre(height, degree):
    state, field = start(degree, height), Geopotential(EPOCH, degree=degree)
    assert worst_miss(state, [field], integrated(field.rhs, state, TIMES, MM, height / 8)) < MM


@pytest.mark.parametrize(
    ("e", "anomaly", "degree"),
    [
        (0.1, 0, 2),
        pytest.param(0.1, 2, 70, marks=pytest.mark.slow),
        (0.4, 0, 70),
        pytest.param(0.6, -2, 70, marks=pytest.mark.slow),
        (0.74, 0, 20),
        (1.5, -1.5, 70),
    ],
)
def test_the_error_on_an_eccentric_orbit_follows_rtol(e, anomaly, degree):
    state, field = start(degree, 250, e, anomaly), Geopotential(EPOCH, egm2008(), degree=degree)
    expected = integrated(field.rhs, state, TIMES, CM, 25 if degree == 70 else 60)
    for rtol in 1e-10, 1e-9, 1e-8:
        assert worst_miss(state, [field], expected, rtol=rtol) < CM * rtol / 1e-10


@pytest.mark.parametrize(
    ("seed", "height", "e"), [(1, 450, 0.004), (2, 670, 0.009), (3, 300, 0.04)]
)
@pytest.mark.slow
def test_peaks_from_a_high_degree_leave_the_step_smooth(seed, height, e):
    state, field = start(seed, height, e, -1), Geopotential(EPOCH, egm2008())
    expected = integrated(field.rhs, state, TIMES, CM, 20)
    for rtol in 1e-10, 1e-13:
        assert worst_miss(state, [field], expected, rtol=rtol) < 0.3 * CM


def switch_off(t, state, k, data):
    return 1e-8 * (t < 5000), 0.0, 0.0


class Switched(CompiledForce):
    def __init__(self):
        super().__init__(Start.of(EPOCH), [Term(Compiled(switch_off, ACCELERATION, False))], {})


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("force", [Switched, lambda: partial(switch_off, data=0)])
def test_a_jump_in_a_users_force_is_not_taken_to_cancel(force, seed):
    state, forces = start(seed, 600), [Geopotential(EPOCH), force()]
    expected = integrated(cowell_rhs(*forces), state, TIMES, CM, breaks=[5000.0])
    assert worst_miss(state, forces, expected) < CM


@pytest.mark.parametrize("size", [1e-12, 1e-10, 1e-7])
def test_a_users_force_may_jump_many_times_a_day(size):
    def pulses(t, state, k):
        return size * (t % 3000 < 1200) * state[3:] / 7.5

    state, forces = start(2, 500), [Geopotential(EPOCH, degree=8), pulses]
    breaks = np.arange(0.0, 85000, 3000)[:, None] + [0, 1200]
    expected = integrated(
        cowell_rhs(*forces), state, TIMES, CM, 120, breaks=breaks.ravel().tolist()
    )
    assert worst_miss(state, forces, expected) < 0.3 * CM


@pytest.mark.slow
def test_the_default_holds_a_dive_through_the_atmosphere():
    state = start(1, 180, 0.7)
    forces = [POINT_MASS, Drag(EPOCH, area_over_mass=0.02 * u.m**2 / u.kg)]
    assert worst_miss(state, forces, integrated(cowell_rhs(*forces), state, TIMES, CM, 20)) < CM


@pytest.mark.parametrize("stopped", [False, True])
def test_the_end_of_a_leg_is_fit_to_start_the_next(stopped):
    state, field = start(4, 450), Geopotential(EPOCH)
    expected = integrated(field.rhs, state, 86400.0, MM)[:3]
    events = [host.NodeCrossEvent(terminal=True)] * stopped
    for hours in 2, 3, 5:
        leg = propagate(orbit_from(state), hours * u.h, events=events)
        end = propagate(leg, EPOCH + 1 * u.day)
        assert np.linalg.norm(state_of(end)[:3] - expected) < CM


@numba.njit
def push(t, state, k, begin, size):
    return size * (0 <= t - begin < 60) * state[3:] / np.sqrt(np.sum(state[3:] ** 2))


@pytest.mark.parametrize(("day", "rtol"), [(7, 1e-12), (-7, 1e-15), (400, 1e-13)])
def test_a_jump_finer_than_time_itself_is_crossed(day, rtol):
    begin, field = day * 86400.0, Geopotential(EPOCH, degree=0)
    state, force = start(0, 700 if abs(day) < 10 else 35786), partial(push, begin=begin, size=1e-3)
    ends = begin + np.array([-1, 61])[:: np.sign(day)]
    r, v = propagate(orbit_from(state), ends * u.s, [force], rtol=rtol).rv()
    before, after = np.c_[r.value, v.value]
    f = cowell_rhs(field, lambda t, y, k: force(t + ends[0], y, k))
    breaks = np.sign(day) * np.array([1.0, 61.0])
    expected = integrated(f, before, float(ends[1] - ends[0]), 0.1 * MM, breaks=breaks)
    assert np.linalg.norm(after[:3] - expected[:3]) < 0.1 * MM


@numba.njit
def bump(t, state, k, begin):
    x = (t - begin) / 60
    size = 1e-6 * np.exp(1 - 1 / (4 * x * (1 - x))) if 0 < x < 1 else 0.0
    return size * state[3:] / np.sqrt(np.sum(state[3:] ** 2))


def test_a_smooth_push_that_lasts_max_step_is_never_missed():
    state = start(0, 35786)
    radius, speed = np.linalg.norm(state.reshape(2, 3), axis=1)
    gain = 60e-6 * quad(lambda x: np.exp(1 - 1 / (4 * x * (1 - x))), 0, 1)[0]
    expected = 1 / (2 / radius - (speed + gain) ** 2 / K) - radius
    for begin in 1142.9, 2476.2, *np.linspace(1000, 1060, 150):
        r, v = propagate(orbit_from(state), 1 * u.h, [partial(bump, begin=begin)]).rv()
        a = 1 / (2 / np.linalg.norm(r.value) - v.value @ v.value / K)
        assert a - radius == pytest.approx(expected, abs=CM)


def test_a_little_noise_in_a_force_does_not_shrink_the_steps_for_good():
    def gust(t, state, k):
        return np.random.default_rng(abs(hash(t))).normal(size=3) * 1e-13

    state, counter = start(0, 700), Counter()
    end = propagate(orbit_from(state), 1 * u.h, [POINT_MASS, gust, counter])
    assert 3600 / counter.calls[0] > 0.5  # s a step; stuck at their first length, they are 0.01
    assert distance(end, propagate(orbit_from(state), 1 * u.h, [])) < MM
