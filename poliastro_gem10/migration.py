"""All that lets the pickles of earlier releases open.

Those of 0.1 name private functions in modules that have moved, and hold private attributes.
"""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from astropy import units as u

from .environment.bodies import EARTH
from .environment.timescales import Instant
from .field.model import GravityModel
from .forces import cowell_rhs, protocol
from .forces.calls import Derivative
from .support.inputs import KM3_S2

_OF_EVERY_FORCE = ("_epoch", "_instant", "_start", "_warnings")


def install() -> None:
    """Create the modules that old pickles name, and register the upgrades of a force's state."""
    moved: dict[str, dict[str, Any]] = {
        "model": {"_restore": _restore},
        "cowell": {"_derivative": _derivative, "_two_body": None},
        "timescales": {"Instant": Instant},
    }
    for name, contents in moved.items():
        module = sys.modules[f"{__package__}.{name}"] = ModuleType(f"{__package__}.{name}")
        vars(module).update(contents)
    protocol.UPGRADES.extend([_force_of_0_1, _around_the_earth])


def _restore(C: Any, S: Any, gm: float, radius: float, name: str, tides: str) -> GravityModel:
    return GravityModel(C, S, gm * KM3_S2, radius * u.km, name=name, tide_system=tides)


class _OldSum(Derivative):
    """The function inside a pickled `cowell_rhs` of 0.1.

    That was a partial of it, which bound the first force's `rhs` and the other forces.
    """

    def __init__(self) -> None:
        self._sums: dict[tuple[int, int], tuple[Any, ...]] = {}  # each keeps its key's object alive

    def __call__(self, base: Any, forces: tuple[Any, ...], t0: Any, state: Any, k: Any) -> Any:
        found = self._sums.get((id(base), id(forces)))
        if found is None:
            if len(self._sums) >= 256:
                self._sums.clear()
            f = cowell_rhs(*([base.__self__] if base else []), *forces)
            found = self._sums[(id(base), id(forces))] = f, base, forces
        return found[0](t0, state, k)

    def __reduce__(self) -> str:
        return "_derivative"


_derivative = _OldSum()


def _around_the_earth(state: dict[str, Any]) -> dict[str, Any]:
    """Give the Earth to a force from before there were other attractors."""
    return {"attractor": EARTH} | state


def _force_of_0_1(state: dict[str, Any]) -> dict[str, Any]:
    if "_epoch" not in state:
        return state
    left = dict(state)
    epoch, _, position, _ = map(left.pop, _OF_EVERY_FORCE)
    if "_gm" in left and "_ephemeris" in left:
        arguments = {"body": SimpleNamespace(name=left.pop("_name"), k=left.pop("_gm"))}
    else:
        arguments = {"model": left.pop("_model"), "rotation": left.pop("_rotation")}
    return {
        "epoch": epoch,
        "position": np.frombuffer(position).tolist(),
        "ephemeris": left.pop("_ephemeris", "builtin"),
        "arguments": arguments,
        "fitted": [],
        "attributes": left,
    }
