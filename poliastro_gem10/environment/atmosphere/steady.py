"""The air in steady space weather: nodes on every fifth day of the year, kept for good."""

import mmap
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.jit.calls import call_python
from ...core.jit.compiling import inlined
from ...core.terms import Term, part
from . import expansion, msis, slices
from .expansion import LEVELS, NODE

_DAYS_APART, _DATES = 5, 73  # the model's year has 365 days
_SHAPE = np.array([expansion.DEGREE, expansion.ORDER], float)

_STATUS, _WANTED, _FILL = range(slices.SHAPE + 1, slices.SHAPE + 4)  # the other parts of a source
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
        """Return the parts of a source."""
        return self._nodes, _SHAPE, self._status, self._wanted, self._fill

    def _fill(self) -> None:
        # Threads may make a node twice, to the same bits; without a lock, forking stays safe.
        for node in np.flatnonzero((self._wanted != 0) & (self._status == _MISSING)).tolist():
            date, level = divmod(node, LEVELS)
            found = msis.logarithms([msis.Day(_DAYS_APART * date, *self._indices)], level)
            self._nodes[node] = expansion.fitted(found)
            self._status[node] = _FAILED if np.isnan(found).any() else _READY


@lru_cache(8)
def source_for(f107: float, f107a: float, ap: float) -> Term:
    """Return the source, for `slices`, of this space weather."""
    return Term(_find, _Table(f107, f107a, ap).parts())


@inlined
def _have(data: int, node: int) -> int:
    """See that a node is made, and return it."""
    if part(data, _STATUS)[node] == _MISSING:
        part(data, _WANTED)[node] = 1
        call_python(data, _FILL)
    if part(data, _STATUS)[node] != _READY:
        raise ValueError(
            "NRLMSISE-00 itself gives no positive density near this height, as it does not "
            "about 110 km in a great storm: for a descent, give Drag an ap of 200 or less"
        )
    return node


@slices.source
def _find(t: float, date: float, level: int, data: int) -> tuple[int, int, float]:
    dates = date / _DAYS_APART + _DATES
    earlier, later = int(dates) % _DATES, (int(dates) + 1) % _DATES
    return _have(data, earlier * LEVELS + level), _have(data, later * LEVELS + level), dates % 1
