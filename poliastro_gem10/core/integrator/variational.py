"""The variational equations, which follow the flight step by step.

With X and V the derivatives of position and velocity by the first state and by some parameters,

    X'' = A X + B V + F,    A = ∂a/∂r,    B = ∂a/∂v,    F = ∂a/∂(parameter).

They are integrated with the weights of the step that the orbit has just taken, in the symbols of
`adams`, and so do not change the orbit. A block holds three rows of COLUMNS columns.
"""

import numpy as np
from numba import uint64

from ..jit.calls import caller, following, link
from ..jit.compiling import inlined, outlined
from ..terms import GRADIENT, linked, part, total
from ..vectors import Array, State, dot, moved, norm, nudged, plus, read_state, write_state
from . import history
from .loop import HOOK, MENDS, call_kick, needs_mending, state_at
from .stepper import (
    ACCEPTED,
    GM,
    LAST_STEP,
    ORDER,
    SPARE_WEIGHTS,
    STATE,
    TERMS,
    TIME,
    WEIGHTS,
    weigh,
)

PARAMETERS = 2
COLUMNS = 6 + PARAMETERS
_BLOCK = 3 * COLUMNS

# The parts of `follow` as a term: forces' gradients, forces to difference, their kicks, the notes,
# the times and a matrix (6, COLUMNS) for each. Then each parameter's force for a value of 1, as
# a smooth force and as a kick.
GRADIENTS, DIFFERENCED, KICKS, NOTES, TIMES, MATRICES, SOURCES = range(7)

# Places in the notes. _STATE is the orbit's at the start of the step, and _SLOPES is rows of A, B.
_DONE, _BEGUN, _STATE = range(3)
_SLOPES = _STATE + 6
_X = _SLOPES + 18
_V, _NEXT, _F, _A, _DIFFERENCES = (_X + n * _BLOCK for n in (1, 2, 4, 5, 6))
# Whether the step is to be mended; the orbit's own mends, from `kinks`; and rows of their slopes.
_MENDING = _DIFFERENCES + (ORDER + 1) * _BLOCK
_OWN_MENDS = _MENDING + 1
_MENDS = _OWN_MENDS + history.SIZE
_SIZE = _MENDS + history.SIZE * COLUMNS

_NUDGE = 1e-6  # of the distance or speed; rounding and curvature then cost 1e-6 of a force's slope
_call_gradient = caller(GRADIENT)


def notes_for(row: Array) -> Array:
    """Return the notes at the start of an arc, from the state and then its matrix (6, COLUMNS)."""
    notes = np.zeros(_SIZE)
    notes[_STATE : _STATE + 6], notes[_X:_NEXT] = row[:6], row[6:]
    return notes


@inlined
def _add(notes: Array, to: int, factor: float, block: int) -> None:
    for j in range(_BLOCK):
        notes[uint64(to + j)] += factor * notes[uint64(block + j)]


@inlined
def _column(notes: Array, at: int) -> State:
    c = COLUMNS
    return (
        notes[at],
        notes[at + c],
        notes[at + 2 * c],
        notes[at + 3 * c],
        notes[at + 4 * c],
        notes[at + 5 * c],
    )


@outlined
def _linearise(notes: Array, t: float, state: State, k: float, data: int) -> None:
    """Set A, B and F."""
    x, y, z = r = state[:3]
    q = k / norm(r) ** 3
    p = 3 * q / dot(r, r)
    tensor = (p * x * x - q, p * x * y, p * x * z, p * y * y - q, p * y * z, p * z * z - q)
    term = link(data, GRADIENTS)
    while term:
        tensor, term = moved(tensor, 1.0, _call_gradient(t, state, k, term)), following(term)
    xx, xy, xz, yy, yz, zz = tensor
    write_state(notes, _SLOPES, (xx, xy, xz, 0.0, 0.0, 0.0))
    write_state(notes, _SLOPES + 6, (xy, yy, yz, 0.0, 0.0, 0.0))
    write_state(notes, _SLOPES + 12, (xz, yz, zz, 0.0, 0.0, 0.0))

    others = link(data, DIFFERENCED)
    if others:
        here = total(t, state, k, others)
        for j in range(6):
            near = nudged(state, j, _NUDGE)
            change = plus(total(t, near, k, others), -1.0, here)
            for i in range(3):
                notes[_SLOPES + 6 * i + j] += change[i] / (near[j] - state[j])
    for j in range(PARAMETERS):
        force = total(t, state, k, link(data, SOURCES + 2 * j))
        for i in range(3):
            notes[_F + i * COLUMNS + 6 + j] = force[i]


@inlined
def _accelerate(notes: Array, at: int) -> None:
    """Set the block _A to X'', for the X and V at a place."""
    for i in range(3):
        slopes = read_state(notes, _SLOPES + 6 * i)
        for j in range(COLUMNS):
            column = _column(notes, at + j)
            change = dot(slopes[:3], column[:3]) + dot(slopes[3:], column[3:])
            notes[_A + i * COLUMNS + j] = change + notes[_F + i * COLUMNS + j]


@outlined
def _advance(notes: Array, work: Array, h: float, terms: int, weights: int) -> None:
    """Set _NEXT to X and V a time h on."""
    for j in range(2 * _BLOCK):
        notes[_NEXT + j] = notes[_X + j]
    _add(notes, _NEXT, h, _V)
    for i in range(terms):
        _add(notes, _NEXT, work[weights + 3 * i + 1], _DIFFERENCES + i * _BLOCK)
        _add(notes, _NEXT + _BLOCK, work[weights + 3 * i], _DIFFERENCES + i * _BLOCK)


