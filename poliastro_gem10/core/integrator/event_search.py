"""Finding the roots of events on the stepper's interpolant.

Each event is looked at after every step, and within a step at least once in a set interval. Between
looks it is in one of three states, its *side*, and each look may change that.

    Side        The look finds                      Then
    ----------  ----------------------------------  ---------------------------------------------
    UNDECIDED   zero, or a sign that is not firm    nothing changes.
                a firm sign, after a firm zero      it has left a plateau: it fires.
                a firm sign, after anything else    it has left the root at which the flight
                                                    began: it takes that side without firing.
    ABOVE or    the other sign, or a first zero     it fires, and changes sides.
    BELOW       the same sign, but the last three   the least value between the last two is
                values bend towards zero            sought; if that is past zero, it fires twice.

A sign is *firm* if rounding the state could not change it. An event starts on the side of its first
value if that is firm and not zero, and UNDECIDED otherwise. So a flight that begins where the last
one stopped does not fire again, whether the function is smooth there or jumps. And a function that
is only ever 0 or 1 fires at both of its edges.

To fire is to narrow the root between two looks, and to log it if its direction is wanted.

After the user's events come the *surfaces*: the ground, and those of other bodies. They are looked
at only when the flight is near one, always start ABOVE, and end the flight.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit.calls import following, link
from ..jit.compiling import inlined, outlined, view
from ..terms import Term, call_event, linked, part
from ..vectors import Array, State, nudged, write_state
from . import roots
from .loop import HOOK, is_near_a_surface, state_at
from .workspace import ACCEPTED, BAD_EVENT, CHECKED, END_TIME, GM, MEMBER, PAUSED, STOPPED, TIME

ABOVE, UNDECIDED, BELOW = 1.0, 0.0, -1.0

# The parts of `search` as a term. MEMORIES has a row for each flight that shares it.
EVENTS, QUADRATURE, SETTINGS, MEMORIES = range(4)
# The settings: the interval, how many of the events are the user's, the size of a memory, where its
# log begins, and whether that takes every firing or only those that end the flight.
_INTERVAL, _USERS, _MEMORY_SIZE, _LOG, _LOGS_ALL = range(5)
# A memory is a header, a note for each event, and the log. The header has the number of firings in
# the log, the time and the index of the event that ends the flight, and whether that is at FAULT.
FIRINGS, STOP_TIME, STOP_EVENT, _FAULT, _NOTES = range(5)
# A note has which slopes fire, in the order flown, and after how many more firings the flight ends.
# Then come the side, and the time and the value of the last look and of the one before it.
_INDEX, _DIRECTION, _REMAINING, _SIDE, _T, _VALUE, _OLD_T, _OLD_VALUE, _NOTE_SIZE = range(9)
# A row of the log. Its direction is the sign of the event's slope in the order of integration.
FIRING = np.dtype([("index", float), ("time", float), ("direction", float), ("state", float, 6)])
LOG_ROW = FIRING.itemsize // 8

_ROUNDING = 1e-14  # of the distance or the speed
_AT_THE_START = 1e-6  # s; a root so near it is the one at which the flight before ended
_TINY = 1e-300
_GOLDEN = (3 - math.sqrt(5)) / 2
_SPARE_ROWS = 256  # of the log, beside the two that one look at each event may need


class Search(NamedTuple):
    """The kernel `search` with its arguments, and the way to read what it finds.

    `member` is the index of an orbit among those that share the search, and 0 for a single one.
    """

    term: Term
    settings: Array
    memories: Array

    def take_log(self, member: int) -> Any:
        """Return an orbit's firings since the last call, as an array of FIRING."""
        memory, first = self.memories[member], int(self.settings[_LOG])
        count, memory[FIRINGS] = int(memory[FIRINGS]), 0
        return memory[first : first + LOG_ROW * count].copy().view(FIRING)

    def ending(self, member: int) -> tuple[int, float] | None:
        """Return the index and the time of the event that has ended an orbit's integration."""
        memory = self.memories[member]
        return None if math.isinf(t := memory[STOP_TIME]) else (int(memory[STOP_EVENT]), t)


