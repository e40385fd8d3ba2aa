"""The propagator's results name their parts, and tell of an impact without raising."""

import numpy as np
import pytest
from common import CM, K, orbit_from

from poliastro_gem10 import host
from poliastro_gem10.forces.force_model import ForceModel
from poliastro_gem10.propagation.propagator import Propagator
from poliastro_gem10.propagation.settings import Settings

pytestmark = pytest.mark.host


def test_an_impact_is_a_result():
    a, ecc, radius = 6000.0, 0.2, host.Earth.R.to_value("km")
    apogee, speed = a * (1 + ecc), np.sqrt(K / a * (1 - ecc) / (1 + ecc))
    anomaly = np.arccos((1 - radius / a) / ecc)
    fall = (np.pi - anomaly + ecc * np.sin(anomaly)) * np.sqrt(a**3 / K)  # Kepler's equation
    propagator = Propagator(orbit_from(np.array([apogee, 0, 0, 0, speed, 0])), ForceModel.of([]))
    found = propagator.sample(np.array([2 * fall, 0, fall / 2]))
    assert np.isfinite(found.states).all(axis=1).tolist() == [False, True, True]
    assert found.impact.time == pytest.approx(fall, abs=1e-4)
    assert np.linalg.norm(found.impact.state[:3]) == pytest.approx(radius, abs=CM)


def test_a_firing_has_an_index_a_time_a_direction_and_a_state():
    speed, period = np.sqrt(K / 7000), 2 * np.pi * np.sqrt(7000**3 / K)
    events = [lambda t0, state, k: state[0], host.NodeCrossEvent(terminal=True)]
    orbit, settings = (
        orbit_from(np.array([7000, 0, 0, 0, 0, speed])),
        Settings.of(1e-10, events, None),
    )
    found = Propagator(orbit, ForceModel.of([]), settings).sample(np.array([period]))
    (stop,), firings = found.stops, found.firings
    assert (firings["index"].tolist(), firings["direction"].tolist()) == ([0, 1], [-1, -1])
    np.testing.assert_allclose(firings["time"], [period / 4, period / 2], atol=1e-5)
    assert (found.impact, stop.index, stop.direction) == (None, 1, -1)
    np.testing.assert_allclose(stop.state, [-7000, 0, 0, 0, 0, -speed], atol=CM)
