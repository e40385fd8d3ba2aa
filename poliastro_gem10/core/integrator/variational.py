"""The variational equations, which are integrated with the orbit's own steps.

With X and V the derivatives of position and velocity by the first state and by some parameters,

    X'' = A X + B V + F,    A = ∂a/∂r,    B = ∂a/∂v,    F = ∂a/∂(parameter).

Each of the COLUMNS columns of X and V is like an orbit, and has a vector lane. They are stepped by
the `stepper`, with the weights of the step that the orbit has just taken, and so do not change the
orbit. As the equations are linear, the corrector is solved exactly, even in a stiff fall.

`linearisation` gives A and B. `quadrature_derivatives` and `saltation` add what is not smooth.
"""

import numpy as np

from ..jit.addresses import link
from ..jit.compiling import inlined, outlined, view
from ..jit.lanes import Lanes, aligned_zeros, as_lanes, fma
from ..terms import Term, linked, part, total
from ..vectors import (
    Array,
    State,
    Vector,
    moved,
    plus,
    read_state,
    read_vector,
    solved,
    times,
    write_state,
    write_vector,
)
from . import dense_output, linearisation, quadrature_derivatives, saltation, stepper
from .history import Arc
from .hooks import HOOK, call_dense_output, call_hook
from .workspace import (
    ACCEPTED,
    CARRIED,
    DIFFERENCES,
    GM,
    LAST_STEP,
    NEWTON_FACTOR,
    SPARE_WEIGHTS,
    STATE,
    TERMS,
    TIME,
    WEIGHTS,
)

PARAMETERS = 2
COLUMNS = 6 + PARAMETERS

# The first parts of the term of `advance_matrix`, and all those of `cross_jump`: the user's forces,
# the quadrature, the dense output, the columns and the scalars.
USERS, QUADRATURE, _DENSE_OUTPUT, _COLUMNS, _SCALARS = range(5)
# Then come the forces' gradients, the smooth forces that are differenced, the hook `cross_jump`,
# the output times, and a matrix (6, COLUMNS) for each. Last is each parameter's force for a value
# of 1, as smooth terms and as a quadrature.
GRADIENTS, DIFFERENCED, _SALTATION, TIMES, MATRICES, SOURCES = range(5, 11)

# Rows of the columns, after a STATE and DIFFERENCES as in a workspace: F, the columns at the two
# ends of an arc, and the derivatives of the quadrature's effect on that arc.
_F, _ENDS, _BY_QUADRATURE = CARRIED, CARRIED + 3, CARRIED + 15
# The scalars: how many output times have their matrix, whether a step has been taken, the orbit's
# state at the start of the step, A and B, and the quadrature's effect on the orbit itself.
_DONE, _BEGUN, _START = range(3)
_SLOPES = _START + 6
_EFFECT = _SLOPES + linearisation.SIZE


def variational_term(
    times: Array,
    matrices: Array,
    state: Array,
    matrix: Array,
    *,
    smooth: list[Term],
    users: list[Term],
    quadrature: list[Term],
    parameters: list[tuple[list[Term], list[Term]]],
) -> Term:
    """Return the kernel `advance_matrix` with its arguments, from a state and its matrix.

    Each of `parameters` is the force for a value of 1, as smooth terms and as a quadrature.
    """
    assert matrices.shape == (len(times), 6, COLUMNS)
    assert len(parameters) <= PARAMETERS
    columns = aligned_zeros((_BY_QUADRATURE + quadrature_derivatives.SIZE) * COLUMNS)
    scalars = np.zeros(_EFFECT + quadrature_derivatives.SIZE)
    scalars[_START : _START + 6] = state
    columns[STATE * COLUMNS : (STATE + 6) * COLUMNS] = matrix.ravel()
    gradients = [term.jacobian() for term in smooth if term.jacobian]
    differenced = [term for term in smooth if not term.jacobian]
    sources = [terms for parameter in parameters for terms in parameter]
    sources += [[]] * (2 * PARAMETERS - len(sources))
    shared = users, quadrature, [dense_output.TERM] if users or quadrature else [], columns, scalars
    own = gradients, differenced, [Term(cross_jump, shared)] if users else [], times, matrices
    return Term(advance_matrix, (*shared, *own, *sources))


@view
def _column_lanes(data: int) -> Lanes:
    return as_lanes(part(data, _COLUMNS), COLUMNS)


@outlined
def _linearise(t: float, state: State, k: float, data: int) -> None:
    """Set A, B and F."""
    slopes = part(data, _SCALARS)[_SLOPES:]
    linearisation.set_gradients(slopes, t, state, k, link(data, GRADIENTS))
    for forces in link(data, DIFFERENCED), link(data, USERS):
        if forces:
            linearisation.add_differences(slopes, t, state, k, forces)
    for j in range(PARAMETERS):
        if link(data, SOURCES + 2 * j):
            force = total(t, state, k, link(data, SOURCES + 2 * j))
            write_vector(part(data, _COLUMNS)[6 + j :: COLUMNS], _F, force)


@inlined
def _column_acceleration(matrix: State, data: int) -> Vector:
    """Return A X + B V + F."""
    result, slopes = read_vector(_column_lanes(data), _F), part(data, _SCALARS)[_SLOPES:]
    for j in range(6):
        result = plus(result, matrix[j], read_vector(slopes, 3 * j))
    return result


@inlined
def _feedback(work: Array, points: int, j: int, data: int) -> Vector:
    """Return the acceleration that results from correcting a unit residual along axis j."""
    (to_position, to_velocity), slopes = (
        stepper.corrector_gains(work, points),
        part(data, _SCALARS)[_SLOPES:],
    )
    by_position, by_velocity = read_vector(slopes, 3 * j), read_vector(slopes, 9 + 3 * j)
    return plus(times(to_position, by_position), to_velocity, by_velocity)


