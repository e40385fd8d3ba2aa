"""The air in changing space weather: nodes at noon on every day, kept only for a window."""

import mmap
from collections.abc import Callable
from typing import Any, NamedTuple

import erfa
import numpy as np

from ...core.interpolation import DAY
from ...core.jit.calls import call_python
from ...core.terms import Term, part
from ...core.vectors import Array
from ..timescales import Instant
from . import patterns, slices
from .expansion import LEVELS, NODE
from .msis import Day

_HEADER, _STATUS, _FILL = range(slices.SHAPE, slices.SHAPE + 3)  # a source's parts, after the nodes
_FIRST_NOON, _DAYS = 2, 3  # places in the header, after the nodes' degree and order
_MISSING, _WANTED, _READY = range(3)
_PASSING = 2  # the nodes of one level that a descent needs


class DailyAir(NamedTuple):
    """A table whose window is four parts."""

    indices: Callable[[Any], Array]  # rows of f107, f107a, ap and observed, for an array of MJDs
    detail: patterns.Detail
    check: Callable[[int], None] = lambda day: None  # gets the first MJD of each window
    tell: Callable[[int], None] = lambda day: None  # gets a needed MJD that is not observed

    def window(self, epoch: Instant, days: range) -> tuple[Any, ...]:
        """Return the nodes, the header, their status, and what fills them in."""
        self.check(days[0])
        mjds, shape = np.arange(days[0] - 1, days[-1] + 2), (self.detail.degree, self.detail.order)
        window = _Window(self, mjds)
        header = np.array([*shape, Instant(days[0] - 1, DAY / 2).since(epoch), len(mjds)])
        return window.nodes, header, window.status, window.fill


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


def source_for(air: DailyAir) -> Term:
    """Return the source, for `slices`, of some changing air."""
    return Term(_find, (air,))


@slices.source
def _find(t: float, date: float, level: int, data: int) -> tuple[int, int, float]:
    header, status = part(data, _HEADER), part(data, _STATUS)
    days = (t - header[_FIRST_NOON]) * (1 / DAY)
    day = min(int(days), int(header[_DAYS]) - 2)
    earlier, later, missing = day * LEVELS + level, (day + 1) * LEVELS + level, False
    for node in earlier, later:
        if status[node] != _READY:
            status[node], missing = _WANTED, True
    if missing:
        call_python(data, _FILL)
    return earlier, later, days - day
