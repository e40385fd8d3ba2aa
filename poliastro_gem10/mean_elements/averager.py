"""The mean elements of an orbit with burns, which are averaged on one coast at a time.

An average across a burn would spread it over the whole window. So the mean elements between two
burns are those of the orbit that has the same state and coasts on both sides of it. During a burn
each time has such an orbit of its own. A burn of a day or more is averaged like any other force.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
from .coast import coast_vectors, defined_vectors
from .elements import Elements, to_elements
from .sampler import Sampler

JUST_AFTER = 1e-3  # s from the end of a burn to the start of the next coast


class Means(NamedTuple):
    """Arrays of mean elements on the equator of each date, and the local times of their nodes."""

    elements: Elements
    local_times: Array | None  # mean solar times as angles in rad; None away from the Earth


class _Coast(NamedTuple):
    start: Point  # on the orbit with its burns
    sampler: Sampler  # whose epoch is that point's


class Averager:
    """The mean elements of one orbit under one force model. Times are s from the orbit's epoch.

    A burn that lasts `long_burn` s or more is averaged like any other force.

    Attributes
    ----------
    propagator : Propagator
        That of the orbit with its burns.
    """

    def __init__(
        self,
        orbit: OrbitLike,
        forces: ForceModel,
        settings: Settings = DEFAULTS,
        long_burn: float = DAY,
    ) -> None:
        self.propagator, self._long_burn = Propagator(orbit, forces, settings), long_burn
        self._instant = to_instant(orbit.epoch)
        self._burns = forces.only(self._is_brief_burn).thrusts(self._instant)
        self._coasting = forces.only(lambda entry: not self._is_brief_burn(entry))
        self._last: _Coast | None = None

    def means(self, times: Array) -> Means | Impact:
        """Return the mean elements at some times."""
        if isinstance(vectors := self.vectors(times), Impact):
            return vectors
        return self._on_equator(times, vectors)

    def means_where_defined(
        self, times: Array
    ) -> tuple[Means, NDArray[np.bool_], Exception | None]:
        """Return the mean elements at those of some rising times from zero on that have any.

        With them come a mask of those times, and why the first of the others has none.
        """
        starts, vectors = self._starts(times), np.full((len(times), 10), np.nan)
        causes: list[Exception] = []
        for start in np.unique(starts).tolist():
            rows = starts == start
            try:
                coast = self._coast_from(start)
            except ValueError as error:  # the orbit is open
                causes.append(error)
                continue
            if isinstance(coast, Impact):
                causes.append(coast.error())
                break
            vectors[rows], cause = defined_vectors(coast.sampler, times[rows] - start)
            causes += [cause] if cause else []
        defined = ~np.isnan(vectors[:, 0])
        means = self._on_equator(times[defined], vectors[defined])
        return means, defined, causes[0] if causes else None

    def point_at(self, t: float) -> Point | Impact:
        """Return the state of the orbit with its burns, going on from what has been propagated."""
        point = self.propagator.start
        if t and (last := self._last) and 0 <= last.start.time / t <= 1:
            point = last.start
            if t > 0:  # the coast is the orbit itself until the next burn
                later = (burn.begin for burn in self._burns if burn.end > point.time - SAME_TIME)
                if (span := min([t, *later]) - point.time - JUST_AFTER) > 0:
                    sampled = last.sampler.last_point_before(span)
                    point = Point(point.time + sampled.time, sampled.state)
        if t == point.time:
            return point
        progress.expect(abs(t - point.time))
        found = self.propagator.outward(np.array([t]), point)
        return found.impact or found.point(0, t)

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

    def _on_equator(self, times: Array, vectors: Array) -> Means:
        body = body_of(self.propagator.orbit.attractor)
        elements = to_elements(vectors, axes := axes_of_date(body, self._instant, times))
        if body != EARTH:
            return Means(elements, None)
        return Means(elements, elements.raan - midnight_meridian(self._instant, times, axes))

    def _is_brief_burn(self, entry: Entry) -> bool:
        thrust = entry.thrust(self._instant) if entry.thrust else None
        return thrust is not None and thrust.end - thrust.begin < self._long_burn

    def _starts(self, times: Array) -> Array:
        """Return, for each time, the time of the state that its coast is propagated from."""
        starts, inside = np.zeros(len(times)), np.zeros(len(times), bool)
        for burn in self._burns:
            passed = times > burn.begin + SAME_TIME
            if burn.end >= -SAME_TIME:
                starts[passed] = np.maximum(starts[passed], burn.end + JUST_AFTER)
            if burn.begin < -SAME_TIME:
                starts[~passed] = np.minimum(starts[~passed], burn.begin)
            inside |= passed & (times < burn.end)
        return np.where(inside, times, starts)

    def _coast_from(self, start: float) -> _Coast | Impact:
        if self._last and self._last.start.time == start:
            return self._last
        if isinstance(point := self.point_at(start), Impact):
            return point
        orbit, settings = self.propagator.orbit, self.propagator.settings
        if start:
            orbit = orbit_like(orbit, point.state, shifted(orbit.epoch, start))
        self._last = _Coast(point, Sampler(orbit, self._coasting.delayed(start), settings))
        return self._last
