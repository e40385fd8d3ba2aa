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
The private ones guard against jumps, noise and stiffness, and play no part in an ordinary orbit.
"""

import math
from typing import NamedTuple

from ..jit.compiling import inlined, outlined
from ..jit.lanes import greater, lesser
from ..terms import Spectrum
from ..vectors import Array, State, Vector, dot, read_state, read_vector
from .short_waves import limiting_lines, widest_sweep
from .workspace import (
    DIFFERENCES,
    END_TIME,
    GM,
    GROWTH,
    JUMP_SUSPECTED_UNTIL,
    LAST_ERROR,
    LAST_STEP,
    LAST_SWEEP_RATIO,
    LONGEST,
    LOW_ORDER_STEPS,
    ORDER,
    POINTS,
    RADIUS,
    REJECTIONS,
    REMOTE,
    ROUND_WEIGHT,
    RTOL,
    SHORT_STEPS,
    SLOW_STEPS,
    STATE,
    STEP,
    STEP_RATIO,
    STIFF,
    TIME,
    TRIAL_TIME,
    USERS_PEAK,
    WAVE_LINES,
    WEIGHTS,
    WIDEST_SWEEP,
)

# What the error is allowed to be.
ROUND_TOLERANCE = 150.0  # the change on a round orbit, in rtols
MOST_ROUND_CHANGE = 5e-8  # as a change; at longer steps the field's errors no longer cancel
ECCENTRIC_WEIGHT = 200.0  # the change on a very eccentric orbit is this much less than rtol
JUMPING_WEIGHT = 30.0  # the same on a round orbit, where a force jumps and so stops the cancelling
HALF_ECCENTRIC = 0.12  # the eccentricity that is halfway between those two kinds of orbit
SWEEP = 0.095  # rad, at rtol = 1e-10; the central term then errs by under 0.5 mm a day
ECCENTRIC_REJECTION = 5.0  # the largest error that is accepted on a very eccentric orbit
ROUND_REJECTION = 1e6  # the same on a round orbit, where a peak cancels unless it is rejected
# If states before the end must be fit to start a propagation, rtol is made so many times smaller,
# and the change on a round orbit is at most so many of those rtols.
INNER_TIGHTENING, INNER_TOLERANCE = 4.0, 16.0

# How the step follows it.
ROUND_GAIN, ECCENTRIC_GAIN = 0.035, 0.5  # the part of the possible growth that one step takes up
CLIMB_POWER = 2.0  # unprompted, the step goes as this power of the distance, which holds its sweep
FIRST_CHANGE = 1e-4  # the aim below full order, in rtols, as errors at uneven steps do not cancel
# The last steps shrink by so much each, so that the final velocity is fit to start another leg.
LAST_STEPS, LAST_SHRINK = 50.0, 0.012

_TIGHTEST_RTOL = 1e-15  # rounding allows no less
_REMOTE = 100.0  # radii of the body; so far out, another body may pass, and nothing cancels
_USERS_WEIGHT = 25.0  # a user's forces may change a step by rtol; the aim is so many times less
# A user's forces may have jumped if their correction is _SUDDEN times its recent peak, which fades
# by _PEAK_MEMORY in each step. It then counts so much more, since a jump's error stays whole.
_SUDDEN, _PEAK_MEMORY, _SUDDEN_WEIGHT = 30.0, 0.8, 1000.0
_SUSPECT_WEIGHT = 30.0  # the same for any correction within a rejected step, which may hold a jump
_NOISE = 1e-13  # what rounding makes of a change, for each radian of sweep
_NARROW = 0.002  # rad; a step that sweeps less may be held back by noise or stiffness
# Steps below full order. After the second number, noise or stiffness holds it down for good.
_USUAL_WARM_UP, _LONGEST_WARM_UP = 40, 200
_UNSTABLE_RATIO = 1.6  # terms of the polynomial that grow by this factor show an unstable order
# So many trials in a row under so many seconds call for a test of stiffness, or mean that a force
# is noisy or switches on and off without end.
_MOST_SLOW_STEPS, _SLOW_STEP = 1000, 0.1
_MOST_SHORT_STEPS, _SHORT_STEP = 20_000, 0.002
_MOST_IN_SHORTEST_STEP = 1e-5  # the largest change accepted there; more is a singularity


class Outlook(NamedTuple):
    """What the controller knows of a trial step before the forces are called."""

    circular2: float  # km²/s²; the square of the circular speed
    speed: float  # km/s
    sweep: float  # rad
    sweep_ratio: float  # the limit on the sweep here, over the sweep
    climb: float  # the relative change in the distance
    eccentric: float  # from 0 on a round orbit to 1 on a very eccentric one
    step_ratio: float  # about the factor by which the last step could have grown


class ErrorEstimate(NamedTuple):
    """The error of a trial step."""

    change: float  # in rtols
    error: float
    excess: float  # the error over the largest that passes
    outlook: Outlook


class Tolerance(NamedTuple):
    """What a step may err by."""

    rtol: float
    round_weight: float  # of the change on a round orbit


def tolerance_for(rtol: float, *, cancels: bool, inner_states: bool, jumps: bool) -> Tolerance:
    """Return the tolerance that keeps the promise of a user's `rtol`.

    With `cancels`, the field's errors on a round orbit are known to cancel. With `inner_states`, a
    state before the end may be returned, with what `dense_output` leaves of the ripple. With
    `jumps`, a force is known to jump, so that the error of any step may be left for good.
    """
    most = 1 + cancels / (1 / ROUND_TOLERANCE + rtol / MOST_ROUND_CHANGE)
    if inner_states:
        rtol, most = max(rtol / INNER_TIGHTENING, _TIGHTEST_RTOL), min(most, INNER_TOLERANCE)
    return Tolerance(rtol, JUMPING_WEIGHT if jumps else 1 / most)


def set_limits(
    work: Array,
    tolerance: Tolerance,
    *,
    longest: float,
    sweep: float,
    radius: float,
    spectra: tuple[Spectrum, ...],
) -> None:
    """Prepare a workspace, or a row for each of several.

    No step is longer than `longest`, in s, and the steps keep to about `sweep`, in rad, and resolve
    the waves of the fields with these `spectra`. `radius` is the attractor's.
    """
    rtol, weight = tolerance
    places, widest = work.T, min(SWEEP * (rtol / 1e-10) ** (1 / (ORDER + 1)), sweep)
    places[RTOL], places[LONGEST], places[WIDEST_SWEEP] = rtol, longest, widest
    places[ROUND_WEIGHT], places[RADIUS], places[REMOTE] = weight, radius, (_REMOTE * radius) ** -2
    lines = limiting_lines(spectra, rtol, radius, widest)
    places[WAVE_LINES], places[WAVE_LINES + 1], places[WAVE_LINES + 2] = lines


@inlined
def outlook_of(work: Array, trial: State) -> Outlook:
    """Return the outlook for a trial state.

    It is found before the forces are called, so that the processor takes its roots meanwhile.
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

    # The error goes as the 13th power of the step, but a 16th root is quicker.
    by_error = 1 / math.sqrt(math.sqrt(math.sqrt(math.sqrt(work[LAST_ERROR] + 1e-12))))
    step_ratio = lesser(by_error, work[LAST_SWEEP_RATIO])
    sweep_ratio, climb = widest_sweep(work, inverse, eccentric) / sweep, h * upward * inverse
    return Outlook(circular2, speed, sweep, sweep_ratio, climb, eccentric, step_ratio)


