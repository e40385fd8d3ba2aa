"""A variable-step Adams method for r'' = a(t, r, r'), at one force call a step.

The last accelerations are kept as a polynomial in Newton's form,

    a(t + τ) = Σ D[i] (τ + d[0]) ... (τ + d[i-1]),

where d[j] is the age of the j-th last point and D[i] is a divided difference. Integrating it
once and twice over a step h predicts velocity and position:

    v + Σ G[i, 1] D[i],    r + h v + Σ G[i, 2] D[i],
    G[0, q] = h^q / q,     G[i+1, q] = (h + d[i]) G[i, q] - G[i, q+1]

(Krogh, 1974; Shampine and Gordon, 1975). The force there adds one term, which corrects the
prediction and measures its error. Only the central term, which is cheap and a thousand times
stiffer than the rest, is evaluated again at the corrected position. The same sums with a
negative h interpolate within the last step.

The stepper calls nothing: `predict` leaves a trial state in the workspace, and `correct` takes
the perturbation there. So compiled and Python forces drive the very same code.
"""

import math

import numpy as np

from .jit import inlined
from .kernel import central
from .lanes import Array, Vector

# At order 14, rounding noise already shortens the steps at tight tolerances, for no gain at loose.
ORDER = 12
# Errors over the tolerance. Between the two bounds the step stays as it is: equal steps reuse
# their weights, and let the errors from short waves in the field cancel.
_SHRINK_ABOVE, _AIM, _GROW_BELOW = 0.6, 0.1, 0.02
# So many trials in a row under so many seconds mean a noisy or chattering force. A balloon
# sinking through the lower atmosphere, the stiffest real case, still steps ten times further.
_MOST_SHORT_STEPS, _SHORT_STEP = 20_000, 0.002

ACCEPTED, REJECTED, IMPACT, STALLED, NOT_FINITE = range(5)

# Places in the workspace. STATE holds at TIME, and TRIAL at TRIAL_TIME.
TIME, TRIAL_TIME, END_TIME, STEP, TOLERANCE, GM, SURFACE, IMPACT_TIME = range(8)
_POINTS, _STEADY, _FAILURES, _WEIGHED, _SHORT_STEPS, STATE = range(8, 14)
TRIAL = STATE + 6
_AGES = TRIAL + 6
_DIFFERENCES = _AGES + ORDER + 1  # x, y, z of each
_WEIGHTS = _DIFFERENCES + 3 * (ORDER + 1)  # G[i, 1], G[i, 2] and 1 / (h + d[i]) of each
_SPARE_WEIGHTS = _WEIGHTS + 3 * (ORDER + 1)  # for interpolation
_SCRATCH = _SPARE_WEIGHTS + 3 * (ORDER + 1)
_SIZE = _SCRATCH + ORDER + 6


def workspace(state: Array, k: float, end: float, tolerance: float, surface: float) -> Array:
    """Return the stepper, about to go from t = 0 to `end`; it stops below the radius `surface`."""
    work = np.zeros(_SIZE)
    work[END_TIME], work[TOLERANCE], work[GM], work[SURFACE] = end, tolerance, k, surface
    work[STATE : STATE + 6] = state
    return work


@inlined
def _weigh(work: Array, h: float, at: int) -> None:
    points = int(work[_POINTS])
    power = h
    for q in range(points + 2):
        work[_SCRATCH + q] = power / (q + 1)
        power *= h
    for i in range(points + 1):
        age = h + work[_AGES + i]
        work[at + 3 * i], work[at + 3 * i + 1] = work[_SCRATCH], work[_SCRATCH + 1]
        work[at + 3 * i + 2] = 1 / age
        for q in range(points + 1 - i):
            work[_SCRATCH + q] = age * work[_SCRATCH + q] - work[_SCRATCH + q + 1]


@inlined
def _integrate(work: Array, h: float, weights: int, out: Array, at: int) -> None:
    x = y = z = vx = vy = vz = 0.0
    for i in range(int(work[_POINTS]) - 1, -1, -1):  # small terms first
        once, twice = work[weights + 3 * i], work[weights + 3 * i + 1]
        dx, dy, dz = _vector(work, _DIFFERENCES + 3 * i)
        x, y, z = x + twice * dx, y + twice * dy, z + twice * dz
        vx, vy, vz = vx + once * dx, vy + once * dy, vz + once * dz
    r, v = _vector(work, STATE), _vector(work, STATE + 3)
    _put(out, at, (r[0] + (h * v[0] + x), r[1] + (h * v[1] + y), r[2] + (h * v[2] + z)))
    _put(out, at + 3, (v[0] + vx, v[1] + vy, v[2] + vz))


