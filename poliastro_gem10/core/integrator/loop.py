"""The one flight loop. It knows no force and no event, only chains of `terms`.

Whatever not every flight needs is a term too, so that it is compiled only for those that do:
`watch` looks for events, `kicks` integrates forces that have edges, and `variations` follows.
"""

import numpy as np

from ..jit.calls import caller, link
from ..jit.compiling import compiled, inlined, outlined
from ..jit.lanes import greater
from ..terms import STATE as STATE_TYPE
from ..terms import part, total
from ..vectors import Array, State, dot, read_state, write_state
from . import stepper
from .stepper import ACCEPTED, END_TIME, GM, LAST_STEP, REJECTED, STATE, TIME, TRIAL_TIME

# Beside the stepper's own outcomes. After those from PAUSED on, the flight may be resumed.
ARRIVED, STOPPED, BAD_EVENT, PAUSED, NEEDS_WINDOWS, NEEDS_WATCH = range(10, 16)

# Places in the workspace, after the stepper's. All is known up to CHECKED, and DONE times have
# their state. Windows cover EARLIEST to LATEST. The ground is within the radius GROUND, and
# WATCHING says whether there are other events. WORK is the size.
CHECKED, DONE, EARLIEST, LATEST, GROUND, WATCHING, WORK = range(stepper.SIZE, stepper.SIZE + 7)

# The parts of `fly` as a term. The times run away from zero, and each has a row of states.
FORCES, KICKS, WATCH, FOLLOWER, TIMES, STATES = range(6)
# The first parts of a kick: the hook `kinks.reckon`, the numbers that it fills in, and the notes.
# The first note is whether the force CHANGED in the last kick.
RECKON, MENDS, NOTES = range(3)
CHANGED = 0

FLY = "i8(f8[::1], i8, i8)"
HOOK = "i8(f8[::1], i8)"  # (work, data) to an outcome
KICK = f"{STATE_TYPE}(f8, {STATE_TYPE}, f8, {STATE_TYPE}, f8, i8)"
_call_hook, call_kick = caller(HOOK), caller(KICK)


def workspace(state: Array, k: float, end: float, tolerance: float, longest: float) -> Array:
    """Return a flight that is about to start, or a row for each of many: see `stepper.prepare`."""
    work = np.zeros((*state.shape[:-1], WORK))
    stepper.prepare(work, state, k, end, tolerance, longest)
    return work


@outlined
def state_at(work: Array, t: float, kicks: int) -> State:
    """Return the state at a time within the last step."""
    if t == work[TIME]:
        return read_state(work, STATE)
    state = stepper.state_at(work, t)
    if kicks:
        return call_kick(work[TIME], read_state(work, STATE), t, state, work[GM], kicks)
    return state


@inlined
def needs_mending(work: Array, kicks: int) -> bool:
    """Tell whether the last kick, which was of the last step, gives MENDS for `stepper.amend`."""
    return part(kicks, NOTES)[CHANGED] != 0 and _call_hook(work, link(kicks, RECKON)) == ACCEPTED


@inlined
def least_distance2(state: State, h: float) -> float:
    """Return a lower bound for the distance squared, in a step `h` that ends in `state`."""
    # About a perigee the square of the distance is convex, so its tangent bounds it from below.
    r, v = state[:3], state[3:]
    return dot(r, r) - greater(2 * h * dot(r, v), 0.0)


@inlined
def near_ground(work: Array) -> bool:
    """Tell whether the last step may have come within the radius GROUND."""
    return least_distance2(read_state(work, STATE), work[LAST_STEP]) < work[GROUND] * work[GROUND]


@compiled(FLY, nogil=True)
def fly(work: Array, turns: int, data: int) -> int:
    """Go on for at most so many steps or looks for events, and return why it stopped."""
    forces, kicks, watch = link(data, FORCES), link(data, KICKS), link(data, WATCH)
    follower, times, states, k = (
        link(data, FOLLOWER),
        part(data, TIMES),
        part(data, STATES),
        work[GM],
    )
    for _ in range(turns):
        if work[CHECKED] == work[TIME]:
            if work[TIME] == work[END_TIME]:
                return ARRIVED
            trial = stepper.predict(work)
            t = work[TRIAL_TIME]
            if not work[EARLIEST] <= t <= work[LATEST]:
                return NEEDS_WINDOWS
            if kicks:
                trial = call_kick(work[TIME], read_state(work, STATE), t, trial, k, kicks)
            outcome = stepper.correct(work, trial, total(t, trial, k, forces))
            if outcome == REJECTED:
                continue
            if outcome != ACCEPTED:
                return outcome
            if kicks and needs_mending(work, kicks):
                stepper.amend(work, part(kicks, MENDS))
            if follower:
                _call_hook(work, follower)

        outcome = ACCEPTED
        if work[WATCHING] or near_ground(work):
            if not watch:
                return NEEDS_WATCH
            outcome = _call_hook(work, watch)
        else:
            work[CHECKED] = work[TIME]
        done = int(work[DONE])
        while done < len(times) and abs(times[done]) <= abs(work[CHECKED]):
            write_state(states, 6 * done, state_at(work, times[done], kicks))
            done += 1
        work[DONE] = done
        if outcome != ACCEPTED:
            return outcome
    return PAUSED
