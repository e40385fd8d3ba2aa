"""The arithmetic of a burn: its acceleration, or the jump that an impulse makes and its inverse.

On the orbit's axes R, T and N, an impulse (a, b, c) turns the horizontal velocity h T into
(h + b) T + c N. To undo it, T and N are wanted from the state after it, whose own axes T' and N'
are turned about R by an angle θ. With h' the horizontal speed after it,

    sin θ = c / h',    T = cos θ T' - sin θ N',    N = sin θ T' + cos θ N'.

That takes cos θ to be positive, so an impulse that reverses the motion is refused on such axes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.terms import Term, acceleration, part
from ..core.vectors import Array, State, Vector, cross, norm, plus, times
from .protocol import anywhere

GCRS, ORBIT, ALONG_VELOCITY = range(3)
_ALWAYS = (-math.inf, math.inf)
_IMAGINARY = 1e-30  # the complex step, whose derivatives are exact to rounding
_COUNTS = 2.0**200  # in 1 km/s², for sums of accelerations as whole numbers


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

    def jump(self, state: Array, backward: bool) -> Array:
        """Return the state across an impulse."""
        return np.array(self._across(state.tolist(), backward)).real

    def jacobian(self, state: Array, backward: bool) -> Array:
        """Return the derivatives, (6, 6), of the state across an impulse by the state given."""
        stepped = (state + 1j * _IMAGINARY * np.eye(6)).tolist()
        return np.array([self._across(one, backward) for one in stepped]).imag.T / _IMAGINARY

    def _across(self, state: list[Any], backward: bool) -> list[Any]:
        """Return `jump` for a state of real or complex numbers."""
        r, v, sign = state[:3], state[3:], -1 if backward else 1
        try:
            change, speed = self._change(r, v, sign)
        except ZeroDivisionError:
            change, speed = v, 0
        if not speed.real > 0:
            raise ValueError(
                f"the impulse of {np.linalg.norm(self.dv):g} km/s, {self.begin:g} s from the "
                "orbit's epoch, stops or reverses the motion that its axes are taken from: check "
                'the unit of dv, or give a vector with axes="gcrs"'
            )
        return r + [one + sign * more for one, more in zip(v, change, strict=True)]

    def _change(self, r: list[Any], v: list[Any], sign: int) -> tuple[list[Any], Any]:
        """Return the impulse on GCRS axes, and the speed along its own axes on its far side."""
        a, b, c = self.dv.tolist()
        if self.kind == GCRS:
            return [a, b, c], 1
        if self.kind == ALONG_VELOCITY:
            heading, speed = _direction(v)
            return [a * one for one in heading], speed + sign * a
        radial, _ = _direction(r)
        normal, speed = _direction(_cross_of_lists(radial, v))
        left = speed + b
        if sign < 0:
            if speed.real <= abs(c):
                return v, 0
            sin, cos = c / speed, (1 - (c / speed) ** 2) ** 0.5
            left, b, c = speed * cos - b, b * cos + c * sin, c * cos - b * sin
        axes = zip(radial, _cross_of_lists(normal, radial), normal, strict=True)
        return [a * x + b * y + c * z for x, y, z in axes], left


def _direction(vector: list[Any]) -> tuple[list[Any], Any]:
    """Return a vector's direction and its length, which are complex if the vector is."""
    x, y, z = vector
    length = (x * x + y * y + z * z) ** 0.5
    return [x / length, y / length, z / length], length


def _cross_of_lists(a: list[Any], b: list[Any]) -> list[Any]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def steady_terms(burns: Sequence[Thrust], times: Sequence[float]) -> Iterator[list[Term]]:
    """Yield the acceleration of some burns with durations, just after each of some rising times.

    Burns of one kind add up to one term, so the work is in proportion to their number however they
    overlap. The running sums are exact, so that a burn that has ended leaves no rounding behind.
    """
    changes = [(one.begin, 1, one) for one in burns] + [(one.end, -1, one) for one in burns]
    changes.sort(key=lambda change: change[0], reverse=True)
    sums = {kind: [0, 0, 0] for kind in (GCRS, ORBIT, ALONG_VELOCITY)}
    for t in times:
        while changes and changes[-1][0] <= t:
            _, sign, one = changes.pop()
            for i, dv in enumerate(one.dv.tolist()):
                sums[one.kind][i] += sign * round(dv / (one.end - one.begin) * _COUNTS)
        yield [
            Term(_accelerate, ((*(count / _COUNTS for count in counts), kind), _ALWAYS))
            for kind, counts in sums.items()
            if any(counts)
        ]
