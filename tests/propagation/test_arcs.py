"""Burns beside events, and burns by the thousand."""

import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, POINT_MASS, K, distance, orbit_from, state_of
from oracles import integrated

from poliastro_gem10 import Burn, Geopotential, find_events, host, propagate
from poliastro_gem10.forces.thrust import ALONG_VELOCITY, GCRS, ORBIT, Thrust
from poliastro_gem10.propagation.arcs import arcs_of

pytestmark = pytest.mark.host

M_S = u.m / u.s
FIELD = Geopotential(EPOCH, degree=8)


def low_orbit(seed):
    inc, raan, argp, nu = np.random.default_rng(seed).uniform(
        [20, 0, 0, -180], [100, 360, 360, 180]
    )
    angles = [inc, raan, argp, nu] * u.deg
    return host.Orbit.from_classical(host.Earth, 6950 * u.km, 0.01 * u.one, *angles, EPOCH.tt)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [0, 3e-7, -3e-7, 3e-6, -3e-6])
@pytest.mark.parametrize("seed", range(3))
def test_an_impulse_at_a_terminal_event_fires_once(seed, offset, sign):
    orbit, span = low_orbit(seed), sign * 4 * u.h
    node = [host.NodeCrossEvent(terminal=True)]
    time = find_events(orbit, span, node, [FIELD])["time"][0] + offset * u.s
    forces = [FIELD, Burn(orbit, time, 4 * M_S), Burn(orbit, time, [1, 6, 2] * M_S)]
    stop = propagate(orbit, span, forces, events=node)
    assert abs((stop.epoch - orbit.epoch).to(u.s) - time) < 1e-4 * u.s
    end = orbit.epoch + span
    assert distance(propagate(stop, end, forces), propagate(orbit, end, forces)) < CM
    assert distance(propagate(stop, orbit.epoch, forces), orbit) < CM
    following = propagate(stop, span, forces, events=node)
    assert abs(following.epoch - stop.epoch) > 40 * u.min


@pytest.mark.parametrize("sign", [1, -1])
def test_an_impulse_that_sets_off_the_event_fires_once(sign):
    orbit, span = low_orbit(5), sign * 4 * u.h
    forces = [POINT_MASS, Burn(orbit, sign * 1000 * u.s, 10 * M_S)]

    def energy(state):
        return state[3:] @ state[3:] / 2 - K / np.linalg.norm(state[:3])

    def raised(t0, state, k):
        return energy(state) - energy(state_of(orbit)) - sign * 0.03

    end = orbit.epoch + span
    whole = propagate(orbit, end, forces)
    (row,) = find_events(orbit, span, [raised], forces)
    restart = orbit_from(np.r_[row["r"].value, row["v"].value], row["epoch"])
    assert distance(propagate(restart, end, forces), whole) < CM
    raised.terminal = True
    stop = propagate(orbit, span, forces, events=[raised])
    assert (stop.epoch - orbit.epoch).sec == pytest.approx(sign * 1000, abs=1e-6)
    assert distance(propagate(stop, end, forces, events=[raised]), whole) < CM


def test_overlapping_burns_add_up():
    orbit, rng = low_orbit(7), np.random.default_rng(7)
    begins, lengths = rng.integers(-5, 20, 12) * 100.0, rng.integers(1, 15, 12) * 100.0
    changes = rng.normal(size=(12, 3)) * 1e-3
    kinds = [{"axes": "gcrs"}, {"axes": "orbit"}, {}] * 4
    burns = [
        Burn(orbit, t * u.s, (dv if kind else dv[0]) * u.km / u.s, duration=s * u.s, **kind)
        for t, s, dv, kind in zip(begins, lengths, changes, kinds, strict=True)
    ]

    def derivative(t, y, k):
        r, v = y[:3], y[3:]
        triad = [x / np.linalg.norm(x) for x in (r, np.cross(np.cross(r, v), r), np.cross(r, v))]
        axes = np.eye(3), triad, np.outer([1, 0, 0], v / np.linalg.norm(v))
        on = np.flatnonzero((begins <= t) & (t < begins + lengths))
        thrust = sum(changes[i] @ axes[i % 3] / lengths[i] for i in on)
        return np.r_[v, thrust - k * r / np.linalg.norm(r) ** 3]

    breaks = sorted(t for t in {*begins, *(begins + lengths)} if 0 < t < 3000)
    expected = integrated(derivative, state_of(orbit), 3000.0, CM, breaks=breaks)
    found = state_of(propagate(orbit, 3000 * u.s, [POINT_MASS, *burns]))
    assert np.linalg.norm((found - expected)[:3]) < CM


def test_an_arc_has_one_term_for_each_kind_and_none_after_the_last_burn():
    rng = np.random.default_rng(0)
    thrusts = [
        Thrust(i, i + 2000.5, 10 ** rng.uniform(-9, 0, 3), (GCRS, ORBIT, ALONG_VELOCITY)[i % 3])
        for i in range(1000)
    ]
    arcs = arcs_of(thrusts, 0.0, np.array([5000.0]))
    assert len(arcs) == 2000
    assert max(len(arc.terms) for arc in arcs) == 3
    assert arcs[-1].terms == []