@inlined
def estimate_error(work: Array, outlook: Outlook, dv: Vector, from_users: float) -> ErrorEstimate:
    """Estimate the error of a trial step whose velocity is corrected by `dv`.

    `from_users` is the size of the correction that is due to a user's forces. Those may jump, and
    the error of a jump does not cancel, so their share is always held to `rtol`.
    """
    square, speed = outlook.eccentric * outlook.eccentric, outlook.speed
    weight = work[ROUND_WEIGHT] + ECCENTRIC_WEIGHT * square
    size, rtol, noise = math.sqrt(dot(dv, dv)), work[RTOL], _NOISE * outlook.sweep
    # No division waits for the forces' result.
    users = from_users * (_USERS_WEIGHT / (speed * (rtol + _USERS_WEIGHT * noise)))
    change = greater(users, size * (1 / (speed * (rtol + noise))))
    error = greater(users, size * (weight / (speed * (rtol + weight * noise))))
    severity = 1 / ROUND_REJECTION + square * square * square * (1 / ECCENTRIC_REJECTION)
    excess = greater(users * (1 / _USERS_WEIGHT), error * severity)
    return ErrorEstimate(change, error, excess, outlook)


@inlined
def choose_next_step(work: Array, estimate: ErrorEstimate) -> None:
    """Choose the step after one that was accepted at full order."""
    h, outlook = work[LAST_STEP], estimate.outlook
    gain = ROUND_GAIN + (ECCENTRIC_GAIN - ROUND_GAIN) * outlook.eccentric

    # The filter of the step ratio takes a peak of the error at once, and forgets it four times more
    # slowly than the step follows. It runs a step late, so that no step waits for the roots.
    latest = outlook.step_ratio
    ratio = lesser(latest, work[STEP_RATIO] + gain / 4 * (latest - work[STEP_RATIO]))
    work[LAST_ERROR], work[LAST_SWEEP_RATIO] = estimate.error, outlook.sweep_ratio

    # Only the rate of growth responds, and that by degrees, so that the step stays smooth. At
    # twice the gain, the step overshoots little.
    before_last_steps = abs(work[END_TIME] - work[TIME]) - LAST_STEPS * abs(h)
    most = greater(before_last_steps, -LAST_SHRINK * (1 - outlook.eccentric))
    wanted = lesser(gain * (ratio - 1), most)
    growth = work[GROWTH] = work[GROWTH] + 2 * gain * (wanted - work[GROWTH])

    climb = greater(lesser(outlook.climb, 0.2), -0.2)  # so that the factor stays positive
    factor = lesser(1 + growth + CLIMB_POWER * climb, work[LONGEST] / abs(h))
    work[STEP], work[STEP_RATIO] = h * factor, ratio * (1 - (factor - 1 - CLIMB_POWER * climb))
    work[REJECTIONS] = work[SHORT_STEPS] = work[SLOW_STEPS] = work[LOW_ORDER_STEPS] = 0.0


