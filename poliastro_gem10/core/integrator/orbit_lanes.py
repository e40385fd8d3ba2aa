"""Many flights at once, one in each vector lane, each with steps of its own.

They share forces, events, an epoch and the times that are wanted. A lane takes only *plain* steps:
those at full order that are accepted, far from every surface and event, and with no change in a
kick. It does so by the stepper's own functions. For anything else, from its first steps to a result
within a step, the flight goes back to its own workspace and to `loop.integrate`. So each gets the
very bits that it would get alone, whatever is in the other lanes.

Lanes that are close in time read the same parts of the forces' tables, and are quicker for it. So
after a *stint* of steps all the flights leave, and those that are furthest behind take their place.

The lanes' *space* is laid out like a workspace, with a row of lanes in each place. A set of lanes
is an integer with a bit for each.
"""

import math

import numpy as np

from ..jit.calls import caller, following, link
from ..jit.compiling import compiled, inlined, outlined, view
from ..jit.lanes import BATCH_WIDTH, WIDTH, Lanes, aligned_zeros, as_lanes, below, greater, where
from ..terms import Term, call_acceleration, linked, part
from ..vectors import (
    Array,
    State,
    Vector,
    moved,
    plus,
    read_state,
    read_vector,
    write_state,
    write_vector,
)
from . import step_control, stepper, workspace
from .loop import (
    CHANGED,
    INTEGRATE,
    NOTES,
    QUADRATURE,
    STATES,
    TIMES,
    call_quadrature,
    clearance,
    integration_term,
)
from .workspace import (
    ARRIVED,
    CARRIED,
    CHECKED,
    DONE,
    EARLIEST,
    END_TIME,
    FAR,
    GM,
    LAST_STEP,
    LATEST,
    NEAR,
    ORDER,
    PAUSED,
    POINTS,
    STATE,
    STEP,
    STEPPER_SIZE,
    TIME,
    TRIAL_TIME,
)

SIZE = BATCH_WIDTH
FEWEST = SIZE // 3 + 1  # fewer are quicker one by one
_STINT = 32  # steps; in low orbit, about the time between two slices of the air

# The parts of `fly` as a term: the one term of a flight alone, the forces in lanes, the space, the
# flights' workspaces, their outcomes, and their states at the times. Only PAUSED flights are flown.
_ALONE, _FORCES, _SPACE, _WORKS, _OUTCOMES, _RESULTS = range(6)

# Rows of the space, after the stepper's: each lane's flight, its next wanted time, its trial
# state and the perturbation there. SPARE is for a force's own use.
_FLIGHT, _WANTED, _TRIAL = range(STEPPER_SIZE, STEPPER_SIZE + 3)
_SUM, SPARE = _TRIAL + 6, _TRIAL + 9

# (space, the lanes that have a flight, data): `add` the acceleration in those lanes.
_IN_LANES = "void(f8[::1], i8, i8)"
acceleration, _call_in_lanes, _call_fly = linked(_IN_LANES), caller(_IN_LANES), caller(INTEGRATE)


def lanes_term(
    times: Array,
    states: Array,
    works: Array,
    outcomes: Array,
    *,
    smooth: list[Term],
    quadrature: list[Term],
    event_search: list[Term],
) -> Term:
    """Return the kernel `integrate_in_lanes` with its arguments.

    `states`, `works` and `outcomes` have a row for each orbit. The rest is as for one orbit.
    """
    assert states.shape == (len(outcomes), len(times), 6)
    assert works.shape == (len(outcomes), workspace.SIZE)
    alone = integration_term(
        times,
        np.empty((len(times), 6)),
        smooth=smooth,
        users=[],
        quadrature=quadrature,
        event_search=event_search,
        variational=[],
    )
    forces = [
        Term(term.in_lanes, term.parts) if term.in_lanes else Term(in_turn, ([term],))
        for term in smooth
    ]
    space = aligned_zeros(SIZE * (SPARE + 3 * WIDTH))
    return Term(integrate_in_lanes, ([alone], forces, space, works, outcomes, states))


@view
def rows_of(space: Array) -> Lanes:
    """Return the space as an array of lanes."""
    return as_lanes(space, SIZE)


@inlined
def trial(space: Array) -> tuple[Lanes, State]:
    """Return the times and the states at which the forces are wanted."""
    return rows_of(space)[TRIAL_TIME], read_state(rows_of(space), _TRIAL)


