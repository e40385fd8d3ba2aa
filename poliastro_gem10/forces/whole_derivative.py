"""A whole derivative ``f``, as the host's ``CowellPropagator`` takes it, as a list of forces."""

import math
from typing import Any

import numpy as np

from ..core.user_terms import NOT_A_VELOCITY, SAME_VELOCITY
from ..core.vectors import Array
from ..support import hosts
from .calls import Derivative, Force
from .protocol import CompiledForce

_NOT_WHOLE = (
    "f must return six numbers, the velocity and the whole acceleration, not shape {}: pass a "
    "perturbation in forces=[...] instead, or give f=force.rhs"
)


class LessCentralTerm:
    """The perturbation that is left of a whole derivative without the central attraction."""

    def __init__(self, derivative: Force) -> None:
        self.derivative = derivative

    def __call__(self, t0: float, state: Array, k: float) -> Array:
        """Return the perturbation, in km/s²."""
        x, y, z, vx, vy, vz = state.tolist()
        whole = np.asarray(self.derivative(t0, state, k), float)
        if whole.shape != (6,):
            raise ValueError(_NOT_WHOLE.format(whole.shape))
        dx, dy, dz, ax, ay, az = whole.tolist()
        if math.hypot(dx - vx, dy - vy, dz - vz) > SAME_VELOCITY * math.hypot(vx, vy, vz):
            raise ValueError(NOT_A_VELOCITY)
        factor = k / math.hypot(x, y, z) ** 3
        return np.array((ax + factor * x, ay + factor * y, az + factor * z))

    def __repr__(self) -> str:
        return getattr(self.derivative, "__name__", None) or repr(self.derivative)


def known_perturbations(f: Any) -> list[Force] | None:
    """Return the forces in ``force.rhs``, ``cowell_rhs(...)`` or ``func_twobody``, or else None."""
    if isinstance(force := getattr(f, "__self__", None), CompiledForce) and f.__name__ == "rhs":
        return [force]
    if isinstance(f, Derivative):
        recipe: Any = f.__reduce__()  # it pickles as cowell_rhs and its arguments
        return list(recipe[1])
    return [] if hosts.name_of(f) == "func_twobody" else None


def perturbations_in(f: Any) -> list[Force]:
    """Return the forces that, with the central term, make up a whole derivative."""
    if isinstance(f, CompiledForce):
        raise TypeError(_NOT_WHOLE.format((3,)))
    if not callable(f):
        raise TypeError(f"f must be callable as (t0, state, k), not {f!r:.60}")
    overridden = getattr(f, "__func__", CompiledForce.rhs) is not CompiledForce.rhs
    known = None if overridden else known_perturbations(f)
    return [LessCentralTerm(f)] if known is None else known
