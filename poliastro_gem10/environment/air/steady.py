"""The air in steady space weather: nodes on every fifth day of the year, kept for good."""

import math
import mmap
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.jit.calls import call_python
from ...core.jit.compiling import inlined
from ...core.terms import part
from ...core.vectors import Vector
from . import msis, series
from .place import SKY, date_at, place_at
from .series import HIGHEST, LEVELS, NODE

_DAYS_APART, _DATES = 5, 73  # the model's year has 365 days
_SHAPE = series.DEGREE, series.ORDER

# The parts that a term begins with, in order to call `density`.
_SKY, _NODES, _STATUS, _WANTED, _FILL, PARTS = range(6)
_MISSING, _READY, _FAILED = range(3)


class _Table:
    """The nodes for one state of the space weather."""

    def __init__(self, f107: float, f107a: float, ap: float) -> None:
        msis.require()
        self._indices = f107, f107a, ap
        # 40 MB of addresses, of which only the pages that are written take memory.
        self._nodes = np.frombuffer(mmap.mmap(-1, 8 * _DATES * LEVELS * NODE)).reshape(-1, NODE)
        self._status, self._wanted = np.zeros((2, _DATES * LEVELS))

    def parts(self) -> tuple[Any, ...]:
        """Return the first PARTS parts of a term."""
        return SKY, self._nodes, self._status, self._wanted, self._fill

    def _fill(self) -> None:
        # Threads may make a node twice, to the same bits; without a lock, forking stays safe.
        for node in np.flatnonzero((self._wanted != 0) & (self._status == _MISSING)).tolist():
            date, level = divmod(node, LEVELS)
            found = msis.logarithms([msis.Day(_DAYS_APART * date, *self._indices)], level)
            self._nodes[node] = series.fitted(found)
            self._status[node] = _FAILED if np.isnan(found).any() else _READY


@lru_cache(8)
def parts_for(f107: float, f107a: float, ap: float) -> tuple[Any, ...]:
    """Return what a term's parts must begin with, for this space weather."""
    return _Table(f107, f107a, ap).parts()


@inlined
def _have(data: int, first: int) -> None:
    """See that four nodes in a row are made."""
    status = part(data, _STATUS)
    for node in range(first, first + 4):
        if status[node] == _MISSING:
            part(data, _WANTED)[node] = 1
            call_python(data, _FILL)
        if status[node] != _READY:
            raise ValueError(
                "NRLMSISE-00 itself gives no positive density near this height, as it does not "
                "about 110 km in a great storm: for a descent, give Drag an ap of 200 or less"
            )


@inlined
def density(t: float, r: Vector, data: int) -> float:
    """Return the density in kg/m³ at a GCRS position in km."""
    place = place_at(part(data, _SKY), t, r)
    if not place[0] < HIGHEST:
        return 0.0 if place[0] >= HIGHEST else math.nan
    lowest, rise = series.levels_about(place[0])
    date = date_at(part(data, _SKY), t) / _DAYS_APART + _DATES
    earlier = int(date)
    starts = earlier % _DATES * LEVELS + lowest, (earlier + 1) % _DATES * LEVELS + lowest
    for first in starts:
        _have(data, first)
    return series.between(part(data, _NODES), _SHAPE, starts, rise, date - earlier, place)
