"""Driving the compiled integrator over one arc, which has no jump of a burn in it.

The compiled loop allocates nothing and returns to Python whenever it needs something: new days of
its tables, the search for events, the implicit corrector, an emptied log, or a pause for Ctrl-C and
the progress bar. All that it knows is in its workspace, so it then goes on where it was.
"""

import math
import threading
from collections.abc import Sequence
from functools import partial

from ..core.integrator import discontinuities, loop, step_control, variational
from ..core.integrator.workspace import (
    ARRIVED,
    BAD_EVENT,
    CHECKED,
    DISCONTINUITY,
    EARLIEST,
    END_TIME,
    FAR,
    LATEST,
    NEAR,
    NEEDS_EVENTS,
    NEEDS_IMPLICIT,
    NEEDS_WINDOWS,
    NOT_FINITE,
    PAUSED,
    REJECTIONS,
    SEARCH_EVERYWHERE,
    STOPPED,
    TIME,
    TRIAL_TIME,
)
from ..core.terms import Bound, Term
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import constants_of
from ..environment.timescales import shifted, to_instant
from ..environment.windows import any_day_of, bind, span
from ..errors import PropagationError
from ..forces.force_model import ForceModel
from ..support import progress
from ..support.annotations import OrbitLike
from .bursts import Bursts
from .events.ground import Ground
from .events.log import EventLog
from .settings import Settings
from .trajectory import Firing, Impact, Point, Trajectory, unreached

_WINDOW_DAYS = 16
# The longest step with a user's function, as a part of max_step. A push that lasts max_step is then
# met well inside, and not just at both its ends, where it may be nearly zero.
_PROBE = 0.75


class RestartError(Exception):
    """A user's force has jumped during long steps, whose errors then no longer cancel.

    The kernel has turned to short steps, and the whole direction must be integrated again.
    """

    def __init__(self, time: float) -> None:
        self.time = time


