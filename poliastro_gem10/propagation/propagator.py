"""Running the compiled loop: its legs and arcs, the windows of its tables, and its errors."""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.integrator import discontinuities, loop, step_control
from ..core.integrator.workspace import (
    ARRIVED,
    BAD_EVENT,
    CHECKED,
    DISCONTINUITY,
    DONE,
    EARLIEST,
    END_TIME,
    FAR,
    LATEST,
    NEAR,
    NEEDS_EVENTS,
    NEEDS_WINDOWS,
    NOT_FINITE,
    PAUSED,
    SEARCH_EVERYWHERE,
    STOPPED,
    TIME,
    TRIAL_TIME,
)
from ..core.terms import Bound, Term
from ..core.vectors import Array
from ..environment.bodies import EARTH, body_with
from ..environment.orbits import state_of
from ..environment.timescales import shifted, to_instant
from ..environment.windows import bind, day_of, span
from ..errors import ImpactError, PropagationError
from ..forces.thrust import Thrust
from .arcs import arcs_of
from .bursts import Pace
from .events import ground_for, remember
from .events.log import NO_FIRINGS, Watch
from .settings import Plan

_WINDOW_DAYS = 16
# The longest step with a user's force, in max_steps. One that lasts a max_step is then met well
# inside, not just at both its ends, where it may be nearly zero.
_PROBE = 0.75
_LOW = 1.025  # radii of the body; no leg starts from a lower stop and stays up for long
_SOONEST = 1e-100  # s; any time nearer zero counts as that, since a step must have a reciprocal
_FIRST = np.zeros(1, int)


class Leg(NamedTuple):
    """What a flight in one direction found, in km and s."""

    states: Array  # at the times that were reached
    firings: Array  # rows of the event's index, the time, the slope along the flight, the state
    stop: Array | None  # the firing that ended it


def firings_of(legs: list[Leg]) -> Array:
    """Return the firings of some legs, in the order flown."""
    return np.vstack([NO_FIRINGS, *(leg.firings for leg in legs)])


class _JoltError(Exception):
    """A user's force has jumped during long steps, at some time: the leg must start again."""


