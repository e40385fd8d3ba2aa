"""The nodes of a table of the density, and the sums of their series.

A node holds the density's logarithm on one date and at one level of height. It is a series:
spherical harmonics in latitude and local solar time, times waves in universal time. `slices`
interpolates between the nodes.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.jit import lanes
from ...core.jit.compiling import inlined
from ...core.jit.lanes import Lanes, fma, load, splat, store, where_bit
from ...core.vectors import Array, Vector
from ..bodies import WGS84_RADIUS

# The series: its degree, its highest wave in local time, and its terms in universal time.
DEGREE, ORDER, _WAVES = 12, 5, 5
_WIDTH = 4  # harmonics of one order and successive degrees, which lie side by side for each wave


def slice_length(degree: int, order: int) -> int:
    """Return how many numbers a series in latitude and local time takes."""
    return _WIDTH * sum((1 + (m > 0)) * ((degree - m) // _WIDTH + 1) for m in range(order + 1))


SLICE = slice_length(DEGREE, ORDER)
NODE = _WAVES * SLICE
LEVELS, _LEVEL_AT_110_KM = 108, 55.5
# The model is for the lowest 1000 km. Its hydrogen never ends, and would stream past a far orbit at
# tens of km/s, so it fades out about the height _FADE. Below DEEPEST the density is constant.
DEEPEST, _FADE, HIGHEST = -5.0, 1e5, 2.5e5


class Grid(NamedTuple):
    """The places at which a node is sampled, in rad."""

    latitude: Array
    local_time: Array
    universal_time: Array


def _stretch(height: float) -> float:
    """Return the variable in which the levels are counted."""
    x = height * (WGS84_RADIUS / 20) / (WGS84_RADIUS + height) - 110 / 20
    return x + math.sqrt(x * x + 1)


def _level_from(stretched: float, logarithm: float) -> float:
    """Count the levels, which are 2 km apart at a height of 110 km, and 37 km at 400.

    The caller takes the logarithm of the stretched height, as there is none for vector lanes.
    """
    return _LEVEL_AT_110_KM + 8 * logarithm - 3 / stretched


stretch, level_from = inlined(_stretch), inlined(_level_from)


@cache
def heights() -> Array:
    """Return the height of each level, in km."""
    from scipy.optimize import brentq

    def above(height: float, level: int) -> float:
        return _level_from(_stretch(height), math.log(_stretch(height))) - level

    return np.array([brentq(above, -50, 1e9, (level,)) for level in range(LEVELS)])


@cache
def grid() -> Grid:
    """Return the places at which a node is sampled, with universal time changing fastest."""
    z = np.polynomial.legendre.leggauss(DEGREE + 1)[0]
    local, universal = (np.arange(n) * 2 * np.pi / n for n in (2 * ORDER + 1, _WAVES))
    return Grid(
        *(one.ravel() for one in np.meshgrid(np.arcsin(z), local, universal, indexing="ij"))
    )


@cache
def _fits(degree: int, order: int) -> tuple[Array, Array]:
    """Return the matrices that fit the grid's values: by harmonics, and by waves in time."""
    latitude, local, universal = (one.reshape(-1, _WAVES) for one in grid())
    polynomials = np.polynomial.chebyshev.chebvander(np.sin(latitude[:, 0]), degree)
    columns = []
    for m in range(order + 1):
        wave = (np.cos(latitude[:, 0]) * np.exp(1j * local[:, 0])) ** m
        for around in (wave.real, wave.imag)[: 1 + (m > 0)]:
            columns += [polynomials[:, k] * around for k in range(degree + 1 - m)]
            columns += [0 * around] * (-len(columns) % _WIDTH)
    waves = [f(j * universal[0]) for j in (1, 2) for f in (np.cos, np.sin)]
    # The columns of zeros give singular values of rounding noise, and the least true one is 3e-3.
    return np.linalg.pinv(np.transpose(columns), 1e-10), np.linalg.inv([*waves, np.ones(_WAVES)])


def node_from(logarithms: Array, degree: int = DEGREE, order: int = ORDER) -> Array:
    """Return the node for values on the grid: NODE numbers, or fewer for a shorter series."""
    in_space, in_time = _fits(degree, order)
    terms = in_space @ logarithms.reshape(-1, _WAVES) @ in_time
    return terms.reshape(-1, _WIDTH, _WAVES).transpose(0, 2, 1).ravel()


