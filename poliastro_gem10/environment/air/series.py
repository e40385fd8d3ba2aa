"""The nodes of a table of the air, and the density between them.

A node holds the density's logarithm on one date and at one level of height. It is a series:
spherical harmonics in latitude and local solar time, times waves in universal time. Between
nodes the logarithm is cubic in the level and linear in the date.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...core import lanes
from ...core.jit import inlined
from ...core.lanes import Array, Lanes, Vector, fma, load, splat, where_bit
from ..bodies import WGS84_RADIUS

# The series: its degree, its highest wave in local time, and its terms in universal time.
DEGREE, ORDER, _WAVES = 12, 5, 5
_OVERRUN = 3  # the numbers past a node's last that its sum reads, and multiplies by zero
LEVELS, _LEVEL_AT_110_KM = 108, 55.5
# The model is for the lowest 1000 km. Its hydrogen never ends, and would blow past a far orbit at
# tens of km/s, so it fades out about the height _FADE. Below _DEEPEST the density is constant.
_DEEPEST, _FADE, HIGHEST = -5.0, 1e5, 2.5e5


class Grid(NamedTuple):
    """The places at which a node is sampled, in rad."""

    latitude: Array
    local_time: Array
    universal_time: Array


def _level(height: Any) -> Any:
    """Count the levels, which are 2 km apart at a height of 110 km, and 37 km at 400."""
    x = (height / (1 + height / WGS84_RADIUS) - 110) / 20
    root = np.sqrt(x * x + 1)
    return _LEVEL_AT_110_KM + 8 * np.log(x + root) - 3 / (x + root)


_compiled_level = inlined(_level)


@cache
def heights() -> Array:
    """Return the height of each level, in km."""
    from scipy.optimize import brentq

    return np.array([brentq(lambda h, i=i: _level(h) - i, -50, 1e9) for i in range(LEVELS)])


def node_size(degree: int = DEGREE, order: int = ORDER) -> int:
    """Return how many numbers a node takes."""
    return _WAVES * sum((2 - (m == 0)) * (degree + 1 - m) for m in range(order + 1)) + _OVERRUN


@cache
def grid() -> Grid:
    """Return the places, with universal time changing fastest."""
    z = np.polynomial.legendre.leggauss(DEGREE + 1)[0]
    local, universal = (np.arange(n) * 2 * np.pi / n for n in (2 * ORDER + 1, _WAVES))
    return Grid(
        *(one.ravel() for one in np.meshgrid(np.arcsin(z), local, universal, indexing="ij"))
    )


@cache
def _fits(degree: int, order: int) -> tuple[Array, Array]:
    """Return the matrices that fit the harmonics, and the waves."""
    latitude, local, universal = (one.reshape(-1, _WAVES) for one in grid())
    polynomials = np.polynomial.chebyshev.chebvander(np.sin(latitude[:, 0]), degree)
    columns = []
    for m in range(order + 1):
        wave = (np.cos(latitude[:, 0]) * np.exp(1j * local[:, 0])) ** m
        for k in range(degree + 1 - m):
            columns += [polynomials[:, k] * x for x in (wave.real, wave.imag)[: 1 + (m > 0)]]
    waves = [f(j * universal[0]) for j in (1, 2) for f in (np.cos, np.sin)]
    return np.linalg.pinv(np.transpose(columns)), np.linalg.inv([*waves, np.ones(_WAVES)])


def fitted(logarithms: Array, degree: int = DEGREE, order: int = ORDER) -> Array:
    """Return the node for values on the grid."""
    in_space, in_time = _fits(degree, order)
    return np.append(in_space @ logarithms.reshape(-1, _WAVES) @ in_time, np.zeros(_OVERRUN))


@inlined
def levels_about(height: float) -> tuple[int, float]:
    """Return the lowest of the four levels about a height under HIGHEST, and the rise from it."""
    level = _compiled_level(max(height, _DEEPEST))
    lowest = min(int(level) - 1, LEVELS - 4)
    return lowest, level - lowest


@inlined
def _blend(like: Lanes, nodes: Array, starts: tuple, weights: tuple, size: int, at: int) -> Lanes:
    """Return one harmonic's terms in universal time, between the eight nodes."""
    result = splat(like, 0.0)
    for i in range(8):
        node = starts[i // 4] + i % 4
        weight = weights[0][i % 4] * weights[1][i // 4]
        result = fma(splat(like, weight), load(like, nodes, node * size + at), result)
    return result


@inlined
def _logarithm(
    nodes: Array, shape: tuple, starts: tuple, weights: tuple, up: Vector, angle: float
) -> float:
    """Sum the series. The first _WAVES lanes are its terms in universal time."""
    zero, at, (degree, order, size) = lanes.zeros(8), 0, shape
    result, (x, y, z), cos_m, sin_m = zero, up, 1.0, 0.0
    for m in range(order + 1):
        polynomial, before = 1.0, z  # Chebyshev's
        for _ in range(degree + 1 - m):
            for wave in (cos_m, sin_m):
                terms = _blend(zero, nodes, starts, weights, size, at)
                result, at = fma(splat(zero, polynomial * wave), terms, result), at + _WAVES
                if m == 0:
                    break
            polynomial, before = 2 * z * polynomial - before, polynomial
        cos_m, sin_m = cos_m * x - sin_m * y, sin_m * x + cos_m * y
    cos, sin = math.cos(angle), math.sin(angle)
    once = where_bit(1, splat(zero, sin), splat(zero, cos))
    twice = where_bit(1, splat(zero, 2 * sin * cos), splat(zero, cos * cos - sin * sin))
    steady = where_bit(3, zero, splat(zero, 1.0))
    return lanes.total(where_bit(4, steady, where_bit(2, twice, once)) * result)


@inlined
def between(
    nodes: Array, shape: tuple, starts: tuple, rise: float, late: float, place: tuple
) -> float:
    """Return the density in kg/m³ at a place from `place_at`.

    `shape` is the nodes' degree, order and size. `starts` are the lowest nodes on the earlier and
    the later date, and `late` is the part of the time between those that has passed.
    """
    (height, up, angle), a = place, rise
    b, c, d = a - 1, a - 2, a - 3
    weights = (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6), (1 - late, late)
    return math.exp(_logarithm(nodes, shape, starts, weights, up, angle) - (height / _FADE) ** 4)
