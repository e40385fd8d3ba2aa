"""The time ``t0`` that a user's forces and events are given."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .jit.compiling import inlined
from .vectors import Array


class Clock(NamedTuple):
    """A clock that reads `start` when a propagation begins, and is held between two readings.

    The integrator counts SI seconds, which may run some milliseconds past a duration that was asked
    for in TDB, and it probes on both sides of a jump. A user's function may be defined for just the
    duration, as an interpolant is. So its ``t0`` stops at the `earliest` and the `latest` time.
    """

    start: float = 0.0
    earliest: float = -math.inf
    latest: float = math.inf

    def from_zero(self) -> "Clock":
        """Return the clock that stops at the same moments, but reads 0 at the beginning."""
        return Clock(0.0, self.earliest - self.start, self.latest - self.start)

    def timing(self, function: Callable[[float, Array, float], Any]) -> Any:
        """Return a ``(t, state, k)`` function that calls `function` with this clock's reading."""
        return function if self == FREE_CLOCK else partial(_call_at_reading, function, self)


FREE_CLOCK = Clock()


@inlined
def reading(clock: Array, t: float) -> float:
    """Return a clock's reading `t` s into the propagation, given the clock as a term's part."""
    t0 = clock[0] + t
    return clock[1] if t0 < clock[1] else clock[2] if t0 > clock[2] else t0


def _call_at_reading(function: Any, clock: Clock, t: float, state: Array, k: float) -> Any:
    return function(min(max(clock.start + t, clock.earliest), clock.latest), state, k)
