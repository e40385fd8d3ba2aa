"""A short series of solid harmonics whose coefficients change with time, as the tides' do.

`recursion` packs each coefficient into several entries of its table, which would all have to be
written anew for every instant. Here each is read once, where it is needed, from a polynomial in
time. Nothing is kept between calls, so orbits in vector lanes may each be at a time of their own.

The sum is that of Pines (1973). With (s, t, u) the unit vector to the point, and ρ = R / r,

    U = ρ Re Σ K[n, m] ζ^m P[n, m],    ζ = ρ (s + i t),    P[m, m] = 1,
    P[n, m] = a ρ u P[n-1, m] - b ρ² P[n-2, m],    a = (2n-1) / (n-m),    b = (n+m-1) / (n-m).

P is not normalised, so its scale joins K. With g the derivatives of U by s, t and u, of which the
last comes from differentiating that recursion,

    r ∇U = g - (s, t, u) ((s, t, u) · g - r ∂U/∂r).

A window is its BEGIN, in seconds from the epoch of whoever uses it, the seconds in a *piece*, and
then polynomials[piece, term, real or imaginary, power] in the fraction of the piece, from -1/2 to
1/2. The terms run from the highest order down, and within an order from the lowest degree up.
"""

import math

import numpy as np
from numba import uint64

from ..jit.compiling import inlined
from ..jit.lanes import Lanes, below, fma, load, sum_of_lanes, where, zeros
from ..vectors import Array, Vector, dot, plus, times
from .series import Series

BEGIN, SECONDS, HEADER = range(3)
POWERS = 5
# The Chebyshev nodes that include both ends, so that the pieces join without a step.
_NODES = -np.cos(np.pi * np.arange(POWERS) / (POWERS - 1)) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))

_LOWEST = 2  # the degree of the first terms that have coefficients
# A *shape* is R, the degree, the order, the numbers in a piece, and then a and b of each step.
_RADIUS, _DEGREE, _ORDER, _PIECE_SIZE, _FACTORS = range(5)

# Four points about one, for the central differences along x and y.
_AROUND, _SPAN = np.array([1.0, -1, 0, 0, 0, 0, 1, -1]), 0.1  # km


def nodes(pieces: int) -> Array:
    """Return the fractions of a day, from 0 to 1, at which `fit_day` needs samples."""
    return np.append(np.arange(pieces)[:, None] + 0.5 + _NODES[:-1], pieces) / pieces


def fit_day(samples: Array) -> Array:
    """Turn a day's samples[node, number] into its flat part of a window."""
    places = np.arange(0, len(samples) - 1, POWERS - 1)[:, None] + np.arange(POWERS)
    return (samples[places].transpose(0, 2, 1) @ _FIT.T).ravel()


def laid_out(potentials: Series, radius: float) -> tuple[Array, Array]:
    """Return the shape of some potentials[..., n, m], and the numbers of each in a window's order.

    Each potential is a series as in `series`, with no terms below degree 2.
    """
    degree, order = np.argwhere(potentials.reshape(-1, *potentials.shape[-2:]).any(axis=0)).max(0)
    terms = [(n, m) for m in range(order, -1, -1) for n in range(m, degree + 1)]
    factors = [((2 * n - 1) / (n - m), (n + m - 1) / (n - m)) for n, m in terms if n > m]
    kept = [(int(n), int(m)) for n, m in terms if n >= _LOWEST]
    degrees, orders = np.transpose(kept)
    scaled = potentials[..., degrees, orders] * [_scale(n, m) for n, m in kept]
    shape = np.append([radius, degree, order, 2 * POWERS * len(kept)], factors)
    return shape, np.ascontiguousarray(scaled).view(float)


def _scale(n: int, m: int) -> float:
    """Return a fully normalised Legendre function, over P[n, m] cos^m ψ at ρ = 1."""
    odd = math.prod(range(1, 2 * m, 2))
    return math.sqrt((2 - (m == 0)) * (2 * n + 1) * odd**2 / math.perm(n + m, 2 * m))


@inlined
def _polynomial(window: Array, at: int, fraction: float) -> float:
    """Return the polynomial whose coefficients start at `window[at]`, at a fraction of a piece."""
    value = fma(window[uint64(at + POWERS - 1)], fraction, window[uint64(at + POWERS - 2)])
    for power in range(POWERS - 3, -1, -1):
        value = fma(value, fraction, window[uint64(at + power)])
    return value


@inlined
def _horner(total: tuple, zeta: tuple, term: tuple) -> tuple:
    """Return total ζ + term, for complex numbers as pairs."""
    (a, b), (c, d) = total, zeta
    return fma(a, c, fma(b, -d, term[0])), fma(a, d, fma(b, c, term[1]))


