"""`AdamsPropagator`: the compiled integrator as one of the host's methods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u

from ..core.vectors import Array
from ..environment.orbits import Start
from ..environment.when import When
from ..errors import PropagationError, warn
from ..forces.protocol import Force
from ..support import hosts
from ..support.inputs import KM_S, to_list
from ..support.pickles import public
from .propagator import Flight
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Plan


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
        epoch_or_orbit: Any,
        forces: Sequence[Force] | None = None,
        *,
        rtol: float = DEFAULT_RTOL,
        events: Sequence[Any] | None = None,
        max_step: Any = DEFAULT_MAX_STEP,
    ) -> None:
        forces, events = (None if some is None else to_list(some) for some in (forces, events))
        self._start, self._plan = Start.of(epoch_or_orbit), Plan(forces, rtol, events, max_step)
        options = {"rtol": rtol, "events": events, "max_step": max_step}
        self._arguments = (epoch_or_orbit, forces), options

    def propagate(self, state: Any, tof: Any) -> Any:
        """Return the host's state after a time of flight.

        Parameters
        ----------
        state : BaseState
            The host's, at the epoch.
        tof : TimeDelta or Quantity

        Returns
        -------
        RVState
        """
        states, stop = self._fly(state, tof)
        if stop is not None:
            warn(
                f"A terminal event ended the flight at {stop[1]:.3f} s, but the host dates the "
                "orbit by the whole duration: use propagate(orbit, when, events=...), which "
                "gives it the event's epoch."
            )
        end = states[-1] if stop is None else stop[3:]
        vectors = end[:3] * u.km, end[3:] * KM_S
        return hosts.beside(state, "RVState", "twobody.states")(
            state.attractor, vectors, state.plane
        )

    def propagate_many(self, state: Any, tofs: Any) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities after several times of flight, in any order.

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
        states, stop = self._fly(state, tofs)
        if stop is not None and np.isnan(states).any():
            raise PropagationError(
                f"a terminal event ended the flight at {stop[1]:.3f} s, but the host needs a state "
                "for every epoch: use propagate(orbit, epochs, events=...), which leaves out those "
                "that are not reached"
            )
        return states[:, :3] * u.km, states[:, 3:] * KM_S

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._arguments[1]), self._arguments[0]

    def _fly(self, state: Any, tofs: Any) -> tuple[Array, Array | None]:
        epoch = self._start.epoch
        # The host adds a duration to the epoch in the epoch's own scale.
        wanted = When(tofs, "the time of flight").since(epoch, epoch.scale)
        flight = Flight(self._plan, hosts.beside(state, "Orbit")(state, epoch))
        self._start.check(flight.state, type(self).__name__)
        states, legs = flight.sample(wanted)
        flight.leave_last_times(wanted, states, legs)
        return states, next((leg.stop for leg in legs if leg.stop is not None), None)
