"""The air in changing space weather: nodes at noon on every day, kept only for a window."""

import math
import mmap
from collections.abc import Callable
from typing import Any, NamedTuple

import erfa
import numpy as np

from ...core.interpolation import DAY
from ...core.jit.calls import call_python
from ...core.jit.compiling import inlined
from ...core.terms import part
from ...core.vectors import Array, Vector
from ..timescales import Instant
from . import patterns, series
from .msis import Day
from .place import place_at
from .series import HIGHEST, LEVELS, NODE

# The parts that a term begins with, in order to call `density`: SKY, and a DailyAir's window.
_SKY, _HEADER, _NODES, _STATUS, _FILL, PARTS = range(6)
_FIRST_NOON, _DAYS, _DEGREE, _ORDER = range(4)  # places in the header
_MISSING, _WANTED, _READY = range(3)
_PASSING = 2  # the nodes of one level that a descent needs


class DailyAir(NamedTuple):
    """A table whose window is four parts."""

    indices: Callable[[Any], Array]  # rows of f107, f107a, ap and observed, for an array of MJDs
    detail: patterns.Detail
    check: Callable[[int], None] = lambda day: None  # gets the first MJD of each window
    tell: Callable[[int], None] = lambda day: None  # gets a needed MJD that is not observed

    def window(self, epoch: Instant, days: range) -> tuple[Any, ...]:
        """Return the header, the nodes, their status, and what fills them in."""
        self.check(days[0])
        mjds, shape = np.arange(days[0] - 1, days[-1] + 2), (self.detail.degree, self.detail.order)
        window = _Window(self, mjds)
        header = np.array([Instant(days[0] - 1, DAY / 2).since(epoch), len(mjds), *shape])
        return header, window.nodes, window.status, window.fill


class _Window:
    """The nodes of some days. Threads may make one twice, to the same bits."""

    def __init__(self, air: DailyAir, mjds: Any) -> None:
        self._air, self._mjds = air, mjds
        # Only the pages that are written take memory.
        self.nodes = np.frombuffer(mmap.mmap(-1, 8 * len(mjds) * LEVELS * NODE))
        self.nodes = self.nodes.reshape(len(mjds), LEVELS, NODE)
        self.status = np.zeros((len(mjds), LEVELS))
        self._known: tuple[list[Day], Any, Any, Array] | None = None

    def fill(self) -> None:
        """Make the nodes that are wanted."""
        days, observed, usual, weights = self._known = self._known or self._weather()
        rows, levels = np.nonzero(self.status == _WANTED)
        if len(forecast := rows[observed[rows] == 0]):
            self._air.tell(self._mjds[forecast[0]])
        for level in set(levels.tolist()):
            status = self.status[:, level]
            wanted = status == _WANTED
            for row in np.flatnonzero(wanted & ~usual):
                node = patterns.sampled_node(days[row], level, self._air.detail)
                self.nodes[row, level, : len(node)] = node
            made = wanted & usual
            # A flight that stays at a level gets its other days at once. Those of a forecast wait
            # until one is asked for, which is when that must be told.
            if np.count_nonzero(status) > _PASSING:
                made = usual & (status != _READY) & (observed >= observed[rows].min())
            if made.any():
                nodes = patterns.patterns_for(self._air.detail).nodes(weights[made[usual]], level)
                self.nodes[made, level, : nodes.shape[1]] = nodes
            status[wanted | made] = _READY

    def _weather(self) -> tuple[list[Day], Any, Any, Array]:
        """Return the days, which are observed, which the patterns hold for, and their weights."""
        *indices, observed = self._air.indices(self._mjds)
        dates = self._mjds - erfa.cal2jd(erfa.jd2cal(erfa.DJM0, self._mjds)[0], 1, 1)[1]
        days = [Day(int(date), *rest) for date, *rest in np.transpose([dates, *indices]).tolist()]
        usual = np.array([patterns.are_fit_for(day) for day in days])
        chosen = [day for day, fit in zip(days, usual, strict=True) if fit]
        return days, observed, usual, patterns.patterns_for(self._air.detail).weights(chosen)


@inlined
def density(t: float, r: Vector, data: int) -> float:
    """Return the density in kg/m³ at a GCRS position in km."""
    place, header, status = (
        place_at(part(data, _SKY), t, r),
        part(data, _HEADER),
        part(data, _STATUS),
    )
    if not place[0] < HIGHEST:
        return 0.0 if place[0] >= HIGHEST else math.nan
    lowest, rise = series.levels_about(place[0])
    days = (t - header[_FIRST_NOON]) * (1 / DAY)
    earlier = min(int(days), int(header[_DAYS]) - 2)
    starts = earlier * LEVELS + lowest, (earlier + 1) * LEVELS + lowest
    missing = False
    for first in starts:
        for node in range(first, first + 4):
            if status[node] != _READY:
                status[node], missing = _WANTED, True
    if missing:
        call_python(data, _FILL)
    shape = int(header[_DEGREE]), int(header[_ORDER])
    return series.between(part(data, _NODES), shape, starts, rise, days - earlier, place)
