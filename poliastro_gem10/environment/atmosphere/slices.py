"""The density between the nodes of a table of the air.

A node holds five waves in universal time, and the date lies between two nodes, so each of the four
levels about a height takes ten series to sum. All of that changes slowly. So it is summed only at
every quarter of an hour, into a *slice*: one series in latitude and local time, for one level. The
density's logarithm is then linear in time between two slices, which adds under 1e-4 to its error.

In height it is a cubic B-spline. A cubic through the four levels would have a corner at each, and
so shorten the steps of a dive through them. The spline's coefficient for a level is its slice, less
a sixth of the second difference of the slices about it, which is as accurate as that cubic.

A flight keeps its latest slices on a *shelf* of a cache. Each vector lane has a shelf, but uses
that of the lane before it if the two are close in time and height. A slice is always made in the
same way, so no result depends on what the cache holds.

Where the nodes are is known to a *source*, which is a term made by `source`. Its first part is the
nodes, and its second begins with their degree and order.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from ...core.integrator.orbit_lanes import SIZE as LANES
from ...core.interpolation import BEGIN, DAY
from ...core.jit.calls import caller, link
from ...core.jit.compiling import inlined, outlined
from ...core.jit.lanes import Lanes, aligned_empty, as_lanes, fma, greater, load, store, zeros
from ...core.terms import Term, linked, part
from ...core.vectors import Array, Vector, read_vector, write_vector
from . import expansion, place
from .expansion import HIGHEST, LEVELS, SLICE

# (t, days since noon on the first of January, level, data) to the nodes on the dates before and
# after, which it sees are made, and the part of the time between those dates that has passed.
_SOURCE = "Tuple((i8, i8, f8))(f8, f8, i8, i8)"
source, _call_source = linked(_SOURCE), caller(_SOURCE)
NODES, SHAPE = range(2)

# The parts that a term begins with, in order to call `density`.
SKY, _SOURCES, _TAGS, _LAST, _SLICES, PARTS = range(6)
_ALONE = LANES  # the shelf for a flight that is in no lane

_A_DAY = 96  # intervals between slices
_KEPT_TIMES, _KEPT_LEVELS = 4, 8
_HALF = _KEPT_TIMES * _KEPT_LEVELS  # a shelf has so many coefficients, and then as many slices
_KEPT = 2 * _HALF


class _Cache:
    """A table whose window is an empty cache, so that each flight gets its own.

    It has the tag of each slice, that of each shelf's last complete set of eight, and the slices.
    Threads that call one force share a cache, but hold the GIL.
    """

    def window(self, epoch: Any, days: range) -> tuple[Array, Array, Array]:
        shelves = _ALONE + 1
        return np.zeros(shelves * _KEPT), np.zeros(shelves), aligned_empty(shelves * _KEPT * SLICE)


def parts_for(nodes: Term) -> tuple[Any, ...]:
    """Return the first PARTS parts of a term, given its source."""
    return place.SKY, [nodes], _Cache()


@inlined
def _slot(shelf: int, interval: int, level: int) -> int:
    """Return the place in the cache of a coefficient. That of its slice is _HALF further on."""
    return shelf * _KEPT + (interval & _KEPT_TIMES - 1) * _KEPT_LEVELS + (level & _KEPT_LEVELS - 1)


@inlined
def _tag(day: int, interval: int, level: int) -> int:
    return (day * (_A_DAY + 1) + interval) * LEVELS + level + 1


@inlined
def _make_slice(day: int, interval: int, level: int, slot: int, data: int) -> None:
    """Put the slice at the start of one of a day's intervals in a slot of the cache."""
    sky, nodes, days = part(data, SKY), link(data, _SOURCES), day + interval / _A_DAY
    angle, date = place.clock_on(sky, days, day)
    earlier, later, late = _call_source(sky[BEGIN] + DAY * days, date, level, nodes)
    out = part(data, _SLICES)[slot * SLICE :]
    expansion.slice_into(out, part(nodes, NODES), part(nodes, SHAPE), earlier, later, late, angle)
    part(data, _TAGS)[slot] = _tag(day, interval, level)


