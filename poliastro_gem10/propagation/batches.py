"""Orbits of one epoch, flown together in vector lanes for as long as all goes well."""

import threading
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.integrator import loop, orbit_lanes
from ..core.terms import Term
from ..core.vectors import Array
from ..environment.orbits import state_of
from ..environment.timescales import shifted
from ..environment.when import When
from .flight import Flight, Leg
from .plan import Plan
from .sampling import result

Members = dict[int, tuple[Any, Array]]  # orbits and their states, by index


def convoys_among(orbits: list[Any]) -> list[Members]:
    """Return the groups with one attractor and epoch that are large enough to gain."""
    groups: dict[Any, Members] = defaultdict(dict)
    for i, orbit in enumerate(orbits):
        with suppress(Exception):  # alone, it will raise that again
            epoch, member = orbit.epoch, (orbit, state_of(orbit)[0])
            groups[id(orbit.attractor), epoch.scale, float(epoch.jd1), float(epoch.jd2)][i] = member
    return [group for group in groups.values() if len(group) >= orbit_lanes.FEWEST]


def fly_together(
    plan: Plan, when: When, members: Members, cancelled: threading.Event | None
) -> dict[int, Any]:
    """Return the results by index, without those that failed or came near the ground."""
    orbits, starts = zip(*members.values(), strict=True)
    wanted = when.since(orbits[0].epoch)
    states, legs = _Convoy(plan, orbits[0], np.array(starts), cancelled).sample(wanted)
    states = states.reshape(len(states), -1, 6)
    arrived: Any = np.isfinite(states).all(axis=(0, 2)) & bool(legs)
    results, epoch, dates = {}, None, when.dates
    for j, (i, orbit) in enumerate(zip(members, orbits, strict=True)):
        if when.dates is None and orbit.epoch is not epoch:  # its format may be its own
            epoch, dates = orbit.epoch, shifted(orbit.epoch, wanted)
        if arrived[j]:
            results[i] = result(orbit, dates, wanted, states[:, j].copy(), [])
    return results


class _Convoy(Flight):
    """A flight whose rows hold the states of all, with NaN for one that did not arrive."""

    def __init__(
        self, plan: Plan, first: Any, starts: Array, cancelled: threading.Event | None
    ) -> None:
        super().__init__(plan, first, cancelled)
        self._starts, self.first_row = starts, starts.ravel()

    def fly(self, times: Array) -> Leg:
        works = self.workspace(self._starts, times[-1])
        results = np.full((len(works), len(times), 6), np.nan)
        alone = Term(loop.fly, (self.smooth, self.kicks, [], [], times, results[0].copy()))
        forces = [
            Term(term.in_lanes, term.parts)
            if term.in_lanes
            else Term(orbit_lanes.in_turn, ([term],))
            for term in self.smooth
        ]
        outcomes, space = np.full(len(works), float(loop.NEEDS_WINDOWS)), orbit_lanes.new_space()
        term = Term(orbit_lanes.fly, ([alone], forces, space, works, outcomes, results))
        # Each gets the windows that it would get alone, whose last bits depend on their start.
        while len(waiting := np.flatnonzero(outcomes == loop.NEEDS_WINDOWS)):
            places = works[waiting][:, [loop.CHECKED, loop.TRIAL_TIME]]
            days = self.days_for(works[waiting[0]])
            if places.any():
                waiting = waiting[[self.days_for(works[i]) == days for i in waiting]]
            outcomes[waiting], bound = loop.PAUSED, self.bind(term, days, works)
            while self.pace.run(orbit_lanes.fly.run, bound.address) == loop.PAUSED:
                pass
        return Leg(np.hstack(list(results)), np.empty(0), None)