class Kernel:
    """The compiled integrator, set up for one orbit's epoch, forces, events and ground.

    `parameters` holds, for each parameter of a transition matrix, its force for a value of 1.

    Attributes
    ----------
    smooth, quadrature : list of Term
        The terms that the stepper integrates, and the one, if any, for the forces with edges.
    rule : QuadratureRule
        How closely the forces with edges are integrated.
    near : float
        The distance from the centre, in km, within which are the ground and every event's height.
    """

    def __init__(
        self,
        orbit: OrbitLike,
        state: Array,
        forces: ForceModel,
        settings: Settings,
        ground: Ground,
        parameters: Sequence[ForceModel],
        cancelled: threading.Event | None,
    ) -> None:
        self._epoch, self._k = orbit.epoch, constants_of(orbit.attractor).k
        self.instant, self.bursts = to_instant(orbit.epoch), Bursts(cancelled)
        self._settings, self.ground = settings, ground
        self.smooth, with_edges, self._users = forces.terms(orbit.epoch)
        self._surfaces = [term.surface for term in self.smooth + with_edges if term.surface]
        self._size = sum(term.size for term in self.smooth + with_edges)
        self._spectra = tuple(one for term in self.smooth + self._users for one in term.spectra)
        self.rule = self.rule_for(state)
        self.quadrature = self._quadrature_of(with_edges)
        self._parameters = [
            (terms.smooth + terms.users, self._quadrature_of(terms.with_edges))
            for terms in (one.terms(orbit.epoch) for one in parameters)
        ]
        self._longest = settings.longest_step if forces.is_compiled else _PROBE * settings.max_step
        self._events = [event.term(orbit) for event in settings.events]
        self.near = max([ground.reach, *(event.radius or 0 for event in settings.events)])
        # An event's state may start another propagation, unless it is at the ground.
        self._returns_event = any(
            (event.radius or math.inf) > ground.reach * (1 + 1e-6)
            for event in settings.events
            if event.is_terminal or settings.returns_firings
        )
        self._cancels, self._jumps = EARTH.has(self._k), False  # other bodies' fields are rougher

    def rule_for(self, state: Array) -> discontinuities.QuadratureRule:
        """Return how closely the forces with edges must be taken on the orbit through a state."""
        x, y, z, vx, vy, vz = state.tolist()
        r = math.hypot(x, y, z)
        # The semi-major axis, but no more than ten times the distance, as on an open orbit.
        a = r / max(2 - r * (vx * vx + vy * vy + vz * vz) / self._k, 0.1)
        return discontinuities.rule_for(self._size * a * a / self._k, self._settings.rtol)

    def new_log(self, members: int | None = None) -> EventLog:
        """Return the event log for one direction, which so many orbits may share."""
        return EventLog(
            self._settings.events,
            self._events,
            surfaces=[self.ground.term(), *(surface.above for surface in self._surfaces)],
            quadrature=self.quadrature,
            max_step=self._settings.max_step,
            members=members,
        )

    def workspace(self, state: Array, start: float, times: Array) -> Array:
        """Return the workspace for an arc from a state, or a row for each of several states."""
        work = loop.new_workspace(state, self._k, start, times[-1])
        tolerance = step_control.tolerance_for(
            self._settings.rtol,
            cancels=self._cancels,
            inner_states=self._settings.returns_states and (self._returns_event or len(times) > 1),
            jumps=self._jumps,
        )
        step_control.set_limits(
            work,
            tolerance,
            longest=self._longest,
            sweep=self.rule.sweep,
            radius=self.ground.reach,
            spectra=self._spectra,
        )
        places = work.T
        places[SEARCH_EVERYWHERE], places[NEAR] = not self._settings.only_heights, self.near
        places[FAR] = min((surface.nearest for surface in self._surfaces), default=math.inf)
        return work

    def days_for(self, work: Array) -> range:
        """Return the MJDs of a workspace's step in hand, and the next ones."""
        places = float(work[CHECKED]), float(work[TRIAL_TIME]), float(work[END_TIME])
        here, there, last = (any_day_of(self.instant, t) for t in places)
        far = min(max(last, there - _WINDOW_DAYS), there + _WINDOW_DAYS)
        return range(min(here, far), max(here, far) + 1)

    def bind(self, term: Term, days: range, work: Array) -> Bound:
        """Lay a term out with its tables for some MJDs, and note in `work` what they cover."""
        bound = bind([term], self.instant, days)
        covered = span(self.instant, days) if bound.timed else (-math.inf, math.inf)
        work.T[EARLIEST], work.T[LATEST] = covered
        return bound

    def integrate(
        self, start: Point, times: Array, log: EventLog, thrusts: Sequence[Term] = ()
    ) -> Trajectory:
        """Integrate from a point to distinct times that run away from zero, with steady thrusts."""
        work, reported = self.workspace(start.state, start.time, times), start.time
        states, matrices, *_ = unreached(start, len(times))
        smooth, equations = [*self.smooth, *thrusts], []
        if start.matrix is not None and matrices is not None:
            equations.append(
                variational.variational_term(
                    times,
                    matrices,
                    start.state,
                    start.matrix,
                    smooth=smooth,
                    users=self._users,
                    quadrature=self.quadrature,
                    parameters=self._parameters,
                )
            )
        outcome, is_stiff = NEEDS_WINDOWS, False
        while outcome >= PAUSED:
            if outcome == NEEDS_WINDOWS:
                days = self.days_for(work)
            if outcome == NEEDS_EVENTS or work[SEARCH_EVERYWHERE]:
                log.begin()
            if outcome != PAUSED:
                is_stiff |= outcome == NEEDS_IMPLICIT
                term = loop.integration_term(
                    times,
                    states,
                    smooth=smooth,
                    users=self._users,
                    quadrature=self.quadrature,
                    event_search=log.search,
                    variational=equations,
                    is_stiff=is_stiff,
                )
                bound = self.bind(term, days, work)
            outcome = self._run(work, bound)
            progress.advance(abs(work[CHECKED] - reported))
            reported = work[CHECKED]
            log.collect(work)

        if outcome == DISCONTINUITY:
            self._jumps = True
            raise RestartError(reported)
        if outcome not in (ARRIVED, STOPPED):
            raise log.fault() if outcome == BAD_EVENT else _failure(outcome, work, self._settings)
        return self.trajectory(states, matrices, log, work)

    def trajectory(
        self, states: Array, matrices: Array | None, log: EventLog, work: Array
    ) -> Trajectory:
        """Return the result of an integration that has ended, with the firings from its log."""
        firings, last = log.take_firings(work)
        return Trajectory(states, matrices, firings, (self._stop_at(last),) if last else ())

    def _run(self, work: Array, bound: Bound) -> int:
        """Run a burst of the loop, and return its outcome.

        The steps run ahead of the search for events. So if a force raises an error, the steps that
        were taken are searched first: after a terminal event, the error is of no concern.
        """
        run = partial(self.bursts.run, partial(loop.integrate.run, work), bound.address)
        try:
            return run()
        except Exception:
            if work[TRIAL_TIME] == work[TIME] or work[CHECKED] == work[TIME] or work[REJECTIONS]:
                raise  # no step was being tried, or nothing is left to search
            work[REJECTIONS] = 1  # which has the loop search all, before it tries the step again
            return PAUSED

    def _stop_at(self, firing: Firing) -> Firing | Impact:
        """Return a firing of a user's event as it is, and one of a surface as an impact."""
        if (surface := firing.index - len(self._events)) < 0:
            return firing
        body = self._surfaces[surface - 1].body if surface else None
        return Impact(firing.time, firing.state, shifted(self._epoch, firing.time), body)

    def _quadrature_of(self, with_edges: list[Term]) -> list[Term]:
        return [discontinuities.quadrature_term(with_edges, self.rule)] if with_edges else []


def _failure(outcome: int, work: Array, settings: Settings) -> PropagationError:
    where = f"{work[TIME]:.6g} s from the orbit's epoch"
    if outcome == NOT_FINITE:
        return PropagationError(f"a force is NaN or infinite {where}: check its parameters")
    return PropagationError(
        f"rtol={settings.rtol:g} cannot be met {where}, as the steps shrink without end: "
        "loosen it, or look for a force that is noisy, huge or switches on and off rapidly"
    )
