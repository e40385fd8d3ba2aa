"""A variable-step Adams method for r'' = a(t, r, r'), at one force call a step.

The last accelerations are kept as a polynomial in Newton's form,

    a(t + τ) = Σ D[i] (τ + d[0]) ... (τ + d[i-1]),

where d[j] is the age of the j-th last point and D[i] is a divided difference. Integrating it
once and twice over a step h predicts velocity and position:

    v + Σ G[i, 1] D[i],    r + h v + Σ G[i, 2] D[i],
    G[0, q] = h^q / q,     G[i+1, q] = (h + d[i]) G[i, q] - G[i, q+1]

(Krogh, 1974; Shampine and Gordon, 1975). The force there, less the polynomial's, gives one more
difference, which corrects the prediction and measures its error. The others follow downward:

    D'[i] = D[i] + (h + d[i]) D'[i+1].

Only the central term, which is cheap and a thousand times stiffer than the rest, is evaluated
again at the corrected position. The same sums with a negative h interpolate within the last steps.

The stepper calls no force and has no branch at its full order. So the same functions serve for
vector lanes of many orbits, and of the columns of a transition matrix.
"""

from numba import uint64

from ..jit.compiling import inlined, outlined
from ..jit.lanes import fma
from ..vectors import (
    Array,
    State,
    Vector,
    central,
    plus,
    read_state,
    read_vector,
    times,
    write_state,
    write_vector,
)
from .workspace import (
    AGES,
    DIFFERENCES,
    END_TIME,
    GM,
    LAG,
    LAST_STEP,
    NEWTON_FACTOR,
    ORDER,
    POINTS,
    PREDICTED,
    SPARE_WEIGHTS,
    STATE,
    STEP,
    STEP_ENDS,
    STEPS,
    TERMS,
    TIME,
    TRIAL_TIME,
    WEIGHTS,
)


@outlined
def compute_weights(work: Array, h: float, at: int) -> None:
    """Store G[i, 1], G[i, 2] and h + d[i] for each i, from the index `at` of the workspace."""
    # G[i, 1] to G[i, ORDER + 2] are local variables, so that they stay in registers.
    h2 = h * h
    h3, h4 = h2 * h, h2 * h2
    h5, h6, h7, h8 = h4 * h, h4 * h2, h4 * h3, h4 * h4
    a, b, c, d = h, h2 * (1 / 2), h3 * (1 / 3), h4 * (1 / 4)
    e, f, g, j = h5 * (1 / 5), h6 * (1 / 6), h7 * (1 / 7), h8 * (1 / 8)
    k, m, n = h8 * (h * (1 / 9)), h8 * (h2 * (1 / 10)), h8 * (h3 * (1 / 11))
    p, q, s = h8 * (h4 * (1 / 12)), h8 * (h5 * (1 / 13)), h8 * (h6 * (1 / 14))
    for i in range(ORDER + 1):
        x = h + work[AGES + i]
        write_vector(work, at + 3 * i, (a, b, x))
        a, b, c, d, e = fma(x, a, -b), fma(x, b, -c), fma(x, c, -d), fma(x, d, -e), fma(x, e, -f)
        f, g, j, k, m = fma(x, f, -g), fma(x, g, -j), fma(x, j, -k), fma(x, k, -m), fma(x, m, -n)
        n, p, q = fma(x, n, -p), fma(x, p, -q), fma(x, q, -s)


@inlined
def extrapolate(target: Array, work: Array, h: float, terms: int, weights: int) -> tuple:
    """Return the state a time `h` on, the polynomial's acceleration there, and Π (h + d[i]).

    `target` has the STATE and the DIFFERENCES, and `work` has the weights for that time.
    """
    dr = dv = a = (0.0, 0.0, 0.0)
    product = 1.0
    for i in range(terms - 1, -1, -1):  # small terms first
        once, twice, age = read_vector(work, weights + 3 * i)
        difference = read_vector(target, DIFFERENCES + 3 * i)
        dr, dv = plus(dr, twice, difference), plus(dv, once, difference)
        a, product = plus(difference, age, a), product * age
    r, v = read_vector(target, STATE), read_vector(target, STATE + 3)
    return plus(r, 1.0, plus(dr, h, v)) + plus(v, 1.0, dv), a, product


