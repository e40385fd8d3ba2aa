"""Setting ``last_t`` on the host's events, where the host's users look for an event's time."""

from collections.abc import Sequence

import numpy as np

from ...core.vectors import Array
from ...support.annotations import OrbitLike
from ..trajectory import Trajectory
from .protocol import Event


def set_last_times(
    events: Sequence[Event], orbit: OrbitLike, wanted: Array, trajectory: Trajectory
) -> None:
    """Give each event its last firing, or else the end of the direction that was integrated last.

    `wanted` holds the times of the trajectory's rows.
    """
    if not events:
        return
    wanted = np.reshape(wanted, -1)
    row = wanted.argmax() if wanted.max() > 0 else wanted.argmin()
    end = wanted[row], trajectory.states[row]
    for stop in trajectory.stops:
        if (stop.time > 0) == (wanted[row] > 0):
            end = stop.time, stop.state
    for index, event in enumerate(events):
        own = trajectory.firings[trajectory.firings["index"] == index]
        time, state = (own["time"][-1], own["state"][-1]) if len(own) else end
        event.set_last_time(orbit, float(time), state)