@outlined
def _work_towards(day: int, interval: int, level: int, shelf: int, data: int) -> None:
    """Make a level's coefficient, or else the first slice that it lacks."""
    tags, cache, reach = part(data, _TAGS), part(data, _SLICES), int(0 < level < LEVELS - 1)
    for near in range(level - reach, level + reach + 1):
        if tags[_HALF + _slot(shelf, interval, near)] != _tag(day, interval, near):
            _make_slice(day, interval, near, _HALF + _slot(shelf, interval, near), data)
            return
    part(data, _LAST)[shelf] = 0
    slot, zero = _slot(shelf, interval, level), zeros(4)
    below, above = _slot(shelf, interval, level - reach), _slot(shelf, interval, level + reach)
    for at in range(_HALF * SLICE, (_HALF + 1) * SLICE, 4):
        own = load(zero, cache, slot * SLICE + at)
        both = load(zero, cache, below * SLICE + at) + load(zero, cache, above * SLICE + at)
        store(fma(2 * own - both, 1 / 6, own), cache, (slot - _HALF) * SLICE + at)
    tags[slot] = _tag(day, interval, level)


@outlined
def _have(day: int, interval: int, lowest: int, shelf: int, data: int) -> None:
    """See that the cache has the coefficients of four levels at both ends of an interval."""
    tags, complete = part(data, _TAGS), False
    # A source may call Python, and another thread may then change the cache: so look again.
    while not complete:
        complete = True
        for i in range(8):
            end, level = interval + i // 4, lowest + i % 4
            while tags[uint64(_slot(shelf, end, level))] != _tag(day, end, level):
                _work_towards(day, end, level, shelf, data)
                complete = False
    part(data, _LAST)[shelf] = _tag(day, interval, lowest)


@inlined
def _starts(shelf: int, interval: int, lowest: int) -> tuple[int, int, int, int]:
    return (
        SLICE * _slot(shelf, interval, lowest),
        SLICE * _slot(shelf, interval, lowest + 1),
        SLICE * _slot(shelf, interval, lowest + 2),
        SLICE * _slot(shelf, interval, lowest + 3),
    )


@outlined
def _logarithm(days: float, day: int, level: float, up: Vector, shelf: int, data: int) -> float:
    """Return that of the density in kg/m³, at a time in a window of SKY and a place in the air."""
    intervals, lowest = (days - day) * _A_DAY, min(int(level) - 1, LEVELS - 4)
    interval = min(int(intervals), _A_DAY - 1)
    if part(data, _LAST)[shelf] != _tag(day, interval, lowest):
        _have(day, interval, lowest, shelf, data)
    starts = _starts(shelf, interval, lowest) + _starts(shelf, interval + 1, lowest)
    shape = part(link(data, _SOURCES), SHAPE)
    return expansion.between(
        part(data, _SLICES), shape, starts, level - lowest, intervals - interval, up
    )


@inlined
def _from_logarithm(found: float, height: float) -> float:
    if height < HIGHEST:
        return math.exp(found - expansion.fading(height))
    return 0.0 if height >= HIGHEST else math.nan


@inlined
def density(days: float, day: int, height: float, up: Vector, data: int) -> float:
    """Return the density in kg/m³, at a height in km and an upward direction from `place`."""
    found = 0.0
    if height < HIGHEST:
        stretched = expansion.stretch(greater(height, expansion.DEEPEST))
        level = expansion.level_from(stretched, math.log(stretched))
        found = _logarithm(days, day, level, up, _ALONE, data)
    return _from_logarithm(found, height)


@inlined
def densities(
    days: Lanes, day: int, height: Lanes, up: Vector, wanted: int, spare: Array, data: int
) -> Lanes:
    """Do as `density` in the lanes whose bit is `wanted`, through six rows of `spare` lanes."""
    rows, heights, results = as_lanes(spare, LANES), spare[4 * LANES :], spare[5 * LANES :]
    write_vector(rows, 0, up)
    stretched = expansion.stretch(greater(height, expansion.DEEPEST))
    rows[3], rows[4], rows[5] = days, height, stretched
    # Each stage is done for all the lanes in turn, so that the processor can overlap them.
    for lane in range(LANES):
        results[lane] = math.log(results[lane])
    rows[5] = expansion.level_from(stretched, rows[5])
    shelf, shelf_days, shelf_level = 0, math.nan, math.nan
    for lane in range(LANES):
        if wanted >> lane & 1 and heights[lane] < HIGHEST:
            own, level = spare[lane::LANES], results[lane]
            if not (abs(own[3] - shelf_days) < 1 / _A_DAY and abs(level - shelf_level) < 1):
                shelf, shelf_days, shelf_level = lane, own[3], level
            results[lane] = _logarithm(own[3], day, level, read_vector(own, 0), shelf, data)
    for lane in range(LANES):
        if wanted >> lane & 1:
            results[lane] = _from_logarithm(results[lane], heights[lane])
    return rows[5]
