"""`AdamsPropagator`: the compiled integrator as one of the host's methods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.orbits import Start
from ..environment.when import When
from ..errors import PropagationError, warn
from ..forces.calls import Force
from ..forces.force_model import ForceModel
from ..support import hosts
from ..support.annotations import Duration, EventFunction, OrbitLike
from ..support.inputs import KM_S, to_list
from ..support.pickles import public
from .host_results import propagate_for_user
from .propagator import Propagator
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Settings
from .trajectory import Firing, Impact


class _EveryKind:
    """Meets any host's test of ``method.kind & PropagatorKind.ELLIPTIC``, and the others."""

    def __and__(self, kind: Any) -> Any:
        return kind

    __rand__ = __and__


@public
class AdamsPropagator:
    """The integrator of `propagate` as a ``method=`` for ``orbit.propagate`` and ``EpochsArray``.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated, or its epoch, which the host does not pass on. Each leg
        needs its own.
    forces, rtol, events, max_step
        As for `propagate`. The host dates its result by the time that was asked for, so a terminal
        event that fires brings a warning, or with ``EpochsArray`` an error.
    """

    kind = _EveryKind()

    def __init__(
        self,
        epoch_or_orbit: Time | OrbitLike,
        forces: Sequence[Force] | None = None,
        *,
        rtol: float = DEFAULT_RTOL,
        events: Sequence[EventFunction] | None = None,
        max_step: Duration = DEFAULT_MAX_STEP,
    ) -> None:
        forces, events = (None if some is None else to_list(some) for some in (forces, events))
        self._start, self._forces = Start.of(epoch_or_orbit), ForceModel.of(forces)
        self._settings = Settings.of(rtol, events, max_step)
        options: dict[str, Any] = {"rtol": rtol, "events": events, "max_step": max_step}
        self._arguments = (epoch_or_orbit, forces), options

    def propagate(self, state: Any, tof: Duration) -> Any:
        """Return the host's state after a duration.

        Parameters
        ----------
        state : BaseState
            The host's, at the epoch.
        tof : TimeDelta or Quantity

        Returns
        -------
        RVState
        """
        states, stop = self._states_after(state, tof)
        if stop is not None:
            warn(
                f"A terminal event ended the propagation at {stop.time:.3f} s, but the host dates "
                "the orbit by the whole duration: use propagate(orbit, when, events=...), which "
                "gives it the event's epoch."
            )
        end = states[-1] if stop is None else stop.state
        vectors = end[:3] * u.km, end[3:] * KM_S
        return hosts.beside(state, "RVState", "twobody.states")(
            state.attractor, vectors, state.plane
        )

    def propagate_many(self, state: Any, tofs: Duration) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities after several durations, in any order.

        Parameters
        ----------
        state : BaseState
            The host's, at the epoch.
        tofs : TimeDelta or Quantity, shape (n,)

        Returns
        -------
        Quantity, Quantity
            Each of shape (n, 3), in km and km/s.
        """
        states, stop = self._states_after(state, tofs)
        if stop is not None and np.isnan(states).any():
            raise PropagationError(
                f"a terminal event ended the propagation at {stop.time:.3f} s, but the host needs "
                "a state for every epoch: use propagate(orbit, epochs, events=...), which leaves "
                "out those that are not reached"
            )
        return states[:, :3] * u.km, states[:, 3:] * KM_S

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments[1]), self._arguments[0]

    def _states_after(self, state: Any, tofs: Duration) -> tuple[Array, Firing | Impact | None]:
        """Return the states after some durations, and the first stop if there is one."""
        epoch = self._start.epoch
        # The host adds a duration to the epoch in the epoch's own scale.
        wanted = When(tofs, "tof").since(epoch, epoch.scale)
        orbit = hosts.beside(state, "Orbit")(state, epoch)
        propagator = Propagator(orbit, self._forces, self._settings)
        self._start.check(propagator.start.state, type(self).__name__)
        trajectory = propagate_for_user(propagator, wanted)
        return trajectory.states, next(iter(trajectory.stops), None)
