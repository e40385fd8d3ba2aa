"""The forces of a fit, with the coefficients that are to be estimated."""

from collections.abc import Sequence
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.timescales import shifted
from ..forces.force_model import ForceModel
from ..propagation.propagator import Propagator
from ..propagation.settings import Settings
from ..support import hosts
from ..support.annotations import Orbit
from ..support.inputs import KM_S, to_list

_OWNERS = {"cr": "RadiationPressure", "cd": "Drag"}


def to_names(estimate: Any) -> list[str]:
    """Return the names of the coefficients that a user wants estimated."""
    names = [] if estimate is None else to_list(estimate)
    if not all(isinstance(one, str) and one in _OWNERS and names.count(one) == 1 for one in names):
        raise ValueError(f'estimate may hold "cr" and "cd", each once, not {names!r:.60}')
    return names


class Dynamics:
    """A force model around an attractor, with the names of the coefficients to estimate.

    The unknowns of a fit, called x, are the state in km and km/s and then those coefficients.

    Attributes
    ----------
    given : list of float
        The coefficients that the forces came with.
    """

    def __init__(self, attractor: Any, forces: ForceModel, names: Sequence[str]) -> None:
        self.attractor, self._entries, self.names = attractor, forces.entries, list(names)
        self._owners = [(name, self._owner_of(name)) for name in names]
        self.given = [self._entries[i].parameters[name] for name, i in self._owners]
        # A force is proportional to its coefficient, so its value for 1 is its derivative.
        self._derivatives = [
            ForceModel([self._entries[i].with_parameter(name, 1.0)]) for name, i in self._owners
        ]

    def forces(self, coefficients: Sequence[float] | Array = ()) -> ForceModel:
        """Return the forces with other coefficients, or with none as they were given."""
        entries = list(self._entries)
        for (name, i), value in zip(self._owners, coefficients, strict=False):
            entries[i] = entries[i].with_parameter(name, value)
        return ForceModel(entries)

    def orbit(self, x: Array, epoch: Time) -> Orbit:
        """Return the host's Orbit for the state in x."""
        r, v = x[:3] * u.km, x[3:6] * KM_S
        return hosts.beside(self.attractor, "Orbit").from_vectors(self.attractor, r, v, epoch)

    def propagator(
        self, x: Array, epoch: Time, start: float, rtol: float, *, derivatives: bool = False
    ) -> Propagator:
        """Return the propagator from x, `start` s after the epoch, perhaps with its derivatives."""
        orbit, forces = self.orbit(x, shifted(epoch, start)), self.forces(x[6:]).delayed(start)
        parameters = self._derivatives if derivatives else None
        return Propagator(
            orbit, forces, Settings(rtol, returns_states=False), parameters=parameters
        )

    def _owner_of(self, name: str) -> int:
        owners = [i for i, entry in enumerate(self._entries) if name in entry.parameters]
        if len(owners) != 1:
            raise ValueError(
                f"to estimate {name}, forces must hold one {_OWNERS[name]}, not {len(owners)}"
            )
        return owners[0]
