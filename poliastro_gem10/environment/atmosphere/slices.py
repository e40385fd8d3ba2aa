"""The density between the nodes of a table of the density.

A node holds five waves in universal time, and the date lies between two nodes, so each of the four
levels about a height takes ten series to sum. All of that changes slowly. So it is summed only at
every quarter of an hour, into a *slice*: one series in latitude and local time, for one level. The
density's logarithm is then linear in time between two slices, which adds under 1e-4 to its error.

In height it is a cubic B-spline. A cubic through the four levels would have a corner at each, and
so shorten the steps of a dive through them. The spline's coefficient for a level is its slice, less
a sixth of the second difference of the slices about it, which is as accurate as that cubic.

The latest slices are kept in a *bank* of a cache. There is a bank for single points, and one for
each point of a batch, which uses that of the point before it if the two are close in time and
height. A slice is always made in the same way, so no result depends on what the cache holds.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from ...core.interpolation import BEGIN, DAY
from ...core.jit.compiling import inlined, outlined
from ...core.jit.lanes import (
    BATCH_WIDTH,
    Lanes,
    aligned_empty,
    as_lanes,
    fma,
    greater,
    load,
    store,
    zeros,
)
from ...core.terms import part
from ...core.vectors import Array, Vector, read_vector, write_vector
from . import expansion, nodes, place
from .daily import DailyAtmosphere
from .expansion import HIGHEST, LEVELS, SLICE

# A term that calls `density_at` begins with the parts of a table of nodes, and then these.
FRAME, _TAGS, _LAST, _SLICES, PARTS = range(nodes.PARTS, nodes.PARTS + 5)
_SINGLE = BATCH_WIDTH  # the bank for a point that is in no batch

_A_DAY = 96  # intervals between slices
_KEPT_TIMES, _KEPT_LEVELS = 4, 8
_HALF = _KEPT_TIMES * _KEPT_LEVELS  # a bank has so many coefficients, and then as many slices
_KEPT = 2 * _HALF


class _SliceCache:
    """A part of a term that becomes a new, empty cache whenever the term is bound.

    The cache has a tag that names each slice, the tag of each bank's last complete set of eight,
    and the slices. Each propagation has its own. Threads that call one force share a cache, but
    they hold the GIL.
    """

    def window(self, epoch: Any, days: range) -> tuple[Array, Array, Array]:
        banks = _SINGLE + 1
        return np.zeros(banks * _KEPT), np.zeros(banks), aligned_empty(banks * _KEPT * SLICE)


def density_parts(table: nodes.NodeTable | DailyAtmosphere) -> tuple[Any, ...]:
    """Return what a term's parts must begin with for `density_at`. They take PARTS indices."""
    own = table if isinstance(table, nodes.NodeTable) else (table,)
    return *own, place.SOLAR_FRAME, _SliceCache()


@inlined
def _cache_slot(bank: int, interval: int, level: int) -> int:
    """Return the slot of a level's spline coefficient. The slot of its slice is _HALF on."""
    return bank * _KEPT + (interval & _KEPT_TIMES - 1) * _KEPT_LEVELS + (level & _KEPT_LEVELS - 1)


@inlined
def _tag(day: int, interval: int, level: int) -> int:
    """Return a positive number that names the slice of a level at a time."""
    return (day * (_A_DAY + 1) + interval) * LEVELS + level + 1


@inlined
def _length_of_slices(data: int) -> int:
    return int(part(data, nodes.HEADER)[nodes.SLICE_LENGTH])


@inlined
def _make_slice(day: int, interval: int, level: int, slot: int, data: int) -> None:
    """Put the slice at the start of one of a day's intervals in a slot of the cache."""
    frame, days = part(data, FRAME), day + interval / _A_DAY
    angle, date = place.clock_on(frame, days, day)
    earlier, later, late = nodes.nodes_about(frame[BEGIN] + DAY * days, date, level, data)
    table, out = part(data, nodes.COEFFICIENTS), part(data, _SLICES)[slot * SLICE :]
    expansion.slice_into(out, table, _length_of_slices(data), earlier, later, late, angle)
    part(data, _TAGS)[slot] = _tag(day, interval, level)


@outlined
def _make_coefficient(day: int, interval: int, level: int, bank: int, data: int) -> None:
    """Make a level's spline coefficient, or else the first slice that it lacks."""
    tags, cache, reach = part(data, _TAGS), part(data, _SLICES), int(0 < level < LEVELS - 1)
    for near in range(level - reach, level + reach + 1):
        if tags[_HALF + _cache_slot(bank, interval, near)] != _tag(day, interval, near):
            _make_slice(day, interval, near, _HALF + _cache_slot(bank, interval, near), data)
            return
    part(data, _LAST)[bank] = 0
    slot, zero = _cache_slot(bank, interval, level), zeros(4)
    below, above = (
        _cache_slot(bank, interval, level - reach),
        _cache_slot(bank, interval, level + reach),
    )
    for at in range(_HALF * SLICE, _HALF * SLICE + _length_of_slices(data), 4):
        own = load(zero, cache, slot * SLICE + at)
        both = load(zero, cache, below * SLICE + at) + load(zero, cache, above * SLICE + at)
        store(fma(2 * own - both, 1 / 6, own), cache, (slot - _HALF) * SLICE + at)
    tags[slot] = _tag(day, interval, level)