@inlined
def margin_over_short_steps(work: Array, estimate: ErrorEstimate) -> float:
    """Return a number that is positive if a trial is too long for any check on short steps."""
    return lesser(estimate.outlook.sweep - _NARROW, abs(work[TRIAL_TIME] - work[TIME]) - _SLOW_STEP)


@inlined
def choose_first_step(work: Array) -> None:
    """Choose a step at first order, which errs by the square of its sweep."""
    r = read_state(work, STATE)[:3]
    h = math.sqrt(work[RTOL] * dot(r, r) ** 1.5 / work[GM])
    _set_step(work, lesser(h, work[LONGEST]))


@inlined
def shortest_step(t: float) -> float:
    """Return the shortest step from a time: a few units in its last place."""
    return 1e-15 * greater(abs(t), 1.0)


@inlined
def _set_step(work: Array, length: float) -> None:
    """Set the next step to a length in s, in the direction of the integration."""
    work[STEP] = math.copysign(greater(length, shortest_step(work[TIME])), work[END_TIME])


@inlined
def is_shortest(work: Array) -> bool:
    """Tell whether the trial could be no shorter."""
    return abs(work[TRIAL_TIME] - work[TIME]) < 1.5 * shortest_step(work[TIME])


@inlined
def passes(work: Array, estimate: ErrorEstimate, points: int) -> bool:
    """Tell whether a trial step is accepted.

    The shortest step places a jump in a force as well as time itself is known, so it is accepted
    whatever `rtol` asks.
    """
    if (estimate.excess if points == ORDER else estimate.change) < 1:
        return True
    return is_shortest(work) and estimate.change * work[RTOL] < _MOST_IN_SHORTEST_STEP


@inlined
def after_accepting(work: Array, estimate: ErrorEstimate, points: int) -> None:
    """Choose the next step and its order."""
    h, counts = abs(work[LAST_STEP]), (work[SHORT_STEPS], work[SLOW_STEPS])
    if points == ORDER:
        choose_next_step(work, estimate)
    else:
        _warm_up(work, estimate, points)
    work[REJECTIONS], work[SHORT_STEPS], work[SLOW_STEPS] = 0, counts[0], counts[1]
    if work[STIFF] or (h < 1.5 * shortest_step(work[TIME]) and not estimate.change < 1):
        work[POINTS] = 1  # the trapezoidal rule is stable at any step, and forgets a jump
    elif (
        points > 4
        and _may_be_noise(work, estimate, points)
        and _grows(work, points, _UNSTABLE_RATIO)
    ):
        work[POINTS] = points - 1  # a lower order is stable at longer steps


