"""Many orbits at once, one in each vector lane, each with steps of its own.

The orbits, or *members*, share forces, events, an epoch and the output times. A lane takes only
*plain* steps: those at full order that are accepted, far from every surface and event, and with no
change in a discontinuous force. It does so by the stepper's own functions. For anything else, from
its first steps to an output within a step, a member goes back to its own workspace and to
`loop.integrate`. So each gets the very bits that it would get alone, whatever is in the other
lanes.

Lanes that are close in time read the same parts of the forces' tables, and are quicker for it. So
after a round of steps the lanes are emptied, and filled with the members that are furthest behind.

`lane_work` is laid out like a workspace, with a row of lanes at each index. A set of lanes is an
integer with a bit for each.
"""

import math

import numpy as np

from ..jit.addresses import caller, following, link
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
from . import dense_output, step_control, stepper, workspace
from .hooks import CHANGED, STEP_RECORD, call_quadrature
from .loop import (
    INTEGRATE,
    QUADRATURE,
    STATES,
    TIMES,
    clearance,
    integration_term,
    is_near_a_surface,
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
    LATEST,
    NEAR,
    ORDER,
    PAUSED,
    POINTS,
    STATE,
    STEP,
    STEPPER_SIZE,
    STEPS,
    TIME,
    TRIAL_TIME,
)

SIZE = BATCH_WIDTH
FEWEST = SIZE // 3 + 1  # fewer orbits are quicker one by one
_STEPS_IN_A_ROUND = 32  # in low orbit, about the time between two slices of the atmosphere's table

# The parts of the term of `integrate_in_lanes`: the term of `loop.integrate`, the forces for lanes,
# the lanes' workspace, and each member's workspace, outcome and output states. Only the members
# whose outcome is PAUSED are integrated.
_ALONE, _FORCES, _LANE_WORK, _WORKS, _OUTCOMES, _RESULTS = range(6)

# Rows of the lanes' workspace, after the stepper's: each lane's member, its next output time, its
# trial state and the perturbation there. The rows from SPARE on are for a force's own use.
_MEMBER, _NEXT_OUTPUT, _TRIAL = range(STEPPER_SIZE, STEPPER_SIZE + 3)
_SUM, SPARE = _TRIAL + 6, _TRIAL + 9

# A force for lanes takes (lane_work, the active lanes, data), and calls `add` for those lanes.
_IN_LANES = "void(f8[::1], i8, i8)"
acceleration, _call_in_lanes, _call_integrate = (
    linked(_IN_LANES),
    caller(_IN_LANES),
    caller(INTEGRATE),
)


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
        Term(term.in_lanes, term.parts) if term.in_lanes else Term(lane_by_lane, ([term],))
        for term in smooth
    ]
    lane_work = aligned_zeros(SIZE * (SPARE + 3 * WIDTH))
    return Term(integrate_in_lanes, ([alone], forces, lane_work, works, outcomes, states))


@view
def rows_of(lane_work: Array) -> Lanes:
    """Return the lanes' workspace as an array of lanes."""
    return as_lanes(lane_work, SIZE)


@inlined
def trial(lane_work: Array) -> tuple[Lanes, State]:
    """Return the times and the states at which the forces are wanted."""
    return rows_of(lane_work)[TRIAL_TIME], read_state(rows_of(lane_work), _TRIAL)


@view
def trial_times(lane_work: Array) -> Array:
    """Return the times of `trial` as plain numbers."""
    return lane_work[TRIAL_TIME * SIZE : (TRIAL_TIME + 1) * SIZE]


@inlined
def add(lane_work: Array, force: Vector, lanes: int) -> None:
    """Add an acceleration to the perturbation in a set of lanes."""
    rows = rows_of(lane_work)
    for i in range(3):
        rows[_SUM + i] = where(lanes, rows[_SUM + i] + force[i], rows[_SUM + i])


@acceleration
def lane_by_lane(lane_work: Array, active: int, data: int) -> None:
    """Add the acceleration of a term that has no form for lanes, by calling it for each."""
    for lane in range(SIZE):
        if active >> lane & 1:
            column = lane_work[lane::SIZE]
            state = read_state(column, _TRIAL)
            force = call_acceleration(column[TRIAL_TIME], state, column[GM], link(data, 0))
            write_vector(column, _SUM, plus(read_vector(column, _SUM), 1.0, force))


