"""A user's force or event is never called beyond the times that were asked for."""

import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import STATE, orbit_from

from poliastro_gem10 import (
    AdamsPropagator,
    find_events,
    host,
    propagate,
    propagate_many,
    studies,
    transition_matrix,
)

pytestmark = pytest.mark.host


def in_adams(orbit, when, force, event):
    method = AdamsPropagator(orbit, [force], events=[event])
    return orbit.propagate(when, method=method)


def as_ephem(orbit, when, force, event):
    method = AdamsPropagator(orbit, [force], events=[event])
    epochs = when if isinstance(when, Time) else orbit.epoch + when
    return orbit.to_ephem(host.EpochsArray(epochs.reshape(1), method=method))


ROUTES = {
    "AdamsPropagator": in_adams,
    "EpochsArray": as_ephem,
    "propagate": lambda orbit, when, force, event: propagate(orbit, when, [force], events=[event]),
    "find_events": lambda orbit, when, force, event: find_events(orbit, when, [event], [force]),
    "matrix": lambda orbit, when, force, event: transition_matrix(orbit, when, [force]),
    "many": lambda orbit, when, force, event: propagate_many([orbit], when, force, events=event),
    "track": lambda orbit, when, force, event: studies.ground_track(orbit, when, [force]),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("sign", [1, -1])
def test_no_call_is_beyond_the_duration(route, sign):
    """A second of TDB is longer than an SI one in July, and shorter in January."""
    for date, scale in ("2024-07-01", "tdb"), ("2024-01-01", "tdb"), ("2024-03-20 07:11:13", "utc"):
        orbit, times = orbit_from(STATE, Time(date, scale=scale)), []

        def force(t0, state, k, times=times):
            times.append(t0)
            return np.zeros(3)

        def event(t0, state, k, times=times):
            times.append(t0)
            return state[2]

        end = orbit.epoch + sign * 4321.7 * u.s
        ROUTES[route](orbit, end, force, event)
        asked = abs((end - orbit.epoch).to_value(u.s))
        assert min(sign * np.array(times)) == 0
        assert asked - 1e-5 < max(sign * np.array(times)) <= asked


def test_the_search_for_a_jump_stays_within_the_duration():
    times = []

    def switched(t0, state, k):
        times.append(t0)
        return np.array([1e-6 * (t0 > 590), 0, 0])

    transition_matrix(orbit_from(STATE), 590.0000001 * u.s, [switched])
    transition_matrix(orbit_from(STATE), 0.001 * u.s, [lambda t0, s, k: switched(t0 + 590, s, k)])
    assert 0 <= min(times) <= max(times) <= 590.001


def test_a_numba_force_is_held_too():
    @numba.njit
    def force(t0, state, k):
        if t0 > 7200:
            raise ValueError("too late")
        return 0.0, 0.0, 0.0

    orbit = orbit_from(STATE, Time("2024-07-01", scale="tdb"))
    end = orbit.propagate(7200 * u.s, method=AdamsPropagator(orbit, [force]))
    assert (end.epoch.tt - orbit.epoch.tt).sec > 7200 + 1e-6
    with pytest.raises(ValueError, match="too late"):
        propagate(orbit, 7201 * u.s, [force])