@inlined
def _vector(work: Array, at: int) -> Vector:
    return work[at], work[at + 1], work[at + 2]


@inlined
def _put(work: Array, at: int, value: Vector) -> None:
    work[at], work[at + 1], work[at + 2] = value


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def _attraction(work: Array, at: int) -> Vector:
    return central(work[GM], work[at], work[at + 1], work[at + 2])


@inlined
def state_at(work: Array, t: float, out: Array, at: int) -> None:
    """Put the state at a time within the last step in out[at:at + 6]."""
    _weigh(work, t - work[TIME], _SPARE_WEIGHTS)
    _integrate(work, t - work[TIME], _SPARE_WEIGHTS, out, at)


@inlined
def predict(work: Array) -> None:
    """Set TRIAL_TIME and TRIAL, where the perturbation is wanted next."""
    t, end = work[TIME], work[END_TIME]
    work[TRIAL_TIME] = t + work[STEP] if abs(work[STEP]) < abs(end - t) else end
    h = work[TRIAL_TIME] - t
    # Once all the points are one step apart, the weights no longer change.
    if h != work[_WEIGHED]:
        work[_WEIGHED], work[_STEADY] = h, 0
    if work[_STEADY] <= ORDER:
        _weigh(work, h, _WEIGHTS)
    _integrate(work, h, _WEIGHTS, work, TRIAL)


@inlined
def correct(work: Array, perturbation: Vector) -> int:
    """Finish the step, given the perturbation at the trial state."""
    points, h = int(work[_POINTS]), work[TRIAL_TIME] - work[TIME]
    if points == 0:
        return _begin(work, perturbation)
    work[_SHORT_STEPS] = work[_SHORT_STEPS] + 1 if abs(h) < _SHORT_STEP else 0
    if work[_SHORT_STEPS] > _MOST_SHORT_STEPS:
        return STALLED

    top = plus(perturbation, 1.0, _attraction(work, TRIAL))
    for i in range(points):
        top = _next_difference(work, top, i)
    once, twice = work[_WEIGHTS + 3 * points], work[_WEIGHTS + 3 * points + 1]
    r = plus(_vector(work, TRIAL), twice, top)
    v = plus(_vector(work, TRIAL + 3), once, top)

    # The change in velocity, which outweighs that in position, against the speed or,
    # for a body nearly at rest, the circular speed.
    r2 = _dot(r, r)
    speed2 = max(_dot(v, v), work[GM] / math.sqrt(r2))
    error = abs(once) * math.sqrt(_dot(top, top) / speed2) / work[TOLERANCE]
    if not error <= 1:
        return _reject(work, h, error)

    _put(work, STATE, r)
    _put(work, STATE + 3, v)
    difference = plus(perturbation, 1.0, _attraction(work, STATE))
    for i in range(points):
        following = _next_difference(work, difference, i)
        _put(work, _DIFFERENCES + 3 * i, difference)
        difference = following
    _put(work, _DIFFERENCES + 3 * points, difference)
    if work[_STEADY] <= ORDER:
        for i in range(points, 0, -1):
            work[_AGES + i] = work[_AGES + i - 1] + h
    work[TIME], work[_FAILURES] = work[TRIAL_TIME], 0
    work[_STEADY] += 1
    _plan(work, h, error, points)
    return IMPACT if _went_below(work, h) else ACCEPTED


@inlined
def _next_difference(work: Array, difference: Vector, i: int) -> Vector:
    x, y, z = plus(difference, -1.0, _vector(work, _DIFFERENCES + 3 * i))
    inverse_age = work[_WEIGHTS + 3 * i + 2]
    return x * inverse_age, y * inverse_age, z * inverse_age