@view
def trial_times(space: Array) -> Array:
    """Return the times of `trial` as plain numbers."""
    return space[TRIAL_TIME * SIZE : (TRIAL_TIME + 1) * SIZE]


@inlined
def add(space: Array, force: Vector, lanes: int) -> None:
    """Add an acceleration in some lanes."""
    rows = rows_of(space)
    for i in range(3):
        rows[_SUM + i] = where(lanes, rows[_SUM + i] + force[i], rows[_SUM + i])


@acceleration
def in_turn(space: Array, aboard: int, data: int) -> None:
    """Add the acceleration of the one term that is its part, lane by lane."""
    for lane in range(SIZE):
        if aboard >> lane & 1:
            own = space[lane::SIZE]
            state = read_state(own, _TRIAL)
            force = call_acceleration(own[TRIAL_TIME], state, own[GM], link(data, 0))
            write_vector(own, _SUM, plus(read_vector(own, _SUM), 1.0, force))


@inlined
def _flight_in(data: int, lane: int) -> int:
    return int(part(data, _SPACE)[_FLIGHT * SIZE + lane])


@view
def _work_of(data: int, flight: int) -> Array:
    return part(data, _WORKS)[flight * workspace.SIZE :]


@outlined
def _fly_alone(data: int, flight: int, turns: int) -> bool:
    """Fly in a flight's own workspace, and tell whether it can go on."""
    work, alone = _work_of(data, flight), link(data, _ALONE)
    states, results, done = part(alone, STATES), part(data, _RESULTS), int(work[DONE])
    outcome = part(data, _OUTCOMES)[flight] = _call_fly(work, turns, alone)
    for i in range(6 * done, 6 * int(work[DONE])):
        results[flight * len(states) + i] = states[i]
    return outcome == PAUSED


@outlined
def _leave(data: int, lane: int) -> None:
    """Copy a lane to its flight's own workspace."""
    own, work = part(data, _SPACE)[lane::SIZE], _work_of(data, _flight_in(data, lane))
    for i in range(CARRIED):
        work[i] = own[i]
    work[CHECKED] = work[TIME]


@inlined
def _board(data: int, lane: int, flight: int) -> None:
    """Undo `_leave`."""
    own, work = part(data, _SPACE)[lane::SIZE], _work_of(data, flight)
    for i in range(CARRIED):
        own[i] = work[i]
    own[_FLIGHT], own[_WANTED] = flight, part(link(data, _ALONE), TIMES)[int(work[DONE])]


@inlined
def _fill_in_results(data: int, lane: int) -> None:
    """Interpolate a lane's last step at the times that are wanted in it."""
    _leave(data, lane)
    own, flight = part(data, _SPACE)[lane::SIZE], _flight_in(data, lane)
    work = _work_of(data, flight)
    work[CHECKED] = work[TIME] - work[LAST_STEP]  # as the loop has it just after a step
    _fly_alone(data, flight, 1)
    own[_WANTED] = part(link(data, _ALONE), TIMES)[int(work[DONE])]


@inlined
def _trouble_ahead(work: Array, first: Array) -> float:
    """Return a negative number if the next step is at full order, in the windows and not the last.

    `first` is the first flight's workspace, which has the limits that all share.
    """
    t = work[TIME] + 1.01 * work[STEP]
    outside = greater(first[EARLIEST] - t, t - first[LATEST])
    return greater(greater(outside, abs(t) - abs(work[END_TIME])), ORDER - 0.5 - work[POINTS])


@inlined
def _may_board(work: Array, first: Array) -> bool:
    clear = clearance(read_state(work, STATE), work[LAST_STEP], work[GM], first[NEAR], first[FAR])
    return _trouble_ahead(work, first) < 0 and clear > 0


@inlined
def _kick(space: Array, aboard: int, kicks: int) -> int:
    """Kick each trial state, and return the lanes in which the force has not changed."""
    steady = aboard
    for lane in range(SIZE):
        if aboard >> lane & 1:
            own = space[lane::SIZE]
            start, end = read_state(own, STATE), read_state(own, _TRIAL)
            end = call_quadrature(own[TIME], start, own[TRIAL_TIME], end, own[GM], kicks)
            write_state(own, _TRIAL, end)
            if part(kicks, NOTES)[CHANGED]:
                steady ^= 1 << lane
    return steady


