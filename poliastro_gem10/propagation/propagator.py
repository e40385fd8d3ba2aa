"""The propagator that every public function, study, design and fit shares.

It takes an orbit, a `ForceModel` and the `Settings`. Each direction from the epoch is cut into
`arcs` at the burns, and the `kernel` integrates each arc. What it finds is a `Trajectory`, which
also tells of an impact. The caller decides whether that is an error.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..core.clock import Clock
from ..core.integrator.variational import COLUMNS
from ..core.vectors import Array
from ..environment.bodies import body_with
from ..environment.orbits import state_of
from ..environment.timescales import to_instant
from ..environment.when import When
from ..errors import ImpactError
from ..forces.force_model import ForceModel
from ..support import progress
from ..support.annotations import OrbitLike
from .arcs import integrate_between_burns
from .events import ground_for
from .kernel import Kernel, RestartError
from .output_times import OutputTimes
from .settings import DEFAULTS, Settings
from .trajectory import Point, Trajectory


class Propagator:
    """One orbit under one force model. Times are SI seconds from the orbit's epoch.

    Parameters
    ----------
    orbit, forces, settings
    asked : When, optional
        The times that the user asked for, beyond which their forces and events are not called.
    parameters : sequence of ForceModel, optional
        If given, the transition matrix is followed too. After the six columns for the first state
        it has one for each of these, which is a force at the value 1 of its coefficient.
    depth : float, optional
        How far below the surface the orbit may pass, as a fraction of the body's radius.
    cancelled : threading.Event, optional
        A flag by which another thread can end the work.

    Attributes
    ----------
    start : Point
        The orbit's own state.

    Raises
    ------
    ImpactError
        If the orbit starts below the surface, which is bad input and no result.
    """

    def __init__(
        self,
        orbit: OrbitLike,
        forces: ForceModel,
        settings: Settings = DEFAULTS,
        *,
        asked: When | None = None,
        parameters: Sequence[ForceModel] | None = None,
        depth: float = 0.0,
        cancelled: threading.Event | None = None,
    ) -> None:
        (state, k), instant = state_of(orbit), to_instant(orbit.epoch)
        forces.check_attractor(body_with(k, orbit.attractor.name))
        ground = ground_for(orbit.attractor, state, settings.events, instant)
        distance, surface = math.hypot(*state[:3]), ground.radius_below(state)
        if distance <= surface:
            raise ImpactError(
                f"the orbit starts {distance:.1f} km from the centre, below the surface at "
                f"{surface:.1f} km: its size counts from the centre, not the ground",
                orbit.epoch,
            )
        if asked is not None and not (
            forces.is_compiled and all(event.is_compiled for event in settings.events)
        ):
            clock = Clock(0.0, *asked.reach_from(orbit.epoch))
            forces, settings = forces.on_clock(clock), settings.on_clock(clock)
        self.orbit, self.forces, self.settings = orbit, forces, settings
        self.start = Point(0.0, state, None if parameters is None else np.eye(6, COLUMNS))
        self.kernel = Kernel(orbit, state, forces, settings, ground, parameters or (), cancelled)
        if depth:
            self.kernel.ground = ground.lowered(depth)
        self._thrusts = forces.thrusts(instant)

    def sample(self, wanted: Array) -> Trajectory:
        """Propagate to one or more times, in any order. An impact backward ends the work."""
        times, sides = OutputTimes(wanted, self.kernel.instant), []
        for side in times.sides:
            sides.append(self.outward(side))
            if sides[-1].impact:
                break
        return times.gathered(self.start, sides)

    def outward(self, times: Array, start: Point | None = None) -> Trajectory:
        """Propagate to distinct times that run away from zero, from the epoch or a later point."""
        start = start or self.start
        try:
            if self._thrusts:
                return integrate_between_burns(self.kernel, self._thrusts, start, times)
            return self.kernel.integrate(start, times, self.kernel.new_log())
        except RestartError as restart:
            progress.advance(-abs(restart.time - start.time))
            return self.outward(times, start)
