"""`find_events`: every firing, as a table."""

from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..environment.timescales import shifted
from ..environment.when import When
from ..forces.calls import Force
from ..forces.force_model import ForceModel
from ..support.annotations import Duration, EventFunction, OrbitLike, Times
from ..support.inputs import KM_S
from ..support.tables import ResultTable
from .host_results import propagate_for_user
from .propagator import Propagator
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Settings


def find_events(
    orbit: OrbitLike,
    when: Times,
    events: Sequence[EventFunction],
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    max_step: Duration = DEFAULT_MAX_STEP,
) -> QTable:
    """Tabulate every firing of some events along the orbit that `propagate` gives.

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
        forward time; the state ``r`` and ``v``, in km and km/s; and ``name``, that of the event's
        class or function.

    Raises
    ------
    ImpactError, PropagationError
        As `propagate` does.
    """
    if events is None:
        raise TypeError("events must be one or more events, such as [host.NodeCrossEvent()]")
    times = When(when)
    model, settings = ForceModel.of(forces), Settings.of(rtol, events, max_step)
    propagator = Propagator(orbit, model, settings._replace(returns_firings=True), asked=times)
    wanted = times.since(orbit.epoch)
    firings = propagate_for_user(propagator, np.array([wanted.min(), wanted.max()])).firings
    firings = firings[np.argsort(firings["time"], kind="stable")]
    names = np.array([event.name for event in propagator.settings.events], str)
    return ResultTable(
        {
            "event": firings["index"].astype(int),
            "time": firings["time"] * u.s,
            "epoch": shifted(orbit.epoch, firings["time"]),
            "direction": (firings["direction"] * np.sign(firings["time"])).astype(int),
            "r": firings["state"][:, :3] * u.km,
            "v": firings["state"][:, 3:] * KM_S,
            "name": names[firings["index"].astype(int)],
        }
    )
