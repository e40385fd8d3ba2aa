"""`find_events`: every firing, as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..environment.timescales import shifted
from ..environment.when import When
from ..forces.protocol import Force
from ..support.inputs import KM_S
from .propagator import Flight, firings_of
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Plan


def find_events(
    orbit: Any,
    when: Any,
    events: Sequence[Any],
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    max_step: Any = DEFAULT_MAX_STEP,
) -> QTable:
    """Tabulate every firing of some events on the flight that `propagate` would make.

    Parameters
    ----------
    orbit, events, forces, rtol, max_step
        As for `propagate`. A terminal event ends the search.
    when : Quantity, TimeDelta or Time
        How far to search from the orbit's epoch. An array reaches to its furthest time on each
        side, so ``[-1, 1] * u.day`` covers two days.

    Returns
    -------
    QTable
        A row for each firing, in time order: ``event``, its index in `events`; ``time``, in s
        since the orbit's epoch; ``epoch``; ``direction``, the sign of the function's slope in
        forward time; and the state ``r`` and ``v``, in km and km/s.

    Raises
    ------
    ImpactError, PropagationError
        As `propagate` does.
    """
    if events is None:
        raise TypeError("events must be one or more events, such as [host.NodeCrossEvent()]")
    times = When(when)
    flight = Flight(Plan(forces, rtol, events, max_step), orbit)
    wanted = times.since(orbit.epoch)
    wanted = np.array([wanted.min(), wanted.max()])
    states, legs = flight.sample(wanted)
    flight.leave_last_times(wanted, states, legs)
    rows = firings_of(legs)
    rows = rows[np.argsort(rows[:, 1], kind="stable")]
    return QTable(
        {
            "event": rows[:, 0].astype(int),
            "time": rows[:, 1] * u.s,
            "epoch": shifted(orbit.epoch, rows[:, 1]),
            "direction": (rows[:, 2] * np.sign(rows[:, 1])).astype(int),
            "r": rows[:, 3:6] * u.km,
            "v": rows[:, 6:] * KM_S,
        }
    )