@outlined
def _note_mends(notes: Array, work: Array, kicks: int, j: int, factor: float, own: float) -> None:
    """Add to a column of _MENDS the last kick's mends, less `own` times the orbit's."""
    found, mends = needs_mending(work, kicks), part(kicks, MENDS)
    for i in range(history.SIZE):
        change = found * mends[i] - own * notes[_OWN_MENDS + i]
        notes[_MENDS + i * COLUMNS + j] += factor * change


@outlined
def _kick(
    notes: Array, work: Array, t0: float, start: State, t1: float, end: State, data: int
) -> None:
    """Add to _NEXT what the forces with edges do, by differences along each column."""
    kicks, k = link(data, KICKS), work[GM]
    here = moved(call_kick(t0, start, t1, end, k, kicks), -1.0, end)
    mending = notes[_MENDING] = t0 != work[TIME] and needs_mending(work, kicks)  # a whole step
    if mending:
        for i in range(history.SIZE):
            notes[_OWN_MENDS + i] = part(kicks, MENDS)[i]
        for i in range(_MENDS, _SIZE):
            notes[i] = 0
    for j in range(COLUMNS):
        first, last, change = (
            _column(notes, _X + j),
            _column(notes, _NEXT + j),
            (0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
        )
        size = max(norm(first[:3]), norm(last[:3]))
        if size:
            step = 10 * _NUDGE * min(norm(end[:3]) / size, norm(end[3:]) / norm(last[3:]))
            near = moved(end, step, last)
            there = moved(call_kick(t0, moved(start, step, first), t1, near, k, kicks), -1.0, near)
            change = moved(change, 1 / step, moved(there, -1.0, here))
            if mending:
                _note_mends(notes, work, kicks, j, 1 / step, 1.0)
        source = link(data, SOURCES + 2 * (j - 6) + 1) if j >= 6 else 0
        if source:
            change = moved(change, 1.0, moved(call_kick(t0, start, t1, end, k, source), -1.0, end))
            if mending:
                _note_mends(notes, work, source, j, 1.0, 0.0)
        for i in range(6):
            notes[_NEXT + i * COLUMNS + j] += change[i]


@inlined
def _difference(notes: Array, work: Array, terms: int, keep: bool) -> None:
    """Turn _A into its highest divided difference; with `keep`, the others replace the old."""
    for i in range(terms):
        inverse_age, old = 1 / work[WEIGHTS + 3 * i + 2], _DIFFERENCES + i * _BLOCK
        for j in range(_BLOCK):
            new = notes[_A + j]
            notes[_A + j] = (new - notes[uint64(old + j)]) * inverse_age
            if keep:
                notes[uint64(old + j)] = new


@linked(HOOK)
def follow(work: Array, data: int) -> int:
    """Take the step that the orbit has taken, and fill in the matrices of the times within it."""
    notes, times, matrices = part(data, NOTES), part(data, TIMES), part(data, MATRICES)
    t, h, k, points = work[TIME], work[LAST_STEP], work[GM], int(work[TERMS]) - 1
    start, end, kicks = read_state(notes, _STATE), read_state(work, STATE), link(data, KICKS)
    if not notes[_BEGUN]:
        notes[_BEGUN] = 1
        # Not quite 0, at which a force would take a nudged state for the start of another leg.
        _linearise(notes, (t - h) or 1e-100 * h, start, k, data)
        _accelerate(notes, _X)
        _add(notes, _DIFFERENCES, 1.0, _A)

    _advance(notes, work, h, points, WEIGHTS)
    if kicks:
        _kick(notes, work, t - h, start, t, end, data)
    _linearise(notes, t, end, k, data)
    _accelerate(notes, _NEXT)
    _difference(notes, work, points, False)
    _add(notes, _NEXT, work[WEIGHTS + 3 * points + 1], _A)
    _add(notes, _NEXT + _BLOCK, work[WEIGHTS + 3 * points], _A)
    _accelerate(notes, _NEXT)
    _difference(notes, work, points, True)
    for j in range(_BLOCK):
        notes[uint64(_DIFFERENCES + points * _BLOCK + j)] = notes[_A + j]
        notes[_X + j], notes[_V + j] = notes[_NEXT + j], notes[_NEXT + _BLOCK + j]
    write_state(notes, _STATE, end)
    if notes[_MENDING]:
        for i in range(points + 3):  # X, V, and each difference
            to = _X + i * _BLOCK if i < 2 else _DIFFERENCES + (i - 2) * _BLOCK
            _add(notes, to, 1.0, _MENDS + i * _BLOCK)

    done = int(notes[_DONE])
    while done < len(times) and abs(times[done]) <= abs(t):
        weigh(work, times[done] - t, SPARE_WEIGHTS)
        _advance(notes, work, times[done] - t, points + 1, SPARE_WEIGHTS)
        if kicks:
            _kick(notes, work, t, end, times[done], state_at(work, times[done], kicks), data)
        for j in range(2 * _BLOCK):
            matrices[2 * _BLOCK * done + j] = notes[_NEXT + j]
        done += 1
    notes[_DONE] = done
    return ACCEPTED
