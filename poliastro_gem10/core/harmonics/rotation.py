"""Between inertial and body-fixed axes, by a window of a rotation table."""

import math

import numpy as np

from ..interpolation import days_into, lanes_on, last_day, on_day
from ..jit.compiling import inlined
from ..jit.lanes import Lanes, fma, where
from ..vectors import Array, Vector

# Columns of a rotation table: the turn about the pole, the pole's coordinates X and Y in the
# inertial frame, 1 / (1 + Z), and polar motion.
ANGLE, POLE_X, POLE_Y, POLE_A, WOBBLE_X, WOBBLE_Y, COLUMNS = range(7)

Turn = tuple[float, float, float, float, float, float, float]


# Taylor's series for half an angle from -π to π, from the highest power down, to 1e-18.
_SERIES = np.array([(-1) ** (n // 2) / math.factorial(n) for n in range(23, -1, -1)])
# 2π in two parts, so that whole multiples of the first are exact.
_TURN, _REST = 6.283185303211212, 3.968374318722162e-09
_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number


@inlined
def _cos_sin(angle: float) -> tuple[float, float]:
    """Return the cosine and sine, by arithmetic that serves for lanes too."""
    turns = (angle * (0.5 / math.pi) + _WHOLE) - _WHOLE
    half = 0.5 * (angle - turns * _TURN - turns * _REST)
    square, sin, cos = half * half, _SERIES[0], _SERIES[1]
    for i in range(2, len(_SERIES), 2):
        sin, cos = fma(sin, square, _SERIES[i]), fma(cos, square, _SERIES[i + 1])
    sin = sin * half
    return (cos - sin) * (cos + sin), 2 * sin * cos


@inlined
def _turn_on(window: Array, days: float, day: int) -> Turn:
    """Return the rotation at a time in days from the window's start, by one day's polynomials."""
    return _cos_sin(on_day(window, days, day, ANGLE, COLUMNS)) + (  # noqa: RUF005
        on_day(window, days, day, POLE_X, COLUMNS),
        on_day(window, days, day, POLE_Y, COLUMNS),
        on_day(window, days, day, POLE_A, COLUMNS),
        on_day(window, days, day, WOBBLE_X, COLUMNS),
        on_day(window, days, day, WOBBLE_Y, COLUMNS),
    )


@inlined
def turn_at(window: Array, t: float) -> Turn:
    """Return the rotation at a time: its angle's cosine and sine, and the other columns."""
    days = days_into(window, t)
    return _turn_on(window, days, min(int(days), last_day(window, COLUMNS)))


@inlined
def turns_at(window: Array, t: Lanes, wanted: int, spare: Lanes) -> tuple[Lanes, ...]:
    """Return the rotation in the lanes whose bit is `wanted`. `spare` is seven rows of scratch."""
    days, last = days_into(window, t), last_day(window, COLUMNS)
    for day in range(last + 1):
        today = lanes_on(days, day, last, wanted)
        if today:
            turn, wanted = _turn_on(window, days, day), wanted ^ today
            for i in range(len(turn)):
                spare[i] = where(today, turn[i], spare[i])
    return spare[0], spare[1], spare[2], spare[3], spare[4], spare[5], spare[6]


@inlined
def _tilt(px: float, py: float, a: float, r: Vector) -> Vector:
    """Rotate so that the pole (px, py, ·) becomes z; negating px and py undoes it.

    IERS Conventions (2010), Eq. 5.10, transposed and without its turn about z.
    """
    x, y, z = r
    along = px * x + py * y
    shift = a * along + z
    return x - px * shift, y - py * shift, z + along - a * (px * px + py * py) * z


@inlined
def to_fixed(turn: Turn, r: Vector) -> Vector:
    """Return an inertial vector on the body's axes."""
    cos, sin, px, py, a, wx, wy = turn
    x, y, z = _tilt(px, py, a, r)
    return _tilt(-wx, wy, 0.5, (cos * x + sin * y, cos * y - sin * x, z))


@inlined
def to_inertial(turn: Turn, r: Vector) -> Vector:
    """Return a body-fixed vector on inertial axes."""
    cos, sin, px, py, a, wx, wy = turn
    x, y, z = _tilt(wx, -wy, 0.5, r)
    return _tilt(-px, -py, a, (cos * x - sin * y, cos * y + sin * x, z))


@inlined
def tensor_to_inertial(turn: Turn, first: Vector, last: Vector) -> tuple[float, ...]:
    """Turn a potential's gradient tensor, given as xx, xy, xz and yy, yz, zz; return those six."""
    (xx, xy, xz), (yy, yz, zz) = first, last
    # A tensor is rotated on both sides: its rows, and then its columns.
    a, b, c = (
        to_inertial(turn, (xx, xy, xz)),
        to_inertial(turn, (xy, yy, yz)),
        to_inertial(turn, (xz, yz, zz)),
    )
    xx, xy, xz = to_inertial(turn, (a[0], b[0], c[0]))
    _, yy, yz = to_inertial(turn, (a[1], b[1], c[1]))
    return xx, xy, xz, yy, yz, -xx - yy  # Laplace's equation