@inlined
def _begin(work: Array, perturbation: Vector) -> int:
    r, a = _vector(work, STATE), plus(perturbation, 1.0, _attraction(work, STATE))
    if not math.isfinite(_dot(a, a)):
        return NOT_FINITE
    _put(work, _DIFFERENCES, a)
    work[_POINTS], work[_WEIGHED] = 1, 0
    # A first-order step errs by the square of the angle that it sweeps.
    h = math.sqrt(work[TOLERANCE] * _dot(r, r) ** 1.5 / work[GM])
    work[STEP] = _rounded(math.copysign(h, work[END_TIME]))
    return REJECTED


@inlined
def _rounded(h: float) -> float:
    """Keep six bits of a step, so that sums of steps are exact and equal steps stay equal."""
    mantissa, exponent = math.frexp(h)
    return math.ldexp(math.trunc(mantissa * 64) / 64, exponent)


@inlined
def _plan(work: Array, h: float, error: float, points: int) -> None:
    """Choose the next step and order."""
    factor = 1.0
    if error > _SHRINK_ABOVE:
        factor = 0.92
    elif error < _GROW_BELOW and (points < ORDER or work[_STEADY] >= ORDER or error < 1e-4):
        factor = min(2.0, (_AIM / error) ** (1 / (points + 1)))
    if factor != 1:
        work[STEP] = _rounded(h * factor)
    # While the step still doubles, the old points huddle together, and a high order would only
    # magnify their rounding errors.
    if points < ORDER and (points < 4 or (factor < 2 and _last_term_below(work, points, 1.0))):
        work[_POINTS], work[_STEADY] = points + 1, 0
    # Terms that nearly double are a wobble from step to step, as under stiff drag near the
    # ground. A lower order is stable at longer steps.
    elif points > 4 and not _last_term_below(work, points, 1.6):
        work[_POINTS] = points - 1


@inlined
def _last_term_below(work: Array, points: int, ratio: float) -> bool:
    """Tell whether the last term of the velocity's sum is under `ratio` times the one before."""
    last, before = (
        _vector(work, _DIFFERENCES + 3 * points),
        _vector(work, _DIFFERENCES + 3 * points - 3),
    )
    weight, weight_before = work[_WEIGHTS + 3 * points], ratio * work[_WEIGHTS + 3 * points - 3]
    return weight**2 * _dot(last, last) <= weight_before**2 * _dot(before, before)


@inlined
def _reject(work: Array, h: float, error: float) -> int:
    work[_FAILURES] += 1
    if work[_FAILURES] >= 3:  # a force has jumped: what came before it tells nothing
        work[_POINTS] = 1
    work[_STEADY] = 0
    factor = (_AIM / error) ** (1 / (work[_POINTS] + 1)) if math.isfinite(error) else 0.0
    work[STEP] = _rounded(h * max(0.1, min(factor, 0.9) if work[_FAILURES] == 1 else factor / 2))
    if abs(work[STEP]) > 1e-15 * max(abs(work[TIME]), 1.0):
        return REJECTED
    return STALLED if math.isfinite(error) else NOT_FINITE


@inlined
def _went_below(work: Array, h: float) -> bool:
    """Tell whether the last step passed below the surface, and if so set IMPACT_TIME."""
    r, v = _vector(work, STATE), _vector(work, STATE + 3)
    r2, surface2 = _dot(r, r), work[SURFACE] ** 2
    outside, inside = work[TIME] - h, work[TIME]
    if r2 >= surface2:
        # Both ends are outside, but a perigee between them may not be. The square of the
        # distance is convex there, so its tangent at the end of the step bounds it from below.
        if r2 - 2 * h * _dot(r, v) >= surface2:
            return False
        inside = _bisect(work, outside, inside, True)
        if _dot(_vector(work, TRIAL), _vector(work, TRIAL)) >= surface2:
            return False
    work[IMPACT_TIME] = _bisect(work, outside, inside, False)
    return True


@inlined
def _bisect(work: Array, before: float, after: float, for_perigee: bool) -> float:
    """Return the time of a perigee or of passing the surface, with a state beside it in TRIAL."""
    for _ in range(45):
        middle = (before + after) / 2
        state_at(work, middle, work, TRIAL)
        r, v = _vector(work, TRIAL), _vector(work, TRIAL + 3)
        if _dot(r, v) * work[STEP] > 0 if for_perigee else _dot(r, r) < work[SURFACE] ** 2:
            after = middle
        else:
            before = middle
    return after
