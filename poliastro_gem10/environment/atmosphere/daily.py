"""The atmosphere in changing space weather: nodes at noon on every day, kept only for a window."""

from collections.abc import Callable
from typing import Any, NamedTuple

import erfa
import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ..timescales import Instant
from . import patterns
from .msis import Day
from .nodes import READY, WANTED, NodeTable, empty_table


class DailyAtmosphere(NamedTuple):
    """The atmosphere in some weather. As a part of a term, it gives a NodeTable for any days."""

    indices: Callable[[Any], Array]  # rows of f107, f107a, ap and observed, for an array of MJDs
    detail: patterns.Detail
    check: Callable[[int], None] = lambda day: None  # called with the first MJD of each window
    on_forecast: Callable[[int], None] = lambda day: None  # called with a needed, unobserved MJD

    def window(self, epoch: Instant, days: range) -> NodeTable:
        """Return the table for some consecutive MJDs, timed from `epoch`."""
        self.check(days[0])
        mjds, first_noon = np.arange(days[0] - 1, days[-1] + 2), Instant(days[0] - 1, DAY / 2)
        fill, degree, order = _NodeMaker(self, mjds).fill, self.detail.degree, self.detail.order
        return empty_table(fill, degree, order, len(mjds), 1, first_noon.since(epoch))


class _NodeMaker:
    """Makes the nodes of some days: from the patterns, or in unusual weather from all samples."""

    def __init__(self, atmosphere: DailyAtmosphere, mjds: Any) -> None:
        self._atmosphere, self._detail, self._mjds = atmosphere, atmosphere.detail, mjds
        self._known: tuple[list[Day], Any, Any, Array] | None = None

    def fill(self, coefficients: Array, statuses: Array) -> None:
        """Make the nodes that are wanted."""
        days, observed, usual, weights = self._known = self._known or self._weather()
        rows, levels = np.nonzero(statuses == WANTED)
        if len(forecast := rows[observed[rows] == 0]):
            self._atmosphere.on_forecast(self._mjds[forecast[0]])
        for row, level in zip(rows.tolist(), levels.tolist(), strict=True):
            if not usual[row]:
                node = patterns.sampled_node(days[row], level, self._detail)
                coefficients[row, level, : len(node)], statuses[row, level] = node, READY
        # A node costs less than a call from compiled code, so the other days get theirs at once.
        # The days of a forecast wait until one of them is wanted, so that the warning comes then.
        for band in set((levels[usual[rows]] // patterns.BAND).tolist()):
            some = patterns.levels_of(band)
            made = usual & (statuses[:, some] != READY).any(axis=1)
            made &= observed >= observed[rows].min()
            patterns.patterns_for(self._detail).write_nodes(
                weights[made[usual]], band, coefficients, np.flatnonzero(made)
            )
            statuses[made, some] = READY

    def _weather(self) -> tuple[list[Day], Any, Any, Array]:
        """Return the days, which are observed, which the patterns hold for, and their weights."""
        *indices, observed = self._atmosphere.indices(self._mjds)
        dates = self._mjds - erfa.cal2jd(erfa.jd2cal(erfa.DJM0, self._mjds)[0], 1, 1)[1]
        days = [Day(int(date), *rest) for date, *rest in np.transpose([dates, *indices]).tolist()]
        usual = np.array([patterns.are_fit_for(day) for day in days])
        chosen = [day for day, fit in zip(days, usual, strict=True) if fit]
        return days, observed, usual, patterns.patterns_for(self._detail).weights(chosen)
