"""Series of solid harmonics: their derivatives, and their packing for `recursion`.

A series is a complex array K[n, m] = C[n, m] - i S[n, m] and stands for

    Re Σ K[n, m] E[n, m],    E[n, m] = (R/r)^(n+1) P[n, m](sin ψ) exp(i m λ),

with P fully normalised: Eq. 2.7 of report INPE-2735-RPE/433 once K is scaled by GM/R.
Its derivative along x, y or z is again such a series, one degree higher (Cunningham, 1970).
So potential, acceleration and gradient differ only in their coefficients.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..jit.lanes import WIDTH, aligned_zeros
from ..vectors import Array
from .recursion import BLOCKS, LENGTHS, RADIUS, SEED, SIZE, SLOTS, START

Series = NDArray[np.complex128]

# P[n, m] / cos^m ψ reaches 1e458 at degree 2190 and passes 1e200 near degree 1000. From there
# on the recursion starts from a tiny seed, as in Holmes and Featherstone (2002). Below, a
# seed would only bring slow subnormal numbers nearer.
_SCALED_FROM_DEGREE = 1000
_TINY_SEED = 2.0**-700


def differentiate(series: Series, radius: float) -> tuple[Series, Series, Series]:
    """Return the series of the derivatives along x, y and z, per unit of `radius`."""
    rows, columns = series.shape
    n, m = np.ogrid[:rows, :columns]
    terms = series * (np.sqrt((2 * n + 1) / (2 * n + 3)) / radius)
    terms[:, 0] = terms[:, 0].real  # E[n, 0] is real: an imaginary part stands for nothing
    above = np.maximum(n - m + 1, 0)

    # d/dx + i d/dy raises the order and d/dx - i d/dy lowers it. The factor of 2 between
    # orders 0 and 1 is that of the normalisation (Eq. 2.8).
    raised, lowered, along_z = np.zeros((3, rows + 1, columns + 1), complex)
    raised[1:, 1:] = -terms * np.sqrt((1 + (m == 0)) * (n + m + 1) * (n + m + 2))
    lowered[1:, :-2] = (terms * np.sqrt((1 + (m == 1)) * above * (above + 1)))[:, 1:]
    along_z[1:, :-1] = -terms * np.sqrt(above * (n + m + 1))
    return (raised + lowered) / 2, (raised - lowered) / 2j, along_z


def pack(series: Sequence[Series], radius: float, width: int) -> Array:
    """Lay out up to three series of one shape for `recursion`, in blocks of `width` orders."""
    # Each block stops at its last non-zero term, which skips the gaps of a sparse model.
    n, m = np.nonzero(np.any([one != 0 for one in series], axis=0))
    by_place = np.ones((m.max(initial=0) // width + 1, width), int)
    np.maximum.at(by_place.ravel(), m, n - m + 1)
    lengths = by_place.max(axis=1)
    both = np.c_[lengths, by_place][::-1].ravel()

    start = -(-(LENGTHS + both.size) // WIDTH) * WIDTH
    table = aligned_zeros(start + SLOTS * width * lengths.sum())
    table[[RADIUS, BLOCKS, START, SIZE]] = radius, lengths.size, start, table.size
    table[SEED] = _TINY_SEED if n.max(initial=0) >= _SCALED_FROM_DEGREE else 1.0
    table[LENGTHS : LENGTHS + both.size] = both

    # Eq. 3.11 without its cosine; P[1, 1] / cos ψ is √3.
    orders = np.arange(1, lengths.size * width)
    diagonal = np.cumprod(np.r_[1, np.sqrt((1 + (orders == 1)) * (1 + 0.5 / orders))])

    for block in reversed(range(lengths.size)):
        size = SLOTS * width * lengths[block]
        rows = table[start : start + size].reshape(-1, SLOTS, width)
        _fill_block(rows, series, block * width + np.arange(width), diagonal)
        rows[0] *= table[SEED]
        start += size
    return table


def _fill_block(rows: Array, series: Sequence[Series], m: NDArray, diagonal: NDArray) -> None:
    """Fill rows[k, slot, lane] for the orders m[lane] and the degrees n = m + k."""
    n = m + np.arange(len(rows))[:, None]

    # Eq. 3.12 reads P[k] = a[k] sin ψ P[k-1] - (a[k] / a[k-1]) P[k-2]. Writing P[k] = g[k] Q[k]
    # with g[k] = g[k-2] a[k] / a[k-1] leaves Q with a single factor; g joins the coefficients.
    a = np.ones(n.shape)
    a[1:] = np.sqrt((4.0 * n[1:] ** 2 - 1) / (n[1:] ** 2 - m**2))
    g = np.empty(n.shape)
    g[:2], g[2:] = diagonal[m], a[2:] / a[1:-1]
    g[0::2], g[1::2] = np.cumprod(g[0::2], axis=0), np.cumprod(g[1::2], axis=0)
    rows[1:, 0] = a[1:] * g[:-1] / g[1:]

    last_n, last_m = np.subtract(series[0].shape, 1)
    weight = np.where((n <= last_n) & (m <= last_m), g, 0.0)
    for index, one in enumerate(series):
        terms = weight * one[np.minimum(n, last_n), np.minimum(m, last_m)]
        rows[:, 1 + 2 * index], rows[:, 2 + 2 * index] = terms.real, terms.imag
