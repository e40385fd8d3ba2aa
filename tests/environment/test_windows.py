"""An epoch that is no real date serves the forces that need none."""

import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, EPOCH, STATE, distance, drag, orbit_from

from poliastro_gem10 import (
    AdamsPropagator,
    Geopotential,
    ImpactError,
    cowell_rhs,
    find_events,
    host,
    propagate,
    propagate_many,
    transition_matrix,
)

pytestmark = pytest.mark.host
JD_ZERO = Time(0, format="jd", scale="tdb")


def test_the_hosts_drag_needs_no_date():
    orbit, dated, forces = orbit_from(STATE, JD_ZERO), orbit_from(STATE), [drag()]
    expected = propagate(dated, 1 * u.day, forces)
    for end in (
        propagate(orbit, 1 * u.day, forces),
        propagate_many([orbit] * 8, 1 * u.day, forces)[-1],
        orbit.propagate(1 * u.day, method=AdamsPropagator(orbit, f=cowell_rhs(*forces))),
    ):
        assert distance(end, expected) < 0.1 * CM
        assert end.epoch.jd == pytest.approx(1, abs=1e-8)
    matrices = [transition_matrix(one, 1 * u.h, forces) for one in (orbit, dated)]
    assert (matrices[0] == matrices[1]).all()
    nodes = [find_events(one, 3 * u.h, [host.NodeCrossEvent()], forces) for one in (orbit, dated)]
    assert list(nodes[0]["time"]) == list(nodes[1]["time"])
    with pytest.raises(ImpactError, match="-4713-11-24"):
        propagate(orbit_from(STATE * [1, 1, 1, 0.1, 0.1, 0.1], JD_ZERO), 1 * u.h, forces)


def test_what_needs_a_date_asks_for_a_real_epoch():
    orbit = orbit_from(STATE, JD_ZERO)
    for call in (
        lambda: Geopotential(orbit),
        lambda: propagate(orbit, 1 * u.h),
        lambda: propagate(orbit, 1 * u.h, [Geopotential(EPOCH)]),
        lambda: orbit.propagate(1 * u.h, method=AdamsPropagator(orbit)),
        lambda: find_events(orbit, 1 * u.h, [host.UmbraEvent(orbit_from(STATE))], []),
        lambda: propagate(orbit, 1e30 * u.s, []),
    ):
        with pytest.raises(ValueError, match=r"year -4713,.*choose a real epoch"):
            call()
