"""Many flights at once, one in each vector lane, each with steps of its own.

They share forces, an epoch and the times that are wanted, and have no events. A lane takes only
the plain steps at full order, by the stepper's own functions. For anything else, from its first
steps to a result within a step, the flight goes back to its own workspace and to `flight.fly`.
So each gets the very bits that it would get alone, whatever is in the other lanes.
"""

import numpy as np

from ..jit.calls import caller, following, link
from ..jit.compiling import compiled, inlined, outlined
from ..jit.lanes import BATCH_WIDTH, WIDTH, Lanes, aligned_zeros, as_lanes, below, greater
from ..terms import call_acceleration, linked, part
from ..vectors import Array, read_state, write_state
from . import stepper
from .loop import (
    CHANGED,
    CHECKED,
    DONE,
    EARLIEST,
    FLY,
    GROUND,
    KICKS,
    LATEST,
    NOTES,
    PAUSED,
    STATES,
    TIMES,
    WORK,
    call_kick,
    least_distance2,
)
from .stepper import END_TIME, GM, ORDER, POINTS, SLACK, STATE, STEP, TIME, TRIAL_TIME, WEIGHTS

SIZE = BATCH_WIDTH
FEWEST = SIZE // 3 + 1  # fewer are quicker one by one

# The parts of `fly` as a term: the one term of a flight alone, the forces in lanes, the space, the
# flights' workspaces, their outcomes, which start as PAUSED, and their states at the times.
_ALONE, _FORCES, _SPACE, _WORKS, _OUTCOMES, _RESULTS = range(6)

# Rows of the space, after the stepper's: each lane's flight, its next wanted time, its trial
# state and the perturbation there. SPARE is for a force's own use.
_FLIGHT, _WANTED, _TRIAL = range(stepper.SIZE, stepper.SIZE + 3)
_SUM, SPARE = _TRIAL + 6, _TRIAL + 9

# (space, a bit for each lane that has a flight, data): `add` the acceleration in those lanes.
_IN_LANES = "void(f8[::1], i8, i8)"
acceleration, _call_in_lanes, _call_fly = linked(_IN_LANES), caller(_IN_LANES), caller(FLY)


def new_space() -> Array:
    """Return the lanes of a convoy."""
    return aligned_zeros(SIZE * (SPARE + 3 * WIDTH))


@inlined
def trial(space: Array) -> tuple[Lanes, tuple[Lanes, ...]]:
    """Return the times and the positions at which the forces are wanted."""
    rows = as_lanes(space)
    return rows[TRIAL_TIME], read_state(rows, _TRIAL)[:3]


@inlined
def add(space: Array, force: tuple[Lanes, ...]) -> None:
    """Add an acceleration in all the lanes."""
    rows = as_lanes(space)
    for i in range(3):
        rows[_SUM + i] = rows[_SUM + i] + force[i]


@acceleration
def in_turn(space: Array, aboard: int, data: int) -> None:
    """Add the acceleration of the one term that is its part, lane by lane."""
    for lane in range(SIZE):
        if aboard >> lane & 1:
            own = space[lane::SIZE]
            force = call_acceleration(
                own[TRIAL_TIME], read_state(own, _TRIAL), own[GM], link(data, 0)
            )
            for i in range(3):
                own[_SUM + i] += force[i]


@outlined
def _alone(data: int, flight: int, turns: int) -> bool:
    """Fly in a flight's own workspace, and tell whether it can go on."""
    work, alone = part(data, _WORKS)[flight * WORK :], link(data, _ALONE)
    states, results, done = part(alone, STATES), part(data, _RESULTS), int(work[DONE])
    outcome = part(data, _OUTCOMES)[flight] = _call_fly(work, turns, alone)
    for i in range(6 * done, 6 * int(work[DONE])):
        results[flight * len(states) + i] = states[i]
    return outcome == PAUSED


@outlined
def _leave(data: int, lane: int) -> int:
    """Copy a lane to its flight's own workspace, and return the flight."""
    own = part(data, _SPACE)[lane::SIZE]
    work = part(data, _WORKS)[int(own[_FLIGHT]) * WORK :]
    for i in range(WEIGHTS):
        work[i] = own[i]
    work[CHECKED] = work[TIME]
    return int(own[_FLIGHT])


@inlined
def _board(data: int, lane: int, flight: int) -> None:
    own, work, times = (
        part(data, _SPACE)[lane::SIZE],
        part(data, _WORKS)[flight * WORK :],
        part(link(data, _ALONE), TIMES),
    )
    for i in range(WEIGHTS):
        own[i] = work[i]
    own[_FLIGHT], own[_WANTED] = flight, times[int(work[DONE])]