@inlined
def _step(data: int, aboard: int, first: Array) -> int:
    """Take a step in each lane. Return those in which it was plain; the others have left."""
    space, kicks = part(data, _SPACE), link(link(data, _ALONE), QUADRATURE)
    rows = rows_of(space)
    rows[TRIAL_TIME] = rows[TIME] + rows[STEP]
    write_state(rows, _TRIAL, stepper.predict(rows, ORDER))
    steady = _kick(space, aboard, kicks) if kicks else aboard
    rows[_SUM] = rows[_SUM + 1] = rows[_SUM + 2] = 0.0
    force = link(data, _FORCES)
    while force:
        _call_in_lanes(space, aboard, force)
        force = following(force)

    tried, perturbation = read_state(rows, _TRIAL), read_vector(rows, _SUM)
    correction = stepper.correction(rows, ORDER, stepper.miss(rows, tried, perturbation))
    state = moved(tried, 1.0, correction)
    seen = step_control.measure(rows, tried, correction[3:], 0.0)
    clear = clearance(state, rows[TRIAL_TIME] - rows[TIME], rows[GM], first[NEAR], first[FAR])
    plain = steady & below(seen.excess, 1.0) & below(0.0, clear)
    plain &= below(0.0, step_control.is_brisk(rows, seen))
    for lane in range(SIZE):
        if (aboard ^ plain) >> lane & 1:
            _leave(data, lane)
    stepper.accept(rows, state, perturbation, ORDER)
    step_control.steer(rows, seen)
    return plain


@inlined
def _is_aboard(data: int, flight: int, aboard: int) -> bool:
    found = False
    for lane in range(SIZE):
        found |= aboard >> lane & 1 == 1 and _flight_in(data, lane) == flight
    return found


@inlined
def _furthest_behind(data: int, aboard: int) -> int:
    """Return the flight that has got least far, of those that wait for a lane, or else -1."""
    outcomes, found, least = part(data, _OUTCOMES), -1, math.inf
    for flight in range(len(outcomes)):
        flown = abs(_work_of(data, flight)[TIME])
        if outcomes[flight] == PAUSED and flown < least and not _is_aboard(data, flight, aboard):
            found, least = flight, flown
    return found


@inlined
def _fill(data: int, aboard: int, turns: int) -> tuple[int, int, int]:
    """Put flights in the empty lanes. Return those now full, their number, and the turns left."""
    first, count = part(data, _WORKS), 0
    for lane in range(SIZE):
        while not aboard >> lane & 1 and turns > 0:
            flight = _furthest_behind(data, aboard)
            if flight < 0:
                break
            going = True
            while going and turns > 0 and not _may_board(_work_of(data, flight), first):
                going, turns = _fly_alone(data, flight, 1), turns - 1
            if going and turns > 0:
                _board(data, lane, flight)
                aboard |= 1 << lane
        count += aboard >> lane & 1
    return aboard, count, turns


@compiled("i8(i8, i8)", nogil=True)
def integrate_in_lanes(turns: int, data: int) -> int:
    """Go on for about so many steps in all. Return PAUSED if any flight still is."""
    outcomes, first = part(data, _OUTCOMES), part(data, _WORKS)
    rows, aboard, steps = rows_of(part(data, _SPACE)), 0, 0
    while turns > 0:
        aboard, count, turns = _fill(data, aboard, turns)
        if count < FEWEST:
            break
        turns, steps = turns - SIZE, steps + 1
        plain = _step(data, aboard, first)
        due = plain & ~below(abs(rows[TIME]), abs(rows[_WANTED]))
        staying = plain & below(_trouble_ahead(rows, first), 0.0) if steps % _STINT else 0
        for lane in range(SIZE):
            if due >> lane & 1:
                _fill_in_results(data, lane)
            elif (plain ^ staying) >> lane & 1:
                _leave(data, lane)
            elif (aboard ^ plain) >> lane & 1:  # or it would board again for the same step
                _fly_alone(data, _flight_in(data, lane), 1)
        aboard = staying

    for lane in range(SIZE):
        if aboard >> lane & 1:
            _leave(data, lane)
    for flight in range(len(outcomes)):  # too few are left for the lanes, or no turns
        if outcomes[flight] == PAUSED and (turns <= 0 or _fly_alone(data, flight, turns)):
            return PAUSED
    return ARRIVED
