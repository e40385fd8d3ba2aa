"""A variable-step Adams method for r'' = a(t, r, r'), at one force call a step.

The last accelerations are kept as a polynomial in Newton's form,

    a(t + τ) = Σ D[i] (τ + d[0]) ... (τ + d[i-1]),

where d[j] is the age of the j-th last point and D[i] is a divided difference. Integrating it
once and twice over a step h predicts velocity and position:

    v + Σ G[i, 1] D[i],    r + h v + Σ G[i, 2] D[i],
    G[0, q] = h^q / q,     G[i+1, q] = (h + d[i]) G[i, q] - G[i, q+1]

(Krogh, 1974; Shampine and Gordon, 1975). The force there, less the polynomial's, adds one term,
which corrects the prediction and measures its error. The others follow from it downward:

    D'[i] = D[i] + (h + d[i]) D'[i+1].

Only the central term, which is cheap and a thousand times
stiffer than the rest, is evaluated again at the corrected position. The same sums with a
negative h interpolate within the last step.

The stepper calls nothing: `predict` gives a trial state, and `correct` takes the force there.
What it does at its full order has no branch, so that `convoy` can run it on lanes.
"""

import math

from numba import uint64

from ..jit.compiling import inlined, outlined
from ..jit.lanes import fma, greater, lesser
from ..vectors import Array, State, Vector, central, dot, plus, times, write_state

# At order 14, rounding noise already shortens the steps at tight tolerances, for no gain at loose.
ORDER = 12
# Errors are counted in tolerances. At full order, one up to SLACK is let pass: taking the step
# again would be a jolt, which costs a hundred times more (see `steer`). Below it, the limit is 1.
SLACK = 10.0
_NOISE = 1e-13  # of an estimate, for each radian that its step sweeps
_STIFF = 0.002  # rad; a step that sweeps less may be held back by stiffness
# So many trials in a row under so many seconds mean a noisy or chattering force. A balloon
# sinking through the lower atmosphere, the stiffest real case, still steps ten times further.
_MOST_SHORT_STEPS, _SHORT_STEP = 20_000, 0.002

ACCEPTED, REJECTED, STALLED, NOT_FINITE = range(4)

# Places in the workspace. STATE holds at TIME. The last step was LAST_STEP long, and its
# polynomial has TERMS terms. The next is predicted from POINTS points. Up to WEIGHTS, they are
# all that one step leaves to the next.
TIME, TRIAL_TIME, END_TIME, STEP, LAST_STEP, TERMS, POINTS, GM, _TOLERANCE, _LONGEST = range(10)
_FAILURES, _SHORT_STEPS, _SEEN, _ROOM, _GROWTH, STATE = range(10, 16)
_AGES = STATE + 6
_DIFFERENCES = _AGES + ORDER + 1  # x, y, z of each
WEIGHTS = _DIFFERENCES + 3 * (ORDER + 1)  # G[i, 1], G[i, 2] and h + d[i] of each
SPARE_WEIGHTS = WEIGHTS + 3 * (ORDER + 1)  # for interpolation
_FORESEEN = SPARE_WEIGHTS + 3 * (ORDER + 1)  # the polynomial at the trial, and 1 / Π (h + d[i])
SIZE = _FORESEEN + 4


def prepare(
    work: Array, state: Array, k: float, end: float, tolerance: float, longest: float
) -> None:
    """Set zeros up for flights from t = 0 to `end`, in steps of at most `longest`."""
    places = work.T
    places[END_TIME], places[_TOLERANCE], places[GM], places[_LONGEST] = end, tolerance, k, longest
    work[..., STATE : STATE + 6] = state