@inlined
def _plain_ahead(work: Array, earliest: float, latest: float) -> float:
    """Return a number that is negative if the next step is at full order and well inside."""
    t = work[TIME] + 1.01 * work[STEP]
    outside = greater(greater(earliest - t, t - latest), abs(t) - abs(work[END_TIME]))
    return greater(outside, ORDER - 0.5 - work[POINTS])


@inlined
def _kick(space: Array, aboard: int, kicks: int) -> int:
    """Kick each trial state, and return the lanes whose step needs no mending."""
    steady = aboard
    for lane in range(SIZE):
        if aboard >> lane & 1:
            own = space[lane::SIZE]
            start, end = read_state(own, STATE), read_state(own, _TRIAL)
            write_state(
                own, _TRIAL, call_kick(own[TIME], start, own[TRIAL_TIME], end, own[GM], kicks)
            )
            if part(kicks, NOTES)[CHANGED]:
                steady ^= 1 << lane
    return steady


@inlined
def _step(data: int, aboard: int, ground: float) -> int:
    """Take a step in each lane. Return those in which it was plain; the others have left."""
    space, kicks = part(data, _SPACE), link(link(data, _ALONE), KICKS)
    rows = as_lanes(space)
    rows[TRIAL_TIME] = rows[TIME] + rows[STEP]
    write_state(rows, _TRIAL, stepper.extend(rows, rows[TRIAL_TIME] - rows[TIME], ORDER, WEIGHTS))
    steady = _kick(space, aboard, kicks) if kicks else aboard
    rows[_SUM] = rows[_SUM + 1] = rows[_SUM + 2] = 0.0
    force = link(data, _FORCES)
    while force:
        _call_in_lanes(space, aboard, force)
        force = following(force)

    perturbation = rows[_SUM], rows[_SUM + 1], rows[_SUM + 2]
    tried = read_state(rows, _TRIAL)
    state, error, free = stepper.attempt(rows, tried, perturbation, ORDER)
    clear = least_distance2(state, rows[TRIAL_TIME] - rows[TIME])
    plain = steady & below(error, SLACK) & below(0.0, free) & below(ground * ground, clear)
    for lane in range(SIZE):
        if (aboard ^ plain) >> lane & 1:
            _leave(data, lane)
    stepper.accept(rows, state, perturbation, ORDER)
    stepper.steer(rows, tried, error)
    return plain


@compiled("i8(i8, i8)", nogil=True)
def fly(turns: int, data: int) -> int:
    """Go on for about so many steps with the flights that are PAUSED; return PAUSED if any is."""
    space, outcomes, first = part(data, _SPACE), part(data, _OUTCOMES), part(data, _WORKS)
    rows, earliest, latest = as_lanes(space), first[EARLIEST], first[LATEST]
    times = part(link(data, _ALONE), TIMES)
    taken = aboard = count = waiting = 0  # a lane is taken even while its flight is out of it
    while turns > 0:
        for lane in range(SIZE):
            bit, flight = 1 << lane, int(space[_FLIGHT * SIZE + lane])
            while not aboard & bit and turns > 0:
                if not taken & bit:
                    while waiting < len(outcomes) and outcomes[waiting] != PAUSED:
                        waiting += 1
                    if waiting == len(outcomes):
                        break
                    flight, waiting, taken, count = waiting, waiting + 1, taken | bit, count + 1
                turns -= 1
                if not _alone(data, flight, 1):
                    taken, count = taken ^ bit, count - 1
                elif _plain_ahead(part(data, _WORKS)[flight * WORK :], earliest, latest) < 0:
                    _board(data, lane, flight)
                    aboard |= bit
        if count < FEWEST:
            break
        turns -= SIZE
        aboard = _step(data, aboard, first[GROUND])
        due = aboard & ~below(abs(rows[TIME]), abs(rows[_WANTED]))
        leaving = aboard & ~below(_plain_ahead(rows, earliest, latest), 0.0)
        for lane in range(SIZE):
            if (due | leaving) >> lane & 1:
                flight = _leave(data, lane)
                if due >> lane & 1:  # all that is left of its step is to fill in the results
                    work = part(data, _WORKS)[flight * WORK :]
                    work[CHECKED] = np.nan
                    _alone(data, flight, 1)
                    space[_WANTED * SIZE + lane] = times[int(work[DONE])]
        aboard ^= leaving

    for lane in range(SIZE):
        if aboard >> lane & 1:
            _leave(data, lane)
    for flight in range(len(outcomes)):
        if outcomes[flight] == PAUSED and (turns <= 0 or _alone(data, flight, turns // FEWEST + 1)):
            return PAUSED
    return 0
