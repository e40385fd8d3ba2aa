"""The mean elements of a flight with burns, which are averaged on one coast at a time.

An average across a burn would spread it over the whole window. So the mean elements between two
burns are those of the orbit that has the same state and coasts on both sides of it. During a burn
each time has such an orbit of its own. A burn of a day or more is averaged like any other force.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.equator import axes_of_date, midnight_meridian
from ..environment.orbits import body_of, orbit_like
from ..environment.timescales import shifted, to_instant
from ..errors import ImpactError
from ..forces.burn import is_burn
from ..propagation.arcs import SAME_TIME
from ..propagation.settings import Plan, later
from ..propagation.survey import Survey
from ..support.progress import Flown
from .coast import Coast
from .elements import Elements, to_elements

_LONG_BURN = DAY
_JUST_AFTER = 1e-3  # s


class Averager:
    """The mean elements of one orbit under one plan. Times are s from the orbit's epoch.

    `quicken(plan, orbit)` may give each coast a plan of its own. The state at which a coast begins
    still comes from the whole plan.
    """

    def __init__(
        self,
        plan: Plan,
        orbit: Any,
        flown: Flown,
        quicken: Callable[[Plan, Any], Plan] = lambda plan, orbit: plan,
    ) -> None:
        self._plan, self._orbit, self._flown, self._quicken = plan, orbit, flown, quicken
        self._flight, self._instant = Survey(plan, orbit, flown), to_instant(orbit.epoch)
        brief = [one[:2] for one in plan.thrusts(self._instant) if one.end - one.begin < _LONG_BURN]
        self._burns = np.reshape(brief, (-1, 2))
        self._last: tuple[float, Array, Coast] | None = None  # its start, its state, and the coast

    def elements(self, times: Array) -> tuple[Elements, Array | None]:
        """Return arrays of mean elements on the equator of each date, and the nodes' local times.

        Those are mean solar times as angles in rad, and are None away from the Earth.
        """
        vectors, body = self.vectors(times), body_of(self._orbit.attractor)
        mean = to_elements(vectors, axes := axes_of_date(body, self._instant, times))
        if body != EARTH:
            return mean, None
        return mean, mean.raan - midnight_meridian(self._instant, times, axes)

    def vectors(self, times: Array) -> Array:
        """Return a row of mean vectors for each time."""
        starts, out = self._starts(times), np.empty((len(times), 10))
        for start in sorted(set(starts.tolist()), key=lambda t: (t >= 0, abs(t))):
            coast, rows = self._coast_from(start), starts == start
            try:
                out[rows] = coast.vectors(times[rows] - start)
            except ImpactError as error:
                if start:  # its message counts the time from the burn
                    error.args = (f"after the burn at {start:.3f} s, {error}",)
                raise
        return out

    def _starts(self, times: Array) -> Array:
        """Return, for each time, that of the state which its coast is flown from."""
        starts, inside = np.zeros(len(times)), np.zeros(len(times), bool)
        for begin, end in self._burns:
            passed, began_before = times > begin + SAME_TIME, begin < -SAME_TIME
            if end >= -SAME_TIME:
                starts[passed] = np.maximum(starts[passed], end + _JUST_AFTER)
            if began_before:
                starts[~passed] = np.minimum(starts[~passed], begin)
            inside |= passed & (times < end)
        return np.where(inside, times, starts)

    def _coast_from(self, start: float) -> Coast:
        if self._last and self._last[0] == start:
            return self._last[2]
        plan, orbit, state = self._plan, self._orbit, self._flight.state
        if start:
            on_the_way = self._last and 0 < self._last[0] / start < 1
            known = self._last[:2] if self._last and on_the_way else (0.0, state)
            self._flown.expect(abs(start - known[0]))
            leg = self._flight.fly_from(*known, np.array([start]))
            if leg.stop is not None:
                raise self._flight.impact(leg.stop)
            orbit = orbit_like(orbit, state := leg.states[0], shifted(orbit.epoch, start))
        if len(self._burns):
            kept = [one for one in plan.forces(self._orbit.epoch) if not _is_brief(one)]
            plan = plan.with_forces(later(kept, start))
        self._last = start, state, Coast(self._quicken(plan, orbit), orbit, self._flown)
        return self._last[2]


def _is_brief(force: Any) -> bool:
    return is_burn(force) and force.duration.value < _LONG_BURN