@outlined
def _cache_coefficients(day: int, interval: int, lowest: int, bank: int, data: int) -> None:
    """See that the cache has the coefficients of four levels at both ends of an interval."""
    tags, complete = part(data, _TAGS), False
    # Making a node calls Python, and another thread may then change the cache: so check again.
    while not complete:
        complete = True
        for i in range(8):
            end, level = interval + i // 4, lowest + i % 4
            while tags[uint64(_cache_slot(bank, end, level))] != _tag(day, end, level):
                _make_coefficient(day, end, level, bank, data)
                complete = False
    part(data, _LAST)[bank] = _tag(day, interval, lowest)


@inlined
def _coefficient_starts(bank: int, interval: int, lowest: int) -> tuple[int, int, int, int]:
    return (
        SLICE * _cache_slot(bank, interval, lowest),
        SLICE * _cache_slot(bank, interval, lowest + 1),
        SLICE * _cache_slot(bank, interval, lowest + 2),
        SLICE * _cache_slot(bank, interval, lowest + 3),
    )


@outlined
def _log_density(days: float, day: int, level: float, up: Vector, bank: int, data: int) -> float:
    """Return the logarithm of the density in kg/m³, at a level and in an upward direction.

    `days` is the time into the window of the solar frame, and `day` is the day that covers it.
    """
    intervals, lowest = (days - day) * _A_DAY, min(int(level) - 1, LEVELS - 4)
    interval = min(int(intervals), _A_DAY - 1)
    if part(data, _LAST)[bank] != _tag(day, interval, lowest):
        _cache_coefficients(day, interval, lowest, bank, data)
    starts = _coefficient_starts(bank, interval, lowest) + _coefficient_starts(
        bank, interval + 1, lowest
    )
    shape = part(data, nodes.HEADER)
    return expansion.sum_slices(
        part(data, _SLICES), shape, starts, level - lowest, intervals - interval, up
    )


@inlined
def _from_logarithm(found: float, height: float) -> float:
    """Return the density, faded out at great heights, from the logarithm in the table."""
    if height < HIGHEST:
        return math.exp(found - expansion.fading(height))
    return 0.0 if height >= HIGHEST else math.nan


@inlined
def density_at(days: float, day: int, height: float, up: Vector, data: int) -> float:
    """Return the density in kg/m³, at a height in km and an upward direction from `place`."""
    found = 0.0
    if height < HIGHEST:
        stretched = expansion.stretch(greater(height, expansion.DEEPEST))
        level = expansion.level_from(stretched, math.log(stretched))
        found = _log_density(days, day, level, up, _SINGLE, data)
    return _from_logarithm(found, height)


@inlined
def densities_at(
    days: Lanes, day: int, height: Lanes, up: Vector, wanted: int, spare: Array, data: int
) -> Lanes:
    """Return the densities at a batch of points, one in each lane whose bit is `wanted`.

    Each has the bits that `density_at` gives. `spare` is scratch, of six rows of lanes.
    """
    rows, heights, results = (
        as_lanes(spare, BATCH_WIDTH),
        spare[4 * BATCH_WIDTH :],
        spare[5 * BATCH_WIDTH :],
    )
    write_vector(rows, 0, up)
    stretched = expansion.stretch(greater(height, expansion.DEEPEST))
    rows[3], rows[4], rows[5] = days, height, stretched
    # Each stage is done for all the lanes in turn, so that the processor can overlap them.
    for lane in range(BATCH_WIDTH):
        results[lane] = math.log(results[lane])
    rows[5] = expansion.level_from(stretched, rows[5])
    bank, bank_days, bank_level = 0, math.nan, math.nan
    for lane in range(BATCH_WIDTH):
        if wanted >> lane & 1 and heights[lane] < HIGHEST:
            own, level = spare[lane::BATCH_WIDTH], results[lane]
            if not (abs(own[3] - bank_days) < 1 / _A_DAY and abs(level - bank_level) < 1):
                bank, bank_days, bank_level = lane, own[3], level
            results[lane] = _log_density(own[3], day, level, read_vector(own, 0), bank, data)
    for lane in range(BATCH_WIDTH):
        if wanted >> lane & 1:
            results[lane] = _from_logarithm(results[lane], heights[lane])
    return rows[5]