@inlined
def _add_order(
    window: Array, shape: Array, point: tuple, m: int, degree: int, sums: tuple
) -> tuple:
    """Add the terms of the order m to the sums, which end in the places of the next terms."""
    (zeta, w, rho, rho2, fraction), (by_zeta, by_u, by_r, at, step) = point, sums
    # Over one order: the sums of P, of its derivative by u, and of (n + 1) P, times K.
    real = imaginary = (0.0, 0.0, 0.0)
    p, p_before, slope, slope_before = 1.0, 0.0, 0.0, 0.0
    for n in range(m, degree + 1):
        if n > m:
            a, b, step = shape[uint64(step)], -shape[uint64(step + 1)] * rho2, step + 2
            slope, slope_before = fma(a, fma(w, slope, rho * p), b * slope_before), slope
            p, p_before = fma(a * w, p, b * p_before), p
        if n >= _LOWEST:
            three = p, slope, (n + 1) * p
            real = plus(real, _polynomial(window, at, fraction), three)
            if m:
                imaginary = plus(imaginary, _polynomial(window, at + POWERS, fraction), three)
            at += 2 * POWERS
    if m:
        by_zeta = _horner(by_zeta, zeta, (m * real[0], m * imaginary[0]))
    by_u = _horner(by_u, zeta, (real[1], imaginary[1]))
    return by_zeta, by_u, _horner(by_r, zeta, (real[2], imaginary[2])), at, step


@inlined
def _attraction_in_piece(
    window: Array, shape: Array, pieces: float, piece: int, r: Vector, unrolled: bool
) -> Vector:
    """Return ∇U by the polynomials of one piece. With `unrolled`, the solid tide is quicker."""
    inverse = 1 / math.sqrt(dot(r, r))
    unit, rho = times(inverse, r), shape[_RADIUS] * inverse
    point = (rho * unit[0], rho * unit[1]), rho * unit[2], rho, rho * rho, pieces - piece - 0.5
    zero, degree, order = (0.0 * rho, 0.0 * rho), int(shape[_DEGREE]), int(shape[_ORDER])
    sums = zero, zero, zero, HEADER + piece * int(shape[_PIECE_SIZE]), _FACTORS
    if unrolled and degree == 4 and order == 3:  # with constants, LLVM leaves no loop
        sums = _add_order(window, shape, point, 3, 4, sums)
        sums = _add_order(window, shape, point, 2, 4, sums)
        sums = _add_order(window, shape, point, 1, 4, sums)
        sums = _add_order(window, shape, point, 0, 4, sums)
    else:
        for m in range(order, -1, -1):
            sums = _add_order(window, shape, point, m, degree, sums)
    by_zeta, by_u, by_r, _, _ = sums
    g = rho * by_zeta[0], -rho * by_zeta[1], by_u[0]
    return times(rho * inverse, plus(g, -(dot(unit, g) + by_r[0]), unit))


@inlined
def _pieces_into(window: Array, t: float) -> float:
    return (t - window[BEGIN]) * (1 / window[SECONDS])


@inlined
def _last_piece(window: Array, shape: Array) -> int:
    return int((len(window) - HEADER) / shape[_PIECE_SIZE]) - 1


@inlined
def attraction(window: Array, shape: Array, t: float, r: Vector, unrolled: bool) -> Vector:
    """Return ∇U at a body-fixed position, at a time that the window covers."""
    pieces = _pieces_into(window, t)
    piece = min(int(pieces), _last_piece(window, shape))
    return _attraction_in_piece(window, shape, pieces, piece, r, unrolled)


@inlined
def attractions(
    window: Array, shape: Array, t: Lanes, r: Vector, wanted: int, each: Array
) -> Vector:
    """Return ∇U in the lanes whose bit is `wanted`. `each` is the times `t` as plain numbers."""
    pieces, last, zero = _pieces_into(window, t), _last_piece(window, shape), 0.0 * t
    x = y = z = zero
    for lane in range(len(each)):
        if wanted >> lane & 1:  # all the lanes in its piece are done at once
            piece = min(int(_pieces_into(window, each[lane])), last)
            same = wanted & (~below(pieces, piece) if piece else -1)
            same &= below(pieces, piece + 1) if piece < last else -1
            ax, ay, az = _attraction_in_piece(window, shape, pieces, piece, r, False)
            x, y, z = where(same, ax, x), where(same, ay, y), where(same, az, z)
            wanted ^= same
    return x, y, z


@inlined
def gradient(window: Array, shape: Array, t: float, r: Vector) -> tuple[Vector, Vector]:
    """Return xx, xy, xz and yy, yz, zz of ∇∇U, by differences in four lanes and Laplace's law."""
    along_x, along_y = load(zeros(4), _AROUND, 0), load(zeros(4), _AROUND, 4)
    points = r[0] + _SPAN * along_x, r[1] + _SPAN * along_y, r[2] + zeros(4)
    ax, ay, az = times(0.5 / _SPAN, attraction(window, shape, t, points, False))
    xx, yy = sum_of_lanes(along_x * ax), sum_of_lanes(along_y * ay)
    first = xx, sum_of_lanes(along_x * ay), sum_of_lanes(along_x * az)
    return first, (yy, sum_of_lanes(along_y * az), -xx - yy)
