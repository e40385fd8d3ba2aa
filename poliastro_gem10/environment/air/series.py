"""The nodes of a table of the air, and the density between them.

A node holds the density's logarithm on one date and at one level of height. It is a series:
spherical harmonics in latitude and local solar time, times waves in universal time. Between
nodes the logarithm is cubic in the level and linear in the date.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import lanes
from ...core.jit.compiling import inlined
from ...core.jit.lanes import Lanes, fma, load, splat, where_bit
from ...core.vectors import Array, Vector
from ..bodies import WGS84_RADIUS

# The series: its degree, its highest wave in local time, and its terms in universal time.
DEGREE, ORDER, _WAVES = 12, 5, 5
_WIDTH = 4  # harmonics of one order and successive degrees, which lie side by side for each wave
NODE = _WAVES * _WIDTH * sum((1 + (m > 0)) * ((DEGREE - m) // _WIDTH + 1) for m in range(ORDER + 1))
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
        for around in (wave.real, wave.imag)[: 1 + (m > 0)]:
            columns += [polynomials[:, k] * around for k in range(degree + 1 - m)]
            columns += [0 * around] * (-len(columns) % _WIDTH)
    waves = [f(j * universal[0]) for j in (1, 2) for f in (np.cos, np.sin)]
    return np.linalg.pinv(np.transpose(columns)), np.linalg.inv([*waves, np.ones(_WAVES)])


def fitted(logarithms: Array, degree: int = DEGREE, order: int = ORDER) -> Array:
    """Return the node for values on the grid: NODE numbers, or fewer for a shorter series."""
    in_space, in_time = _fits(degree, order)
    terms = in_space @ logarithms.reshape(-1, _WAVES) @ in_time
    return terms.reshape(-1, _WIDTH, _WAVES).transpose(0, 2, 1).ravel()


@inlined
def levels_about(height: float) -> tuple[int, float]:
    """Return the lowest of the four levels about a height under HIGHEST, and the rise from it."""
    level = _compiled_level(max(height, _DEEPEST))
    lowest = min(int(level) - 1, LEVELS - 4)
    return lowest, level - lowest


@inlined
def _blend(like: Lanes, nodes: Array, starts: tuple, weights: tuple, at: int) -> Lanes:
    """Return the terms at one place in a node, blended between the eight nodes."""
    result = splat(like, 0.0)
    for i in range(8):
        node = starts[i // 4] + i % 4
        weight = weights[0][i % 4] * weights[1][i // 4]
        result = fma(splat(like, weight), load(like, nodes, node * NODE + at), result)
    return result


@inlined
def _side_by_side(like: Lanes, a: float, b: float, c: float, d: float) -> Lanes:
    low = where_bit(1, splat(like, b), splat(like, a))
    return where_bit(2, where_bit(1, splat(like, d), splat(like, c)), low)


@inlined
def _logarithm(
    nodes: Array, shape: tuple, starts: tuple, weights: tuple, up: Vector, angle: float
) -> float:
    """Sum the series, with Chebyshev's polynomials of z in the lanes."""
    zero, at, (degree, order), (x, y, z) = lanes.zeros(_WIDTH), 0, shape, up
    t2 = 2 * z * z - 1
    t3, t4 = 2 * z * t2 - z, 2 * t2 * t2 - 1
    # Their recursion also holds in strides of four, and that of degree -k is that of degree k.
    first, mirrored = _side_by_side(zero, 1.0, z, t2, t3), _side_by_side(zero, t4, t3, t2, z)
    cos1 = sin1 = cos2 = sin2 = steady = zero
    cos_m, sin_m = 1.0, 0.0
    for m in range(order + 1):
        for side in range(1 + (m > 0)):
            around = splat(zero, sin_m if side else cos_m)
            terms, before = around * first, around * mirrored
            for _ in range((degree - m) // _WIDTH + 1):
                cos1 = fma(terms, _blend(zero, nodes, starts, weights, at), cos1)
                sin1 = fma(terms, _blend(zero, nodes, starts, weights, at + 4), sin1)
                cos2 = fma(terms, _blend(zero, nodes, starts, weights, at + 8), cos2)
                sin2 = fma(terms, _blend(zero, nodes, starts, weights, at + 12), sin2)
                steady = fma(terms, _blend(zero, nodes, starts, weights, at + 16), steady)
                terms, before = splat(zero, 2 * t4) * terms - before, terms
                at += _WIDTH * _WAVES
        cos_m, sin_m = cos_m * x - sin_m * y, sin_m * x + cos_m * y
    cos, sin = math.cos(angle), math.sin(angle)
    once = cos * lanes.total(cos1) + sin * lanes.total(sin1)
    twice = (cos * cos - sin * sin) * lanes.total(cos2) + 2 * sin * cos * lanes.total(sin2)
    return lanes.total(steady) + once + twice


@inlined
def between(
    nodes: Array, shape: tuple, starts: tuple, rise: float, late: float, place: tuple
) -> float:
    """Return the density in kg/m³ at a place from `place_at`.

    `shape` is the nodes' degree and order. `starts` are the lowest nodes on the earlier and
    the later date, and `late` is the part of the time between those that has passed.
    """
    (height, up, angle), a = place, rise
    b, c, d = a - 1, a - 2, a - 3
    weights = (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6), (1 - late, late)
    return math.exp(_logarithm(nodes, shape, starts, weights, up, angle) - (height / _FADE) ** 4)
