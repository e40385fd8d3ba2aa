"""Cutting a leg into arcs at its burns, so that the stepper never meets a jump.

A leg from t₀ up to t₁ fires the impulses with t₀ ≤ t < t₁, and a leg back from t₁ to t₀ undoes
the same ones. So legs that follow one another share none and leave none out.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.terms import Term
from ..core.vectors import Array
from ..forces.thrust import Thrust

# Two legs may see one date differently, by rounding. An impulse this near a leg's time, in s, is
# taken to be at it. No user's time is likely to be just this far from a burn.
SAME_TIME = 2.0**-20


class Arc(NamedTuple):
    """A part of a leg, and what is flown on it in turn."""

    start: float
    end: float
    first: list[Thrust]  # impulses
    terms: list[Term]  # of the burns that last throughout
    last: list[Thrust]  # impulses to undo


def arcs_of(thrusts: Sequence[Thrust], start: float, times: Array) -> Iterator[Arc]:
    """Yield the arcs from `start` to the last of some times, which run away from it."""
    start, end = float(start), float(times[-1])
    backward, (low, high) = end < start, sorted((start, end))
    rising = np.append(times[::-1], start) if backward else np.append(start, times)
    impulses: dict[float, list[Thrust]] = {}
    for one in sorted((one for one in thrusts if one.begin == one.end), key=lambda one: one.begin):
        if low <= (t := _snapped(one.begin, rising)) < high:
            impulses.setdefault(t, []).append(one)
    lasting = [one for one in thrusts if one.begin < one.end]
    cuts = {*impulses, *(t for one in lasting for t in one[:2] if low < t < high), low, high}
    for a, b in pairwise(sorted(cuts, reverse=backward)):
        terms = [one.term() for one in lasting if one.begin <= min(a, b) < one.end]
        here = impulses.get(min(a, b), [])
        yield Arc(a, b, [], terms, here[::-1]) if backward else Arc(a, b, here, terms, [])


def _snapped(t: float, rising: Array) -> float:
    """Return the latest of some times that is the same as `t`, or else `t` itself."""
    index = rising.searchsorted(t + SAME_TIME, "right")
    latest = float(rising[index - 1]) if index else -math.inf
    return latest if latest >= t - SAME_TIME else t
