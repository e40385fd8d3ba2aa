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

from ..jit.calls import link
from ..jit.compiling import inlined
from ..terms import Term, linked, part, total
from ..vectors import Array, central_change, moved, plus, read_state, write_state, write_vector
from . import stepper
from .loop import HOOK
from .workspace import ACCEPTED, AGES, GM, LAST_STEP, TABLE, TERMS, TIME

FORCES, STEP_RECORD, AMENDMENTS = range(3)  # the parts of the hook's term
SIZE = 6 + TABLE  # of the amendments: to the state, and to each difference

# Indices in the record that the quadrature writes, after CHANGED: the states at the START and the
# END of its step, and the MOMENTS ∫ a (t₁ - t)ⁿ / n! dt, for n = 1, 0, 3 and 2.
START, END, MOMENTS = 1, 7, 13


def amendment_term(forces: list[Term]) -> Term:
    """Return the hook that computes the amendments for some discontinuous forces."""
    return Term(compute_amendments, (forces, np.zeros(MOMENTS + 12), np.zeros(SIZE)))


@inlined
def _divide_differences(work: Array, values: Array) -> None:
    """Turn x, y, z at each of the polynomial's points into its divided differences."""
    for i in range(int(work[TERMS])):
        for j in range(i + 1, int(work[TERMS])):
            inverse = 1 / (work[AGES + i] - work[AGES + j])
            for axis in range(3):
                values[3 * j + axis] = (values[3 * j + axis] - values[3 * i + axis]) * inverse


@linked(HOOK)
def compute_amendments(work: Array, data: int) -> int:
    """Fill in the amendments for the step just taken."""
    record, amendments = part(data, STEP_RECORD), part(data, AMENDMENTS)
    t, h, k, forces = work[TIME], work[LAST_STEP], work[GM], link(data, FORCES)
    start, end = read_state(record, START), read_state(record, END)
    r, before = end[:3], total(t - h, start, k, forces)

    # u at the step's end, its two derivatives, and its two integrals.
    low, high = read_state(record, MOMENTS), read_state(record, MOMENTS + 6)
    u, du = plus(low[:3], -(h**2) / 2, before), plus(low[3:], -h, before)
    ddu = plus(total(t, end, k, forces), -1.0, before)
    twice, once = plus(high[:3], -(h**4) / 24, before), plus(high[3:], -(h**3) / 6, before)

    # For the velocity, G is taken to be linear over the step.
    dr, at_start = central_change(k, r, twice), central_change(k, start[:3], twice)
    dv = plus(central_change(k, r, once), 1 / h, plus(at_start, -1.0, dr))
    corrector = stepper.correction(work, int(work[TERMS]) - 1, central_change(k, r, u))
    change = moved(dr + dv, -1.0, corrector)
    write_state(amendments, 0, change)

    added = amendments[6:]
    write_vector(added, 0, central_change(k, r, change[:3]))  # the newest point has G u already
    for j in range(1, int(work[TERMS])):
        s = -work[AGES + j]
        there = stepper.interpolate(work, t + s)[:3]
        free = plus(plus(u, s, du), s * s / 2, ddu)
        # G u acts on u in turn.
        bend = central_change(k, there, plus(plus(u, s / 3, du), s * s / 12, ddu))
        write_vector(added, 3 * j, central_change(k, there, plus(free, s * s / 2, bend)))
    _divide_differences(work, added)
    return ACCEPTED
