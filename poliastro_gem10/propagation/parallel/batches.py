"""Orbits of one epoch, flown together in vector lanes."""

import math
import threading
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.integrator import orbit_lanes
from ...core.integrator.workspace import (
    ARRIVED,
    CHECKED,
    DONE,
    MEMBER,
    NEEDS_EVENTS,
    NEEDS_WINDOWS,
    PAUSED,
    STOPPED,
    TRIAL_TIME,
)
from ...core.terms import Term
from ...core.vectors import Array
from ...environment.orbits import state_of
from ...environment.timescales import shifted
from ...environment.when import When
from ..events.log import Watch
from ..propagate import result
from ..propagator import Flight, Leg
from ..settings import Plan
from .parcels import Failure

Members = dict[int, tuple[Any, Array]]  # orbits and their states, by index


def batches_among(orbits: list[Any]) -> list[Members]:
    """Return the groups with one attractor and epoch that are large enough to gain."""
    groups: dict[Any, Members] = defaultdict(dict)
    epoch = key = None
    for i, orbit in enumerate(orbits):
        with suppress(Exception):  # alone, it will raise that again
            if orbit.epoch is not epoch:
                key = orbit.epoch.scale, float(orbit.epoch.jd1), float(orbit.epoch.jd2)
                epoch = orbit.epoch
            member = orbit, state_of(orbit)[0]
            groups[id(orbit.attractor), key][i] = member
    return [group for group in groups.values() if len(group) >= orbit_lanes.FEWEST]


def fly_together(
    plan: Plan, when: When, members: Members, cancelled: threading.Event | None
) -> dict[int, Any]:
    """Return each result or Failure by its index. Those that are left out must be flown alone."""
    outcomes: dict[int, Any] = {}
    while len(members) >= orbit_lanes.FEWEST:
        highest = max(members.values(), key=lambda member: math.hypot(*member[1][:3]))[0]
        batch = _Batch(plan, highest, cancelled)
        alike = {i: one for i, one in members.items() if batch.care_for(one[1]) == batch.care}
        members = {i: one for i, one in members.items() if i not in alike}
        # One that starts low may be under the ground, or have a ground of its own.
        if high := {i: one for i, one in alike.items() if math.hypot(*one[1][:3]) > batch.near}:
            outcomes |= _outcomes(batch, when, when.since(highest.epoch), high)
    return outcomes


def _outcomes(batch: "_Batch", when: When, wanted: Array, members: Members) -> dict[int, Any]:
    flown = batch.sample_all(np.array([state for _, state in members.values()]), wanted)

    outcomes, epoch, dates = {}, None, when.dates
    for (i, (orbit, _)), one in zip(members.items(), flown, strict=True):
        if one is None:
            continue
        states, legs = one
        if crashes := [stop for *_, stop in legs if stop is not None and batch.has_crashed(stop)]:
            outcomes[i] = Failure(batch.impact(crashes[0], epoch=orbit.epoch))
            continue
        if when.dates is None and orbit.epoch is not epoch:  # its format may be its own
            epoch, dates = orbit.epoch, shifted(orbit.epoch, wanted)
        outcomes[i] = result(orbit, dates, wanted, states, legs)
    return outcomes


class _Batch(Flight):
    """The flight of one orbit, which lends its forces, events and ground to the others."""

    def sample_all(self, starts: Array, wanted: Array) -> list[tuple[Array, list[Leg]] | None]:
        """Do as `sample` from each of some states, with None for one that failed on the way."""
        times, places = self.distinct(wanted)
        states, sides = self.outward(times, starts)
        legs = [self._fly_all(starts, side, out) for side, out in sides]
        return [
            None if None in own else (states[places, j], own)
            for j, own in enumerate([one[j] for one in legs] for j in range(len(starts)))
        ]

    def _fly_all(self, starts: Array, times: Array, out: Array) -> list[Any]:
        """Fill in out[time, flight], and return each flight's Leg or None."""
        works, watch = self.workspace(starts, 0.0, times[-1]), self.watch(len(starts))
        works[:, MEMBER] = range(len(starts))
        results = np.full((len(works), len(times), 6), np.nan)
        outcomes = np.full(len(works), float(NEEDS_WINDOWS))
        # Each gets the windows that it would get alone, whose last bits depend on their start.
        while len(waiting := np.flatnonzero(outcomes == NEEDS_WINDOWS)):
            days = self.days_for(works[waiting[0]])
            if works[waiting][:, [CHECKED, TRIAL_TIME]].any():
                waiting = waiting[[self.days_for(works[i]) == days for i in waiting]]
            while len(waiting):
                term = self._term(watch, times, works, outcomes, results)
                outcomes[waiting], bound = PAUSED, self.bind(term, days, works)
                while self.pace.run(orbit_lanes.integrate_in_lanes.run, bound.address) == PAUSED:
                    pass
                if len(waiting := np.flatnonzero(outcomes == NEEDS_EVENTS)):
                    watch.begin()
        out[:] = results.swapaxes(0, 1)
        return [_leg(*one, watch) for one in zip(outcomes.tolist(), works, results, strict=True)]

    def _term(self, watch: Watch, times: Array, works: Array, outcomes: Array, out: Array) -> Term:
        return orbit_lanes.lanes_term(
            times,
            out,
            works,
            outcomes,
            smooth=self.smooth,
            quadrature=self.kicks,
            event_search=watch.terms,
        )


def _leg(outcome: float, work: Array, states: Array, watch: Watch) -> Leg | None:
    if outcome not in (ARRIVED, STOPPED):
        return None
    watch.collect(work)
    return Leg(states[: int(work[DONE])], *watch.take_firings(work))