@outlined
def weigh(work: Array, h: float, at: int) -> None:
    """Put the weights for a time `h` from TIME at the place `at`."""
    # Always all of them, with G[i, 1] to G[i, ORDER + 2] in names, which stay in registers.
    h2 = h * h
    h3, h4 = h2 * h, h2 * h2
    h5, h6, h7, h8 = h4 * h, h4 * h2, h4 * h3, h4 * h4
    a, b, c, d = h, h2 * (1 / 2), h3 * (1 / 3), h4 * (1 / 4)
    e, f, g, j = h5 * (1 / 5), h6 * (1 / 6), h7 * (1 / 7), h8 * (1 / 8)
    k, m, n = h8 * (h * (1 / 9)), h8 * (h2 * (1 / 10)), h8 * (h3 * (1 / 11))
    p, q, s = h8 * (h4 * (1 / 12)), h8 * (h5 * (1 / 13)), h8 * (h6 * (1 / 14))
    for i in range(ORDER + 1):
        x = h + work[_AGES + i]
        _put(work, at + 3 * i, (a, b, x))
        a, b, c, d, e = fma(x, a, -b), fma(x, b, -c), fma(x, c, -d), fma(x, d, -e), fma(x, e, -f)
        f, g, j, k, m = fma(x, f, -g), fma(x, g, -j), fma(x, j, -k), fma(x, k, -m), fma(x, m, -n)
        n, p, q = fma(x, n, -p), fma(x, p, -q), fma(x, q, -s)


@inlined
def _vector(work: Array, at: int) -> Vector:
    # An unsigned index spares the test for a negative one.
    return work[uint64(at)], work[uint64(at + 1)], work[uint64(at + 2)]


@inlined
def _put(work: Array, at: int, value: Vector) -> None:
    work[uint64(at)], work[uint64(at + 1)], work[uint64(at + 2)] = value


@inlined
def extend(work: Array, h: float, terms: int, weights: int) -> State:
    """Return the state a time `h` from TIME, by so many terms, and leave their weights."""
    weigh(work, h, weights)
    dr = dv = a = (0.0, 0.0, 0.0)
    product = 1.0
    for i in range(terms - 1, -1, -1):  # small terms first
        once, twice, age = _vector(work, weights + 3 * i)
        difference = _vector(work, _DIFFERENCES + 3 * i)
        dr, dv = plus(dr, twice, difference), plus(dv, once, difference)
        a, product = plus(difference, age, a), product * age
    if weights == WEIGHTS:
        _put(work, _FORESEEN, a)
        work[_FORESEEN + 3] = 1 / product
    r, v = _vector(work, STATE), _vector(work, STATE + 3)
    return plus(r, 1.0, plus(dr, h, v)) + plus(v, 1.0, dv)


@inlined
def state_at(work: Array, t: float) -> State:
    """Return the state at a time within the last step."""
    return extend(work, t - work[TIME], int(work[TERMS]), SPARE_WEIGHTS)


@inlined
def predict(work: Array) -> State:
    """Set TRIAL_TIME, and return the state then, where the perturbation is wanted next."""
    t, end = work[TIME], work[END_TIME]
    work[TRIAL_TIME] = t + work[STEP] if abs(work[STEP]) < abs(end - t) else end
    return extend(work, work[TRIAL_TIME] - t, int(work[POINTS]), WEIGHTS)


@inlined
def _new_term(work: Array, state: State, perturbation: Vector) -> Vector:
    whole = plus(perturbation, 1.0, central(work[GM], state[:3]))
    return times(work[_FORESEEN + 3], plus(whole, -1.0, _vector(work, _FORESEEN)))


@inlined
def attempt(work: Array, trial: State, perturbation: Vector, points: int) -> tuple:
    """Return the corrected state, its error, and a number that is positive unless it is stiff."""
    top = _new_term(work, trial, perturbation)
    once, twice, _ = _vector(work, WEIGHTS + 3 * points)
    # The change in velocity, which outweighs that in position, against the speed or,
    # for a body nearly at rest, the circular speed.
    h, inverse = abs(work[TRIAL_TIME] - work[TIME]), 1 / math.sqrt(dot(trial[:3], trial[:3]))
    speed = math.sqrt(greater(dot(trial[3:], trial[3:]), work[GM] * inverse))
    swept = h * speed * inverse
    error = math.sqrt(dot(top, top)) * (abs(once) / (speed * (work[_TOLERANCE] + _NOISE * swept)))
    state = plus(trial[:3], twice, top) + plus(trial[3:], once, top)
    return state, error, lesser(swept - _STIFF, h - _SHORT_STEP)