def new_search(
    events: list[Term],
    rules: list[tuple[float, float]],
    *,
    surfaces: list[Term],
    quadrature: list[Term],
    interval: float,
    members: int | None,
) -> Search:
    """Return the search for the user's events, each with its direction and its most firings.

    If it is shared by so many `members`, only the firings that end their integrations are logged.
    """
    notes, logs_all = np.full((len(rules) + len(surfaces), _NOTE_SIZE), np.nan), members is None
    notes[:, :3] = [(i, *rule) for i, rule in enumerate(rules + [(-1, 1)] * len(surfaces))]
    log = _NOTES + notes.size
    memories = np.empty((members or 1, log + LOG_ROW * (3 * len(notes) + _SPARE_ROWS * logs_all)))
    memories[:, :_NOTES], memories[:, _NOTES:log] = (0, np.inf, 0, False), notes.ravel()
    settings = np.array([interval, len(rules), memories.shape[1], log, logs_all])
    term = Term(search, (events + surfaces, quadrature, settings, memories))
    return Search(term, settings, memories)


@view
def _memory(work: Array, data: int) -> Array:
    size = int(part(data, SETTINGS)[_MEMORY_SIZE])
    return part(data, MEMORIES)[int(work[MEMBER]) * size : int(work[MEMBER] + 1) * size]


@inlined
def _is_users(note: Array, data: int) -> bool:
    return note[_INDEX] < part(data, SETTINGS)[_USERS]


@inlined
def _evaluate(work: Array, t: float, state: State, note: Array, event: int, data: int) -> float:
    """Return an event's value, and note the first that is not finite."""
    value, memory = call_event(t, state, work[GM], event), _memory(work, data)
    if not math.isfinite(value) and not memory[_FAULT]:
        memory[_FAULT], memory[STOP_TIME], memory[STOP_EVENT] = True, t, note[_INDEX]
    return value


@outlined
def _value_at(work: Array, t: float, note: Array, event: int, data: int) -> float:
    return _evaluate(work, t, state_at(work, t, link(data, QUADRATURE)), note, event, data)


