"""Every state that is returned is fit to start another propagation."""

from functools import cache

import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, K, distance, state_of
from oracles import integrated

from poliastro_gem10 import (
    Geopotential,
    RadiationPressure,
    egm2008,
    find_events,
    host,
    propagate,
    propagate_many,
)

DAY = 86400.0
END = EPOCH + DAY * u.s
INNER = np.linspace(100, 12000, 40)


def near_circle(height, inclination, e=0.001):
    angles = [inclination, 307, 147, -42] * u.deg
    a = (6378.137 + height) / (1 - e) * u.km
    return host.Orbit.from_classical(host.Earth, a, e * u.one, *angles, epoch=EPOCH)


@cache
def day_in_the_field(height, inclination, e=0.001, degree=70):
    """An orbit, its forces, and where SciPy has it after a day."""
    orbit, field = (
        near_circle(height, inclination, e),
        Geopotential(EPOCH, egm2008(), degree=degree),
    )
    return orbit, [field], integrated(field.rhs, state_of(orbit), DAY, CM, 2000 / degree)[:3]


def misses_of_restarts(epochs, r, v, forces, expected):
    starts = [host.Orbit.from_vectors(host.Earth, *one) for one in zip(r, v, epochs, strict=True)]
    ends = [state_of(propagate(one, END, forces))[:3] for one in starts]
    return np.linalg.norm(np.array(ends) - expected, axis=1)


@pytest.mark.parametrize(
    "case",
    [
        (428, 91),
        (300, 52, 0.02, 30),
        pytest.param((428, 91, 0.001, 120), marks=pytest.mark.slow),
    ],
)
def test_a_propagation_may_start_from_any_row(case):
    orbit, forces, expected = day_in_the_field(*case)
    for last in DAY, INNER[-1] + 20:  # the last rows of the second are among the last steps
        ephem = propagate(orbit, np.append(INNER, last) * u.s, forces)
        assert misses_of_restarts(ephem.epochs, *ephem.rv(), forces, expected).max() < CM


def test_a_propagation_may_start_from_any_row_of_an_ensemble():
    orbit, forces, expected = day_in_the_field(428, 91)
    ephem = propagate_many([orbit] * 16, np.append(INNER, DAY) * u.s, forces)[5]
    assert misses_of_restarts(ephem.epochs, *ephem.rv(), forces, expected).max() < CM


def test_a_propagation_may_start_from_any_event_that_is_found():
    orbit, forces, expected = day_in_the_field(428, 91)
    table = find_events(orbit, DAY * u.s, [host.NodeCrossEvent()], forces)
    assert misses_of_restarts(table["epoch"], table["r"], table["v"], forces, expected).max() < CM


def test_legs_from_node_to_node_make_the_same_day():
    (leg, forces, expected), legs = day_in_the_field(428, 91), 0
    while (END - leg.epoch).sec > 1e-3:
        leg, legs = (
            propagate(leg, END, forces, events=[host.NodeCrossEvent(terminal=True)]),
            legs + 1,
        )
    assert legs > 30
    assert np.linalg.norm(state_of(leg)[:3] - expected) < 0.3 * CM


def test_a_propagation_may_start_from_a_low_terminal_event():
    orbit, forces, expected = day_in_the_field(145, 63, 0.002)
    first = propagate(orbit, np.arange(0, 6000, 60) * u.s, forces).rv()[0].value
    for height in np.linalg.norm(first, axis=1).min() - 6378.137 + [0.5, 2, 4]:
        event = host.AltitudeCrossEvent(height, 6378.137)
        stop = propagate(orbit, END, forces, events=[event])
        assert (stop.epoch - EPOCH).sec < 6000
        assert height < 155
        assert np.linalg.norm(state_of(propagate(stop, END, forces))[:3] - expected) < CM


@pytest.mark.parametrize("days", [1, -1])
def test_the_energy_is_kept_along_an_ephem(days):
    # A zonal field does no work as it turns about its own axis.
    model = egm2008().truncated(70, 0)
    field = Geopotential(EPOCH, model, rotation="sidereal")
    r, v = propagate(near_circle(428, 91), np.linspace(0, days, 2001) * u.day, [field]).rv()
    potential = model.potential(r).to_value(u.km**2 / u.s**2)
    potential += K / np.linalg.norm(r.value, axis=1)
    energy = np.sum(v.value**2, axis=1) / 2 - potential
    assert np.ptp(energy) < 1e-11 * abs(energy[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_rows_beside_the_shadow_are_the_ends_of_shorter_propagations(sign):
    # An end is the stepper's own state, which owes nothing to the dense output.
    orbit, times = near_circle(500, 30), sign * np.linspace(1500, 9000, 120) * u.s
    forces = [Geopotential(EPOCH), RadiationPressure(EPOCH, area_over_mass=1 * u.m**2 / u.kg)]
    rows = np.hstack([part.value for part in propagate(orbit, times, forces).rv()])
    ends = np.array([state_of(propagate(orbit, t, forces, rtol=1e-13)) for t in times])
    assert np.abs(rows - ends)[:, :3].max() < 0.02 * CM
    assert np.abs(rows - ends)[:, 3:].max() < CM / (3 * DAY)  # which drifts by 1 cm a day


def test_a_force_that_fails_just_after_a_terminal_event_is_of_no_concern():
    orbit, events = near_circle(500, 30), [host.NodeCrossEvent(terminal=True)]
    expected = propagate(orbit, 1 * u.day, events=events)

    def until(limit):
        def force(t0, state, k):
            if t0 > limit:
                raise LookupError("the table has ended")
            return np.zeros(3)

        return [Geopotential(EPOCH), force]

    stop = (expected.epoch - EPOCH).sec
    assert distance(propagate(orbit, 1 * u.day, until(stop + 50), events=events), expected) < CM
    with pytest.raises(LookupError, match="has ended"):
        propagate(orbit, 1 * u.day, until(stop - 50), events=events)
