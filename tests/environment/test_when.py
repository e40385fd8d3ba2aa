"""A date is an instant in any scale, by astropy's conversions; and how many may be asked for."""

import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import STATE, distance, orbit_from

import poliastro_gem10 as gem
from poliastro_gem10 import host, propagate, studies

pytestmark = [pytest.mark.host, pytest.mark.usefixtures("astropy_on_finals")]
SCALES = ["utc", "tai", "tt", "tdb", "tcb", "tcg", "ut1"]
MICRON = 1e-9


def written(day, scale):
    return getattr(Time("2002-01-03T06:00", scale="tt") + day * u.day, scale)


@pytest.mark.parametrize("scale", SCALES)
def test_the_same_instants_give_the_same_orbit(scale):
    expected = propagate(orbit_from(STATE, written(0, "tt")), written(1, "tt"))
    orbit, end = orbit_from(STATE, written(0, scale)), written(1, scale)
    for when in end, end - orbit.epoch, 1 * u.day:
        found = propagate(orbit, when)
        assert distance(found, expected) < 100 * MICRON
        assert found.epoch.scale == scale
        assert abs(found.epoch - end) < 10 * u.ns


@pytest.mark.parametrize("container", [list, tuple, np.array])
@pytest.mark.parametrize("first", ["tt", "ut1", "tcb"])
def test_a_list_of_dates_in_mixed_scales(first, container):
    days, orbit = np.arange(1, 9) / 8, orbit_from(STATE, written(0, "tt"))
    dates = [written(day, scale) for day, scale in zip(days, [first, *SCALES], strict=True)]
    found, expected = propagate(orbit, container(dates)), propagate(orbit, days * u.day)
    assert u.allclose(found.rv()[0], expected.rv()[0], rtol=0, atol=100 * MICRON * u.km)
    assert found.epochs.scale == first
    assert np.all(abs(found.epochs.tt - expected.epochs) < 10 * u.ns)


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (propagate, 10_000_000),
        (lambda orbit, when: gem.find_events(orbit, when, [host.NodeCrossEvent()]), 10_000_000),
        (lambda orbit, when: gem.AdamsPropagator(orbit).propagate_many(None, when), 10_000_000),
        (lambda orbit, when: gem.propagate_many([orbit], when), 10_000_000),
        (gem.transition_matrix, 1_500_000),
        (studies.ground_track, 10_000_000),
        (studies.mean_elements, 2_000_000),
        (studies.compare_models, 2_000_000),
        (studies.accelerations_along, 2_000_000),
        (studies.truncation_errors, 2_000_000),
        (studies.force_effects, 2_000_000),
        (
            lambda orbit, when: gem.fit_orbit(np.broadcast_to(orbit.epoch, len(when)), None),
            5_000_000,
        ),
    ],
)
def test_too_many_times_are_refused_before_they_are_copied(orbit, call, limit):
    when = np.broadcast_to(1 * u.h, 100_000_000, subok=True)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"100,000,000 times, over .* limit of {limit:,},"):
            call(orbit, when)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_times_count_once_for_each_orbit_or_model(orbit):
    when = np.arange(100_000) * u.s
    with pytest.raises(ValueError, match=r"each of 1,000 orbits .* limit of 15,000,000"):
        gem.propagate_many([orbit] * 1000, when)
    with pytest.raises(ValueError, match=r"each of 61 models .* limit of 6,000,000"):
        studies.compare_models(orbit, when, dict.fromkeys(range(61), ()))
