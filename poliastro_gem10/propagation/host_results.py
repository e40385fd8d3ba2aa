"""From a `Trajectory` to what the public functions give: the host's objects, or an ImpactError."""

import numpy as np
from astropy.time import Time

from ..core.vectors import Array
from ..environment.orbits import ephem_like, orbit_like
from ..environment.timescales import shifted
from ..support import progress
from ..support.annotations import Ephem, Orbit, OrbitLike
from .events.last_times import set_last_times
from .propagator import Propagator
from .trajectory import Trajectory

AT_THE_GROUND = (
    "propagate for less time, or pass the host's LithobrakeEvent in events to stop there"
)


def propagate_for_user(propagator: Propagator, wanted: Array) -> Trajectory:
    """Propagate to some times, raise for an impact, and set the ``last_t`` of the events."""
    with progress.BarIfLong(wanted):
        trajectory = propagator.sample(wanted)
    if impact := trajectory.impact:
        raise impact.error(AT_THE_GROUND)
    set_last_times(propagator.settings.events, propagator.orbit, wanted, trajectory)
    return trajectory


def rows_reached(wanted: Array, found: Trajectory) -> tuple[Array, Array]:
    """Return the times and the states that a trajectory reached, and then those of its stops."""
    wanted, ends = wanted.reshape(-1), [stop.time for stop in found.stops]
    reached = np.isfinite(found.states[:, 0]) & ~np.isin(wanted, ends)
    states = np.vstack([found.states[reached], *(stop.state for stop in found.stops)])
    return np.append(wanted[reached], ends), states


def to_host(
    orbit: OrbitLike, dates: Time | None, wanted: Array, found: Trajectory
) -> Orbit | Ephem:
    """Return the Orbit or the Ephem of a trajectory from `orbit`, at `dates` if they are known."""
    states = found.states
    if found.stops:
        if wanted.ndim == 0:
            return orbit_like(
                orbit, found.stops[0].state, shifted(orbit.epoch, found.stops[0].time)
            )
        (wanted, states), dates = rows_reached(wanted, found), None
    if wanted.ndim == 0:
        end = shifted(orbit.epoch, float(wanted)) if dates is None else dates
        return orbit_like(orbit, states[0], end)
    return ephem_like(orbit, states, shifted(orbit.epoch, wanted) if dates is None else dates)
