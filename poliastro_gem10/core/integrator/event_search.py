"""Finding the roots of events on the stepper's interpolant.

Each event function is sampled after every step, and within a step at least once in a set interval.
Between samples it is in one of three states, its *side*, which each sample may change.

    Side        The sample is                       Then
    ----------  ----------------------------------  ---------------------------------------------
    UNDECIDED   zero, or not significant            nothing changes.
                significant, after a significant    the function has left a plateau: it fires.
                zero
                significant, after anything else    it has left the root at which the integration
                                                    began: it takes that side without firing.
    ABOVE or    of the other sign, or a first zero  it fires, and changes sides.
    BELOW       of the same sign, but the last      the least value between the last two is
                three bend towards zero             sought; if that is past zero, it fires twice.

A sample is *significant* if rounding the state could not change its sign. An event starts on the
side of its first sample if that is significant and not zero, and UNDECIDED otherwise. So a
propagation that begins where the last one stopped does not fire again, whether the function is
smooth there or jumps. And a function that is only ever 0 or 1 fires at both of its edges.

To fire is to narrow the root between two samples, and to log it if its direction is wanted.

After the user's events come the *surfaces*: the ground, and those of other bodies. They are sampled
only when the orbit is near one, always start ABOVE, and end the integration.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit.addresses import following, link
from ..jit.compiling import inlined, outlined, view
from ..terms import Term, call_event, linked, part
from ..vectors import Array, State, nudged, write_state
from . import dense_output, roots
from .hooks import HOOK, call_dense_output
from .loop import is_near_a_surface
from .workspace import ACCEPTED, BAD_EVENT, CHECKED, END_TIME, GM, MEMBER, PAUSED, STOPPED

ABOVE, UNDECIDED, BELOW = 1.0, 0.0, -1.0

# The parts of the term of `search`. MEMORIES has a row for each orbit that shares the search.
EVENTS, DENSE_OUTPUT, QUADRATURE, SETTINGS, MEMORIES = range(5)
# The settings: the longest interval between samples, how many events are the user's, the size of a
# memory, where its log begins, and whether every firing is logged or only a terminal one.
_INTERVAL, _USERS, _MEMORY_SIZE, _LOG, _LOGS_ALL = range(5)
# A memory is a header, a tracker for each event, and the log. The header has the number of firings
# in the log, the time and the index of the event that ends the integration, and whether it does so
# by a value that is not finite.
FIRINGS, STOP_TIME, STOP_EVENT, _FAULT, _TRACKERS = range(5)
# A tracker has the event's index, the sign of the slopes that fire, in the order of integration,
# and the firings left until it stops. Then come its side, and its last two times and values.
_INDEX, _DIRECTION, _REMAINING, _SIDE, _T, _VALUE, _OLD_T, _OLD_VALUE, _TRACKER_SIZE = range(9)
# A row of the log. Its direction is the sign of the event's slope in the order of integration.
FIRING = np.dtype([("index", float), ("time", float), ("direction", float), ("state", float, 6)])
LOG_ROW = FIRING.itemsize // 8

_ROUNDING = 1e-14  # the rounding of a state, as a part of the distance or the speed
_AT_THE_START = 1e-6  # s; a root so near the start is the one at which the previous leg ended
_TINY = 1e-300
_GOLDEN = (3 - math.sqrt(5)) / 2
_SPARE_ROWS = 256  # in the log, beside the two that one sample of each event may need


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
    trackers, logs_all = (
        np.full((len(rules) + len(surfaces), _TRACKER_SIZE), np.nan),
        members is None,
    )
    trackers[:, :3] = [(i, *rule) for i, rule in enumerate(rules + [(-1, 1)] * len(surfaces))]
    log = _TRACKERS + trackers.size
    memories = np.empty(
        (members or 1, log + LOG_ROW * (3 * len(trackers) + _SPARE_ROWS * logs_all))
    )
    memories[:, :_TRACKERS], memories[:, _TRACKERS:log] = (0, np.inf, 0, False), trackers.ravel()
    settings = np.array([interval, len(rules), memories.shape[1], log, logs_all])
    term = Term(search, (events + surfaces, [dense_output.TERM], quadrature, settings, memories))
    return Search(term, settings, memories)


@view
def _memory_of(work: Array, data: int) -> Array:
    """Return this orbit's row of MEMORIES."""
    size = int(part(data, SETTINGS)[_MEMORY_SIZE])
    return part(data, MEMORIES)[int(work[MEMBER]) * size : int(work[MEMBER] + 1) * size]


