"""Orbits of one epoch, integrated together in the processor's vector lanes.

The highest orbit of a batch lends its propagator, with the forces, events and ground, to the rest.
"""

import math
import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.integrator import orbit_lanes
from ...core.integrator.workspace import (
    ARRIVED,
    CHECKED,
    MEMBER,
    NEEDS_EVENTS,
    NEEDS_WINDOWS,
    PAUSED,
    STOPPED,
    TRIAL_TIME,
)
from ...core.vectors import Array
from ...environment.orbits import state_of
from ...environment.timescales import shifted
from ...environment.when import When
from ...forces.force_model import ForceModel
from ...support.annotations import OrbitLike
from ..host_results import AT_THE_GROUND, to_host
from ..kernel import Kernel
from ..output_times import OutputTimes
from ..propagator import Propagator
from ..settings import Settings
from ..trajectory import Point, Trajectory
from .parcels import Failure


class Member(NamedTuple):
    """An orbit of a batch, with its state in km and km/s."""

    orbit: OrbitLike
    state: Array

    @property
    def distance(self) -> float:
        """How far from the centre it starts, in km."""
        return math.hypot(*self.state[:3])


Members = dict[int, Member]  # by their indices among all the orbits


def batches_among(orbits: list[Any]) -> list[Members]:
    """Return the groups with one attractor and epoch that are large enough to gain."""
    groups: dict[Any, Members] = defaultdict(dict)
    epoch = key = None
    for i, orbit in enumerate(orbits):
        with suppress(Exception):  # a faulty orbit raises again when it is propagated alone
            if orbit.epoch is not epoch:
                key = orbit.epoch.scale, float(orbit.epoch.jd1), float(orbit.epoch.jd2)
                epoch = orbit.epoch
            member = Member(orbit, state_of(orbit)[0])
            groups[id(orbit.attractor), key][i] = member
    return [group for group in groups.values() if len(group) >= orbit_lanes.FEWEST]


def propagate_together(
    members: Members,
    when: When,
    forces: ForceModel,
    settings: Settings,
    cancelled: threading.Event | None,
) -> dict[int, Any]:
    """Return each result or Failure by its index. Those left out must be propagated alone."""
    outcomes: dict[int, Any] = {}
    while len(members) >= orbit_lanes.FEWEST:
        highest = max(members.values(), key=lambda member: member.distance).orbit
        kernel = Propagator(highest, forces, settings, cancelled=cancelled).kernel
        alike = {i: one for i, one in members.items() if kernel.rule_for(one.state) == kernel.rule}
        members = {i: one for i, one in members.items() if i not in alike}
        # An orbit that starts low may be under the ground, or have a ground of its own.
        if high := {i: one for i, one in alike.items() if one.distance > kernel.near}:
            outcomes |= _batch_outcomes(kernel, when, when.since(highest.epoch), high)
    return outcomes


def _batch_outcomes(kernel: Kernel, when: When, wanted: Array, members: Members) -> dict[int, Any]:
    times = OutputTimes(wanted, kernel.instant)
    states = np.array([member.state for member in members.values()])
    sides = [_integrate_all(kernel, states, side) for side in times.sides]
    outcomes: dict[int, Any] = {}
    epoch, dates = None, when.dates
    for lane, (i, (orbit, state)) in enumerate(members.items()):
        own = [found for side in sides if (found := side[lane]) is not None]
        if len(own) < len(sides):
            continue
        trajectory = times.gathered(Point(0.0, state), own)
        # The epochs of a batch are one instant, but each may have a format of its own.
        if impact := trajectory.impact:
            impact = replace(impact, epoch=shifted(orbit.epoch, impact.time))
            outcomes[i] = Failure(impact.error(AT_THE_GROUND))
            continue
        if when.dates is None and orbit.epoch is not epoch:
            epoch, dates = orbit.epoch, shifted(orbit.epoch, wanted)
        outcomes[i] = to_host(orbit, dates, wanted, trajectory)
    return outcomes


def _integrate_all(kernel: Kernel, starts: Array, times: Array) -> list[Trajectory | None]:
    """Integrate from each of some states in one direction, with None for one that fails."""
    works, log = kernel.workspace(starts, 0.0, times), kernel.new_log(len(starts))
    works[:, MEMBER] = range(len(starts))
    states = np.full((len(works), len(times), 6), np.nan)
    outcomes = np.full(len(works), float(NEEDS_WINDOWS))
    # Each orbit gets the windows that it would get alone, whose last bits depend on their start.
    while len(waiting := np.flatnonzero(outcomes == NEEDS_WINDOWS)):
        days = kernel.days_for(works[waiting[0]])
        if works[waiting][:, [CHECKED, TRIAL_TIME]].any():
            waiting = waiting[[kernel.days_for(works[i]) == days for i in waiting]]
        while len(waiting):
            term = orbit_lanes.lanes_term(
                times,
                states,
                works,
                outcomes,
                smooth=kernel.smooth,
                quadrature=kernel.quadrature,
                event_search=log.search,
            )
            outcomes[waiting], bound = PAUSED, kernel.bind(term, days, works)
            while kernel.bursts.run(orbit_lanes.integrate_in_lanes.run, bound.address) == PAUSED:
                pass
            if len(waiting := np.flatnonzero(outcomes == NEEDS_EVENTS)):
                log.begin()

    def finished(lane: int) -> Trajectory:
        log.collect(works[lane])
        return kernel.trajectory(states[lane], None, log, works[lane])

    ended = np.isin(outcomes, (ARRIVED, STOPPED)).tolist()
    return [finished(lane) if has_ended else None for lane, has_ended in enumerate(ended)]
