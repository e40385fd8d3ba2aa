"""The nodes of a table of the density, as compiled code finds them.

A table has a row of nodes for each of some evenly spaced dates, with a node for each level of
height. Which levels an orbit needs is not known until it gets there, and making them all would
take many times as long as the propagation. So each node has a status. Compiled code marks the
nodes that it lacks as WANTED, and calls the table's Python function to make them.

Threads may make a node twice, to the same bits. There is no lock, so forking stays safe.
"""

import mmap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.jit.addresses import call_python
from ...core.jit.compiling import inlined
from ...core.jit.lanes import aligned_empty
from ...core.terms import part
from ...core.vectors import Array
from .expansion import LEVELS, NODE, slice_length

MISSING, WANTED, READY, FAILED = range(4)  # the status of a node

# The parts that a NodeTable becomes, which are the first of a term that reads the density.
COEFFICIENTS, HEADER, _STATUS, _FILL, PARTS = range(5)
# The header begins with the degree and the order of the series, as `expansion` reads them.
_DATES, _DAYS_APART, _IS_YEARLY, _FIRST_TIME, SLICE_LENGTH = range(2, 7)


class NodeTable(NamedTuple):
    """The nodes of some dates, and the function that makes those that are WANTED."""

    coefficients: Array  # [date, level, NODE]
    header: Array
    status: Array  # [date, level]
    fill: Callable[[], None]


def empty_table(
    fill: Callable[[Array, Array], None],
    degree: int,
    order: int,
    dates: int,
    days_apart: int,
    first_time: float | None,
) -> NodeTable:
    """Return a table with no nodes yet. ``fill(coefficients, status)`` is to make them.

    `first_time` is that of the first date, in s from the epoch. If it is None, the dates start at
    noon on the first of January, and serve every year.
    """
    # A year's table is mapped, so that only the pages that are written take memory. A window's is
    # allocated, so that it gets the pages of an earlier window, and need not wait for new ones.
    size = dates * LEVELS * NODE
    coefficients = (
        np.frombuffer(mmap.mmap(-1, 8 * size)) if first_time is None else aligned_empty(size)
    )
    coefficients, status = coefficients.reshape(dates, LEVELS, NODE), np.zeros((dates, LEVELS))
    timing = dates, days_apart, first_time is None, first_time or 0.0
    header = np.array([degree, order, *timing, slice_length(degree, order)])
    return NodeTable(coefficients, header, status, lambda: fill(coefficients, status))


@inlined
def nodes_about(t: float, day_of_year: float, level: int, data: int) -> tuple[int, int, float]:
    """Return a level's nodes before and after a time, and the fraction of the way between them.

    The nodes are made if they are missing. `day_of_year` counts from noon on the first of January.
    """
    header, status = part(data, HEADER), part(data, _STATUS)
    count = int(header[_DATES])
    if header[_IS_YEARLY]:
        dates = day_of_year / header[_DAYS_APART] + count
        date = int(dates)
    else:
        dates = (t - header[_FIRST_TIME]) * (1 / DAY) / header[_DAYS_APART]
        date = min(int(dates), count - 2)
    earlier, later = date % count * LEVELS + level, (date + 1) % count * LEVELS + level
    while status[earlier] != READY or status[later] != READY:
        for node in earlier, later:
            if status[node] == FAILED:
                raise ValueError(
                    "NRLMSISE-00 itself gives no positive density near this height, as it does not "
                    "about 110 km in a great storm: for a descent, give Drag an ap of 200 or less"
                )
            if status[node] != READY:
                status[node] = WANTED
        call_python(data, _FILL)
    return earlier, later, dates - date
