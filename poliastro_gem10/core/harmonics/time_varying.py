"""A table for `recursion` whose coefficients change with time.

Packing is linear in the coefficients. So if they change by Σ weight[j](t) series[j], a few entries
of the table change by that sum of the packed series, which are a `Basis`. Each weight is a
polynomial in each of a day's pieces. `evaluate_at` works on a copy of the table. On entering a
piece, it adds up the polynomial of each of those entries; within the piece it only evaluates them.

A window of weights is its BEGIN, in seconds from the epoch of whoever uses it, the seconds in a
piece, the number of weights, and coefficients[piece, weight, power] in the fraction of the piece,
from -1/2 to 1/2.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import uint64

from ..jit.compiling import inlined, outlined
from ..jit.lanes import WIDTH, aligned_zeros, fma, load, splat, store, zeros
from ..terms import part
from ..vectors import Array, Vector
from .recursion import SIZE, evaluate
from .series import TRACE, Series, blocks_of, pack

BEGIN, SECONDS, COUNT, HEADER = range(4)
TERMS = 5
# The Chebyshev nodes that include both ends, so that the pieces join without a step.
_NODES = -np.cos(np.pi * np.arange(TERMS) / (TERMS - 1)) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))

# A varying table is this many parts of a term. _PLACES are those of its entries that change.
PARTS = 5
_WEIGHTS, _CHANGES, _STEADY, _PLACES, _SCRATCH = range(PARTS)
# Scratch space is the copy and, from its end, the piece and the time that it holds, and a group
# for each WIDTH entries: their values, and then their polynomials by power.
_PIECE, _TIME, _GROUPS = 0, 1, WIDTH
_GROUP = (1 + TERMS) * WIDTH


def nodes(pieces: int) -> Array:
    """Return the fractions of a day, from 0 to 1, at which `fit` needs the weights."""
    return np.append(np.arange(pieces)[:, None] + 0.5 + _NODES[:-1], pieces) / pieces


def fit(samples: Array) -> Array:
    """Turn a day's samples[node, weight] into its flat part of a window."""
    places = np.arange(0, len(samples) - 1, TERMS - 1)[:, None] + np.arange(TERMS)
    return (samples[places].transpose(0, 2, 1) @ _FIT.T).ravel()


class Basis:
    """Packed changes: `series[j]` are the three series that weight j multiplies."""

    def __init__(self, series: Sequence[Sequence[Series]], radius: float) -> None:
        # A trace of every term gives all the tables one layout.
        trace = TRACE * np.any([np.any(three, axis=0) for three in series], axis=0)
        tables = [pack([first + trace, *others], radius, WIDTH) for first, *others in series]
        blocks = blocks_of(tables[0], WIDTH)
        entries = np.concatenate(blocks)
        # Most are zeros, or α, which is the same in every table.
        changes = np.array(tables)[:, entries] - pack([trace + 0j], radius, WIDTH)[entries]
        (changing,) = np.nonzero(np.abs(changes).max(axis=0) > TRACE**0.5)
        self._sizes = [len(block) for block in blocks]
        self._blocks = np.repeat(np.arange(len(blocks)), self._sizes)[changing]
        self._offsets = np.concatenate([np.arange(size) for size in self._sizes])[changing]

        changes = np.pad(changes[:, changing], [(0, 0), (0, -len(changing) % WIDTH)])
        self._changes = aligned_zeros(changes.size)  # [group, weight, lane]
        self._changes[:] = changes.reshape(len(tables), -1, WIDTH).swapaxes(0, 1).ravel()

    def parts(self, weights: Any, steady: Array) -> tuple[Any, ...]:
        """Return what `evaluate_at` reads, for a table of the same radius that has all the rows."""
        blocks = blocks_of(steady, WIDTH)[: len(self._sizes)]
        if any(len(block) < size for block, size in zip(blocks, self._sizes, strict=True)):
            raise ValueError("the table lacks rows that change: see Field.with_room")
        places = np.array([block.start for block in blocks], float)[self._blocks] + self._offsets
        return weights, self._changes, steady, places, _Scratch(steady, len(places))


class _Scratch:
    def __init__(self, steady: Array, entries: int) -> None:
        self._steady, self._spare = steady, _GROUPS + -(-entries // WIDTH) * _GROUP

    def window(self, epoch: Any, days: range) -> Array:
        """Return new scratch space.

        Each flight so gets its own. Threads that call one force share one, but hold the GIL.
        """
        end = len(self._steady)
        scratch = aligned_zeros(end + self._spare)
        scratch[:end] = self._steady
        scratch[end + _PIECE] = scratch[end + _TIME] = np.nan
        return scratch


@inlined
def evaluate_at(t: float, r: Vector, data: int, first: int) -> Vector:
    """Sum the table whose parts start at `first`, at a time that its weights cover."""
    scratch = part(data, first + _SCRATCH)
    if scratch[uint64(scratch[SIZE] + _TIME)] != t:
        _update(t, data, first)
    return evaluate(scratch, r[0], r[1], r[2])


@outlined
def _update(t: float, data: int, first: int) -> None:
    weights, scratch = part(data, first + _WEIGHTS), part(data, first + _SCRATCH)
    size, end = int(weights[COUNT]) * TERMS, int(scratch[SIZE])
    pieces = (t - weights[BEGIN]) / weights[SECONDS]
    piece = int(pieces)
    if HEADER + piece * size >= len(weights):  # the window's last instant
        piece -= 1
    if scratch[end + _PIECE] != piece:
        _add_up(HEADER + piece * size, data, first)
    scratch[end + _PIECE], scratch[end + _TIME] = piece, t

    places, fraction = part(data, first + _PLACES), splat(zeros(WIDTH), pieces - piece - 0.5)
    for at in range(end + _GROUPS, len(scratch), _GROUP):
        value = load(fraction, scratch, at + TERMS * WIDTH)
        for power in range(TERMS - 2, -1, -1):
            value = fma(value, fraction, load(fraction, scratch, at + (1 + power) * WIDTH))
        store(value, scratch, at)
    for i in range(len(places)):
        scratch[uint64(int(places[uint64(i)]))] = scratch[_value_of(i, end)]


@inlined
def _value_of(entry: int, end: int) -> int:
    group, lane = uint64(entry) // uint64(WIDTH), uint64(entry) % uint64(WIDTH)
    return uint64(end + _GROUPS) + group * uint64(_GROUP) + lane


@inlined
def _add_up(start: int, data: int, first: int) -> None:
    """Put each entry's polynomial in the scratch space, for the weights from `start` on."""
    weights, changes = part(data, first + _WEIGHTS), part(data, first + _CHANGES)
    steady, scratch = part(data, first + _STEADY), part(data, first + _SCRATCH)
    count, zero, end, row = int(weights[COUNT]), zeros(WIDTH), len(steady), 0
    for at in range(end + _GROUPS, len(scratch), _GROUP):
        for power in range(TERMS):
            value = zero
            for j in range(count):
                weight = splat(zero, weights[uint64(start + j * TERMS + power)])
                value = fma(weight, load(zero, changes, row + j * WIDTH), value)
            store(value, scratch, at + (1 + power) * WIDTH)
        row += count * WIDTH
    for i, place in enumerate(part(data, first + _PLACES)):
        scratch[_value_of(i, end) + uint64(WIDTH)] += steady[int(place)]
