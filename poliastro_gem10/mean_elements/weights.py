"""The weights of the average.

Over a window of length T, with θ = 2π t / T from -π to π, they are

    w = 1 + c1 cos θ + c2 cos 2θ + c3 cos 3θ.

Whatever repeats exactly four or more times in T averages to nothing, so T is a whole number of
revolutions. Three conditions fix the coefficients. Two make w and its curvature zero at the ends,
so that little of any other short period is left: under 1 % from four cycles in T on, and 0.1 %
from six. The third makes the second moment of w zero. A cubic in time then comes through
unchanged, where under a window that is positive throughout, a decaying orbit would seem to be
lower than it is, and a turning eccentricity vector shorter.

Just before an impact there is time for fewer revolutions. A window of N revolutions then keeps
N - 1 of the cosines, so that it still removes all that repeats each revolution.

A length between two whole numbers of revolutions blends their two averages, so that mean elements
do not jump as the period changes.
"""

import math

import numpy as np

from ..core.jit.compiling import compiled, inlined
from ..core.vectors import Array
from .elements import SAMPLE

FULL = 4  # the fewest revolutions with all three cosines
# The second moment, the value at the ends, and the curvature there: _LEFT @ c = _RIGHT.
_LEFT = np.array([[1, -1 / 4, 1 / 9], [1, -1, 1], [1, -4, 9]])
_RIGHT = np.array([np.pi**2 / 6, 1, 0])
_COSINES = np.zeros((FULL, FULL - 1))  # by their number
for _n in range(1, FULL):
    _COSINES[_n, :_n] = np.linalg.solve(_LEFT[:_n, :_n], _RIGHT[:_n])


@inlined
def _inside(depth: float) -> float:
    """Return the trapezoid rule's share for a sample that is so many steps inside an end."""
    return 1 - max(1 - depth, 0.0) ** 2 / 2 if depth > 0 else max(1 + depth, 0.0) ** 2 / 2


@compiled("void(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def _weighted_means(
    samples: Array, centres: Array, lengths: Array, cosines: Array, out: Array
) -> None:
    for row in range(len(centres)):
        centre, length, (c1, c2, c3) = centres[row], lengths[row], cosines[row]
        begin, end = centre - length / 2, centre + length / 2
        first, last = max(math.floor(begin), 0), min(math.ceil(end), len(samples) - 1)
        angle, step = math.tau * (first - centre) / length, math.tau / length
        turn = complex(math.cos(angle), math.sin(angle))
        onward, total = complex(math.cos(step), math.sin(step)), 0.0
        for i in range(first, last + 1):
            cos = turn.real
            weight = 1 - c2 + cos * (c1 - 3 * c3 + cos * (2 * c2 + cos * 4 * c3))
            if i < first + 2 or i > last - 2:
                weight *= _inside(min(i - begin, end - i))
            for column in range(SAMPLE):
                out[row, column] += weight * samples[i, column]
            turn, total = turn * onward, total + weight
        for column in range(SAMPLE):
            out[row, column] /= total


def average(samples: Array, centres: Array, periods: Array, revolutions: Array) -> Array:
    """Return an average of evenly spaced samples about each centre, over one or more revolutions.

    Centres and periods are counted in samples. A window reaches half the next whole number of
    revolutions to either side.
    """
    whole = np.concatenate([np.floor(revolutions), np.ceil(revolutions)])
    cosines, out = _COSINES[np.minimum(whole, FULL).astype(int) - 1], np.zeros((len(whole), SAMPLE))
    _weighted_means.run(samples, np.tile(centres, 2), whole * np.tile(periods, 2), cosines, out)
    short, long = out.reshape(2, -1, SAMPLE)
    return short + (revolutions % 1)[:, None] * (long - short)
