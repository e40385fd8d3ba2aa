"""Running the compiled loop: windows of the tables, pauses, and errors."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.integrator import discontinuities, event_search, loop, stepper
from ..core.terms import Bound, Term
from ..core.vectors import Array
from ..environment.bodies import body_with
from ..environment.orbits import state_of
from ..environment.timescales import shifted, to_instant
from ..environment.windows import bind, day_of, span
from ..errors import ImpactError, PropagationError
from ..forces.thrust import Thrust
from .arcs import arcs_of
from .events import ground_for, remember
from .plan import Plan

_WINDOW_DAYS = 16
_FIRST_TURNS = 32
_PAUSE_EVERY = 0.05  # s
_LOG_ROWS = 256  # beside two for each event
_FIRST = np.zeros(1, int)
_NO_FIRINGS = np.empty((0, event_search.LOG_ROW))


class Leg(NamedTuple):
    """What a flight in one direction found, in km and s."""

    states: Array  # at the times that were reached
    firings: Array  # rows of the event's index, the time, the slope along the flight, the state
    stop: Array | None  # the firing that ended it


def firings_of(legs: list[Leg]) -> Array:
    """Return the firings of some legs, in the order flown."""
    return np.vstack([_NO_FIRINGS, *(leg.firings for leg in legs)])


def sorted_terms(terms: list[Term]) -> tuple[list[Term], list[Term]]:
    """Return the terms that are smooth, and a kick for the others if there are any."""
    rough = [term for term in terms if term.edges]
    smooth = [term for term in terms if not term.edges]
    return smooth, [discontinuities.term_for(rough)] if rough else []


class Pace:
    """Runs a compiled loop for a number of turns that grows until they take _PAUSE_EVERY.

    In between, Python notices Ctrl-C, and `cancelled` is looked at.
    """

    def __init__(self, cancelled: threading.Event | None) -> None:
        self._cancelled, self._turns = cancelled, _FIRST_TURNS

    def run(self, fly: Callable[[int, int], int], address: int) -> int:
        """Return what ``fly(turns, address)`` does."""
        if self._cancelled is not None and self._cancelled.is_set():
            raise PropagationError("the propagation was cancelled")
        began = time.perf_counter()
        outcome = fly(self._turns, address)
        if outcome == loop.PAUSED:
            took = time.perf_counter() - began + 1e-9
            self._turns = int(min(self._turns * min(_PAUSE_EVERY / took, 200), 1e7)) + 1
        return outcome


class Flight:
    """A plan for one orbit, which may be flown in either direction.

    A subclass may have `followers`, which fill in what its `first_row` has beyond the state.

    Attributes
    ----------
    report : callable or None
        It is told, many times a second, how many more seconds have been flown.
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
        terms, unknown = plan.terms(orbit.epoch)
        # A user's force may jump, so its flight is allowed no slack.
        self._limits = (
            (plan.rtol / stepper.SLACK, plan.interval) if unknown else (plan.rtol, plan.longest)
        )
        (self.smooth, self.kicks), self.first_row = sorted_terms(terms), self.state
        self._thrusts = plan.thrusts(self._instant)
        self._events = [event.term(orbit) for event in plan.events]

    def sample(self, wanted: Array) -> tuple[Array, list[Leg]]:
        """Return a state for each time, NaN beyond a stop, and the legs, backward first."""
        wanted = np.where(np.abs(wanted) < 1e-100, 0.0, wanted)  # a step must have a reciprocal
        if wanted.size == 1:
            times, places = wanted.reshape(1), _FIRST
        else:
            times, places = np.unique(wanted, return_inverse=True)
        for extreme in {float(times[0]), float(times[-1])}:
            day_of(self._instant, extreme)  # refuse an absurd time before any work
        (states, sides), legs = self.outward(times), []
        for side, out in sides:
            legs.append(self.fly(side))
            out[: len(legs[-1].states)] = legs[-1].states
        return states[places], legs

    def outward(self, times: Array) -> tuple[Array, list[tuple[Array, Array]]]:
        """Return a row for each of some rising times, NaN but at zero, and the sides to be flown.

        A side is its times, running away from zero, and a view of their rows. Backward is first.
        """
        before, after = times.searchsorted(0), times.searchsorted(0, "right")
        states = np.full((len(times), len(self.first_row)), np.nan)
        states[before:after] = self.first_row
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

    def workspace(self, state: Array, end: float) -> Array:
        """Return the workspace for a leg from a state, or a row for each of several."""
        work = loop.workspace(state, self._k, end, *self._limits)
        work.T[loop.GROUND], work.T[loop.WATCHING] = self._ground.reach, bool(self._events)
        return work

    def days_for(self, work: Array) -> range:
        """Return the MJDs of the step in hand, and the next ones."""
        places = work[[loop.CHECKED, stepper.TRIAL_TIME, stepper.END_TIME]].tolist()
        here, there, last = (day_of(self._instant, t) for t in places)
        far = min(max(last, there - _WINDOW_DAYS), there + _WINDOW_DAYS)
        return range(min(here, far), max(here, far) + 1)

    def bind(self, term: Term, days: range, work: Array) -> Bound:
        """Lay a term out with windows for some MJDs, and note in `work` what they cover."""
        bound = bind([term], self._instant, days)
        covered = span(self._instant, days) if bound.timed else (-math.inf, math.inf)
        work.T[loop.EARLIEST], work.T[loop.LATEST] = covered
        return bound

    def fly(self, times: Array) -> Leg:
        """Fly to the last of some distinct times, which run away from zero."""
        leg = self.fly_from(0.0, self.first_row, times)
        if leg.stop is not None and leg.stop[0] == len(self._events):
            raise self.impact(leg.stop)
        return leg

    def lower_ground(self, fraction: float) -> None:
        """Let the flight go on below the surface, by this fraction of the body's radius."""
        equatorial, polar = (radius * (1 - fraction) for radius in self._ground[:2])
        self._ground = self._ground._replace(equatorial=equatorial, polar=polar)

    def fly_from(self, start: float, row: Array, times: Array) -> Leg:
        """Do as `fly`, from a row between zero and the first time; the ground is only a stop."""
        watcher = self._watcher() if self._events else None  # else one is made near the ground
        if not self._thrusts:
            return self._fly_arc(start, row, times, self.smooth, watcher)
        rows, legs = [], []
        for arc in arcs_of(self._thrusts, start, times):
            count = int(np.searchsorted(np.abs(times), abs(arc.end), "right"))
            wanted, times = times[:count], times[count:]
            stops = wanted if count and wanted[-1] == arc.end else np.append(wanted, arc.end)
            row = _across(arc.first, row, backward=False)
            leg = self._fly_arc(arc.start, row, stops, self.smooth + arc.terms, watcher)
            legs.append(leg)
            if leg.stop is None:
                row = leg.states[-1] = _across(arc.last, leg.states[-1], backward=True)
            rows.append(leg.states[:count])
            if leg.stop is not None:
                break
        return Leg(np.vstack(rows), firings_of(legs), leg.stop)

    def _fly_arc(
        self, start: float, row: Array, times: Array, smooth: list[Term], watcher: Term | None
    ) -> Leg:
        work = self.workspace(row[:6], times[-1])
        work[stepper.TIME] = work[stepper.TRIAL_TIME] = work[loop.CHECKED] = reported = start
        states, more = np.empty((len(times), 6)), np.empty((len(times), len(row) - 6))
        followers = self.followers(row, smooth, times, more)
        found, outcome = [], loop.NEEDS_WINDOWS
        while outcome >= loop.PAUSED:
            if outcome == loop.NEEDS_WATCH:
                watcher = self._watcher()
            if outcome != loop.PAUSED:
                watchers = [watcher] if watcher else []
                parts = smooth, self.kicks, watchers, followers, times, states
                bound = self.bind(Term(loop.fly, parts), self.days_for(work), work)
            outcome = self.pace.run(partial(loop.fly.run, work), bound.address)
            if self.report:
                self.report(abs(work[loop.CHECKED] - reported))
                reported = work[loop.CHECKED]
            if watcher:
                header, log = watcher.parts[event_search.HEADER], watcher.parts[event_search.LOG]
                found.append(log[: int(header[event_search.FIRINGS])].copy())
                header[event_search.FIRINGS] = 0

        if outcome not in (loop.ARRIVED, loop.STOPPED):
            raise self._failure(outcome, work, watcher)
        firings, stop = _NO_FIRINGS, None
        if watcher:
            firings = np.vstack(found)
            firings = firings[np.argsort(np.abs(firings[:, 1]), kind="stable")]
            firings = firings[np.abs(firings[:, 1]) <= abs(work[loop.CHECKED])]
        if outcome == loop.STOPPED:
            stop = firings[firings[:, 0] == header[event_search.STOP_EVENT]][-1]
        states = np.hstack([states, more]) if followers else states
        return Leg(states[: int(work[loop.DONE])], firings, stop)

    def _watcher(self) -> Term:
        events = [*self._events, self._ground.term()]
        rules = [(event.direction, event.firings) for event in self._plan.events] + [(-1, 1)]
        header = np.array([self._plan.interval, 0, np.inf, 0])
        log = np.empty((_LOG_ROWS + 2 * len(events), event_search.LOG_ROW))
        return Term(
            event_search.watch, (events, event_search.notes_for(rules), header, log, self.kicks)
        )

    def impact(self, stop: Array, remedy: str = "") -> ImpactError:
        """Return the error for a leg that the ground has stopped."""
        t, state = stop[1], stop[3:]
        epoch = shifted(self._orbit.epoch, t)
        return ImpactError(
            f"the orbit hits the surface (radius {math.hypot(*state[:3]):.1f} km) at {epoch.isot} "
            f"{epoch.scale.upper()}, {t:.3f} s from its epoch: {remedy or self.remedy}",
            epoch,
        )

    def _failure(self, outcome: int, work: Array, watcher: Term | None) -> Exception:
        where = f"{work[stepper.TIME]:.6g} s from the orbit's epoch"
        if outcome == loop.BAD_EVENT and watcher:
            header = watcher.parts[event_search.HEADER]
            t, index = header[[event_search.STOP_TIME, event_search.STOP_EVENT]]
            return ValueError(
                f"event {index:.0f} is NaN by {t:.6g} s "
                "from the orbit's epoch: an event must be a number along the whole orbit"
            )
        if outcome == stepper.NOT_FINITE:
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