@inlined
def _member_in(data: int, lane: int) -> int:
    return int(part(data, _LANE_WORK)[_MEMBER * SIZE + lane])


@view
def _work_of(data: int, member: int) -> Array:
    return part(data, _WORKS)[member * workspace.SIZE :]


@outlined
def _integrate_alone(data: int, member: int, iterations: int) -> bool:
    """Run `loop.integrate` for one member, and tell whether it is only paused."""
    work, alone = _work_of(data, member), link(data, _ALONE)
    states, results, done = part(alone, STATES), part(data, _RESULTS), int(work[DONE])
    outcome = part(data, _OUTCOMES)[member] = _call_integrate(work, iterations, alone)
    for i in range(6 * done, 6 * int(work[DONE])):
        results[member * len(states) + i] = states[i]
    return outcome == PAUSED


@outlined
def _store_lane(data: int, lane: int) -> None:
    """Copy a lane to its member's own workspace."""
    column, work = part(data, _LANE_WORK)[lane::SIZE], _work_of(data, _member_in(data, lane))
    for i in range(CARRIED):
        work[i] = column[i]
    # A lane meets no event, and `_fill_in_results` sees to its output times.
    if abs(work[CHECKED]) < abs(dense_output.lagging_time(work)):
        work[CHECKED] = dense_output.lagging_time(work)


@inlined
def _load_lane(data: int, lane: int, member: int) -> None:
    """Copy a member's workspace to a lane."""
    column, work = part(data, _LANE_WORK)[lane::SIZE], _work_of(data, member)
    for i in range(CARRIED):
        column[i] = work[i]
    column[_MEMBER], column[_NEXT_OUTPUT] = member, part(link(data, _ALONE), TIMES)[int(work[DONE])]


@inlined
def _fill_in_results(data: int, lane: int) -> None:
    """Fill in a lane's states at the output times that its last step has let it read."""
    _store_lane(data, lane)
    column, member = part(data, _LANE_WORK)[lane::SIZE], _member_in(data, lane)
    work = _work_of(data, member)
    work[CHECKED] -= math.copysign(step_control.shortest_step(work[CHECKED]), work[END_TIME])
    _integrate_alone(data, member, 1)  # with CHECKED just short of the horizon, it takes no step
    column[_NEXT_OUTPUT] = part(link(data, _ALONE), TIMES)[int(work[DONE])]


@inlined
def _next_step_margin(work: Array, first: Array) -> float:
    """Return a negative number if the next step is at full order, in the windows and not the last.

    `first` is the first member's workspace, which has the limits that all share.
    """
    t = work[TIME] + 1.01 * work[STEP]
    outside = greater(first[EARLIEST] - t, t - first[LATEST])
    return greater(greater(outside, abs(t) - abs(work[END_TIME])), ORDER - 0.5 - work[POINTS])


@inlined
def _may_enter_lane(work: Array, first: Array) -> bool:
    """Tell whether a member's next step is likely to be plain."""
    is_read = dense_output.is_read_to_horizon(work) and not is_near_a_surface(work)
    return _next_step_margin(work, first) < 0 and is_read


@inlined
def _add_quadratures(data: int, active: int, quadrature: int) -> int:
    """Add the discontinuous forces to each trial state. Return the lanes where they are steady."""
    steady = active
    for lane in range(SIZE):
        if active >> lane & 1:
            column = part(data, _LANE_WORK)[lane::SIZE]
            t0, t1, start = column[TIME], column[TRIAL_TIME], read_state(column, STATE)
            predicted, work = read_state(column, _TRIAL), _work_of(data, _member_in(data, lane))
            end = call_quadrature(t0, start, t1, predicted, column[GM], quadrature)
            dense_output.keep_integrals(work, column[STEPS], predicted, end)
            write_state(column, _TRIAL, end)
            if part(quadrature, STEP_RECORD)[CHANGED]:
                steady ^= 1 << lane
    return steady


