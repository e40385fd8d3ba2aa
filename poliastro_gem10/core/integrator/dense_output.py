"""States between the steps, read from the middle of the stepper's polynomial.

At long steps, the field's short waves leave a *ripple* in each new state: an error that changes
sign every few steps. It cancels as the integration goes on, but a propagation that started from
such a state would keep it, and be metres off after a day. The ripple belongs to the end of the
polynomial, where all the points lie on one side. At equal steps, integrating backward through the
last ORDER points takes it off again, as does the mid-corrector of the Gauss-Jackson method (Berry
and Healy, 2004). The slow change of the step leaves about a thirtieth. So a step is read only when
LAG more have been taken, which costs no force call.

The *horizon* is the time up to which states may be read. It catches up with the last step before
anything that would spoil the polynomial's middle: a lower order, a step that is cut short after a
rejection, or the last step. Steps are short at those places, so the error is small there too.

Discontinuous forces are not in the polynomial: each step adds their integrals to its state, and may
amend the polynomial (see `discontinuities` and `history`). What the last steps have so added is
kept as power series in time. To read an earlier step, the series of the later ones are taken off,
and the forces are integrated back from that step's own end.
"""

from ..jit.compiling import inlined, outlined
from ..terms import Term, linked, part
from ..vectors import (
    Array,
    State,
    moved,
    plus,
    read_state,
    read_vector,
    times,
    write_state,
    write_vector,
)
from . import stepper
from .hooks import (
    BEND,
    BEND_ACCELERATION,
    CHANGED,
    DENSE_OUTPUT_SIGNATURE,
    STEP_RECORD,
    call_quadrature,
)
from .workspace import (
    ADDITION_SIZE,
    ADDITIONS,
    AGES,
    CHECKED,
    END_TIME,
    GM,
    LAG,
    NEWTON_FACTOR,
    ORDER,
    POINTS,
    POSITION_RING,
    POSITIONS,
    REJECTIONS,
    RING,
    STATE,
    STEP,
    STEP_ENDS,
    STEPS,
    TERMS,
    TIME,
)

# An addition is the number of its terms, and then x, y and z of each coefficient of a position, in
# rising powers of the time from the end of its step.
_COUNT, _SERIES = range(2)


@inlined
def lagging_time(work: Array) -> float:
    """Return the end of the step that was LAG steps before the last."""
    return work[STEP_ENDS + LAG]


@inlined
def is_read_to_horizon(work: Array) -> bool:
    """Tell whether all that may be read has been CHECKED, so that the next step is due."""
    is_last = not abs(work[STEP]) < abs(work[END_TIME] - work[TIME])
    if is_last or work[POINTS] < ORDER or work[REJECTIONS]:
        return work[CHECKED] == work[TIME]
    return abs(work[CHECKED]) >= abs(lagging_time(work))


@inlined
def next_step_end(work: Array) -> float:
    """Return the end of the first step that is not wholly CHECKED."""
    age = LAG
    while age and abs(work[STEP_ENDS + age]) <= abs(work[CHECKED]):
        age -= 1
    return work[STEP_ENDS + age]


@inlined
def _addition_of(step: float) -> int:
    """Return the index of what the discontinuous forces added in a step, counted from 0."""
    return ADDITIONS + (int(step) & (RING - 1)) * ADDITION_SIZE


@inlined
def position_of(step: float) -> int:
    """Return the index of the position at the end of a step. The start is the end of step -1."""
    return POSITIONS + 3 * (int(step) & (POSITION_RING - 1))


@inlined
def keep_integrals(work: Array, step: float, without: State, with_integrals: State) -> None:
    """Keep what the quadrature has added to the trial state of a step, and its position."""
    at = _addition_of(step)
    work[at + _COUNT] = 2
    write_state(work, at + _SERIES, moved(with_integrals, -1.0, without))
    write_vector(work, position_of(step), with_integrals[:3])


@inlined
def keep_amendments(work: Array, record: Array, differences: Array) -> None:
    """Add to the last step's series all that a change of the force has done to that step.

    That is the amendments to the `differences`, and the bend in the quadrature's `record`.
    """
    addition, terms = work[_addition_of(work[STEPS] - 1) :], int(work[TERMS])
    addition[_COUNT] = terms + 2
    write_state(
        addition, _SERIES, moved(read_state(addition, _SERIES), 1.0, read_state(record, BEND))
    )

    # Horner's rule turns Newton's form of the acceleration into powers, which are then integrated.
    powers = addition[_SERIES + 6 :]
    newest = times(work[NEWTON_FACTOR], read_vector(record, BEND_ACCELERATION))
    for i in range(terms - 1, -1, -1):
        carried, age = plus(read_vector(differences, 3 * i), 1.0, newest), work[AGES + i]
        for power in range(terms - 1 - i):
            old = read_vector(powers, 3 * power)
            write_vector(powers, 3 * power, plus(carried, age, old))
            carried = old
        write_vector(powers, 3 * (terms - 1 - i), carried)
        newest = times(age, newest)
    for i in range(3 * terms):
        powers[i] /= (i // 3 + 1) * (i // 3 + 2)


@outlined
def _without_later_steps(work: Array, t: float, age: int) -> State:
    """Return the polynomial's state at a time, less the additions of the last `age` steps."""
    state = stepper.interpolate(work, t)
    for later in range(age):
        addition, s = work[_addition_of(work[STEPS] - 1 - later) :], t - work[STEP_ENDS + later]
        r = v = (0.0, 0.0, 0.0)
        for power in range(int(addition[_COUNT]) - 1, -1, -1):
            r, v = plus(read_vector(addition, _SERIES + 3 * power), s, r), plus(r, s, v)
        state = moved(state, -1.0, r + v)
    return state


@linked(DENSE_OUTPUT_SIGNATURE)
def state_at(work: Array, t: float, quadrature: int, data: int) -> State:
    """Return the state at a time within the last LAG + 1 steps."""
    if t == work[TIME]:
        return read_state(work, STATE)
    age = 0
    while quadrature and age < min(LAG, work[STEPS] - 1):
        if abs(work[STEP_ENDS + age + 1]) < abs(t):
            break
        age += 1
    state, step_end = _without_later_steps(work, t, age), work[STEP_ENDS + age]
    if not quadrature or t == step_end:
        return state
    at_end = _without_later_steps(work, step_end, age) if age else read_state(work, STATE)
    state = call_quadrature(step_end, at_end, t, state, work[GM], quadrature)
    record = part(quadrature, STEP_RECORD)
    return moved(state, 1.0, read_state(record, BEND)) if record[CHANGED] else state


TERM = Term(state_at)
