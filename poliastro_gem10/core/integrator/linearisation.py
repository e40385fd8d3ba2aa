"""The derivatives of the acceleration by position and velocity, at one state.

The central term and the forces that have a potential bring their own gradients. The others are
differenced forward. Where such a difference is large beside the force, it may be bent by the
force's curvature, as with strong drag, or may span a jump. A backward difference is then taken too.
Their mean cancels the curvature, and if they disagree, the smaller is the one with no jump.
"""

from ..jit.addresses import caller, following
from ..jit.compiling import inlined, outlined
from ..terms import GRADIENT, total
from ..vectors import Array, State, Vector, dot, moved, norm, nudged, plus, times, write_vector

SIZE = 18  # of the slopes: ∂a/∂x, and so on for each element of the state

NUDGE = 1e-6  # of the distance or the speed; a force that is good to 1e-10 is then no worse off
_LARGE = 1e-4  # a difference of this much of the force errs by half as much from curvature
_call_gradient = caller(GRADIENT)


@outlined
def _difference(
    t: float, state: State, k: float, forces: int, j: int, nudge: float, here: Vector
) -> tuple[Vector, float]:
    """Return a change in the force, and the change in element j of the state that made it."""
    near = nudged(state, j, nudge)
    return plus(total(t, near, k, forces), -1.0, here), near[j] - state[j]


@inlined
def _partial_derivative(
    t: float, state: State, k: float, forces: int, j: int, here: Vector
) -> Vector:
    """Return the derivative of some forces, whose sum is `here`, by element j of the state."""
    change, step = _difference(t, state, k, forces, j, NUDGE, here)
    forward = times(1 / step, change)
    if not dot(change, change) > _LARGE**2 * dot(here, here):
        return forward
    change, step = _difference(t, state, k, forces, j, -NUDGE, here)
    backward = times(1 / step, change)
    if norm(plus(forward, -1.0, backward)) < max(norm(forward), norm(backward)) / 2:
        return times(0.5, plus(forward, 1.0, backward))
    return forward if norm(forward) < norm(backward) else backward


@outlined
def add_differences(slopes: Array, t: float, state: State, k: float, forces: int) -> None:
    """Add the derivatives of a chain of accelerations to `slopes`, by finite differences."""
    here = total(t, state, k, forces)
    for j in range(6):
        slope = _partial_derivative(t, state, k, forces, j, here)
        for i in range(3):
            slopes[3 * j + i] += slope[i]


@inlined
def set_gradients(slopes: Array, t: float, state: State, k: float, gradients: int) -> None:
    """Set `slopes` to the gradient of the central attraction plus a chain of gradients."""
    x, y, z = r = state[:3]
    q = k / norm(r) ** 3
    p = 3 * q / dot(r, r)
    tensor = (p * x * x - q, p * x * y, p * x * z, p * y * y - q, p * y * z, p * z * z - q)
    while gradients:
        tensor = moved(tensor, 1.0, _call_gradient(t, state, k, gradients))
        gradients = following(gradients)
    xx, xy, xz, yy, yz, zz = tensor
    write_vector(slopes, 0, (xx, xy, xz))
    write_vector(slopes, 3, (xy, yy, yz))
    write_vector(slopes, 6, (xz, yz, zz))
    for i in range(9, SIZE):
        slopes[i] = 0.0
