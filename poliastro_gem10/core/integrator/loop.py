"""The loop of the integrator. It knows no force and no event, only chains of `terms`.

Each iteration takes a step, if one is due. It then reads one earlier step, as `dense_output`
allows: it searches that step for events, and fills in the states at the output times within it. All
that a plain propagation to one time does not need is in optional `hooks`.
"""

import math

import numpy as np

from ..jit.addresses import link
from ..jit.compiling import compiled, inlined
from ..jit.lanes import greater, lesser
from ..terms import Term, part, total
from ..vectors import (
    Array,
    State,
    Vector,
    dot,
    moved,
    norm,
    plus,
    read_state,
    read_vector,
    times,
    write_state,
    write_vector,
)
from . import dense_output, step_control, stepper, stiffness
from .hooks import call_dense_output, call_hook, call_implicit, call_quadrature, find_amendments
from .workspace import (
    ACCEPTED,
    ARRIVED,
    CHECKED,
    DISCONTINUITY,
    DONE,
    EARLIEST,
    END_TIME,
    FAR,
    GM,
    LAST_STEP,
    LATEST,
    NEAR,
    NEAR_UNTIL,
    NEEDS_EVENTS,
    NEEDS_IMPLICIT,
    NEEDS_WINDOWS,
    NEWTON_FACTOR,
    NOT_FINITE,
    PAUSED,
    POINTS,
    REJECTED,
    SEARCH_EVERYWHERE,
    SIZE,
    STALLED,
    STATE,
    STEPS,
    STIFF,
    TIME,
    TRIAL_TIME,
    USERS_DIFFERENCES,
    WEIGHTS,
)

# The parts of the term of `integrate`. SMOOTH are forces that are known to be smooth, and USERS are
# forces that may jump. The output TIMES run away from zero, and each has a row of STATES.
SMOOTH, USERS, QUADRATURE, EVENTS, VARIATIONAL, IMPLICIT, DENSE_OUTPUT, TIMES, STATES = range(9)

INTEGRATE = "i8(f8[::1], i8, i8)"


def integration_term(
    times: Array,
    states: Array,
    *,
    smooth: list[Term],
    users: list[Term],
    quadrature: list[Term],
    event_search: list[Term],
    variational: list[Term],
    is_stiff: bool = False,
) -> Term:
    """Return the kernel `integrate` with its arguments. The last three lists have 0 or 1 terms.

    Without `is_stiff`, the loop stops if it NEEDS_IMPLICIT, as it does if it NEEDS_EVENTS.
    """
    assert states.shape == (len(times), 6)
    assert states.flags.carray  # or the kernel would write to a copy
    implicit, dense = [stiffness.TERM] * is_stiff, [dense_output.TERM] * (len(times) > 1)
    hooks = quadrature, event_search, variational, implicit, dense
    return Term(integrate, (smooth, users, *hooks, times, states))


def new_workspace(state: Array, k: float, start: float, end: float) -> Array:
    """Return the workspace for a state, or a row for each of many, with no limits set."""
    work = np.zeros((*state.shape[:-1], SIZE))
    work[..., STATE : STATE + 6], places = state, work.T
    places[GM], places[END_TIME] = k, end
    if start:
        places[TIME] = places[TRIAL_TIME] = places[CHECKED] = start
    return work


@inlined
def clearance(state: State, h: float, circular2: float, near: float, far: float) -> float:
    """Return a positive number if a step `h` to `state` has stayed between two distances.

    `circular2` is k / r there.
    """
    # The square of the distance falls below its tangent no faster than it does in a free fall,
    # where (r²)'' = -2 k / r. The bound need not hold within `near`.
    r, v = state[:3], state[3:]
    least2 = dot(r, r) - greater(2 * h * dot(r, v), 0.0) - h * h * circular2
    return lesser(least2 - near * near, far * far - dot(r, r))


@inlined
def is_near_a_surface(work: Array) -> bool:
    """Tell whether the steps beyond CHECKED may come within the distance NEAR, or beyond FAR."""
    return abs(work[CHECKED]) < work[NEAR_UNTIL]


@inlined
def _users_residual(work: Array, force: Vector, points: int) -> Vector:
    """Return the user's acceleration at TRIAL_TIME, less what its own polynomial predicts."""
    predicted = (0.0, 0.0, 0.0)
    for i in range(points - 1, -1, -1):
        age = read_vector(work, WEIGHTS + 3 * i)[2]
        predicted = plus(read_vector(work, USERS_DIFFERENCES + 3 * i), age, predicted)
    return plus(force, -1.0, predicted)


