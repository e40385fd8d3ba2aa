"""What a force's `(t0, state, k)` call runs: checks and arithmetic in one compiled call."""

import math

from .jit.addresses import link
from .jit.compiling import compiled, inlined
from .terms import Term, part, total
from .vectors import Array, Vector, central, norm, plus, read_state, read_vector, write_vector

ANSWER = "i8(f8, f8[::1], f8, f8[::1], i8)"
# What `answer` returns. After RESTARTED the result is good too, but the caller should check that
# the date is.
REFUSED, ANSWERED, RESTARTED = range(3)

# The parts of `answer` as a term: the force's terms, the least and greatest t and k, and the trace.
_TERMS, _LIMITS, _TRACE = range(3)

# A trace tells of the calls since the last at t = 0: their number and their greatest |t|, the
# positions then and at t = 0, and where t = 0 is expected. A position that is unknown is NaN.
CALLS, FURTHEST, END, START, EXPECTED, TRACE_SIZE = 0, 1, 2, 5, 8, 11
FEWEST_CALLS = 4  # fewer than one Runge-Kutta step takes are no propagation
SAME_PLACE = 1e-3  # km; far above what a change of elements rounds by


def callback_term(
    terms: list[Term], times: tuple[float, float], ks: tuple[float, float], trace: Array
) -> Term:
    """Return the kernel `answer` with a force's terms, the range of t and k, and its trace."""
    return Term(answer, (terms, (*times, *ks), trace))


@inlined
def _is_restart(t: float, r: Vector, trace: Array) -> bool:
    """Add a call to the trace, unless it is at t = 0 and after a propagation or out of place."""
    if t == 0:
        away = norm(plus(r, -1.0, read_vector(trace, EXPECTED)))
        if trace[CALLS] >= FEWEST_CALLS or away > SAME_PLACE:
            return True
        trace[CALLS] = trace[FURTHEST] = 0
        write_vector(trace, START, r)
    else:
        trace[CALLS] += 1
        if abs(t) >= trace[FURTHEST]:  # a step's last call at its end is the one on the orbit
            trace[FURTHEST] = abs(t)
            write_vector(trace, END, r)
    return False


@compiled(ANSWER)
def answer(t: float, state: Array, k: float, out: Array, data: int) -> int:
    """Put the perturbation in `out` if it has length 3, and the state's derivative if 6.

    Return REFUSED if no terms are bound yet, if `t` or `k` is beyond their limits, or if a number
    is not finite. The caller then binds the terms for that time, or raises the error that fits.
    """
    if not data:
        return REFUSED
    limits = part(data, _LIMITS)
    if not (len(state) == 6 and limits[0] <= t <= limits[1] and limits[2] <= k <= limits[3]):
        return REFUSED
    x, y, z, vx, vy, vz = read_state(state, 0)
    a = total(t, (x, y, z, vx, vy, vz), k, link(data, _TERMS))
    # One sum is finite only if all its parts are, and if the position is not the centre.
    check = a[0] + a[1] + a[2] + (x + y + z) + 1 / (x * x + y * y + z * z)
    if len(out) == 3:
        out[0], out[1], out[2] = a
    else:
        gravity = central(k, (x, y, z))
        out[0], out[1], out[2] = vx, vy, vz
        out[3], out[4], out[5] = gravity[0] + a[0], gravity[1] + a[1], gravity[2] + a[2]
        check += vx + vy + vz
    if not math.isfinite(check):
        return REFUSED
    return RESTARTED if _is_restart(t, (x, y, z), part(data, _TRACE)) else ANSWERED