@inlined
def add_point(target: Array, at: int, work: Array, points: int, difference: Vector) -> None:
    """Update the divided differences at `target[at:]` for a new point, given the highest one."""
    write_vector(target, at + 3 * points, difference)
    for i in range(points - 1, -1, -1):
        age = work[uint64(WEIGHTS + 3 * i + 2)]
        difference = plus(read_vector(target, at + 3 * i), age, difference)
        write_vector(target, at + 3 * i, difference)


@inlined
def interpolate(work: Array, t: float) -> State:
    """Return the state at a time among the last ORDER points. `dense_output` says why no more."""
    compute_weights(work, t - work[TIME], SPARE_WEIGHTS)
    return extrapolate(work, work, t - work[TIME], min(int(work[TERMS]), ORDER), SPARE_WEIGHTS)[0]


@inlined
def choose_trial_time(work: Array) -> float:
    """Set TRIAL_TIME a STEP on, but not past the end, and return it."""
    t, end = work[TIME], work[END_TIME]
    work[TRIAL_TIME] = t + work[STEP] if abs(work[STEP]) < abs(end - t) else end
    return work[TRIAL_TIME]


@inlined
def predict(work: Array, points: int) -> State:
    """Return the trial state at TRIAL_TIME, where the perturbation is wanted next."""
    h = work[TRIAL_TIME] - work[TIME]
    compute_weights(work, h, WEIGHTS)
    trial, acceleration, product = extrapolate(work, work, h, points, WEIGHTS)
    write_vector(work, PREDICTED, acceleration)
    work[NEWTON_FACTOR] = 1 / product
    return trial


@inlined
def residual(work: Array, state: State, perturbation: Vector) -> Vector:
    """Return the true acceleration at TRIAL_TIME, less the one that the polynomial predicts."""
    whole = plus(perturbation, 1.0, central(work[GM], state[:3]))
    return plus(whole, -1.0, read_vector(work, PREDICTED))


@inlined
def corrector_gains(work: Array, points: int) -> tuple[float, float]:
    """Return what the corrector adds to position and to velocity, for each unit of a `residual`."""
    once, twice, _ = read_vector(work, WEIGHTS + 3 * points)
    return twice * work[NEWTON_FACTOR], once * work[NEWTON_FACTOR]


@inlined
def correction(work: Array, points: int, residual: Vector) -> State:
    """Return what the corrector adds to the trial state for a `residual`."""
    to_position, to_velocity = corrector_gains(work, points)
    return times(to_position, residual) + times(to_velocity, residual)


@inlined
def accept(work: Array, state: State, perturbation: Vector, points: int) -> None:
    """Advance the workspace to the corrected state, and add its point to the polynomial."""
    h = work[TRIAL_TIME] - work[TIME]
    write_state(work, STATE, state)
    difference = times(work[NEWTON_FACTOR], residual(work, state, perturbation))
    add_point(work, DIFFERENCES, work, points, difference)
    for i in range(ORDER, 0, -1):
        work[AGES + i] = work[AGES + i - 1] + h
    for i in range(LAG, 0, -1):
        work[STEP_ENDS + i] = work[STEP_ENDS + i - 1]
    work[TIME] = work[STEP_ENDS] = work[TRIAL_TIME]
    work[STEPS], work[LAST_STEP], work[TERMS] = work[STEPS] + 1, h, points + 1


@inlined
def start_polynomial(work: Array, perturbation: Vector) -> Vector:
    """Start the polynomial from the one point at TIME, and return the acceleration there."""
    acceleration = plus(perturbation, 1.0, central(work[GM], read_state(work, STATE)[:3]))
    write_vector(work, DIFFERENCES, acceleration)
    work[POINTS] = 1
    return acceleration


@inlined
def amend(target: Array, terms: int, changes: Array) -> None:
    """Add `changes[:6]` to the state, and each further three numbers to a divided difference."""
    for i in range(6):
        target[STATE + i] = target[STATE + i] + changes[i]
    for i in range(3 * terms):
        target[uint64(DIFFERENCES + i)] = target[uint64(DIFFERENCES + i)] + changes[uint64(6 + i)]
