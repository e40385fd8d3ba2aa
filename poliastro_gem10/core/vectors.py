"""Vectors and states as tuples, which compiled code keeps in registers."""

import math

import numpy as np
from numba import uint64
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
def central_change(k: float, r: Vector, u: Vector) -> Vector:
    """Return the gradient of `central`, times u: how that changes for a small shift u."""
    return times(-k / norm(r) ** 3, plus(u, -3 * dot(r, u) / dot(r, r), r))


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
def solved(columns: tuple[Vector, Vector, Vector], b: Vector) -> Vector:
    """Return the x for which x = b + M x, given the columns of M, by Cramer's rule."""
    p = plus((1.0, 0.0, 0.0), -1.0, columns[0])
    q = plus((0.0, 1.0, 0.0), -1.0, columns[1])
    r = plus((0.0, 0.0, 1.0), -1.0, columns[2])
    numerators = dot(cross(q, r), b), dot(cross(r, p), b), dot(cross(p, q), b)
    return times(1 / dot(cross(q, r), p), numerators)


@inlined
def read_vector(array: Array, at: int) -> Vector:
    """Return three elements of an array."""
    # An unsigned index spares the test for a negative one.
    return array[uint64(at)], array[uint64(at + 1)], array[uint64(at + 2)]


@inlined
def write_vector(array: Array, at: int, vector: Vector) -> None:
    """Set three elements of an array."""
    array[uint64(at)], array[uint64(at + 1)], array[uint64(at + 2)] = vector


@inlined
def read_state(array: Array, at: int) -> State:
    """Return six elements of an array."""
    return read_vector(array, at) + read_vector(array, at + 3)


@inlined
def write_state(array: Array, at: int, state: State) -> None:
    """Set six elements of an array."""
    write_vector(array, at, state[:3])
    write_vector(array, at + 3, state[3:])