@outlined
def _differentiate_quadrature(work: Array, arc: Arc, is_step: bool, data: int) -> bool:
    """Set the rows _BY_QUADRATURE from the rows _ENDS, and tell whether they hold amendments."""
    flat, own, quadrature = (
        part(data, _COLUMNS),
        part(data, _SCALARS)[_EFFECT:],
        link(data, QUADRATURE),
    )
    for i in range(quadrature_derivatives.SIZE):
        own[i] = _column_lanes(data)[_BY_QUADRATURE + i] = 0.0
    amends = quadrature_derivatives.add_effect(own, 1.0, work, arc, quadrature, is_step)
    for j in range(COLUMNS):
        out, ends = (
            flat[_BY_QUADRATURE * COLUMNS + j :: COLUMNS],
            flat[_ENDS * COLUMNS + j :: COLUMNS],
        )
        quadrature_derivatives.add_derivative(out, own, work, arc, ends, quadrature, amends)
        source = link(data, SOURCES + 2 * (j - 6) + 1) if j >= 6 else 0
        if source:
            quadrature_derivatives.add_effect(out, 1.0, work, arc, source, amends)
    return amends


@inlined
def _with_quadrature(
    work: Array, arc: Arc, matrix: State, is_step: bool, data: int
) -> tuple[State, bool]:
    """Return the matrix at an arc's end with the quadrature added, and if there are amendments."""
    columns = _column_lanes(data)
    write_state(columns, _ENDS, read_state(columns, STATE))
    write_state(columns, _ENDS + 6, matrix)
    amends = _differentiate_quadrature(work, arc, is_step, data)
    return moved(matrix, 1.0, read_state(columns, _BY_QUADRATURE)), amends


@linked(HOOK)
def cross_jump(work: Array, data: int) -> int:
    """Add the saltation of a jump in the user's forces, if the last step has one."""
    columns, users, dense = _column_lanes(data), link(data, USERS), link(data, _DENSE_OUTPUT)
    start, end = read_state(part(data, _SCALARS), _START), read_state(work, STATE)
    jump = saltation.find_jump(work, start, end, users, link(data, QUADRATURE), dense)
    if jump.before == jump.after:
        return ACCEPTED
    matrix, since, delay = read_state(columns, STATE), work[TIME] - jump.t, 0.0 * columns[STATE]
    then = plus(matrix[:3], -since, matrix[3:]) + matrix[3:]
    for j in range(6):
        delay = fma(saltation.delay(work, jump, end, j, users), then[j], delay)
    dv = times(delay, plus(jump.before, -1.0, jump.after))
    write_state(columns, STATE, moved(matrix, 1.0, times(since, dv) + dv))
    return ACCEPTED


@inlined
def _step_columns(work: Array, start: State, end: State, data: int) -> None:
    """Advance the columns by the step that the orbit has just taken."""
    columns, t, h, points = _column_lanes(data), work[TIME], work[LAST_STEP], int(work[TERMS]) - 1
    trial, predicted, _ = stepper.extrapolate(columns, work, h, points, WEIGHTS)
    amends = False
    if link(data, QUADRATURE):
        trial, amends = _with_quadrature(work, (t - h, start, t, end), trial, True, data)
    _linearise(t, end, work[GM], data)
    feedback = (
        _feedback(work, points, 0, data),
        _feedback(work, points, 1, data),
        _feedback(work, points, 2, data),
    )
    residual = solved(feedback, plus(_column_acceleration(trial, data), -1.0, predicted))
    write_state(columns, STATE, moved(trial, 1.0, stepper.correction(work, points, residual)))
    stepper.add_point(columns, DIFFERENCES, work, points, times(work[NEWTON_FACTOR], residual))
    if amends:
        stepper.amend(columns, points + 1, columns[_BY_QUADRATURE + 6 :])
    if link(data, _SALTATION):
        call_hook(work, link(data, _SALTATION))


@inlined
def _matrix_at(work: Array, t: float, end: State, data: int) -> State:
    """Return X and V at a time within the last step."""
    h, quadrature = t - work[TIME], link(data, QUADRATURE)
    stepper.compute_weights(work, h, SPARE_WEIGHTS)
    matrix = stepper.extrapolate(_column_lanes(data), work, h, int(work[TERMS]), SPARE_WEIGHTS)[0]
    if quadrature:
        state = call_dense_output(work, t, quadrature, link(data, _DENSE_OUTPUT))
        return _with_quadrature(work, (work[TIME], end, t, state), matrix, False, data)[0]
    return matrix


@linked(HOOK)
def advance_matrix(work: Array, data: int) -> int:
    """Advance the matrix by the orbit's last step, and fill in the output times within it."""
    scalars, output_times, columns = part(data, _SCALARS), part(data, TIMES), _column_lanes(data)
    start, end, h = read_state(scalars, _START), read_state(work, STATE), work[LAST_STEP]
    if not scalars[_BEGUN]:
        scalars[_BEGUN] = True
        # The time is not quite 0, where a force would take a nudged state for the start of a new
        # leg.
        _linearise((work[TIME] - h) or 1e-100 * h, start, work[GM], data)
        write_vector(columns, DIFFERENCES, _column_acceleration(read_state(columns, STATE), data))
    _step_columns(work, start, end, data)
    write_state(scalars, _START, end)

    done, matrices = int(scalars[_DONE]), as_lanes(part(data, MATRICES), COLUMNS)
    while done < len(output_times) and abs(output_times[done]) <= abs(work[TIME]):
        write_state(matrices, 6 * done, _matrix_at(work, output_times[done], end, data))
        done += 1
    scalars[_DONE] = done
    return ACCEPTED
