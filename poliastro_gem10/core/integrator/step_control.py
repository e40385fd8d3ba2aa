"""Whether a step is accepted, and how long the next one is.

The aim is an error after a day that is in proportion to `rtol`, and alike on every orbit. What a
step can measure is its *change*: the corrector's change to the velocity, relative to the speed.
How much of that is left after a day depends on its cause.

- On a round orbit, the high degrees of the field cause most of it. Their error changes sign every
  few steps, and cancels for as long as the step changes smoothly. A large change is harmless.
- On an eccentric orbit the step must follow each dive to perigee, so less cancels, and an error
  in the speed there changes the period most. Only a small change will do.
- The error in the central term never cancels. It depends on the *sweep*, the angle that the step
  covers, and is kept down by a limit on that.

So the change is weighted by the eccentricity, to give an *error* whose aim is 1. At full order,
the step follows the peaks of that error through a filter, and is hardly ever taken again. Below
full order, which is at the start and after a jump in a force, the change itself is held to `rtol`.

The public constants below are fitted, and `python -m benchmarks steps` shows what each is worth.
The private ones guard against jumps, noise and stiffness, and play no part in an ordinary flight.
"""

import math
from typing import NamedTuple

from ..jit.compiling import inlined, outlined
from ..jit.lanes import greater, lesser
from ..vectors import Array, State, Vector, dot, norm, read_state, read_vector
from .workspace import (
    DIFFERENCES,
    END_TIME,
    FAILURES,
    GM,
    GROWTH,
    HELD_DOWN,
    LAST_STEP,
    LONGEST,
    ORDER,
    POINTS,
    REMOTE,
    ROOM,
    ROOM_SEEN,
    ROUND_WEIGHT,
    RTOL,
    SHORT_STEPS,
    SLOW_STEPS,
    STATE,
    STEP,
    STIFF,
    TIME,
    TRIAL_TIME,
    WARY_UNTIL,
    WEIGHTS,
    WIDEST_SWEEP,
)

# What the error is allowed to be.
LEEWAY = 150.0  # the change on a round orbit, in rtols; more would roughen velocities between steps
MOST_LEEWAY = 5e-8  # as a change; at longer steps the field's errors no longer cancel
ECCENTRIC_WEIGHT = 200.0  # the change on a very eccentric orbit is this much less than rtol
HALF_ECCENTRIC = 0.12  # the eccentricity that is halfway between those two kinds of orbit
SWEEP = 0.095  # rad, at rtol = 1e-10; the central term then errs by under 0.5 mm a day
SLACK = 5.0  # the largest error that passes on a very eccentric orbit, as in a dive into the air
ROUND_SLACK = 1e6  # and on a round one, where a peak cancels, but not if the step is taken again

# How the step follows it.
ROUND_PACE, ECCENTRIC_PACE = 0.035, 0.5  # the part of the spare room that one step takes up
CLIMB_POWER = 2.0  # unprompted, the step goes as this power of the distance, which holds its sweep
FIRST_CHANGE = 1e-4  # the aim below full order, in rtols, as errors at uneven steps do not cancel
# The last steps shrink by so much each, so that the final velocity is fit to start another leg.
LAST_STEPS, LAST_SHRINK = 50.0, 0.012

_REMOTE = 100.0  # radii of the body; so far out, another body may pass, and nothing cancels
_USERS = 25.0  # a user's forces may change a step by rtol, and the aim is so much less than that
_WARY = 30.0  # a user's forces count so much more within a rejected step, which may hold a jump
_NOISE = 1e-13  # what rounding makes of a change, for each radian of sweep
_NARROW = 0.002  # rad; a step that sweeps less may be held back by noise or stiffness
# Steps below full order. After the second number, noise or stiffness holds it down for good.
_USUAL_WARM_UP, _LONGEST_WARM_UP = 40, 200
_WOBBLE = 1.6  # terms of the polynomial that grow this fast show that it is
# So many trials in a row under so many seconds call for a test of stiffness, or mean that a force
# is noisy or switches on and off without end.
_MOST_SLOW_STEPS, _SLOW_STEP = 1000, 0.1
_MOST_SHORT_STEPS, _SHORT_STEP = 20_000, 0.002
_MOST_AT_FLOOR = 1e-5  # the change that may pass in the shortest step; more is a singularity