@inlined
def _step_lanes(data: int, active: int, first: Array) -> int:
    """Take a step in each active lane. Return the lanes where it was plain; store the others."""
    lane_work, quadrature = part(data, _LANE_WORK), link(link(data, _ALONE), QUADRATURE)
    rows = rows_of(lane_work)
    rows[TRIAL_TIME] = rows[TIME] + rows[STEP]
    write_state(rows, _TRIAL, stepper.predict(rows, ORDER))
    steady = _add_quadratures(data, active, quadrature) if quadrature else active
    rows[_SUM] = rows[_SUM + 1] = rows[_SUM + 2] = 0.0
    force = link(data, _FORCES)
    while force:
        _call_in_lanes(lane_work, active, force)
        force = following(force)

    tried, perturbation = read_state(rows, _TRIAL), read_vector(rows, _SUM)
    correction = stepper.correction(rows, ORDER, stepper.residual(rows, tried, perturbation))
    state = moved(tried, 1.0, correction)
    estimate = step_control.estimate_error(
        rows, step_control.outlook_of(rows, tried), correction[3:], 0.0
    )
    h = rows[TRIAL_TIME] - rows[TIME]
    clear = clearance(state, h, estimate.outlook.circular2, first[NEAR], first[FAR])
    plain = steady & below(estimate.excess, 1.0) & below(0.0, clear)
    plain &= below(0.0, step_control.margin_over_short_steps(rows, estimate))
    for lane in range(SIZE):
        if (active ^ plain) >> lane & 1:
            _store_lane(data, lane)
    stepper.accept(rows, state, perturbation, ORDER)
    step_control.choose_next_step(rows, estimate)
    return plain


@inlined
def _is_in_a_lane(data: int, member: int, active: int) -> bool:
    found = False
    for lane in range(SIZE):
        found |= active >> lane & 1 == 1 and _member_in(data, lane) == member
    return found


@inlined
def _furthest_behind(data: int, active: int) -> int:
    """Return the member that is furthest behind, of those that wait for a lane, or else -1."""
    outcomes, found, least = part(data, _OUTCOMES), -1, math.inf
    for member in range(len(outcomes)):
        elapsed = abs(_work_of(data, member)[TIME])
        if (
            outcomes[member] == PAUSED
            and elapsed < least
            and not _is_in_a_lane(data, member, active)
        ):
            found, least = member, elapsed
    return found


@inlined
def _fill_lanes(data: int, active: int, iterations: int) -> tuple[int, int, int]:
    """Load the empty lanes. Return the active lanes, their number, and the iterations left."""
    first, count = part(data, _WORKS), 0
    for lane in range(SIZE):
        while not active >> lane & 1 and iterations > 0:
            member = _furthest_behind(data, active)
            if member < 0:
                break
            going = True
            while going and iterations > 0 and not _may_enter_lane(_work_of(data, member), first):
                going, iterations = _integrate_alone(data, member, 1), iterations - 1
            if going and iterations > 0:
                _load_lane(data, lane, member)
                active |= 1 << lane
        count += active >> lane & 1
    return active, count, iterations


@compiled("i8(i8, i8)", nogil=True)
def integrate_in_lanes(iterations: int, data: int) -> int:
    """Integrate for about so many steps in all. Return PAUSED if any member has further to go."""
    outcomes, first = part(data, _OUTCOMES), part(data, _WORKS)
    rows, active, steps = rows_of(part(data, _LANE_WORK)), 0, 0
    while iterations > 0:
        active, count, iterations = _fill_lanes(data, active, iterations)
        if count < FEWEST:
            break
        iterations, steps = iterations - SIZE, steps + 1
        plain = _step_lanes(data, active, first)
        due = plain & ~below(abs(dense_output.lagging_time(rows)), abs(rows[_NEXT_OUTPUT]))
        staying = (
            plain & below(_next_step_margin(rows, first), 0.0) if steps % _STEPS_IN_A_ROUND else 0
        )
        for lane in range(SIZE):
            if due >> lane & 1:
                _fill_in_results(data, lane)
            elif (plain ^ staying) >> lane & 1:
                _store_lane(data, lane)
            elif (active ^ plain) >> lane & 1:  # or it would be loaded again for the same step
                _integrate_alone(data, _member_in(data, lane), 1)
        active = staying

    for lane in range(SIZE):
        if active >> lane & 1:
            _store_lane(data, lane)
    for member in range(len(outcomes)):  # too few are left for the lanes, or no iterations
        if outcomes[member] == PAUSED and (
            iterations <= 0 or _integrate_alone(data, member, iterations)
        ):
            return PAUSED
    return ARRIVED