@inlined
def fading(height: float) -> float:
    """Return what is taken off the density's logarithm, so that the atmosphere ends far out."""
    return (height * (1 / _FADE)) ** 4


@inlined
def _groups_in_order(degree: int, m: int) -> int:
    """Return how many groups of _WIDTH harmonics the cosine or the sine of an order has."""
    return (degree - m) // _WIDTH + 1


@inlined
def slice_into(
    out: Array, nodes: Array, length: int, earlier: int, later: int, late: float, angle: float
) -> None:
    """Sum the waves of two nodes at a universal time, and blend them. See `slices`."""
    cos, sin, zero = math.cos(angle), math.sin(angle), lanes.zeros(_WIDTH)
    waves = cos, sin, cos * cos - sin * sin, 2 * sin * cos, 1.0
    for group in range(length // _WIDTH):
        first = second = zero
        for j in range(_WAVES):
            at = (group * _WAVES + j) * _WIDTH
            first = fma(waves[j], load(zero, nodes, earlier * NODE + at), first)
            second = fma(waves[j], load(zero, nodes, later * NODE + at), second)
        store(fma(late, second - first, first), out, group * _WIDTH)


@inlined
def _side_by_side(like: Lanes, a: float, b: float, c: float, d: float) -> Lanes:
    """Return four numbers as four lanes."""
    low = where_bit(1, splat(like, b), splat(like, a))
    return where_bit(2, where_bit(1, splat(like, d), splat(like, c)), low)


@inlined
def _four_levels(terms: Lanes, slices: Array, starts: tuple, at: int, sums: tuple) -> tuple:
    """Add a group of harmonics, times their coefficients, to the sums of four levels."""
    return (
        fma(terms, load(terms, slices, starts[0] + at), sums[0]),
        fma(terms, load(terms, slices, starts[1] + at), sums[1]),
        fma(terms, load(terms, slices, starts[2] + at), sums[2]),
        fma(terms, load(terms, slices, starts[3] + at), sums[3]),
    )


@inlined
def _cubic(values: tuple, rise: float) -> Lanes:
    """Return the cubic B-spline of four levels, at `rise` levels above the lowest."""
    (a, b, c, d), s, rest = values, rise - 1, 2 - rise
    first, last = rest * rest * rest * (1 / 6), s * s * s * (1 / 6)
    second, third = 2 / 3 - s * s + 3 * last, 2 / 3 - rest * rest + 3 * first
    return fma(first, a, second * b) + fma(third, c, last * d)


@inlined
def sum_slices(
    slices: Array, shape: Array, starts: tuple, rise: float, late: float, up: Vector
) -> float:
    """Return the density's logarithm in an upward direction, from eight slices' coefficients.

    `starts` are the places of four levels at an earlier time, and then at a later one. `late` is
    the part of the time between those that has passed.
    """
    if shape[0] == DEGREE and shape[1] == ORDER:  # with constants, LLVM unrolls the loops
        earlier, later = _sums(slices, DEGREE, ORDER, starts, up)
    else:
        earlier, later = _sums(slices, int(shape[0]), int(shape[1]), starts, up)
    start = _cubic(earlier, rise)
    return lanes.sum_of_lanes(fma(late, _cubic(later, rise) - start, start))


@inlined
def _sums(slices: Array, degree: int, order: int, starts: tuple, up: Vector) -> tuple:
    """Sum eight series, with Chebyshev's polynomials of z in the lanes."""
    zero, at, (x, y, z) = lanes.zeros(_WIDTH), 0, up
    t2 = 2 * z * z - 1
    t3, t4 = 2 * z * t2 - z, 2 * t2 * t2 - 1
    # Chebyshev's recursion also holds in strides of four, with T[-k] = T[k].
    first, mirrored = _side_by_side(zero, 1.0, z, t2, t3), _side_by_side(zero, t4, t3, t2, z)
    earlier = later = (zero, zero, zero, zero)
    cos_m, sin_m = 1.0, 0.0
    for m in range(order + 1):
        for side in range(1 + (m > 0)):
            around = sin_m if side else cos_m
            terms, before = around * first, around * mirrored
            for _ in range(_groups_in_order(degree, m)):
                earlier = _four_levels(terms, slices, starts[:4], at, earlier)
                later = _four_levels(terms, slices, starts[4:], at, later)
                terms, before, at = fma(2 * t4, terms, -before), terms, at + _WIDTH
        cos_m, sin_m = cos_m * x - sin_m * y, sin_m * x + cos_m * y
    return earlier, later