class Measure(NamedTuple):
    """What a trial step shows."""

    change: float  # in rtols
    error: float
    excess: float  # the error over the largest that passes
    sweep: float  # rad
    climb: float  # the relative change in the distance
    eccentric: float  # from 0 on a round orbit to 1 on a very eccentric one


def set_limits(
    work: Array, rtol: float, longest: float, leeway: bool, sweep: float, radius: float
) -> None:
    """Prepare a workspace, or a row for each of several.

    No step is longer than `longest`, in s, and they keep to about `sweep`, in rad.
    Without `leeway`, every state on the way is as fit to start another leg as the last one is.
    `radius` is the attractor's.
    """
    places = work.T
    places[RTOL], places[LONGEST], places[REMOTE] = rtol, longest, (_REMOTE * radius) ** -2
    places[ROUND_WEIGHT] = 1 / (1 + leeway / (1 / LEEWAY + rtol / MOST_LEEWAY))
    places[WIDEST_SWEEP] = min(SWEEP * (rtol / 1e-10) ** (1 / (ORDER + 1)), sweep)


@inlined
def measure(work: Array, trial: State, dv: Vector, rough: float) -> Measure:
    """Judge a trial whose velocity is corrected by `dv`, of which a user's forces make `rough`.

    Those may jump, and nothing of a jump cancels. So theirs never passes `rtol`.
    """
    r, v, h = trial[:3], trial[3:], work[TRIAL_TIME] - work[TIME]
    inverse, v2 = 1 / math.sqrt(dot(r, r)), dot(v, v)
    circular2, upward = work[GM] * inverse, dot(r, v) * inverse
    speed = math.sqrt(greater(v2, circular2))  # for a body nearly at rest, the circular speed
    sweep = abs(h) * speed * inverse

    # The square of the eccentricity, where that is small. A remote orbit counts as eccentric.
    remote = dot(r, r) * work[REMOTE] * circular2
    e2 = (v2 - circular2) * (v2 - circular2) + upward * upward * circular2 + remote * remote
    eccentric = e2 / (e2 + HALF_ECCENTRIC**2 * circular2 * circular2)
    square = eccentric * eccentric
    weight = work[ROUND_WEIGHT] + ECCENTRIC_WEIGHT * square

    size, rtol, noise = math.sqrt(dot(dv, dv)), work[RTOL], _NOISE * sweep
    users = _USERS * rough / (speed * (rtol + _USERS * noise))
    change = greater(users, size / (speed * (rtol + noise)))
    error = greater(users, weight * size / (speed * (rtol + weight * noise)))
    severity = 1 / ROUND_SLACK + square * square * square * (1 / SLACK)
    excess = greater(users * (1 / _USERS), error * severity)
    return Measure(change, error, excess, sweep, h * upward * inverse, eccentric)


