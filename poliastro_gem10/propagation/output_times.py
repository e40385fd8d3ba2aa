"""The times at which states are wanted, in the order in which an integration reaches them."""

from typing import Any

import numpy as np

from ..core.vectors import Array
from ..environment.timescales import Instant
from ..environment.windows import check_duration
from .trajectory import Point, Trajectory, assembled

_SOONEST = 1e-100  # s; a time nearer zero counts as zero, since a step must have a reciprocal
_FIRST = np.zeros(1, int)


class OutputTimes:
    """Times in s from an epoch, in any order and with repeats.

    Attributes
    ----------
    sides : list of ndarray
        The distinct times before the epoch and those after it, each running away from zero. A
        side that has no time is left out.
    """

    def __init__(self, wanted: Array, epoch: Instant) -> None:
        self._places: Any = _FIRST
        if wanted.size == 1:
            t = wanted.item()
            times = np.array([t if abs(t) >= _SOONEST else 0.0])
        else:
            rounded = np.where(np.abs(wanted) < _SOONEST, 0.0, wanted)
            times, self._places = np.unique(rounded, return_inverse=True)
        for extreme in {float(times[0]), float(times[-1])}:
            check_duration(epoch, extreme)
        before, after = int(times.searchsorted(0)), int(times.searchsorted(0, "right"))
        self._count, self._zero = len(times), slice(before, after)
        self._rows = [slice(before - 1, None, -1)] * (before > 0)
        self._rows += [slice(after, None)] * (after < len(times))
        self.sides = [times[rows] for rows in self._rows]

    def gathered(self, start: Point, sides: list[Trajectory]) -> Trajectory:
        """Return the trajectory at the times as given, from those of the first few `sides`."""
        if len(sides) == 1 and len(sides[0].states) == self._count == 1:
            return sides[0]
        at_zero = self._zero, Trajectory(start.state, start.matrix)
        parts = [at_zero, *zip(self._rows, sides, strict=False)]
        return assembled(start, self._count, parts).rows(self._places)
