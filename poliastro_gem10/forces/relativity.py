"""General relativity's correction to the attractor's pull."""

import math

from astropy.time import Time

from ..core.terms import Term, acceleration
from ..core.vectors import State, Vector, dot, plus, times
from ..environment.orbits import Start
from ..environment.timescales import date_text
from ..support.annotations import OrbitLike
from ..support.pickles import public
from .protocol import CompiledForce, anywhere

_LIGHT = 299792.458  # km/s


@anywhere
@acceleration
def _schwarzschild(t: float, state: State, k: float, data: int) -> Vector:
    """Return the first line of Eq. 10.12 in the IERS Conventions (2010), with β = γ = 1."""
    r, v = state[:3], state[3:]
    inverse = 1 / math.sqrt(dot(r, r))
    size = k * _LIGHT**-2 * inverse**3
    return plus(times(size * (4 * k * inverse - dot(v, v)), r), size * 4 * dot(r, v), v)


@public
class Relativity(CompiledForce):
    """The Schwarzschild term of general relativity, called like `Geopotential`.

    It is that of the attractor, which may be any body. The Lense-Thirring and de Sitter terms are
    left out.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated. For an Earth orbit, the time at which ``t0`` is 0
        will do.
    """

    def __init__(self, epoch_or_orbit: Time | OrbitLike) -> None:
        super().__init__(Start.of(epoch_or_orbit), [Term(_schwarzschild)], {}, ["relativity"])

    def __repr__(self) -> str:
        return f"<Relativity from {date_text(self.epoch)}>"
