"""What a force's `(t0, state, k)` call runs: checks and arithmetic in one compiled call.

The answer goes in `out`: the perturbation if it has length 3, the state's whole derivative if 6.
Anything but DONE sends the caller to its slow path, which finds the cause and the remedy.
"""

import math

from .accelerations import geopotential, third_body
from .interpolation import covers
from .jit import compiled, inlined
from .kernel import central
from .lanes import Array, Vector

DONE, REFUSED, NOT_FINITE = range(3)

EARTH_GM = 398600.4418  # km³/s²
# Wide enough for every published value, and for 3.986e5; Earth plus Moon is 1.2e-2 away.
_GM_TOLERANCE = 1e-4 * EARTH_GM


def is_earth(gm: float) -> bool:
    """Tell whether a gravitational parameter is the Earth's, in km³/s²."""
    return abs(gm - EARTH_GM) <= _GM_TOLERANCE


_is_earth = inlined(is_earth)


@inlined
def _fits(t: float, state: Array, k: float, window: Array) -> bool:
    return len(state) == 6 and _is_earth(k) and covers(window, t)


@inlined
def _deliver(a: Vector, state: Array, k: float, out: Array) -> int:
    x, y, z = state[0], state[1], state[2]
    check = a[0] + a[1] + a[2] + (x + y + z) + 1 / (x * x + y * y + z * z)
    if len(out) == 3:
        out[0], out[1], out[2] = a
    else:
        pull = central(k, x, y, z)
        out[0], out[1], out[2] = state[3], state[4], state[5]
        out[3], out[4], out[5] = pull[0] + a[0], pull[1] + a[1], pull[2] + a[2]
        check += out[0] + out[1] + out[2]
    return DONE if math.isfinite(check) else NOT_FINITE


@compiled("i8(f8, f8[::1], f8, f8[::1], f8[::1], f8[::1])")
def geopotential_callback(
    t: float, state: Array, k: float, field: Array, window: Array, out: Array
) -> int:
    """Answer for a packed field."""
    if not _fits(t, state, k, window):
        return REFUSED
    return _deliver(geopotential(field, window, t, state[0], state[1], state[2]), state, k, out)


@compiled("i8(f8, f8[::1], f8, f8, f8[::1], f8[::1])")
def third_body_callback(
    t: float, state: Array, k: float, gm: float, window: Array, out: Array
) -> int:
    """Answer for the Sun or the Moon."""
    if not _fits(t, state, k, window):
        return REFUSED
    return _deliver(third_body(gm, window, t, state[0], state[1], state[2]), state, k, out)