@inlined
def accept(work: Array, state: State, perturbation: Vector, points: int) -> None:
    """Move on to the corrected state."""
    h = work[TRIAL_TIME] - work[TIME]
    write_state(work, STATE, state)
    difference = _new_term(work, state, perturbation)
    _put(work, _DIFFERENCES + 3 * points, difference)
    for i in range(points - 1, -1, -1):
        old, age = _vector(work, _DIFFERENCES + 3 * i), work[uint64(WEIGHTS + 3 * i + 2)]
        difference = plus(old, age, difference)
        _put(work, _DIFFERENCES + 3 * i, difference)
    for i in range(ORDER, 0, -1):
        work[_AGES + i] = work[_AGES + i - 1] + h
    work[TIME], work[LAST_STEP], work[TERMS] = work[TRIAL_TIME], h, points + 1
    work[_FAILURES] = work[_SHORT_STEPS] = 0


@inlined
def steer(work: Array, trial: State, error: float) -> None:
    """Choose the next step at full order.

    Short waves in the field make most of the error, and it changes sign every few steps. It then
    cancels, but for what is left over wherever the step changes abruptly. So the step follows the
    peaks of the error, and only its rate of growth responds, through a filter. The constants are
    fitted to the work and the error of 90 orbits, from low and round to transfer orbits.
    """
    h, r, v = work[LAST_STEP], trial[:3], trial[3:]
    # The climb in one step. Where there is much, peaks are soon out of date and errors add up.
    climb = greater(lesser(h * dot(r, v) / dot(r, r), 0.1), -0.1)
    haste = abs(climb)
    # The room is about the factor by which the step could grow, to the power 13/16.
    # It is seen a step late, so that the next step need not wait for these roots.
    seen, spare = work[_SEEN], 0.4 / (1e-12 + error * (1 + 300 * haste) * (1 + 300 * haste))
    work[_SEEN] = math.sqrt(math.sqrt(math.sqrt(math.sqrt(spare))))
    room = lesser(seen, work[_ROOM] + (0.01 + 6 * haste) * (seen - work[_ROOM]))
    wanted = lesser((0.05 + 7 * haste) * (room - 1), 0.08)
    work[_GROWTH] = work[_GROWTH] + (0.33 + 6 * haste) * (wanted - work[_GROWTH])
    factor = lesser(1 + work[_GROWTH] + 2 * climb, work[_LONGEST] / abs(h))
    work[STEP], work[_ROOM] = h * factor, room * (1 - 0.75 * (factor - 1 - 2 * climb))


@inlined
def correct(work: Array, trial: State, perturbation: Vector) -> int:
    """Finish the step, given the perturbation at the trial state."""
    points, h = int(work[POINTS]), work[TRIAL_TIME] - work[TIME]
    if points == 0:
        return _begin(work, perturbation)
    short = abs(h) < lesser(_SHORT_STEP, work[_LONGEST] / 10)
    short_steps = work[_SHORT_STEPS] + 1 if short else 0
    if short_steps > _MOST_SHORT_STEPS:
        return STALLED

    state, error, free = attempt(work, trial, perturbation, points)
    if not error < (SLACK if points == ORDER else 1):
        work[_SHORT_STEPS] = short_steps
        return _reject(work, h, error)
    accept(work, state, perturbation, points)
    work[_SHORT_STEPS] = short_steps
    if points == ORDER:
        steer(work, trial, error)
    else:
        _warm_up(work, error, points)
    # Terms that nearly double are a wobble from step to step, as under stiff drag near the
    # ground. A lower order is stable at longer steps.
    if points > 4 and (points < ORDER or not free > 0) and not _last_term_below(work, points, 1.6):
        work[POINTS] = points - 1
    return ACCEPTED


