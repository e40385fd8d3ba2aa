"""Rows of decimal numbers from bytes, rounded exactly as `float` rounds them.

`numpy.loadtxt` spends three seconds on a degree-2190 file, nearly all in exact rounding. Here a
number is its digits times a power of ten in double-double arithmetic, which settles the rounding
in all but one case in 1e12. Whatever is doubtful or unusual is declined, for Python to read.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from .jit import compiled, inlined
from .lanes import Array

_REACH = 250  # of the powers of ten, so that no partial product leaves the normal range
_NEWLINE, _SPACE, _TAB, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _D, _E = b"\n \t+-.09de"
_LOWER_CASE = 32


def scan(text: str, columns: int, separator: str | None, key: str) -> Array | None:
    """Return rows of (index of the line, numbers...), or None unless all lines are alike.

    A line is blank, or holds `key`, if that is not empty, and then `columns` numbers.
    """
    data = np.frombuffer(bytearray(f"{text}\n", "ascii", "replace"), np.uint8)
    rows = np.empty((len(data) // (2 * columns) + 1, 1 + columns))
    word = np.frombuffer(bytearray(key, "ascii"), np.uint8)
    count = _scan.run(data, word, ord(separator or " "), _powers_of_ten(), rows)
    return None if count < 0 else rows[:count]


@cache
def _powers_of_ten() -> Array:
    """Return each power as a double and the remainder."""
    exact = [Fraction(10) ** power for power in range(-_REACH, _REACH + 1)]
    return np.array([(float(x), float(x - Fraction(float(x)))) for x in exact])


@inlined
def _halves(x: float) -> tuple[float, float]:
    """Split a double so that products of the halves are exact (Dekker, 1971)."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high


@inlined
def _scaled(digits: int, power: int, powers: Array) -> float:
    """Return digits * 10**power correctly rounded, or NaN if that is in doubt."""
    if abs(power) > _REACH:
        return math.nan
    a, b, b_rest = float(digits), powers[power + _REACH, 0], powers[power + _REACH, 1]
    a_rest = float(int64(digits - uint64(a)))
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    rest = (((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2) + (a * b_rest + a_rest * b)
    doubt = product * 1e-29
    return product + rest if product + (rest - doubt) == product + (rest + doubt) else math.nan


@inlined
def _number(data: NDArray, at: int, powers: Array) -> tuple[float, int]:
    """Return the number that starts at `at`, or NaN, and where it ends."""
    sign = -1.0 if data[at] == _MINUS else 1.0
    at += data[at] == _MINUS or data[at] == _PLUS
    digits, count, point = uint64(0), 0, -1
    while _ZERO <= data[at] <= _NINE or (data[at] == _POINT and point < 0):
        if data[at] == _POINT:
            point = count
        elif digits >= uint64(10**18):
            return math.nan, at
        else:
            digits, count = digits * uint64(10) + uint64(data[at] - _ZERO), count + 1
        at += 1
    power = 0 if point < 0 else point - count
    if (data[at] | _LOWER_CASE) == _E or (data[at] | _LOWER_CASE) == _D:
        direction = -1 if data[at + 1] == _MINUS else 1
        at += 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
        exponent, start = 0, at
        while _ZERO <= data[at] <= _NINE and at < start + 4:
            exponent, at = 10 * exponent + (data[at] - _ZERO), at + 1
        if at == start:
            return math.nan, at
        power += direction * exponent
    return (sign * _scaled(digits, power, powers) if count else math.nan), at


@inlined
def _after_blanks(data: NDArray, at: int, separator: int) -> int:
    while data[at] == _SPACE or (data[at] == _TAB and separator != _TAB):
        at += 1
    return at


@compiled("i8(u1[::1], u1[::1], i8, f8[:, ::1], f8[:, ::1])")
def _scan(data: NDArray, key: NDArray, separator: int, powers: Array, rows: Array) -> int:
    """Return the number of rows, or -1. The line break that ends `data` stops every loop."""
    at = count = line = 0
    while at < len(data):
        at = _after_blanks(data, at, separator)
        if data[at] != _NEWLINE:
            for letter in key:
                if (data[at] | _LOWER_CASE) != letter:
                    return -1
                at += 1
            rows[count, 0] = line
            for column in range(1, rows.shape[1]):
                if column > 1 or len(key):
                    start, at = at, _after_blanks(data, at, separator)
                    if data[at] == separator:
                        at = _after_blanks(data, at + 1, separator)
                    elif separator != _SPACE or at == start:
                        return -1
                rows[count, column], at = _number(data, at, powers)
                if math.isnan(rows[count, column]):
                    return -1
            at, count = _after_blanks(data, at, separator), count + 1
            if data[at] != _NEWLINE:
                return -1
        at, line = at + 1, line + 1
    return count
