"""The mean elements of an orbit with burns, which are averaged on one coast at a time.

An average across a burn would spread it over the whole window. So the mean elements between two
burns are those of the orbit that has the same state and coasts on both sides of it. During a burn
each time has such an orbit of its own. A burn of a day or more is averaged like any other force.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.equator import axes_of_date, midnight_meridian
from ..environment.orbits import body_of, orbit_like
from ..environment.timescales import shifted, to_instant
from ..forces.entry import Entry
from ..forces.force_model import ForceModel
from ..propagation.arcs import SAME_TIME
from ..propagation.propagator import Propagator
from ..propagation.settings import DEFAULTS, Settings
from ..propagation.trajectory import Impact, Point
from ..support import progress
from ..support.annotations import OrbitLike
from .coast import coast_vectors
from .elements import Elements, to_elements
from .sampler import Sampler

_LONG_BURN = DAY
_JUST_AFTER = 1e-3  # s

ShortCuts = Callable[[OrbitLike, ForceModel, Settings], tuple[ForceModel, Settings]]


class Means(NamedTuple):
    """Arrays of mean elements on the equator of each date, and the local times of their nodes."""

    elements: Elements
    local_times: Array | None  # mean solar times as angles in rad; None away from the Earth


class _Coast(NamedTuple):
    start: Point  # on the orbit with its burns
    sampler: Sampler  # whose epoch is that point's


class Averager:
    """The mean elements of one orbit under one force model. Times are s from the orbit's epoch.

    `short_cuts(orbit, forces, settings)` may give each coast quicker forces and settings of its
    own. The state at which a coast begins still comes from the full ones.

    Attributes
    ----------
    propagator : Propagator
        That of the orbit with its burns, and with no short cut.
    """

    def __init__(
        self,
        orbit: OrbitLike,
        forces: ForceModel,
        settings: Settings = DEFAULTS,
        short_cuts: ShortCuts = lambda orbit, forces, settings: (forces, settings),
    ) -> None:
        self.propagator, self._short_cuts = Propagator(orbit, forces, settings), short_cuts
        self._instant = to_instant(orbit.epoch)
        self._burns = forces.only(self._is_brief_burn).thrusts(self._instant)
        self._coasting = forces.only(lambda entry: not self._is_brief_burn(entry))
        self._last: _Coast | None = None

    def means(self, times: Array) -> Means | Impact:
        """Return the mean elements at some times."""
        if isinstance(vectors := self.vectors(times), Impact):
            return vectors
        body = body_of(self.propagator.orbit.attractor)
        elements = to_elements(vectors, axes := axes_of_date(body, self._instant, times))
        if body != EARTH:
            return Means(elements, None)
        return Means(elements, elements.raan - midnight_meridian(self._instant, times, axes))

    def vectors(self, times: Array) -> Array | Impact:
        """Return a row of mean vectors for each time."""
        starts, out = self._starts(times), np.empty((len(times), 10))
        for start in sorted(set(starts.tolist()), key=lambda t: (t >= 0, abs(t))):
            if isinstance(coast := self._coast_from(start), Impact):
                return coast
            rows = starts == start
            if isinstance(found := coast_vectors(coast.sampler, times[rows] - start), Impact):
                return replace(found, time=start + found.time)
            out[rows] = found
        return out

    def _is_brief_burn(self, entry: Entry) -> bool:
        thrust = entry.thrust(self._instant) if entry.thrust else None
        return thrust is not None and thrust.end - thrust.begin < _LONG_BURN

    def _starts(self, times: Array) -> Array:
        """Return, for each time, the time of the state that its coast is propagated from."""
        starts, inside = np.zeros(len(times)), np.zeros(len(times), bool)
        for burn in self._burns:
            passed = times > burn.begin + SAME_TIME
            if burn.end >= -SAME_TIME:
                starts[passed] = np.maximum(starts[passed], burn.end + _JUST_AFTER)
            if burn.begin < -SAME_TIME:
                starts[~passed] = np.minimum(starts[~passed], burn.begin)
            inside |= passed & (times < burn.end)
        return np.where(inside, times, starts)

    def _coast_from(self, start: float) -> _Coast | Impact:
        if self._last and self._last.start.time == start:
            return self._last
        orbit, point = self.propagator.orbit, self.propagator.start
        if start:
            if self._last and 0 < self._last.start.time / start < 1:
                point = self._last.start
            progress.expect(abs(start - point.time))
            found = self.propagator.outward(np.array([start]), point)
            if impact := found.impact:
                return impact
            point = found.point(0, start)
            orbit = orbit_like(orbit, point.state, shifted(orbit.epoch, start))
        quick = self._short_cuts(orbit, self._coasting.delayed(start), self.propagator.settings)
        self._last = _Coast(point, Sampler(orbit, *quick))
        return self._last