@outlined
def _is_firm(work: Array, t: float, value: float, event: int, data: int) -> bool:
    """Tell whether a value keeps its sign, or stays zero, however the state is rounded."""
    state = state_at(work, t, link(data, QUADRATURE))
    for i in range(12):
        near = call_event(t, nudged(state, i // 2, (-1) ** i * _ROUNDING), work[GM], event)
        if (near > 0) != (value > 0) or (near < 0) != (value < 0):
            return False
    return True


@inlined
def _first_look(work: Array, until: float, note: Array, event: int, data: int) -> None:
    t = note[_T] = work[CHECKED]
    value = note[_VALUE] = _value_at(work, t, note, event, data)
    if not _is_users(note, data):
        note[_SIDE], note[_VALUE] = ABOVE, abs(value)
    elif value and _is_firm(work, t, value, event, data):
        note[_SIDE] = ABOVE if value > 0 else BELOW
    else:
        note[_SIDE] = UNDECIDED
    note[_OLD_T] = (t + until) / 2  # a third value, so that a graze in this step shows
    note[_OLD_VALUE] = _value_at(work, note[_OLD_T], note, event, data)


@inlined
def _ahead(value: float, side: float, was_zero: bool) -> float:
    """Return a value that is positive before the root and negative after it."""
    return side * value if value else _TINY if was_zero else -_TINY


@outlined
def _fire(work: Array, bracket: roots.Bracket, note: Array, event: int, data: int) -> None:
    """Pass the root in a bracket: change sides, and log it if it is wanted."""
    side, was_zero, tries = note[_SIDE], bracket[1] == _TINY, 0
    note[_SIDE] = -side
    if note[_DIRECTION] * side > 0 or note[_REMAINING] == 0:
        return
    while roots.is_open(bracket):
        t = roots.guess(bracket, tries)
        ahead = _ahead(_value_at(work, t, note, event, data), side, was_zero)
        bracket, tries = roots.narrowed(bracket, t, ahead), tries + 1
    t, memory, settings = bracket[2], _memory(work, data), part(data, SETTINGS)
    if memory[_FAULT] or (abs(t) < _AT_THE_START and _is_users(note, data)):
        return
    note[_REMAINING] -= 1
    if note[_REMAINING] == 0 and abs(t) < abs(memory[STOP_TIME]):
        memory[STOP_TIME], memory[STOP_EVENT] = t, note[_INDEX]
    if note[_REMAINING] == 0 or settings[_LOGS_ALL]:
        at = int(settings[_LOG] + LOG_ROW * memory[FIRINGS])
        memory[at], memory[at + 1], memory[at + 2] = note[_INDEX], t, -side
        write_state(memory, at + 3, state_at(work, t, link(data, QUADRATURE)))
        memory[FIRINGS] += 1


@inlined
def _may_graze(note: Array, t: float, value: float) -> bool:
    """Tell whether the parabola through three looks turns near the last two, and near zero."""
    h, change = t - note[_T], value - note[_VALUE]
    old_slope = (note[_VALUE] - note[_OLD_VALUE]) / (note[_T] - note[_OLD_T])
    bend = note[_SIDE] * (change / h - old_slope) / (t - note[_OLD_T]) * h * h  # four sags
    return abs(change) < 2 * bend and 0 < min(abs(value), abs(note[_VALUE])) < bend


@inlined
def _deepest(work: Array, a: float, b: float, note: Array, event: int, data: int) -> tuple:
    """Return a time and side times the value there: negative, or else the least.

    It is a golden-section search, which ends as soon as it is past zero.
    """
    best, least, t = a, math.inf, a + _GOLDEN * (b - a)
    for _ in range(30):
        value = note[_SIDE] * _value_at(work, t, note, event, data)
        if value < least:
            best, least, t = t, value, best
        if least < 0:
            break
        a, b = (t, b) if (t - best) * (b - a) < 0 else (a, t)
        t = best + _GOLDEN * ((a if abs(a - best) > abs(b - best) else b) - best)
    return best, least


@inlined
def _look_undecided(
    work: Array, t: float, value: float, note: Array, event: int, data: int
) -> None:
    if value and _is_firm(work, t, value, event, data):
        side = ABOVE if value > 0 else BELOW
        if note[_VALUE] == 0 and _is_firm(work, note[_T], 0.0, event, data):
            note[_SIDE] = -side
            _fire(work, (note[_T], _TINY, t, -abs(value)), note, event, data)
        note[_SIDE] = side


@inlined
def _look_from_side(
    work: Array, t: float, value: float, note: Array, event: int, data: int
) -> None:
    before, start = note[_T], _ahead(note[_VALUE], note[_SIDE], True)
    end = _ahead(value, note[_SIDE], note[_VALUE] == 0)
    if end < 0:
        _fire(work, (before, start, t, end), note, event, data)
    elif _may_graze(note, t, value):
        middle, least = _deepest(work, before, t, note, event, data)
        if least < 0:
            _fire(work, (before, start, middle, least), note, event, data)
            _fire(work, (middle, -least, t, -end), note, event, data)


@linked(HOOK)
def search(work: Array, data: int) -> int:
    """Look at each event once, and move CHECKED on: by an interval at most, or to a stop."""
    memory, settings = _memory(work, data), part(data, SETTINGS)
    count = (settings[_LOG] - _NOTES) / _NOTE_SIZE
    if settings[_LOG] + LOG_ROW * (memory[FIRINGS] + 2 * count) > len(memory):
        return PAUSED  # for the log to be emptied
    t = work[TIME]
    if abs(t - work[CHECKED]) > settings[_INTERVAL]:
        t = work[CHECKED] + math.copysign(settings[_INTERVAL], work[END_TIME])
    state = state_at(work, t, link(data, QUADRATURE))

    event, at = link(data, EVENTS), _NOTES
    while event and (_is_users(memory[at:], data) or is_near_a_surface(work)):
        note = memory[at : at + _NOTE_SIZE]
        if note[_T] != work[CHECKED]:
            _first_look(work, t, note, event, data)
        value = _evaluate(work, t, state, note, event, data)
        if note[_SIDE] == UNDECIDED:
            _look_undecided(work, t, value, note, event, data)
        else:
            _look_from_side(work, t, value, note, event, data)
        if memory[_FAULT]:
            return BAD_EVENT
        note[_OLD_T], note[_OLD_VALUE], note[_T], note[_VALUE] = note[_T], note[_VALUE], t, value
        event, at = following(event), at + _NOTE_SIZE

    stopped = math.isfinite(memory[STOP_TIME])
    work[CHECKED] = memory[STOP_TIME] if stopped else t
    return STOPPED if stopped else ACCEPTED