@inlined
def _try_step(work: Array, data: int) -> int:
    """Try the step to TRIAL_TIME. The very first trial only finds the force at the start."""
    smooth, users, quadrature = link(data, SMOOTH), link(data, USERS), link(data, QUADRATURE)
    t, k, points = work[TRIAL_TIME], work[GM], int(work[POINTS])
    trial = predicted = stepper.predict(work, points)
    if quadrature:
        trial = call_quadrature(work[TIME], read_state(work, STATE), t, predicted, k, quadrature)
        dense_output.keep_integrals(work, work[STEPS] - (points == 0), predicted, trial)
    outlook = step_control.outlook_of(work, trial)
    perturbation, users_residual, users_dv = total(t, trial, k, smooth), (0.0, 0.0, 0.0), 0.0
    if users:
        force = total(t, trial, k, users)
        perturbation = plus(perturbation, 1.0, force)
        users_residual = _users_residual(work, force, points)
        users_dv = norm(stepper.correction(work, points, users_residual)[3:])

    if points == 0:
        write_vector(work, USERS_DIFFERENCES, users_residual)
        step_control.choose_first_step(work)
        acceleration = stepper.start_polynomial(work, perturbation)
        return REJECTED if math.isfinite(norm(acceleration)) else NOT_FINITE
    if work[STIFF]:
        perturbation = call_implicit(work, trial, perturbation, smooth, users, link(data, IMPLICIT))

    correction = stepper.correction(work, points, stepper.residual(work, trial, perturbation))
    dv = times(stiffness.tolerance_ratio(work), correction[3:])
    from_users = users_dv * step_control.jump_weight(work, users_dv) if users else 0.0
    estimate = step_control.estimate_error(work, outlook, dv, from_users)
    if not step_control.passes(work, estimate, points):
        if points == 1 and step_control.is_shortest(work):
            return STALLED if math.isfinite(estimate.change) else NOT_FINITE
        if users and step_control.must_restart(work, estimate, points):
            return DISCONTINUITY
        step_control.after_rejecting(work, estimate, points)
        return REJECTED

    state = moved(trial, 1.0, correction)
    stepper.accept(work, state, perturbation, points)
    if users:
        highest = times(work[NEWTON_FACTOR], users_residual)
        stepper.add_point(work, USERS_DIFFERENCES, work, points, highest)
        step_control.track_users_peak(work, users_dv)
    step_control.after_accepting(work, estimate, points)
    if quadrature:
        find_amendments(work, quadrature, True)
    if not clearance(state, work[LAST_STEP], outlook.circular2, work[NEAR], work[FAR]) > 0:
        work[NEAR_UNTIL] = abs(t)
    return ACCEPTED


@inlined
def _fill_in_outputs(work: Array, data: int) -> None:
    """Fill in the states of the output times up to CHECKED."""
    output_times, done = part(data, TIMES), int(work[DONE])
    while done < len(output_times) and abs(output_times[done]) <= abs(work[CHECKED]):
        t, state = output_times[done], read_state(work, STATE)
        if t != work[TIME]:
            state = call_dense_output(work, t, link(data, QUADRATURE), link(data, DENSE_OUTPUT))
        write_state(part(data, STATES), 6 * done, state)
        done += 1
    work[DONE] = done


@compiled(INTEGRATE, nogil=True)
def integrate(work: Array, iterations: int, data: int) -> int:
    """Integrate for at most so many iterations, and return the outcome that stopped the loop."""
    events, variational = link(data, EVENTS), link(data, VARIATIONAL)
    for _ in range(iterations):
        if dense_output.is_read_to_horizon(work):
            if work[TIME] == work[END_TIME]:
                return ARRIVED
            if not work[EARLIEST] <= stepper.choose_trial_time(work) <= work[LATEST]:
                return NEEDS_WINDOWS
            if step_control.has_stalled(work):
                return STALLED
            if work[STIFF] and not link(data, IMPLICIT):
                return NEEDS_IMPLICIT
            outcome = _try_step(work, data)
            if outcome != ACCEPTED and outcome != REJECTED:
                return outcome
            if outcome == ACCEPTED and variational:
                call_hook(work, variational)
            if dense_output.is_read_to_horizon(work):
                continue

        outcome = ACCEPTED
        if work[SEARCH_EVERYWHERE] or is_near_a_surface(work):
            if not events:
                return NEEDS_EVENTS
            outcome = call_hook(work, events)
        else:
            work[CHECKED] = dense_output.next_step_end(work)
        _fill_in_outputs(work, data)
        if outcome != ACCEPTED:
            return outcome
    return PAUSED
