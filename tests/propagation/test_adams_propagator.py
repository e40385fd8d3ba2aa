import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, distance, drag, orbit_from, state_of
from oracles import flown

from poliastro_gem10 import (
    AdamsPropagator,
    Geopotential,
    GravityWarning,
    PropagationError,
    cowell_rhs,
    host,
    propagate,
)

pytestmark = pytest.mark.host


def test_it_is_a_method_of_the_host(orbit):
    forces = [Geopotential(orbit), drag()]
    expected = orbit_from(flown(cowell_rhs(*forces), state_of(orbit), -7200.0, 0.1 * CM))
    method = AdamsPropagator(orbit, forces, rtol=1e-12)
    for one in method, pickle.loads(pickle.dumps(method)):
        for when in -2 * u.h, orbit.epoch - 2 * u.h:
            end = orbit.propagate(when, method=one)
            assert distance(end, expected) < 0.1 * CM
            assert abs(end.epoch - orbit.epoch + 2 * u.h) < 1 * u.ns


def test_epochs_in_any_order(orbit):
    epochs = orbit.epoch + [3, -1, 0, 3, 0.5] * u.h
    ephem = orbit.to_ephem(host.EpochsArray(epochs, method=AdamsPropagator(orbit.epoch)))
    assert u.allclose(ephem.rv()[0], propagate(orbit, epochs).rv()[0], rtol=0, atol=1 * u.um)


def test_a_hyperbola_is_keplers():
    orbit = orbit_from(np.array([7000.0, 0, 0, 0, 9, 9]))
    end = orbit.propagate(1 * u.day, method=AdamsPropagator(orbit, [], rtol=1e-13))
    assert distance(end, orbit.propagate(1 * u.day)) < CM


@pytest.mark.parametrize("scale", ["tcb", "tdb", "tcg"])
def test_the_state_belongs_to_the_date_that_the_host_gives_it(orbit, scale):
    start = orbit_from(state_of(orbit), getattr(Time("2024-01-01", scale="tt"), scale))
    for when in 1 * u.day, start.epoch + 1 * u.day:
        end = start.propagate(when, method=AdamsPropagator(start))
        assert (
            distance(end, propagate(orbit_from(state_of(orbit), start.epoch.tt), end.epoch.tt))
            < 1e-8
        )


def test_a_second_leg_warns(orbit):
    method = AdamsPropagator(orbit)
    with pytest.warns(GravityWarning, match="build a new AdamsPropagator"):
        orbit.propagate(1 * u.h, method=method).propagate(1 * u.h, method=method)


def test_a_terminal_event_is_never_misdated_in_silence(orbit):
    node = host.NodeCrossEvent(terminal=True)
    method = AdamsPropagator(orbit, events=[node])
    with pytest.warns(GravityWarning, match="whole duration"):
        end = orbit.propagate(1 * u.day, method=method)
    assert abs(end.r[2]) < 1 * u.um
    assert distance(end, propagate(orbit, node.last_t)) < CM
    with pytest.raises(PropagationError, match="every epoch"):
        orbit.to_ephem(host.EpochsArray(orbit.epoch + [0.1, 2] * u.h, method=method))


def test_bad_input(orbit):
    with pytest.raises(TypeError, match="needs the epoch"):
        AdamsPropagator([Geopotential(orbit)])
    with pytest.raises(ValueError, match="rtol"):
        AdamsPropagator(orbit, rtol=1)