@inlined
def _state_in_step(work: Array, t: float, data: int) -> State:
    """Return the state at a time within the step that is being read."""
    return call_dense_output(work, t, link(data, QUADRATURE), link(data, DENSE_OUTPUT))


@inlined
def _is_users(tracker: Array, data: int) -> bool:
    """Tell whether a tracker is for an event of the user's, and not for a surface."""
    return tracker[_INDEX] < part(data, SETTINGS)[_USERS]


@inlined
def _event_value(
    work: Array, t: float, state: State, tracker: Array, event: int, data: int
) -> float:
    """Return an event's value at a state, and record the first value that is not finite."""
    value, memory = call_event(t, state, work[GM], event), _memory_of(work, data)
    if not math.isfinite(value) and not memory[_FAULT]:
        memory[_FAULT], memory[STOP_TIME], memory[STOP_EVENT] = True, t, tracker[_INDEX]
    return value


@outlined
def _value_at(work: Array, t: float, tracker: Array, event: int, data: int) -> float:
    """Return an event's value at a time within the step that is being read."""
    return _event_value(work, t, _state_in_step(work, t, data), tracker, event, data)


@outlined
def _is_significant(work: Array, t: float, value: float, event: int, data: int) -> bool:
    """Tell whether a value keeps its sign, or stays zero, however the state is rounded."""
    state = _state_in_step(work, t, data)
    for i in range(12):
        near = call_event(t, nudged(state, i // 2, (-1) ** i * _ROUNDING), work[GM], event)
        if (near > 0) != (value > 0) or (near < 0) != (value < 0):
            return False
    return True


@inlined
def _first_sample(work: Array, until: float, tracker: Array, event: int, data: int) -> None:
    """Start tracking an event at the time CHECKED. The next sample will be at `until`."""
    t = tracker[_T] = work[CHECKED]
    value = tracker[_VALUE] = _value_at(work, t, tracker, event, data)
    if not _is_users(tracker, data):
        tracker[_SIDE], tracker[_VALUE] = ABOVE, abs(value)
    elif value and _is_significant(work, t, value, event, data):
        tracker[_SIDE] = ABOVE if value > 0 else BELOW
    else:
        tracker[_SIDE] = UNDECIDED
    tracker[_OLD_T] = (t + until) / 2  # a third value, so that a graze in this step shows
    tracker[_OLD_VALUE] = _value_at(work, tracker[_OLD_T], tracker, event, data)


@inlined
def _signed_for_bracket(value: float, side: float, was_zero: bool) -> float:
    """Return a value that is positive before the root and negative after it."""
    return side * value if value else _TINY if was_zero else -_TINY


@outlined
def _fire(work: Array, bracket: roots.Bracket, tracker: Array, event: int, data: int) -> None:
    """Pass the root in a bracket: change sides, and log it if it is wanted."""
    side, was_zero, tries = tracker[_SIDE], bracket[1] == _TINY, 0
    tracker[_SIDE] = -side
    if tracker[_DIRECTION] * side > 0 or tracker[_REMAINING] == 0:
        return
    while roots.is_open(bracket):
        t = roots.guess(bracket, tries)
        ahead = _signed_for_bracket(_value_at(work, t, tracker, event, data), side, was_zero)
        bracket, tries = roots.narrowed(bracket, t, ahead), tries + 1
    t, memory, settings = bracket[2], _memory_of(work, data), part(data, SETTINGS)
    if memory[_FAULT] or (abs(t) < _AT_THE_START and _is_users(tracker, data)):
        return
    tracker[_REMAINING] -= 1
    if tracker[_REMAINING] == 0 and abs(t) < abs(memory[STOP_TIME]):
        memory[STOP_TIME], memory[STOP_EVENT] = t, tracker[_INDEX]
    if tracker[_REMAINING] == 0 or settings[_LOGS_ALL]:
        at = int(settings[_LOG] + LOG_ROW * memory[FIRINGS])
        memory[at], memory[at + 1], memory[at + 2] = tracker[_INDEX], t, -side
        write_state(memory, at + 3, _state_in_step(work, t, data))
        memory[FIRINGS] += 1


@inlined
def _may_graze(tracker: Array, t: float, value: float) -> bool:
    """Tell whether the parabola through three samples turns near the last two, and near zero."""
    h, change = t - tracker[_T], value - tracker[_VALUE]
    old_slope = (tracker[_VALUE] - tracker[_OLD_VALUE]) / (tracker[_T] - tracker[_OLD_T])
    bend = tracker[_SIDE] * (change / h - old_slope) / (t - tracker[_OLD_T]) * h * h  # 4 sagittas
    return abs(change) < 2 * bend and 0 < min(abs(value), abs(tracker[_VALUE])) < bend


@inlined
def _deepest(work: Array, a: float, b: float, tracker: Array, event: int, data: int) -> tuple:
    """Search between two times for the deepest graze. Return its time, and side times value.

    It is a golden-section search, which ends as soon as it finds a value past zero.
    """
    best, least, t = a, math.inf, a + _GOLDEN * (b - a)
    for _ in range(30):
        value = tracker[_SIDE] * _value_at(work, t, tracker, event, data)
        if value < least:
            best, least, t = t, value, best
        if least < 0:
            break
        a, b = (t, b) if (t - best) * (b - a) < 0 else (a, t)
        t = best + _GOLDEN * ((a if abs(a - best) > abs(b - best) else b) - best)
    return best, least


@inlined
def _update_undecided(
    work: Array, t: float, value: float, tracker: Array, event: int, data: int
) -> None:
    """Take a new sample of an event whose side is UNDECIDED."""
    if value and _is_significant(work, t, value, event, data):
        side = ABOVE if value > 0 else BELOW
        if tracker[_VALUE] == 0 and _is_significant(work, tracker[_T], 0.0, event, data):
            tracker[_SIDE] = -side
            _fire(work, (tracker[_T], _TINY, t, -abs(value)), tracker, event, data)
        tracker[_SIDE] = side


@inlined
def _update_decided(
    work: Array, t: float, value: float, tracker: Array, event: int, data: int
) -> None:
    """Take a new sample of an event that is ABOVE or BELOW, and fire at the roots passed."""
    before, start = tracker[_T], _signed_for_bracket(tracker[_VALUE], tracker[_SIDE], True)
    end = _signed_for_bracket(value, tracker[_SIDE], tracker[_VALUE] == 0)
    if end < 0:
        _fire(work, (before, start, t, end), tracker, event, data)
    elif _may_graze(tracker, t, value):
        middle, least = _deepest(work, before, t, tracker, event, data)
        if least < 0:
            _fire(work, (before, start, middle, least), tracker, event, data)
            _fire(work, (middle, -least, t, -end), tracker, event, data)


@linked(HOOK)
def search(work: Array, data: int) -> int:
    """Sample each event once, and advance CHECKED: by an interval at most, or to a stop."""
    memory, settings = _memory_of(work, data), part(data, SETTINGS)
    count = (settings[_LOG] - _TRACKERS) / _TRACKER_SIZE
    if settings[_LOG] + LOG_ROW * (memory[FIRINGS] + 2 * count) > len(memory):
        return PAUSED  # for the log to be emptied
    t = dense_output.next_step_end(work)
    if abs(t - work[CHECKED]) > settings[_INTERVAL]:
        t = work[CHECKED] + math.copysign(settings[_INTERVAL], work[END_TIME])
    state = _state_in_step(work, t, data)

    event, at = link(data, EVENTS), _TRACKERS
    while event and (_is_users(memory[at:], data) or is_near_a_surface(work)):
        tracker = memory[at : at + _TRACKER_SIZE]
        if tracker[_T] != work[CHECKED]:
            _first_sample(work, t, tracker, event, data)
        value = _event_value(work, t, state, tracker, event, data)
        if tracker[_SIDE] == UNDECIDED:
            _update_undecided(work, t, value, tracker, event, data)
        else:
            _update_decided(work, t, value, tracker, event, data)
        if memory[_FAULT]:
            return BAD_EVENT
        tracker[_OLD_T], tracker[_OLD_VALUE], tracker[_T], tracker[_VALUE] = (
            tracker[_T],
            tracker[_VALUE],
            t,
            value,
        )
        event, at = following(event), at + _TRACKER_SIZE

    stopped = math.isfinite(memory[STOP_TIME])
    work[CHECKED] = memory[STOP_TIME] if stopped else t
    return STOPPED if stopped else ACCEPTED
