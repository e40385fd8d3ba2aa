"""Cutting a propagation into arcs at its burns, so that the stepper never meets a jump.

A propagation from t₀ up to t₁ fires the impulses with t₀ ≤ t < t₁, and one back from t₁ to t₀
undoes the same impulses. So legs that follow one another share none and leave none out.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.terms import Term
from ..core.vectors import Array
from ..forces.thrust import Thrust
from .kernel import Kernel
from .trajectory import Point, Trajectory, assembled

# Two legs may see one date differently, by rounding. An impulse this near a leg's time, in s, is
# taken to be at it. No user's time is likely to be just this far from a burn.
SAME_TIME = 2.0**-20


class Arc(NamedTuple):
    """A span between the ends of burns, in the order of integration."""

    start: float
    end: float
    first: list[Thrust]  # the impulses to fire at its start
    terms: list[Term]  # the accelerations of the burns that last throughout
    last: list[Thrust]  # the impulses to undo at its end


def integrate_between_burns(
    kernel: Kernel, thrusts: Sequence[Thrust], start: Point, times: Array
) -> Trajectory:
    """Integrate arc by arc from a point to distinct times that run away from zero."""
    parts: list[tuple[slice, Trajectory]] = []
    log, reaches, point, done = kernel.new_log(), np.abs(times), start, 0
    for arc in arcs_of(thrusts, start.time, times):
        rows = slice(done, done := int(reaches.searchsorted(abs(arc.end), "right")))
        wanted = times[rows]
        ends = wanted if len(wanted) and wanted[-1] == arc.end else np.append(wanted, arc.end)
        found = kernel.integrate(_across(arc.first, point, backward=False), ends, log, arc.terms)
        parts.append((rows, found.rows(slice(len(wanted)))))
        if found.stops:
            break
        point = _across(arc.last, found.point(-1, arc.end), backward=True)
        found.states[-1] = point.state  # the state at an impulse's instant is the one before it
        if found.matrices is not None:
            found.matrices[-1] = point.matrix
    return assembled(start, len(times), parts)


def _across(impulses: list[Thrust], point: Point, *, backward: bool) -> Point:
    """Return a point on the far side of some impulses."""
    for impulse in impulses:
        state, slopes = impulse.jump(point.state, backward)
        point = Point(point.time, state, None if point.matrix is None else slopes @ point.matrix)
    return point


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
    cuts = {
        *impulses,
        *(t for one in lasting for t in (one.begin, one.end) if low < t < high),
        low,
        high,
    }
    for a, b in pairwise(sorted(cuts, reverse=backward)):
        terms = [one.term() for one in lasting if one.begin <= min(a, b) < one.end]
        here = impulses.get(min(a, b), [])
        yield Arc(a, b, [], terms, here[::-1]) if backward else Arc(a, b, here, terms, [])


def _snapped(t: float, rising: Array) -> float:
    """Return the latest of some times that is the same as `t`, or else `t` itself."""
    index = rising.searchsorted(t + SAME_TIME, "right")
    latest = float(rising[index - 1]) if index else -math.inf
    return latest if latest >= t - SAME_TIME else t
