"""What a jump in a user's force does to the transition matrix.

A force may switch from a⁻ to a⁺ where the state crosses some surface, as thrust does that is on
only in sunlight. A neighbouring orbit crosses it later by δt = g · δ(state), and so gains

    δv = (a⁻ - a⁺) δt.

This is the saltation of the variational equations. It is zero for a switch at a fixed time, and
has no meaning for an orbit that stays on the surface and does not cross it.

The force is a black box, so both the jump and g are found by bisection. A step holds a jump if one
half of it has nearly all of the force's change, however often it is halved. Each element of g comes
from the times at which two nudged copies of the path switch.
"""

import math
from typing import NamedTuple

from ..jit.compiling import inlined, outlined
from ..terms import total
from ..vectors import Array, State, Vector, central_change, norm, nudged, plus, read_vector
from .hooks import call_dense_output
from .step_control import shortest_step
from .workspace import DIFFERENCES, GM, LAST_STEP, TIME

_LOPSIDED = 0.25  # the quieter half of an interval with a jump has less than this of the other's
# A nudge is made smaller until the path switches so soon, in s, that it is still a cubic. It must
# be very small where only the force itself moves the state to the surface, as with a target size.
_NUDGES, _SOON = (1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12), 0.02
_SHARP = 1e-9  # s; how closely a jump is found
_FURTHEST = 100.0  # s; a nudged path that has not switched by then only grazes the surface


class Jump(NamedTuple):
    """A switch of the user's forces, in the order of integration."""

    t: float
    state: State
    before: Vector
    after: Vector


@inlined
def _apart(a: Vector, b: Vector) -> float:
    return norm(plus(a, -1.0, b))


@outlined
def find_jump(
    work: Array, start: State, end: State, users: int, quadrature: int, dense: int
) -> Jump:
    """Return the jump in the last step. If there is none, `before` is the same as `after`."""
    a, b, k = work[TIME] - work[LAST_STEP], work[TIME], work[GM]
    before, after = total(a, start, k, users), total(b, end, k, users)
    while abs(b - a) > max(_SHARP, shortest_step(b)):
        middle = (a + b) / 2
        state = call_dense_output(work, middle, quadrature, dense)
        force = total(middle, state, k, users)
        first, second = _apart(before, force), _apart(force, after)
        if not min(first, second) < _LOPSIDED * max(first, second):
            return Jump(b, end, after, after)
        if first > second:
            b, after, end = middle, force, state
        else:
            a, before = middle, force
    return Jump(b, end, before, after)


@outlined
def _has_switched(
    jump: Jump, state: State, acceleration: Vector, s: float, k: float, users: int
) -> bool:
    """Tell which side of the jump a path is on, a time `s` after it was at `state`."""
    r, v, jerk = state[:3], state[3:], central_change(k, state[:3], state[3:])
    r = plus(r, s, plus(v, s / 2, plus(acceleration, s / 3, jerk)))
    force = total(jump.t + s, r + plus(v, s, plus(acceleration, s / 2, jerk)), k, users)
    return _apart(force, jump.after) < _apart(force, jump.before)


@outlined
def _switching_time(
    work: Array, jump: Jump, state: State, acceleration: Vector, users: int
) -> float:
    """Return how long after the jump a path switches that is then at `state`, or infinity."""
    k = work[GM]
    switched = _has_switched(jump, state, acceleration, 0.0, k, users)
    near, far = 0.0, 1e-6 if switched == (work[LAST_STEP] < 0) else -1e-6
    while _has_switched(jump, state, acceleration, far, k, users) == switched:
        near, far = far, 4 * far
        if abs(far) > _FURTHEST:
            return math.inf
    for _ in range(20):
        middle = (near + far) / 2
        if _has_switched(jump, state, acceleration, middle, k, users) == switched:
            near = middle
        else:
            far = middle
    return (near + far) / 2


@inlined
def delay(work: Array, jump: Jump, end: State, j: int, users: int) -> float:
    """Return the derivative of a jump's time by element j of the state, which is g[j].

    `end` is the state at the end of the last step.
    """
    at_end = total(work[TIME], end, work[GM], users)
    acceleration = plus(plus(read_vector(work, DIFFERENCES), -1.0, at_end), 1.0, jump.before)
    acceleration = plus(
        acceleration, jump.t - work[TIME], central_change(work[GM], end[:3], end[3:])
    )
    slope = 0.0
    for nudge in _NUDGES:
        up, down = nudged(jump.state, j, nudge), nudged(jump.state, j, -nudge)
        later = _switching_time(work, jump, up, acceleration, users)
        later -= _switching_time(work, jump, down, acceleration, users)
        if math.isfinite(later):
            slope = later / (up[j] - down[j])
        if abs(later) < _SOON:
            break
    return slope
