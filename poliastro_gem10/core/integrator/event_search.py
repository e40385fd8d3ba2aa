"""Finding the roots of events on the stepper's interpolant.

Each event is looked at after every step, and within it at least once in a set interval. A change
of sign is narrowed to its root. Where the last three values bend towards zero without reaching
it, the least between them is sought too, so that a smooth function's brief graze is found.

An event's side is the sign that it last had. Reaching zero counts as passing it, and so does
leaving zero for the side that it came from: a function that is 0 or 1 fires at both edges.
"""

import math

import numpy as np

from ..jit.calls import following, link
from ..jit.compiling import inlined, outlined
from ..terms import call_event, linked, part
from ..vectors import Array, State, nudged, write_state
from . import roots
from .loop import BAD_EVENT, CHECKED, HOOK, PAUSED, STOPPED, near_ground, state_at
from .stepper import ACCEPTED, END_TIME, GM, TIME

# The parts of `watch` as a term. The ground is the last of the events, and each has a row of
# notes. The header is the interval, the number of firings in the log, and a stop's time and event.
EVENTS, NOTES, HEADER, LOG, KICKS = range(5)
INTERVAL, FIRINGS, STOP_TIME, STOP_EVENT = range(4)
# A row of notes: which slopes fire, along the flight, and after how many firings it ends.
# Then the last look and the one before it, and the rounding noise about a root at the start.
DIRECTION, REMAINING, _SIDE, _T, _VALUE, _OLD_T, _OLD_VALUE, _NOISE, _ROW = range(9)
LOG_ROW = 9  # event, time, slope along the flight, state

_AT_THE_START = 1e-6  # s; a root so near it is the one at which the flight before ended
_TINY = 1e-300
_GOLDEN = (3 - math.sqrt(5)) / 2


def notes_for(rules: list[tuple[float, float]]) -> Array:
    """Return the notes before any look, given each event's DIRECTION and REMAINING."""
    notes = np.full((len(rules), _ROW), np.nan)
    notes[:, :2] = rules
    return notes


@outlined
def _value(work: Array, t: float, event: int, data: int) -> float:
    return call_event(t, state_at(work, t, link(data, KICKS)), work[GM], event)


@inlined
def _ahead(value: float, side: float, from_zero: bool) -> float:
    """Return a value that is positive before the root and negative after it."""
    return side * value if value else _TINY if from_zero else -_TINY


@inlined
def _noise(t: float, state: State, k: float, event: int, value: float) -> float:
    """Return how much of a value may be the state's rounding; a jump, being one-sided, is not."""
    noise = 0.0
    for i in range(6):
        above = call_event(t, nudged(state, i, 1e-14), k, event)
        below = call_event(t, nudged(state, i, -1e-14), k, event)
        noise += min(abs(above - value), abs(below - value))
    return noise


@inlined
def _first_look(work: Array, until: float, note: Array, event: int, data: int) -> None:
    t = note[_T] = work[CHECKED]
    state = state_at(work, t, link(data, KICKS))
    value = note[_VALUE] = call_event(t, state, work[GM], event)
    note[_NOISE] = _noise(t, state, work[GM], event, value) if following(event) else 0.0
    note[_SIDE] = math.copysign(1.0, value) if abs(value) > note[_NOISE] else 0.0
    note[_OLD_T] = (t + until) / 2
    note[_OLD_VALUE] = _value(work, note[_OLD_T], event, data)


@outlined
def _fire(
    work: Array, bracket: roots.Bracket, index: int, note: Array, event: int, data: int
) -> None:
    """Pass the root in a bracket: change sides, and log it if it is wanted."""
    side, from_zero = note[_SIDE], bracket[1] == _TINY
    note[_SIDE] = -side
    if note[DIRECTION] * side > 0 or note[REMAINING] == 0:
        return
    tries = 0
    while roots.is_open(bracket):
        t = roots.guess(bracket, tries)
        bracket = roots.narrowed(bracket, t, _ahead(_value(work, t, event, data), side, from_zero))
        tries += 1
    t, header, log = bracket[2], part(data, HEADER), part(data, LOG)
    if abs(t) < _AT_THE_START and following(event):
        return
    at = LOG_ROW * int(header[FIRINGS])
    log[at], log[at + 1], log[at + 2] = index, t, -side
    write_state(log, at + 3, state_at(work, t, link(data, KICKS)))
    header[FIRINGS] += 1
    note[REMAINING] -= 1
    if note[REMAINING] == 0 and abs(t) < abs(header[STOP_TIME]):
        header[STOP_TIME], header[STOP_EVENT] = t, index


