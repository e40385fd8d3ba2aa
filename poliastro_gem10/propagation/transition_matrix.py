"""`transition_matrix`: how the end of a flight depends on its start."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.integrator import variational
from ..core.terms import Term
from ..core.vectors import Array
from ..environment.when import MOST_MATRICES, When
from ..errors import PropagationError
from ..forces.protocol import Force
from .propagator import Flight
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Plan


def transition_matrix(
    orbit: Any,
    when: Any,
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    max_step: Any = DEFAULT_MAX_STEP,
) -> Array:
    """Return the state transition matrix of the flight that `propagate` would make.

    Every force counts, and so does the shift of the place where a force of yours switches on or
    off. A force that does not bring its own gradient is differenced, at about ten calls a step.

    Parameters
    ----------
    orbit, when, forces, rtol, max_step
        As for `propagate`.

    Returns
    -------
    ndarray, shape (6, 6) or (n, 6, 6)
        ``[i, j]`` is the derivative of element i of the state at `when` by element j of the
        orbit's own, in km and km/s.

    Raises
    ------
    ImpactError, PropagationError
        As `propagate` does.
    """
    times = When(when, most=MOST_MATRICES)
    flight = VariedFlight(Plan(forces, rtol, None, max_step), orbit)
    wanted = times.since(orbit.epoch)
    return flight.derivatives(wanted)[1].reshape(*wanted.shape, 6, 6).copy()


class VariedFlight(Flight):
    """A flight with its derivatives, by the first state and by the factors of some forces."""

    def __init__(self, plan: Plan, orbit: Any, sources: Sequence[Plan] = ()) -> None:
        super().__init__(plan, orbit)
        self._columns = 6 + len(sources)
        terms = [ours + users for ours, users in (source.terms(orbit.epoch) for source in sources)]
        self._sources = [self.sorted_terms(some) for some in terms]
        self.first_row = np.r_[self.state, np.eye(6, variational.COLUMNS).ravel()]

    def derivatives(self, wanted: Array) -> tuple[Array, Array]:
        """Return the states (n, 6) at some times, and their derivatives (n, 6, 6 + sources)."""
        rows, _ = self.sample(wanted)
        if not np.isfinite(rows).all():
            raise PropagationError(
                "the transition matrix is not finite: a force is NaN or infinite just beside the "
                "orbit, where it is differenced"
            )
        return rows[:, :6], rows[:, 6:].reshape(len(rows), 6, -1)[:, :, : self._columns]

    def followers(self, row: Array, smooth: list[Term], times: Array, out: Array) -> list[Term]:
        """Return the variational equations."""
        return [
            variational.variational_term(
                times,
                out.reshape(len(times), 6, -1),
                row[:6],
                row[6:],
                smooth=smooth,
                users=self.users,
                quadrature=self.kicks,
                parameters=self._sources,
            )
        ]
