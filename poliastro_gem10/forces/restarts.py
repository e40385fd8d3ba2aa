"""Noticing that the host has restarted ``t0`` on a second leg, which makes a force's date wrong.

A force that was built from an orbit knows where t0 = 0 should be. One that was given only a date
may serve many satellites, so it remembers where each of its propagations ended, and takes a start
at such a place for a second leg. The legs that follow are the same mistake, and are not told again.
"""

import math

import numpy as np

from ..core.callback import (
    CALLS,
    END,
    EXPECTED,
    FEWEST_CALLS,
    FURTHEST,
    SAME_PLACE,
    START,
    TRACE_SIZE,
)
from ..errors import warn

_MOST_ENDS = 20_000  # about 4 MB
_ONE_FOR_ALL_LEGS = "AdamsPropagator and propagate keep the date from leg to leg by themselves."


class Restarts:
    """The propagations that one force has served.

    `expected` is the position of the orbit that it was built from, as bytes, or is empty.

    Attributes
    ----------
    trace : ndarray
        What the compiled callback records of the present propagation.
    told : bool
        Whether a warning has been given of the present propagation, or of a leg before it.
    """

    def __init__(self, expected: bytes) -> None:
        self.trace = np.full(TRACE_SIZE, np.nan)
        self.trace[CALLS] = self.trace[FURTHEST] = 0
        if expected:
            self.trace[EXPECTED:] = np.frombuffer(expected)
        self._ends: dict[tuple[int, ...], bool] = {}  # whether the leg that ended there was told of
        self.told = False

    def begin(self, position: list[float], kind: str) -> None:
        """Begin the trace of a propagation, and warn if it is a second leg for this `kind`."""
        trace = self.trace.tolist()
        self.trace[CALLS] = self.trace[FURTHEST] = 0
        self.trace[START : START + 3] = position
        end, was_propagating = trace[END : END + 3], trace[CALLS] >= FEWEST_CALLS
        if was_propagating and math.dist(end, trace[START : START + 3]) > 2 * SAME_PLACE:
            if len(self._ends) >= _MOST_ENDS:
                self._ends.clear()
            self._ends[_rounded(end)] = self.told
        distance = math.dist(position, trace[EXPECTED:])
        told = None if distance <= SAME_PLACE else self._ends.get(_rounded(position))
        self.told = False
        if not told and distance > SAME_PLACE:
            warn(
                f"This {kind} starts (t0 = 0) {distance:.3f} km from the orbit that it was "
                "built from. The host restarts t0 on each propagation, so on a second leg the "
                f"date is wrong: build a new {kind} from each leg's orbit. If the epoch really "
                f"is the same, build it from orbit.epoch. {_ONE_FOR_ALL_LEGS}",
                cause="a force starts away from its orbit",
            )
        elif told is False:
            warn(
                f"This {kind} starts (t0 = 0) where an earlier propagation ended, but still has "
                "that one's epoch. The host restarts t0 on each propagation, so the date is wrong, "
                f"which can cost kilometres a day: build a new {kind} from each leg's orbit, or "
                "give gem10_perturbation each leg's epoch. An @njit function must take either as "
                f"an argument, since numba freezes its globals. {_ONE_FOR_ALL_LEGS}",
                cause="a force starts where it ended",
            )
        self.told = told is not None or distance > SAME_PLACE


def _rounded(position: list[float]) -> tuple[int, ...]:
    return tuple(round(x / SAME_PLACE) for x in position)