@inlined
def _warm_up(work: Array, estimate: ErrorEstimate, points: int) -> None:
    """Choose the next step and order, below the full order."""
    h, change, factor = abs(work[LAST_STEP]), estimate.change, 1.0
    aim = lesser(FIRST_CHANGE + 5e-15 / work[RTOL], 0.1)  # as far as rounding allows
    work[LOW_ORDER_STEPS] += 1
    if work[LOW_ORDER_STEPS] > _LONGEST_WARM_UP:
        aim = 0.5
    if change > 0.6:
        factor = 0.92
    elif change < aim / 5:
        factor = lesser(2.0, (aim / change) ** (1 / (points + 1)))
    factor = lesser(factor, lesser(work[LONGEST] / h, estimate.outlook.sweep_ratio))
    _set_step(work, h * factor)
    work[LAST_ERROR], work[LAST_SWEEP_RATIO], work[STEP_RATIO], work[GROWTH] = 0.0, 2.0, 10.0, 0.0
    # While the step still doubles, the old points huddle together, and a high order would only
    # magnify their rounding errors.
    noisy = points >= 4 and _may_be_noise(work, estimate, points) and _grows(work, points, 1.0)
    if points < 4 or (factor < 2 and not noisy):
        work[POINTS] = points + 1


@inlined
def _may_be_noise(work: Array, estimate: ErrorEstimate, points: int) -> bool:
    """Tell whether terms that grow may come from rounding, noise or stiffness.

    At a wide sweep, and once the points are evenly spread, they come from the field's high degrees.
    """
    return estimate.outlook.sweep <= _NARROW or (
        points < ORDER and work[LOW_ORDER_STEPS] < _USUAL_WARM_UP
    )


@outlined
def _grows(work: Array, points: int, ratio: float) -> bool:
    """Tell whether the last term of the velocity's sum is over `ratio` times the one before."""
    last = read_vector(work, DIFFERENCES + 3 * points)
    before = read_vector(work, DIFFERENCES + 3 * points - 3)
    weight, weight_before = work[WEIGHTS + 3 * points], ratio * work[WEIGHTS + 3 * points - 3]
    return not weight**2 * dot(last, last) <= weight_before**2 * dot(before, before)


@inlined
def jump_weight(work: Array, dv: float) -> float:
    """Return the weight of a correction of `dv` km/s that is due to a user's forces."""
    if work[STIFF]:  # it is then the stiffness that shows, which the implicit corrector takes away
        return 0.0
    if dv > _SUDDEN * work[USERS_PEAK]:
        return _SUDDEN_WEIGHT
    return _SUSPECT_WEIGHT if abs(work[TIME]) < work[JUMP_SUSPECTED_UNTIL] else 1.0


@inlined
def track_users_peak(work: Array, dv: float) -> None:
    """Update the recent peak of the corrections by a user's forces, with an accepted one."""
    work[USERS_PEAK] = greater(dv, _PEAK_MEMORY * work[USERS_PEAK])


@inlined
def must_restart(work: Array, estimate: ErrorEstimate, points: int) -> bool:
    """Tell whether cutting the step now would leave an error that was allowed only to cancel."""
    weight = work[ROUND_WEIGHT] + ECCENTRIC_WEIGHT * estimate.outlook.eccentric**2
    return points == ORDER and weight < JUMPING_WEIGHT


@inlined
def after_rejecting(work: Array, estimate: ErrorEstimate, points: int) -> None:
    """Choose a shorter step in place of the trial."""
    error = estimate.error if points == ORDER else estimate.change
    work[REJECTIONS] += 1
    work[JUMP_SUSPECTED_UNTIL] = greater(abs(work[TRIAL_TIME]), work[JUMP_SUSPECTED_UNTIL])
    if work[REJECTIONS] >= 3:  # a force has jumped: what came before it tells nothing
        work[POINTS], work[LOW_ORDER_STEPS] = 1, 0
    work[STEP_RATIO], work[GROWTH] = 1.0, lesser(work[GROWTH], 0.0)
    factor = (0.1 / error) ** (1 / (work[POINTS] + 1)) if math.isfinite(error) else 0.0
    factor = greater(0.1, lesser(factor, 0.9) if work[REJECTIONS] == 1 else factor / 2)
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
