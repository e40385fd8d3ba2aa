"""Amending the stepper's polynomial after a step in which a force with edges has changed.

That force is not in the polynomial, but the path that it bends is. If it goes from a₀ to a(t),

    u(t) = ∫∫ (a - a₀) dt²

is added to the path, and G u to the central term, where G is that term's gradient. So a jump in
the force is a jump in the second derivative of what the polynomial follows. Left alone, that
makes the steps uneven, and at long steps it costs decimetres a day in low orbit.

So the step takes the true integrals of G u, in place of what the corrector made of it. And G u
is continued smoothly into the past, and added to the old points: they become those of an orbit that
has always had the new force.
"""

import numpy as np

from ..jit.compiling import inlined
from ..terms import Term, linked, part, total
from ..vectors import (
    Array,
    State,
    central_change,
    moved,
    plus,
    read_state,
    read_vector,
    write_state,
    write_vector,
)
from . import dense_output, stepper
from .hooks import AMENDMENT_SIGNATURE, BEND, BEND_ACCELERATION, CHANGED
from .workspace import AGES, GM, STEPS, TABLE, TERMS

Arc = tuple[float, State, float, State]  # the time and the state at each end

RECORD, AMENDMENTS = range(2)  # the parts of the hook's term
SIZE = 6 + TABLE  # of the amendments: to the state, and to each difference

# The rest of a quadrature's record: the position at the arc's end, and there u, u' and u''.
_POSITION, _U, _DU, _DDU, _RECORD_SIZE = range(BEND_ACCELERATION + 3, BEND_ACCELERATION + 18, 3)


def amendment_term() -> Term:
    """Return the hook that computes the amendments from a quadrature's record."""
    return Term(compute_amendments, (np.zeros(_RECORD_SIZE), np.zeros(SIZE)))


@inlined
def record_change(record: Array, arc: Arc, low: State, high: State, k: float, forces: int) -> None:
    """Record how some forces have bent the path of an arc on which they changed.

    `low` and `high` are their moments ∫ a (t₁ - t)ⁿ / n! dt, for n = 1 and 0, and for n = 3 and 2.
    """
    t0, start, t1, end = arc
    h, r, before = t1 - t0, end[:3], total(t0, start, k, forces)
    u = plus(low[:3], -(h**2) / 2, before)
    record[CHANGED] = True
    write_state(record, _POSITION, r + u)
    write_vector(record, _DU, plus(low[3:], -h, before))
    write_vector(record, _DDU, plus(total(t1, end, k, forces), -1.0, before))

    # These are the two integrals of u. For the velocity, G is taken to be linear over the arc.
    twice, once = plus(high[:3], -(h**4) / 24, before), plus(high[3:], -(h**3) / 6, before)
    dr, at_start = central_change(k, r, twice), central_change(k, start[:3], twice)
    dv = plus(central_change(k, r, once), 1 / h, plus(at_start, -1.0, dr))
    write_state(record, BEND, dr + dv)
    write_vector(record, BEND_ACCELERATION, central_change(k, r, u))


@inlined
def _divide_differences(work: Array, values: Array) -> None:
    """Turn x, y, z at each of the polynomial's points into its divided differences."""
    for i in range(int(work[TERMS])):
        for j in range(i + 1, int(work[TERMS])):
            inverse = 1 / (work[AGES + i] - work[AGES + j])
            for axis in range(3):
                values[3 * j + axis] = (values[3 * j + axis] - values[3 * i + axis]) * inverse


@linked(AMENDMENT_SIGNATURE)
def compute_amendments(work: Array, applies: bool, data: int) -> None:
    """Fill in the amendments for the step just taken, and with `applies` make them."""
    record, amendments = part(data, RECORD), part(data, AMENDMENTS)
    k, r = work[GM], read_vector(record, _POSITION)
    u, du, ddu = read_vector(record, _U), read_vector(record, _DU), read_vector(record, _DDU)
    at_end = read_vector(record, BEND_ACCELERATION)
    corrector = stepper.correction(work, int(work[TERMS]) - 1, at_end)
    change = moved(read_state(record, BEND), -1.0, corrector)
    write_state(amendments, 0, change)

    added = amendments[6:]
    write_vector(added, 0, central_change(k, r, change[:3]))  # the newest point has G u already
    for j in range(1, int(work[TERMS])):
        s = -work[AGES + j]
        there = read_vector(work, dense_output.position_of(work[STEPS] - 1 - j))
        free = plus(plus(u, s, du), s * s / 2, ddu)
        # G u acts on u in turn.
        bend = central_change(k, there, plus(plus(u, s / 3, du), s * s / 12, ddu))
        write_vector(added, 3 * j, central_change(k, there, plus(free, s * s / 2, bend)))
    _divide_differences(work, added)
    if applies:
        stepper.amend(work, int(work[TERMS]), amendments)
        dense_output.keep_amendments(work, record, added)