@inlined
def steer(work: Array, seen: Measure) -> None:
    """Choose the step after one that was accepted at full order."""
    h = work[LAST_STEP]
    pace = ROUND_PACE + (ECCENTRIC_PACE - ROUND_PACE) * seen.eccentric

    # The room is about the factor by which the step could grow: the error goes as its 13th power,
    # but a 16th root is quicker. It takes a peak at once, and forgets it four times more slowly
    # than the step follows it. It is used a step late, so that no step waits for those roots.
    room = lesser(work[ROOM_SEEN], work[ROOM] + pace / 4 * (work[ROOM_SEEN] - work[ROOM]))
    by_error = 1 / math.sqrt(math.sqrt(math.sqrt(math.sqrt(seen.error + 1e-12))))
    work[ROOM_SEEN] = lesser(by_error, work[WIDEST_SWEEP] / seen.sweep)

    # Only the rate of growth responds, and that by degrees, so that the step stays smooth. At
    # twice the pace, the step overshoots little.
    before_last_steps = abs(work[END_TIME] - work[TIME]) - LAST_STEPS * abs(h)
    most = greater(before_last_steps, -LAST_SHRINK * (1 - seen.eccentric))
    wanted = lesser(pace * (room - 1), most)
    growth = work[GROWTH] = work[GROWTH] + 2 * pace * (wanted - work[GROWTH])

    climb = greater(lesser(seen.climb, 0.2), -0.2)  # so that the factor stays positive
    factor = lesser(1 + growth + CLIMB_POWER * climb, work[LONGEST] / abs(h))
    work[STEP], work[ROOM] = h * factor, room * (1 - (factor - 1 - CLIMB_POWER * climb))
    work[FAILURES] = work[SHORT_STEPS] = work[SLOW_STEPS] = work[HELD_DOWN] = 0.0


@inlined
def is_brisk(work: Array, seen: Measure) -> float:
    """Return a number that is positive if a trial is too long for any check on short steps."""
    return lesser(seen.sweep - _NARROW, abs(work[TRIAL_TIME] - work[TIME]) - _SLOW_STEP)


@inlined
def choose_first_step(work: Array) -> None:
    """Choose a step at first order, which errs by the square of its sweep."""
    r = read_state(work, STATE)[:3]
    h = math.sqrt(work[RTOL] * dot(r, r) ** 1.5 / work[GM])
    _set_step(work, lesser(h, work[LONGEST]))


@inlined
def floor(t: float) -> float:
    """Return the shortest step from a time: a few units in its last place."""
    return 1e-15 * greater(abs(t), 1.0)


@inlined
def _set_step(work: Array, length: float) -> None:
    work[STEP] = math.copysign(greater(length, floor(work[TIME])), work[END_TIME])


@inlined
def is_at_floor(work: Array) -> bool:
    """Tell whether the trial could be no shorter."""
    return abs(work[TRIAL_TIME] - work[TIME]) < 1.5 * floor(work[TIME])


@inlined
def passes(work: Array, seen: Measure, points: int) -> bool:
    """Tell whether a trial is accepted.

    At the floor, a jump in a force is placed as well as time itself is known, whatever `rtol` asks.
    """
    if (seen.excess if points == ORDER else seen.change) < 1:
        return True
    return is_at_floor(work) and seen.change * work[RTOL] < _MOST_AT_FLOOR


@inlined
def after_accepting(work: Array, seen: Measure, points: int) -> None:
    """Choose the next step and its order."""
    h, counts = abs(work[LAST_STEP]), (work[SHORT_STEPS], work[SLOW_STEPS])
    if points == ORDER:
        steer(work, seen)
    else:
        _warm_up(work, seen, points)
    work[FAILURES], work[SHORT_STEPS], work[SLOW_STEPS] = 0, counts[0], counts[1]
    if work[STIFF] or (h < 1.5 * floor(work[TIME]) and not seen.change < 1):
        work[POINTS] = 1  # the trapezoidal rule is stable at any step, and forgets a jump
    elif points > 4 and _may_be_noise(work, seen, points) and _grows(work, points, _WOBBLE):
        work[POINTS] = points - 1  # a lower order is stable at longer steps


