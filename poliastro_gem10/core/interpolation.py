"""The one table interpolator: a polynomial for each day and each tabulated quantity.

A window is a flat array: its BEGIN, in seconds from the epoch of whoever uses it, then
coefficients[day, column, power] in the fraction of the day, from -1/2 to 1/2.
"""

import numpy as np
from numba import int64, uint64

from .jit.compiling import inlined
from .jit.lanes import Lanes, below, fma
from .vectors import Array, Vector

DAY = 86400.0
BEGIN, HEADER = range(2)

# The Moon sets the number of terms: six follow it to 0.2 m, and the rotation to 1e-13 rad.
TERMS = 6
# Chebyshev nodes. None is within 24 minutes of midnight, where the IERS values have a corner.
NODES = np.cos(np.pi * (np.arange(TERMS, 0, -1) - 0.5) / TERMS) / 2
_FIT = np.linalg.inv(np.vander(NODES, increasing=True))


def fit(samples: Array) -> Array:
    """Turn samples[..., node] at NODES into coefficients[..., power]."""
    # Not a matrix product, whose last bits would depend on how many days are fitted together.
    base = samples[..., :1]
    coefficients = ((samples - base)[..., None, :] * _FIT).sum(axis=-1)
    coefficients[..., :1] += base
    return coefficients


def window(begin: float, days: list[Array]) -> Array:
    """Join the flat coefficients of consecutive days, the first of which starts at `begin`."""
    return np.concatenate([(begin,), *days])


@inlined
def days_into(window: Array, t: float) -> float:
    """Return a time in days from the window's start."""
    return (t - window[BEGIN]) * (1 / DAY)


@inlined
def last_day(window: Array, columns: int) -> int:
    """Return the index of the window's last day."""
    return int64(uint64(len(window) - HEADER) // uint64(columns * TERMS)) - 1


@inlined
def lanes_on(days: Lanes, day: int, last: int, left: int) -> int:
    """Return the bits of the lanes that are on a day, among those `left` by the days before it."""
    return left if day == last else left & below(days, day + 1)


@inlined
def on_day(window: Array, days: float, day: int, column: int, columns: int) -> float:
    """Return one of the `columns` tabulated quantities, by the polynomial of a given day."""
    fraction, at = days - day - 0.5, HEADER + (day * columns + column) * TERMS
    value = window[uint64(at + TERMS - 1)]
    for power in range(TERMS - 2, -1, -1):
        value = fma(value, fraction, window[uint64(at + power)])
    return value


@inlined
def position(window: Array, t: float) -> Vector:
    """Return the three columns of a body's path."""
    days = days_into(window, t)
    day = min(int(days), last_day(window, 3))
    return (
        on_day(window, days, day, 0, 3),
        on_day(window, days, day, 1, 3),
        on_day(window, days, day, 2, 3),
    )
