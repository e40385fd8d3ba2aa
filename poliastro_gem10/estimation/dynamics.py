"""The forces of a fit, with the coefficients that are to be estimated."""

from collections.abc import Sequence
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.timescales import shifted
from ..forces.protocol import Force, arguments_of, refitted
from ..propagation.propagator import Flight
from ..propagation.settings import Plan, later
from ..propagation.transition_matrix import VariedFlight
from ..support import hosts
from ..support.inputs import KM_S, to_list

_OWNERS = {"cr": "RadiationPressure", "cd": "Drag"}


def to_names(estimate: Any) -> list[str]:
    """Return the names of the coefficients that a user wants estimated."""
    names = [] if estimate is None else to_list(estimate)
    if not all(isinstance(one, str) and one in _OWNERS and names.count(one) == 1 for one in names):
        raise ValueError(f'estimate may hold "cr" and "cd", each once, not {names!r:.60}')
    return names


class Model:
    """Checked forces around an attractor, some with a coefficient to estimate.

    The unknowns of a fit, called x, are the state in km and km/s and then those coefficients.

    Attributes
    ----------
    given : list of float
        The coefficients that the forces came with.
    """

    def __init__(self, attractor: Any, forces: Sequence[Force], names: Sequence[str]) -> None:
        self.attractor, self._forces, self.names = attractor, list(forces), list(names)
        self._owners = [(name, self._owner_of(name)) for name in names]
        self.given = [arguments_of(forces[i])[name] for name, i in self._owners]
        # A force is proportional to its coefficient, so its value for 1 is its derivative.
        self._derivatives = [
            Plan([]).with_forces([refitted(forces[i], name, 1.0)]) for name, i in self._owners
        ]

    def forces(self, coefficients: Sequence[float] | Array = ()) -> list[Force]:
        """Return the forces with other coefficients, or with none as they were given."""
        forces = list(self._forces)
        for (name, i), value in zip(self._owners, coefficients, strict=False):
            forces[i] = refitted(forces[i], name, value)
        return forces

    def orbit(self, x: Array, epoch: Time) -> Any:
        """Return the host's Orbit."""
        r, v = x[:3] * u.km, x[3:6] * KM_S
        return hosts.beside(self.attractor, "Orbit").from_vectors(self.attractor, r, v, epoch)

    def flight(
        self, x: Array, epoch: Time, start: float, rtol: float, *, varied: bool = False
    ) -> Flight:
        """Return the flight from x, `start` s after the epoch, if `varied` with its derivatives."""
        orbit = self.orbit(x, shifted(epoch, start))
        plan = Plan([], rtol).with_forces(later(self.forces(x[6:]), start))
        return VariedFlight(plan, orbit, self._derivatives) if varied else Flight(plan, orbit)

    def _owner_of(self, name: str) -> int:
        owners = [i for i, force in enumerate(self._forces) if name in arguments_of(force)]
        if len(owners) != 1:
            raise ValueError(
                f"to estimate {name}, forces must hold one {_OWNERS[name]}, not {len(owners)}"
            )
        return owners[0]
