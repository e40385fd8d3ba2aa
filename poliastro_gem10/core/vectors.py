"""Vectors and states as tuples, which compiled code keeps in registers."""

import math

import numpy as np
from numpy.typing import NDArray

from .jit.compiling import inlined
from .jit.lanes import fma

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
State = tuple[float, float, float, float, float, float]  # km and km/s


@inlined
def dot(a: Vector, b: Vector) -> float:
    """Return the scalar product."""
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """Return the vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    """Return the length."""
    return math.sqrt(dot(a, a))


@inlined
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor b."""
    return fma(factor, b[0], a[0]), fma(factor, b[1], a[1]), fma(factor, b[2], a[2])


@inlined
def times(factor: float, a: Vector) -> Vector:
    """Return factor a."""
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def central(k: float, r: Vector) -> Vector:
    """Return the attraction of a point mass at the origin."""
    r2 = dot(r, r)
    return times(-k / (r2 * math.sqrt(r2)), r)


@inlined
def moved(state: State, factor: float, change: State) -> State:
    """Return state + factor change."""
    return plus(state[:3], factor, change[:3]) + plus(state[3:], factor, change[3:])


@inlined
def nudged(state: State, index: int, fraction: float) -> State:
    """Return a state with one element changed by a fraction of the distance or of the speed."""
    r, v = fraction * norm(state[:3]), fraction * max(norm(state[3:]), 1e-3)
    return (
        state[0] + r * (index == 0),
        state[1] + r * (index == 1),
        state[2] + r * (index == 2),
        state[3] + v * (index == 3),
        state[4] + v * (index == 4),
        state[5] + v * (index == 5),
    )


@inlined
def read_state(array: Array, at: int) -> State:
    """Return six elements of an array."""
    return array[at], array[at + 1], array[at + 2], array[at + 3], array[at + 4], array[at + 5]


@inlined
def write_state(array: Array, at: int, state: State) -> None:
    """Set six elements of an array."""
    array[at], array[at + 1], array[at + 2], array[at + 3], array[at + 4], array[at + 5] = state
