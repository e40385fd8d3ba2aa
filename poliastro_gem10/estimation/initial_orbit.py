"""States to start a fit from: each on the conic through two of its positions."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from ..core.vectors import Array
from .observations import SAME_DATE, Track

# Angles swept between two positions, in rad. A short chord magnifies their noise, and near half a
# turn the plane is lost. Under the last, gravity is taken to be constant along the chord.
_BEST_ANGLE, _WIDEST_ANGLE, _STRAIGHT = 0.5, 2.6, 0.01


def first_states(track: Track, k: float) -> Iterator[tuple[int, int, Array]]:
    """Yield the indices of two points and a state at the first, the most promising first."""
    times, r = track.times, track.positions
    distances = np.linalg.norm(r, axis=1)
    # An eccentric orbit may sweep more than a circle would, and whole turns do not show in the
    # angle between two positions. So the larger of the two measures counts.
    as_circle = np.diff(times) * np.sqrt(k / np.minimum(distances[1:], distances[:-1]) ** 3)
    seen = np.arctan2(np.linalg.norm(np.cross(r[1:], r[:-1]), axis=1), (r[1:] * r[:-1]).sum(axis=1))
    swept = np.append(0, np.maximum(as_circle, seen).cumsum())

    after = times.searchsorted(times + SAME_DATE, "right")
    starts = np.flatnonzero(after < len(after))
    ends = np.maximum(swept.searchsorted(swept + _BEST_ANGLE, "right") - 1, after)[starts]
    angles = swept[ends] - swept[starts]
    if angles.min() > _WIDEST_ANGLE:
        raise ValueError(
            "the positions are too sparse to start from, with none within 0.4 of a revolution "
            "of the next: pass an orbit near them as guess="
        )
    score = np.where(angles > _WIDEST_ANGLE, np.inf, np.abs(np.log(angles / _BEST_ANGLE))).round(1)
    best = score.argmin()  # of those that are as good, the earliest
    # That pair may hold a wild point, or lie on two sides of a perigee, over half a turn apart.
    score[(starts <= ends[best]) & (ends >= starts[best])] = np.inf
    others = [(score.argmin(), 1)] if score.min() < np.inf else []
    for pair, way in (best, 1), *others, (best, -1):
        i, j = int(starts[pair]), int(ends[pair])
        yield i, j, np.r_[r[i], _velocity(r[i], r[j], times[j] - times[i], k, way)]


def _velocity(a: Array, b: Array, duration: float, k: float, way: int) -> Array:
    """Return the velocity at a that leads to b, the short way round for 1 and the long for -1.

    This is Lambert's problem, by bisection in the universal variable z (Bate, Mueller and White,
    1971, section 5.3). The host's solver takes seconds to compile, and refuses a straight line.
    """
    ra, rb = math.hypot(*a), math.hypot(*b)
    if duration * math.sqrt(k / min(ra, rb) ** 3) < _STRAIGHT:
        return np.asarray((b - a) / duration + k * a / ra**3 * duration / 2)
    shape, low, high, found = way * math.sqrt(ra * rb + a @ b), -1600.0, math.tau**2, ra
    for _ in range(60):
        z = (low + high) / 2
        c, s = _stumpff(z)
        y = ra + rb + shape * (z * s - 1) / math.sqrt(c)
        if y <= 0 or (y / c) ** 1.5 * s + shape * math.sqrt(y) < duration * math.sqrt(k):
            low = z
        else:
            high, found = z, y
    f, g = 1 - found / ra, shape * math.sqrt(found / k)
    return np.asarray((b - f * a) / g)


def _stumpff(z: float) -> tuple[float, float]:
    if abs(z) < 1e-3:
        return 1 / 2 - z / 24 + z * z / 720, 1 / 6 - z / 120 + z * z / 5040
    root = cmath.sqrt(z)
    return (2 * cmath.sin(root / 2) ** 2 / z).real, ((root - cmath.sin(root)) / root**3).real