@inlined
def _warm_up(work: Array, seen: Measure, points: int) -> None:
    """Choose the next step and order, below the full order."""
    h, change, factor = abs(work[LAST_STEP]), seen.change, 1.0
    aim = lesser(FIRST_CHANGE + 5e-15 / work[RTOL], 0.1)  # as far as rounding allows
    work[HELD_DOWN] += 1
    if work[HELD_DOWN] > _LONGEST_WARM_UP:
        aim = 0.5
    if change > 0.6:
        factor = 0.92
    elif change < aim / 5:
        factor = lesser(2.0, (aim / change) ** (1 / (points + 1)))
    factor = lesser(factor, lesser(work[LONGEST] / h, work[WIDEST_SWEEP] / seen.sweep))
    _set_step(work, h * factor)
    work[ROOM_SEEN], work[ROOM], work[GROWTH] = 2.0, 10.0, 0.0
    # While the step still doubles, the old points huddle together, and a high order would only
    # magnify their rounding errors.
    noisy = points >= 4 and _may_be_noise(work, seen, points) and _grows(work, points, 1.0)
    if points < 4 or (factor < 2 and not noisy):
        work[POINTS] = points + 1


@inlined
def _may_be_noise(work: Array, seen: Measure, points: int) -> bool:
    """Tell whether terms that grow may come from rounding, noise or stiffness.

    At a wide sweep, and once the points are evenly spread, they come from the field's high degrees.
    """
    return seen.sweep <= _NARROW or (points < ORDER and work[HELD_DOWN] < _USUAL_WARM_UP)


@outlined
def _grows(work: Array, points: int, ratio: float) -> bool:
    """Tell whether the last term of the velocity's sum is over `ratio` times the one before."""
    last = read_vector(work, DIFFERENCES + 3 * points)
    before = read_vector(work, DIFFERENCES + 3 * points - 3)
    weight, weight_before = work[WEIGHTS + 3 * points], ratio * work[WEIGHTS + 3 * points - 3]
    return not weight**2 * dot(last, last) <= weight_before**2 * dot(before, before)


@inlined
def roughness(work: Array, dv: Vector) -> float:
    """Return what `measure` is to make of a correction to the velocity by a user's forces alone."""
    if work[STIFF]:  # it is then the stiffness that shows, which the implicit corrector takes away
        return 0.0
    return norm(dv) * (_WARY if abs(work[TIME]) < work[WARY_UNTIL] else 1.0)


@inlined
def must_restart(work: Array, seen: Measure, points: int) -> bool:
    """Tell whether cutting the step now would leave an error that was allowed only to cancel."""
    weight = work[ROUND_WEIGHT] + ECCENTRIC_WEIGHT * seen.eccentric * seen.eccentric
    return points == ORDER and weight < 1


@inlined
def after_rejecting(work: Array, seen: Measure, points: int) -> None:
    """Choose a shorter step in place of the trial."""
    error = seen.error if points == ORDER else seen.change
    work[FAILURES] += 1
    work[WARY_UNTIL] = greater(abs(work[TRIAL_TIME]), work[WARY_UNTIL])
    if work[FAILURES] >= 3:  # a force has jumped: what came before it tells nothing
        work[POINTS], work[HELD_DOWN] = 1, 0
    work[ROOM], work[GROWTH] = 1.0, lesser(work[GROWTH], 0.0)
    factor = (0.1 / error) ** (1 / (work[POINTS] + 1)) if math.isfinite(error) else 0.0
    factor = greater(0.1, lesser(factor, 0.9) if work[FAILURES] == 1 else factor / 2)
    _set_step(work, abs(work[TRIAL_TIME] - work[TIME]) * factor)


@inlined
def has_stalled(work: Array) -> bool:
    """Count the trial if it is short, and tell whether there have been too many such in a row."""
    h, held = abs(work[TRIAL_TIME] - work[TIME]), work[LONGEST] / 10
    work[SHORT_STEPS] = work[SHORT_STEPS] + 1 if h < lesser(_SHORT_STEP, held) else 0
    work[SLOW_STEPS] = work[SLOW_STEPS] + 1 if h < _SLOW_STEP else 0
    if work[SLOW_STEPS] == _MOST_SLOW_STEPS:
        work[SLOW_STEPS], work[STIFF] = 0, True  # until `stiffness` finds otherwise
    return work[SHORT_STEPS] > _MOST_SHORT_STEPS