class Flight:
    """A plan for one orbit, which may be flown in either direction.

    A subclass may have `followers`, which fill in what its `first_row` has beyond the state.

    Attributes
    ----------
    report : callable or None
        It is told, many times a second, how many more seconds have been flown.
    near : float
        The distance from the centre, in km, within which are the ground and every event's height.
    remedy : str
        What the error of an impact advises.
    """

    report: Callable[[float], None] | None = None
    remedy = "propagate for less time, or pass the host's LithobrakeEvent in events to stop there"

    def __init__(self, plan: Plan, orbit: Any, cancelled: threading.Event | None = None) -> None:
        self.state, self._k = state_of(orbit)
        self._plan, self._orbit, self.pace = plan, orbit, Pace(cancelled)
        self._instant = to_instant(orbit.epoch)
        plan.check(body_with(self._k, orbit.attractor.name))
        self._ground = ground_for(orbit.attractor, self.state, plan.events, self._instant)
        distance, surface = math.hypot(*self.state[:3]), self._ground.radius_below(self.state)
        if distance <= surface:
            raise ImpactError(
                f"the orbit starts {distance:.1f} km from the centre, below the surface at "
                f"{surface:.1f} km: its size counts from the centre, not the ground",
                orbit.epoch,
            )
        terms, self.users = plan.terms(orbit.epoch)
        self._probes = bool(self.users) and not plan.is_all_known()
        self._surfaces = [term.surface for term in terms if term.surface]
        self._size = sum(term.size for term in terms)
        self.care = self.care_for(self.state)
        (self.smooth, self.kicks), self.first_row = self.sorted_terms(terms), self.state
        self._thrusts = plan.thrusts(self._instant)
        self.near = max([self._ground.reach, *(event.radius or 0 for event in plan.events)])
        self._events = [event.term(orbit) for event in plan.events]
        # Long steps leave a ripple in the velocity, which dies away only as the end draws near. So
        # they are not for a flight that an event may stop where another leg could start. Nor are
        # they for the rougher fields of other bodies.
        stops = [event.radius or math.inf for event in plan.events if event.is_terminal]
        self._leeway = EARTH.has(self._k) and max(stops, default=0) < _LOW * self._ground.reach

    def care_for(self, state: Array) -> discontinuities.QuadratureRule:
        """Return how closely the forces with edges are taken on the orbit through a state."""
        x, y, z, vx, vy, vz = state.tolist()
        r = math.hypot(x, y, z)
        # The semi-major axis, but no more than ten times the distance, as on an open orbit.
        a = r / max(2 - r * (vx * vx + vy * vy + vz * vz) / self._k, 0.1)
        return discontinuities.rule_for(self._size * a * a / self._k, self._plan.rtol)

    def sorted_terms(self, terms: list[Term]) -> tuple[list[Term], list[Term]]:
        """Return the terms that are smooth, and a kick for the others if there are any."""
        rough = [term for term in terms if term.edges]
        smooth = [term for term in terms if not term.edges]
        return smooth, [discontinuities.quadrature_term(rough, self.care)] if rough else []

    def sample(self, wanted: Array) -> tuple[Array, list[Leg]]:
        """Return a state for each time, NaN beyond a stop, and the legs, backward first."""
        times, places = self.distinct(wanted)
        (states, sides), legs = self.outward(times), []
        for side, out in sides:
            legs.append(self.fly(side))
            out[: len(legs[-1].states)] = legs[-1].states
        return states[places], legs

    def distinct(self, wanted: Array) -> tuple[Array, Any]:
        """Return some times in rising order without repeats, and the place of each among those."""
        if wanted.size == 1:
            t = wanted.item()
            times, places = np.array([t if abs(t) >= _SOONEST else 0.0]), _FIRST
        else:
            rounded = np.where(np.abs(wanted) < _SOONEST, 0.0, wanted)
            times, places = np.unique(rounded, return_inverse=True)
        for extreme in {float(times[0]), float(times[-1])}:
            day_of(self._instant, extreme)  # refuse an absurd time before any work
        return times, places

    def outward(
        self, times: Array, first: Array | None = None
    ) -> tuple[Array, list[tuple[Array, Array]]]:
        """Return a row for each of some rising times, NaN but at zero, and the sides to be flown.

        A side is its times, running away from zero, and a view of their rows. Backward is first.
        The row at zero is `first`, or else the flight's own.
        """
        first = self.first_row if first is None else first
        before, after = times.searchsorted(0), times.searchsorted(0, "right")
        states = np.full((len(times), *first.shape), np.nan)
        states[before:after] = first
        sides = (times[:before][::-1], states[:before][::-1]), (times[after:], states[after:])
        return states, [side for side in sides if len(side[0])]

    def leave_last_times(self, wanted: Array, states: Array, legs: list[Leg]) -> None:
        """Set each event's ``last_t``: its last firing, or else the end of the last leg."""
        if not self._events:
            return
        firings, wanted = firings_of(legs), np.reshape(wanted, -1)
        end = wanted.argmax() if wanted.max() > 0 else wanted.argmin()
        last = np.array([0, wanted[end], 0, *states[end]])
        if legs and legs[-1].stop is not None:
            last = legs[-1].stop
        for index, event in enumerate(self._plan.events):
            own = firings[firings[:, 0] == index]
            row = own[-1] if len(own) else last
            remember(event.given, self._orbit, float(row[1]), row[3:], self._k)

    def followers(self, row: Array, smooth: list[Term], times: Array, out: Array) -> list[Term]:
        """Return the hook that runs after each step of an arc from `row`, if there is one."""
        return []

    def workspace(self, state: Array, start: float, end: float) -> Array:
        """Return the workspace for an arc from a state, or a row for each of several."""
        plan, work = self._plan, loop.new_workspace(state, self._k, start, end)
        longest = _PROBE * plan.max_step if self._probes else plan.longest
        step_control.set_limits(
            work, plan.rtol, longest, self._leeway, self.care.sweep, self._ground.reach
        )
        places = work.T
        places[SEARCH_EVERYWHERE] = not all(event.radius for event in plan.events)
        places[NEAR] = self.near
        places[FAR] = min((surface.nearest for surface in self._surfaces), default=math.inf)
        return work

    def days_for(self, work: Array) -> range:
        """Return the MJDs of the step in hand, and the next ones."""
        places = float(work[CHECKED]), float(work[TRIAL_TIME]), float(work[END_TIME])
        here, there, last = (day_of(self._instant, t) for t in places)
        far = min(max(last, there - _WINDOW_DAYS), there + _WINDOW_DAYS)
        return range(min(here, far), max(here, far) + 1)

    def bind(self, term: Term, days: range, work: Array) -> Bound:
        """Lay a term out with windows for some MJDs, and note in `work` what they cover."""
        bound = bind([term], self._instant, days)
        covered = span(self._instant, days) if bound.timed else (-math.inf, math.inf)
        work.T[EARLIEST], work.T[LATEST] = covered
        return bound

    def fly(self, times: Array) -> Leg:
        """Fly to the last of some distinct times, which run away from zero."""
        leg = self.fly_from(0.0, self.first_row, times)
        if leg.stop is not None and self.has_crashed(leg.stop):
            raise self.impact(leg.stop)
        return leg

    def lower_ground(self, fraction: float) -> None:
        """Let the flight go on below the surface, by this fraction of the body's radius."""
        equatorial, polar = (radius * (1 - fraction) for radius in self._ground[:2])
        self._ground = self._ground._replace(equatorial=equatorial, polar=polar)

    def fly_from(self, start: float, row: Array, times: Array) -> Leg:
        """Do as `fly`, from a row between zero and the first time; the ground is only a stop."""
        try:
            if self._thrusts:
                leg = self._fly_between_burns(start, row, times)
            else:
                leg = self._fly_arc(start, row, times, self.smooth, self.watch())
        except _JoltError as jolt:
            if self.report:
                self.report(-abs(jolt.args[0] - start))
            self._leeway = False
            return self.fly_from(start, row, times)
        if leg.stop is not None and leg.stop[0] > len(self._events):  # another body's surface
            raise self.impact(leg.stop)
        return leg

    def _fly_between_burns(self, start: float, row: Array, times: Array) -> Leg:
        rows, legs, watch = [], [], self.watch()
        for arc in arcs_of(self._thrusts, start, times):
            count = int(np.searchsorted(np.abs(times), abs(arc.end), "right"))
            wanted, times = times[:count], times[count:]
            stops = wanted if count and wanted[-1] == arc.end else np.append(wanted, arc.end)
            row = _across(arc.first, row, backward=False)
            leg = self._fly_arc(arc.start, row, stops, self.smooth + arc.terms, watch)
            legs.append(leg)
            if leg.stop is None:
                row = leg.states[-1] = _across(arc.last, leg.states[-1], backward=True)
            rows.append(leg.states[:count])
            if leg.stop is not None:
                break
        return Leg(np.vstack(rows), firings_of(legs), leg.stop)

    def _fly_arc(
        self, start: float, row: Array, times: Array, smooth: list[Term], watch: Watch
    ) -> Leg:
        work, reported = self.workspace(row[:6], start, times[-1]), start
        states, more = np.empty((len(times), 6)), np.empty((len(times), len(row) - 6))
        followers = self.followers(row, smooth, times, more)
        outcome = NEEDS_WINDOWS
        while outcome >= PAUSED:
            if outcome == NEEDS_WINDOWS:
                days = self.days_for(work)
            if outcome == NEEDS_EVENTS or work[SEARCH_EVERYWHERE]:
                watch.begin()
            if outcome != PAUSED:
                term = loop.integration_term(
                    times,
                    states,
                    smooth=smooth,
                    users=self.users,
                    quadrature=self.kicks,
                    event_search=watch.terms,
                    variational=followers,
                )
                bound = self.bind(term, days, work)
            outcome = self.pace.run(partial(loop.integrate.run, work), bound.address)
            if self.report:
                self.report(abs(work[CHECKED] - reported))
                reported = work[CHECKED]
            watch.collect(work)

        if outcome == DISCONTINUITY:
            raise _JoltError(reported)
        if outcome not in (ARRIVED, STOPPED):
            raise watch.fault() if outcome == BAD_EVENT else self._failure(outcome, work)
        states = np.hstack([states, more]) if followers else states
        return Leg(states[: int(work[DONE])], *watch.take_firings(work))

    def watch(self, flights: int | None = None) -> Watch:
        """Return the search for events in one leg, or in the same leg of so many flights."""
        surfaces = [self._ground.term(), *(surface.above for surface in self._surfaces)]
        return Watch(self._plan, self._events, surfaces, self.kicks, flights)

    def has_crashed(self, stop: Array) -> bool:
        """Tell whether a leg was stopped by a surface, and not by an event of the user's."""
        return stop[0] >= len(self._events)

    def impact(self, stop: Array, remedy: str = "", epoch: Any = None) -> ImpactError:
        """Return the error for a leg that a surface has stopped; `epoch` is the orbit's."""
        t, other = stop[1], int(stop[0]) - len(self._events) - 1
        what = f"the surface (radius {math.hypot(*stop[3:6]):.1f} km)"
        if other >= 0:
            what, remedy = self._surfaces[other].body, "ask for times up to then"
            if abs(t) < 1e-6:
                remedy = f"it starts inside {what}, so check its position and its epoch"
        epoch = shifted(self._orbit.epoch if epoch is None else epoch, t)
        return ImpactError(
            f"the orbit hits {what} at {epoch.isot} {epoch.scale.upper()}, {t:.3f} s from its "
            f"epoch: {remedy or self.remedy}",
            epoch,
        )

    def _failure(self, outcome: int, work: Array) -> PropagationError:
        where = f"{work[TIME]:.6g} s from the orbit's epoch"
        if outcome == NOT_FINITE:
            return PropagationError(f"a force is NaN or infinite {where}: check its parameters")
        return PropagationError(
            f"rtol={self._plan.rtol:g} cannot be met {where}, as the steps shrink without end: "
            "loosen it, or look for a force that is noisy, huge or switches on and off rapidly"
        )


def _across(impulses: list[Thrust], row: Array, *, backward: bool) -> Array:
    """Return a row after some impulses: the state, and its derivatives if it has any."""
    for impulse in impulses:
        state, slopes = impulse.jump(row[:6], backward)
        row = np.append(state, slopes @ row[6:].reshape(6, -1))
    return row
