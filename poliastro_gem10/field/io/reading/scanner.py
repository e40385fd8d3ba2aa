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

from ....core.jit.compiling import compiled, inlined
from ....core.vectors import Array

_REACH = 250  # the largest power of ten, so that no partial product leaves the normal range
_NEWLINE, _SPACE, _TAB, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _D, _E = b"\n \t+-.09de"
_LOWER_CASE = 32


def scan(
    text: str,
    columns: int,
    separator: str | None,
    key: str,
    *,
    packed: bool = False,
    tail: bool = False,
) -> Array | None:
    """Return (index of the line, numbers...) for each line that is not blank.

    A line is taken if it holds `key`, if that is not empty, and then `columns` numbers. The first
    number of any other line is NaN. If no line is taken, the result is None.

    With `packed`, fields may touch as Fortran writes them: a degree and an order of three digits
    each, and a minus sign after an exponent. With `tail`, more may follow the numbers.
    """
    data = np.frombuffer(bytearray(f"{text}\n", "ascii", "replace"), np.uint8)
    rows = np.empty((np.count_nonzero(data == _NEWLINE), 1 + columns))
    word = np.frombuffer(bytearray(key, "ascii"), np.uint8)
    count = _scan_lines.run(data, word, ord(separator or " "), packed, tail, _powers_of_ten(), rows)
    return None if np.isnan(rows[:count, 1]).all() else rows[:count]


@cache
def _powers_of_ten() -> Array:
    """Return each power of ten as the nearest double and its remainder."""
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


@inlined
def _scan_row(
    data: NDArray, at: int, key: NDArray, separator: int, packed: bool, powers: Array, row: Array
) -> tuple[bool, int]:
    """Read a line's numbers into `row[1:]`. Return whether that succeeded, and where it ended."""
    for letter in key:
        if (data[at] | _LOWER_CASE) != letter or data[at] < _ZERO:
            return False, at
        at += 1
    column = 1
    while column < len(row):
        if column > 1 or len(key):
            end, at = at, _after_blanks(data, at, separator)
            if data[at] == separator:
                at = _after_blanks(data, at + 1, separator)
            elif separator != _SPACE or not (at > end or (packed and _touches(data, at))):
                return False, at
        start = at
        row[column], at = _number(data, at, powers)
        if math.isnan(row[column]):
            return False, at
        if packed and column == 1 and at - start == 6 and _all_digits(data, start, at):
            row[1], row[2], column = row[1] // 1000, row[1] % 1000, 2
        column += 1
    return True, at


@inlined
def _touches(data: NDArray, at: int) -> bool:
    """Tell whether a minus sign directly follows an exponent such as E-06."""
    signed = at > 3 and (data[at - 3] == _MINUS or data[at - 3] == _PLUS)
    letter = data[at - 4] | _LOWER_CASE if signed else 0
    return data[at] == _MINUS and (letter == _E or letter == _D)  # noqa: SIM109


@inlined
def _all_digits(data: NDArray, at: int, end: int) -> bool:
    while at < end and _ZERO <= data[at] <= _NINE:
        at += 1
    return at == end


@compiled("i8(u1[::1], u1[::1], i8, b1, b1, f8[:, ::1], f8[:, ::1])")
def _scan_lines(
    data: NDArray,
    key: NDArray,
    separator: int,
    packed: bool,
    tail: bool,
    powers: Array,
    rows: Array,
) -> int:
    """Fill `rows` from `data`, and return their count. `data` must end in a line break."""
    at = count = line = 0
    while at < len(data):
        at = _after_blanks(data, at, separator)
        if data[at] != _NEWLINE:
            taken, at = _scan_row(data, at, key, separator, packed, powers, rows[count])
            end = at
            while data[at] == _SPACE or data[at] == _TAB or data[at] == separator:
                at += 1
            taken &= data[at] == _NEWLINE or (tail and at > end)
            while data[at] != _NEWLINE:
                # The key's first letter may start a row that has lost its line break.
                taken &= len(key) == 0 or (data[at] | _LOWER_CASE) != key[0]
                at += 1
            rows[count, 0] = line
            if not taken:
                rows[count, 1] = math.nan
            count += 1
        at, line = at + 1, line + 1
    return count
