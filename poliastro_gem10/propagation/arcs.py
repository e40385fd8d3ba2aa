"""Cutting a propagation into arcs at its burns, so that the stepper never meets a jump.

The state at the instant of an impulse is the one before it. So a propagation from t₀ up to t₁ fires
the impulses with t₀ ≤ t < t₁, and one back from t₁ to t₀ undoes the same impulses. Legs that follow
one another then share none and leave none out, whether they end at a given time or at an event.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.terms import Term
from ..core.vectors import Array
from ..forces.thrust import Thrust, steady_terms
from .kernel import Kernel
from .trajectory import Firing, Point, Trajectory, assembled

# Two legs may see one date differently, by rounding. An impulse this near a leg's time, in s, is
# taken to be at it. No user's time is likely to be just this far from a burn.
SAME_TIME = 2.0**-20


class Arc(NamedTuple):
    """A span between the ends of burns, in the order of integration."""

    start: float
    end: float
    impulses: list[Thrust]  # those at its earlier end, in the order in which they fire
    terms: list[Term]  # the acceleration of the burns that last throughout


def integrate_between_burns(
    kernel: Kernel, thrusts: Sequence[Thrust], start: Point, times: Array
) -> Trajectory:
    """Integrate arc by arc from a point to distinct times that run away from zero."""
    parts: list[tuple[slice, Trajectory]] = []
    log, reaches, point, done = kernel.new_log(), np.abs(times), start, 0
    arcs, backward = arcs_of(thrusts, start.time, times), times[-1] < start.time
    for index, arc in enumerate(arcs):
        rows = slice(done, done := int(reaches.searchsorted(abs(arc.end), "right")))
        wanted = times[rows]
        ends = wanted if len(wanted) and wanted[-1] == arc.end else np.append(wanted, arc.end)
        if not backward:
            point = _across(arc.impulses, point, backward=False)
        found = kernel.integrate(point, ends, log, arc.terms)
        if len(found.firings):
            found = _with_firings_before_impulses(found, arcs, index)
        if len(wanted) or len(found.firings):
            parts.append((rows, found.rows(slice(len(wanted)))))
        if found.stops:
            break
        point = found.point(-1, arc.end)
        if backward and arc.impulses:
            point = _across(arc.impulses[::-1], point, backward=True)
            found.states[-1] = point.state
            if found.matrices is not None:
                found.matrices[-1] = point.matrix
    return assembled(start, len(times), parts)


def _across(impulses: list[Thrust], point: Point, *, backward: bool) -> Point:
    """Return a point on the far side of some impulses."""
    for impulse in impulses:
        matrix = point.matrix
        if matrix is not None:
            matrix = impulse.jacobian(point.state, backward) @ matrix
        point = Point(point.time, impulse.jump(point.state, backward), matrix)
    return point


def _with_firings_before_impulses(found: Trajectory, arcs: list[Arc], index: int) -> Trajectory:
    """Give each event that fires at the instant of an impulse the state before that impulse.

    `found` is the trajectory of the arc with this index, and so has that impulse in it.
    """

    def before(t: float, state: Array) -> Array:
        for impulse in _impulses_at(t, arcs, index):
            state = impulse.jump(state, backward=True)
        return state

    firings, earliest = found.firings, min(arcs[index].start, arcs[index].end)
    for row in np.flatnonzero(firings["time"] <= earliest + 2 * SAME_TIME):
        firings["state"][row] = before(firings["time"][row], firings["state"][row].copy())
    stops = (
        replace(stop, state=before(stop.time, stop.state)) if isinstance(stop, Firing) else stop
        for stop in found.stops
    )
    return found._replace(stops=tuple(stops))


def _impulses_at(t: float, arcs: list[Arc], index: int) -> Iterator[Thrust]:
    """Yield the impulses before the arc with an index that are at the time `t`, latest first."""
    backward = arcs[index].end < arcs[index].start
    for arc in arcs[index:] if backward else arcs[index::-1]:
        if min(arc.start, arc.end) < t - 2 * SAME_TIME:
            return
        yield from (one for one in reversed(arc.impulses) if one.begin >= t - SAME_TIME)


def arcs_of(thrusts: Sequence[Thrust], start: float, times: Array) -> list[Arc]:
    """Return the arcs from `start` to the last of some times, which run away from it."""
    start, end = float(start), float(times[-1])
    backward, (low, high) = end < start, sorted((start, end))
    rising = np.append(times[::-1], start) if backward else np.append(start, times)
    impulses: dict[float, list[Thrust]] = {}
    for one in sorted((one for one in thrusts if one.begin == one.end), key=lambda one: one.begin):
        if low <= (t := _snapped(one.begin, rising)) < high:
            impulses.setdefault(t, []).append(one)
    lasting = [one for one in thrusts if one.begin < one.end]
    limits = (t for one in lasting for t in (one.begin, one.end) if low < t < high)
    cuts = sorted({low, high, *impulses, *limits})
    arcs = [
        Arc(*((b, a) if backward else (a, b)), impulses.get(a, []), terms)
        for (a, b), terms in zip(pairwise(cuts), steady_terms(lasting, cuts[:-1]), strict=True)
    ]
    return arcs[::-1] if backward else arcs


def _snapped(t: float, rising: Array) -> float:
    """Return the latest of some times that is the same as `t`, or else `t` itself."""
    index = rising.searchsorted(t + SAME_TIME, "right")
    latest = float(rising[index - 1]) if index else -math.inf
    return latest if latest >= t - SAME_TIME else t