@inlined
def _may_graze(note: Array, t: float, value: float) -> bool:
    """Tell whether the parabola through three looks turns near the last two, and near zero."""
    h, change = t - note[_T], value - note[_VALUE]
    old_slope = (note[_VALUE] - note[_OLD_VALUE]) / (note[_T] - note[_OLD_T])
    bend = note[_SIDE] * (change / h - old_slope) / (t - note[_OLD_T]) * h * h  # four sags
    return abs(change) < 2 * bend and 0 < min(abs(value), abs(note[_VALUE])) < bend


@inlined
def _deepest(work: Array, a: float, b: float, side: float, event: int, data: int) -> tuple:
    """Return a time and side times the value there: negative, or else the least."""
    best, least, t = a, math.inf, a + _GOLDEN * (b - a)
    for _ in range(30):
        value = side * _value(work, t, event, data)
        if value < least:
            best, least, t = t, value, best
        if least < 0:
            break
        a, b = (t, b) if (t - best) * (b - a) < 0 else (a, t)
        t = best + _GOLDEN * ((a if abs(a - best) > abs(b - best) else b) - best)
    return best, least


@inlined
def _look(
    work: Array, t: float, value: float, index: int, note: Array, event: int, data: int
) -> None:
    before, from_zero = note[_T], note[_VALUE] == 0
    leaves_start = note[_SIDE] == 0 and abs(value) > note[_NOISE]
    if leaves_start:  # smoothly, or else by a jump, which is a firing like any other
        note[_SIDE] = math.copysign(1.0, value if note[_NOISE] else -value)
    side = 0.0 if leaves_start and note[_NOISE] else note[_SIDE]
    start, end = _ahead(note[_VALUE], side, True), _ahead(value, side, from_zero)
    if side and end < 0:
        _fire(work, (before, start, t, end), index, note, event, data)
    elif side and _may_graze(note, t, value):
        middle, least = _deepest(work, before, t, side, event, data)
        if least < 0:
            _fire(work, (before, start, middle, least), index, note, event, data)
            _fire(work, (middle, -least, t, -end), index, note, event, data)
    note[_OLD_T], note[_OLD_VALUE], note[_T], note[_VALUE] = before, note[_VALUE], t, value


@linked(HOOK)
def watch(work: Array, data: int) -> int:
    """Move CHECKED on, by an interval at most, or to a terminal event."""
    header, notes = part(data, HEADER), part(data, NOTES)
    if len(part(data, LOG)) < LOG_ROW * (header[FIRINGS] + 2 * (len(notes) // _ROW)):
        return PAUSED  # for the log to be emptied
    t = work[TIME]
    if abs(t - work[CHECKED]) > header[INTERVAL]:
        t = work[CHECKED] + math.copysign(header[INTERVAL], work[END_TIME])
    state = state_at(work, t, link(data, KICKS))
    event, index = link(data, EVENTS), 0
    while event and (following(event) or near_ground(work)):
        note = notes[_ROW * index : _ROW * (index + 1)]
        if note[_T] != work[CHECKED]:
            _first_look(work, t, note, event, data)
        value = call_event(t, state, work[GM], event)
        if math.isnan(value) or math.isnan(note[_VALUE]):
            header[STOP_TIME], header[STOP_EVENT] = t, index
            return BAD_EVENT
        _look(work, t, value, index, note, event, data)
        event, index = following(event), index + 1
    stopped = math.isfinite(header[STOP_TIME])
    work[CHECKED] = header[STOP_TIME] if stopped else t
    return STOPPED if stopped else ACCEPTED
