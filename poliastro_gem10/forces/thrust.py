"""The arithmetic of a burn: its acceleration, or the jump that an impulse makes and its inverse.

On the orbit's axes R, T and N, an impulse (a, b, c) turns the horizontal velocity h T into
(h + b) T + c N. To undo it, T and N are wanted from the state after it, whose own axes T' and N'
are turned about R by an angle θ. With h' the horizontal speed after it,

    sin θ = c / h',    T = cos θ T' - sin θ N',    N = sin θ T' + cos θ N'.

That takes cos θ to be positive, so an impulse that reverses the motion is refused on such axes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.terms import Term, acceleration, part
from ..core.vectors import Array, State, Vector, cross, norm, plus, times
from .protocol import anywhere

GCRS, ORBIT, ALONG_VELOCITY = range(3)
_ALWAYS = (-math.inf, math.inf)
_IMAGINARY = 1e-30  # the complex step, whose derivatives are exact to rounding


@anywhere
@acceleration
def _accelerate(t: float, state: State, k: float, data: int) -> Vector:
    (a, b, c, kind), (begin, end), r, v = part(data, 0), part(data, 1), state[:3], state[3:]
    if not begin <= t < end:
        return 0.0, 0.0, 0.0
    if kind == GCRS:
        return a, b, c
    if kind == ALONG_VELOCITY:
        return times(a / norm(v), v)
    radial, normal = times(1 / norm(r), r), times(1 / norm(cross(r, v)), cross(r, v))
    return plus(plus(times(a, radial), b, cross(normal, radial)), c, normal)


class Thrust(NamedTuple):
    """A burn in s from an orbit's epoch and in km/s. An impulse ends when it begins."""

    begin: float
    end: float
    dv: Array  # for a burn along the velocity, the last two of the three are 0
    kind: int

    def term(self, timing: Any = _ALWAYS) -> Term:
        """Return the acceleration of a burn that has a duration, between two times."""
        return Term(_accelerate, ((*self.dv / (self.end - self.begin), self.kind), timing))

    def jump(self, state: Array, backward: bool) -> tuple[Array, Array]:
        """Return the state across an impulse, and its derivatives (6, 6) by the state given."""
        states = state + 1j * _IMAGINARY * np.eye(6)
        with np.errstate(all="ignore"):
            change, left = self._change(states[:, :3], states[:, 3:], backward)
        if not (np.isfinite(change).all() and (left.real > 0).all()):
            raise ValueError(
                f"the impulse of {np.linalg.norm(self.dv):g} km/s, {self.begin:g} s from the "
                "orbit's epoch, stops or reverses the motion that its axes are taken from: check "
                'the unit of dv, or give a vector with axes="gcrs"'
            )
        states[:, 3:] += -change if backward else change
        return states[0].real, states.imag.T / _IMAGINARY

    def _change(self, r: Any, v: Any, backward: bool) -> tuple[Any, Any]:
        """Return the impulse on GCRS axes, and the speed along them on its far side."""
        (a, b, c), sign = self.dv, -1 if backward else 1
        if self.kind == GCRS:
            return self.dv, np.ones(1)
        if self.kind == ALONG_VELOCITY:
            return a * v / _length(v), _length(v) + sign * a
        radial = r / _length(r)
        speed = _length(across := np.cross(radial, v))
        along, normal = np.cross(across / speed, radial), across / speed
        if backward:
            sin, cos = c / speed, np.sqrt(1 - (c / speed) ** 2)
            along, normal = cos * along - sin * normal, sin * along + cos * normal
            speed = np.where(speed.real > abs(c), speed * cos, np.nan)
        return a * radial + b * along + c * normal, speed + sign * b


def _length(vectors: Any) -> Any:
    return np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
