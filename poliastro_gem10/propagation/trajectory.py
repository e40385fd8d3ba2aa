"""What a propagator finds, in km and s: states, firings of events, and what stopped it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from astropy.time import Time

from ..core.integrator.event_search import FIRING
from ..core.vectors import Array
from ..environment.timescales import date_text
from ..errors import ImpactError

NO_FIRINGS = np.empty(0, FIRING)


class Point(NamedTuple):
    """A state at a time from the orbit's epoch, with its transition matrix if one is followed."""

    time: float
    state: Array
    matrix: Array | None = None


@dataclass(frozen=True)
class Firing:
    """A root of an event. `direction` is the sign of its slope in the order of integration."""

    index: int
    time: float
    direction: float
    state: Array


@dataclass(frozen=True)
class Impact:
    """The end of a propagation at a surface.

    Attributes
    ----------
    time : float
        The seconds from the orbit's epoch.
    epoch : Time
        The date, in the scale of the orbit's epoch.
    body : str or None
        The body that is hit, as messages name it, or None for the attractor's own ground.
    remedy : str
        What an error must advise, if the caller's usual advice would not help.
    """

    time: float
    state: Array
    epoch: Time
    body: str | None = None
    remedy: str = ""

    def error(self, remedy: str = "ask for times up to then") -> ImpactError:
        """Return the exception for a public function to raise, with its advice for the ground."""
        what = f"the surface (radius {math.hypot(*self.state[:3]):.1f} km)"
        if self.body:
            what, remedy = self.body, "ask for times up to then"
            if abs(self.time) < 1e-6:
                remedy = f"it starts inside {what}, so check its position and its epoch"
        return ImpactError(
            f"the orbit hits {what} at {date_text(self.epoch)}, "
            f"{self.time:.3f} s from its epoch: {self.remedy or remedy}",
            self.epoch,
        )


class Trajectory(NamedTuple):
    """The result of a propagation to some times, in one direction or in both.

    Attributes
    ----------
    states : ndarray, shape (n, 6)
        One for each time, and NaN for those beyond a stop.
    matrices : ndarray, shape (n, 6, columns), or None
        The transition matrices, if they were followed.
    firings : ndarray
        Records with the fields of a `Firing`, in the order of integration, backward first.
    stops : tuple of Firing or Impact
        The terminal event or the impact of each direction that ended early, backward first.
    """

    states: Array
    matrices: Array | None = None
    firings: Any = NO_FIRINGS
    stops: tuple[Firing | Impact, ...] = ()

    @property
    def impact(self) -> Impact | None:
        """The first of the stops that is an impact."""
        return next((stop for stop in self.stops if isinstance(stop, Impact)), None)

    def rows(self, index: Any) -> "Trajectory":
        """Return the trajectory at some of its times, with all its firings and stops."""
        matrices = None if self.matrices is None else self.matrices[index]
        return Trajectory(self.states[index], matrices, self.firings, self.stops)

    def point(self, index: int, time: float) -> Point:
        """Return the state of one row, whose time is given, for another arc to start from."""
        matrix = None if self.matrices is None else self.matrices[index]
        return Point(time, self.states[index], matrix)


def unreached(start: Point, count: int) -> Trajectory:
    """Return a trajectory of so many rows, all NaN, with matrices if `start` has one."""
    matrices = None if start.matrix is None else np.full((count, *start.matrix.shape), np.nan)
    return Trajectory(np.full((count, 6), np.nan), matrices)


def assembled(start: Point, count: int, parts: list[tuple[Any, Trajectory]]) -> Trajectory:
    """Return a trajectory of so many rows from parts, each with the index of its rows."""
    states, matrices, firings, stops = unreached(start, count)
    for rows, part in parts:
        states[rows] = part.states
        if matrices is not None:
            matrices[rows] = part.matrices
        stops += part.stops
    if some := [part.firings for _, part in parts if len(part.firings)]:
        firings = np.concatenate(some)
    return Trajectory(states, matrices, firings, stops)