@inlined
def age(work: Array, j: int) -> float:
    """Return how long before TIME the j-th last of the TERMS points was."""
    return work[_AGES + j]


@inlined
def correction_for(work: Array, acceleration: Vector) -> State:
    """Return what the last step's corrector made of an acceleration at its end alone."""
    once, twice, _ = _vector(work, WEIGHTS + 3 * (int(work[TERMS]) - 1))
    top = times(work[_FORESEEN + 3], acceleration)
    return times(twice, top) + times(once, top)


@inlined
def amend(work: Array, changes: Array) -> None:
    """Add six numbers to the state, and three more to each of the TERMS differences."""
    for i in range(6):
        work[STATE + i] += changes[i]
    for i in range(3 * int(work[TERMS])):
        work[uint64(_DIFFERENCES + i)] += changes[uint64(6 + i)]


@inlined
def _begin(work: Array, perturbation: Vector) -> int:
    r = _vector(work, STATE)
    a = plus(perturbation, 1.0, central(work[GM], r))
    if not math.isfinite(dot(a, a)):
        return NOT_FINITE
    _put(work, _DIFFERENCES, a)
    work[POINTS] = 1
    # A first-order step errs by the square of the angle that it sweeps.
    h = math.sqrt(work[_TOLERANCE] * dot(r, r) ** 1.5 / work[GM])
    work[STEP] = math.copysign(lesser(h, work[_LONGEST]), work[END_TIME])
    return REJECTED


@inlined
def _warm_up(work: Array, error: float, points: int) -> None:
    """Choose the next step and order, below the full order."""
    # Errors at uneven steps do not cancel, so they are kept small, as far as rounding lets them.
    h, factor, aim = work[LAST_STEP], 1.0, lesser(1e-4 + 5e-15 / work[_TOLERANCE], 0.1)
    if error > 0.6:
        factor = 0.92
    elif error < aim / 5:
        factor = lesser(lesser(2.0, work[_LONGEST] / abs(h)), (aim / error) ** (1 / (points + 1)))
    work[STEP], work[_SEEN], work[_ROOM], work[_GROWTH] = h * factor, 2.0, 10.0, 0.0
    # While the step still doubles, the old points huddle together, and a high order would only
    # magnify their rounding errors.
    if points < 4 or (factor < 2 and _last_term_below(work, points, 1.0)):
        work[POINTS] = points + 1


@outlined
def _last_term_below(work: Array, points: int, ratio: float) -> bool:
    """Tell whether the last term of the velocity's sum is under `ratio` times the one before."""
    last, before = (
        _vector(work, _DIFFERENCES + 3 * points),
        _vector(work, _DIFFERENCES + 3 * points - 3),
    )
    weight, weight_before = work[WEIGHTS + 3 * points], ratio * work[WEIGHTS + 3 * points - 3]
    return weight**2 * dot(last, last) <= weight_before**2 * dot(before, before)


@inlined
def _reject(work: Array, h: float, error: float) -> int:
    work[_FAILURES] += 1
    if work[_FAILURES] >= 3:  # a force has jumped: what came before it tells nothing
        work[POINTS] = 1
    work[_ROOM], work[_GROWTH] = 1.0, lesser(work[_GROWTH], 0.0)
    factor = (0.1 / error) ** (1 / (work[POINTS] + 1)) if math.isfinite(error) else 0.0
    work[STEP] = h * greater(0.1, lesser(factor, 0.9) if work[_FAILURES] == 1 else factor / 2)
    if abs(work[STEP]) > 1e-15 * greater(abs(work[TIME]), 1.0):
        return REJECTED
    return STALLED if math.isfinite(error) else NOT_FINITE
