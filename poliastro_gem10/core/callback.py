"""What a force's `(t0, state, k)` call runs: checks and arithmetic in one compiled call."""

import math

from .jit.calls import link
from .jit.compiling import compiled
from .terms import Term, part, total
from .vectors import Array, central, read_state

# The parts of `answer` as a term: the force's terms, and the least and greatest t and k.
_TERMS, _LIMITS = range(2)


def callback_term(terms: list[Term], times: tuple[float, float], ks: tuple[float, float]) -> Term:
    """Return the kernel `answer` with its arguments: a force's terms, and the range of t and k."""
    return Term(answer, (terms, (*times, *ks)))


@compiled("b1(f8, f8[::1], f8, f8[::1], i8)")
def answer(t: float, state: Array, k: float, out: Array, data: int) -> bool:
    """Put the perturbation in `out` if it has length 3, and the state's derivative if 6.

    Return False if no terms are bound yet, if `t` or `k` is beyond their limits, or if a number is
    not finite. The caller then binds the terms for that time, or raises the error that fits.
    """
    if not data:
        return False
    limits = part(data, _LIMITS)
    if not (len(state) == 6 and limits[0] <= t <= limits[1] and limits[2] <= k <= limits[3]):
        return False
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
    return math.isfinite(check)
