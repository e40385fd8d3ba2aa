"""The pull of another body."""

import math
from functools import partial
from types import SimpleNamespace
from typing import Any

from astropy.time import Time

from .. import host
from ..core.interpolation import position
from ..core.jit.addresses import call_python
from ..core.jit.compiling import inlined
from ..core.terms import Surface, Term, acceleration, event, gradient, part
from ..core.vectors import State, Vector, dot, norm, plus, times
from ..environment import ephemeris
from ..environment.bodies import BODIES, EARTH, MOON, Body
from ..environment.orbits import Start
from ..environment.timescales import date_text
from ..errors import Once
from ..support.annotations import BodyLike, OrbitLike
from ..support.inputs import KM3_S2, to_float
from ..support.pickles import public
from .protocol import CompiledForce, anywhere

# Polar radii in km (Archinal et al., 2018). A propagation ends a little within them, so that an
# event of the user's on any of the usual radii fires first.
_RADII = {
    "sun": 695_700.0,
    "mercury": 2438.26,
    "venus": 6051.8,
    "earth": 6356.75,
    "moon": 1737.4,
    "mars": 3376.2,
    "jupiter": 66_854.0,
    "saturn": 54_364.0,
    "uranus": 24_973.0,
    "neptune": 24_341.0,
}
_WITHIN = 0.998
# The least distances between bodies, in km. No other two bodies come as near one another as Venus
# does to the Earth.
_NEAREST_MOON, _NEAREST_OTHER = 3.4e5, 3e7


@anywhere
@acceleration
def _pull(t: float, state: State, k: float, data: int) -> Vector:
    """Return the body's pull on the satellite, less its pull on the attractor.

    For a far body the two nearly cancel. With a and b its squared distances from the satellite and
    the attractor, this is -gm (r + f body) / a^1.5, where f = (a/b)^1.5 - 1. Battin's way to find f
    subtracts nothing: a³ - b³ has the factor a - b = r · (r - 2 body).
    """
    gm, body, r = part(data, 0)[0], position(part(data, 1), t), state[:3]
    apart = plus(r, -1.0, body)
    a, b = dot(apart, apart), dot(body, body)
    a_cubed, b_cubed = a * math.sqrt(a), b * math.sqrt(b)  # the distances, cubed
    above = dot(r, plus(apart, -1.0, body)) * (a * a + b * (a + b))
    below = b_cubed * (a_cubed + b_cubed)  # f is above / below
    return times(-gm / (a_cubed * below), plus(times(below, r), above, body))


@gradient
def _pull_gradient(t: float, state: State, k: float, data: int) -> tuple[float, ...]:
    """Return a point mass's gradient, since the pull on the attractor is the same for all r."""
    x, y, z = apart = plus(state[:3], -1.0, position(part(data, 1), t))
    inverse = 1 / dot(apart, apart)
    squeeze = part(data, 0)[0] * inverse * math.sqrt(inverse)
    sx, sy, sz = times(3 * squeeze * inverse, apart)
    return sx * x - squeeze, sx * y, sx * z, sy * y - squeeze, sy * z, sz * z - squeeze


@inlined
def _height(t: float, state: State, data: int) -> float:
    return norm(plus(state[:3], -1.0, position(part(data, 1), t))) - part(data, 0)[0]


@event
def _above(t: float, state: State, k: float, data: int) -> float:
    return _height(t, state, data)


@acceleration
def _alarm(t: float, state: State, k: float, data: int) -> Vector:
    if _height(t, state, data) < 0:
        call_python(data, 2)
    return 0.0, 0.0, 0.0


def _surface(body: str, attractor: Body, path: Any) -> Surface:
    parts = _WITHIN * _RADII[body], path
    message = (
        f"The orbit passes inside {BODIES[body]}, so what follows is meaningless: stop it with a "
        "terminal event, or use propagate, which gives the time of the impact."
    )
    return Surface(
        str(BODIES[body]),
        _NEAREST_MOON if {BODIES[body], attractor} == {EARTH, MOON} else _NEAREST_OTHER,
        Term(_above, parts),
        Term(_alarm, (*parts, partial(Once().warn, message))),
    )


def _pull_term(body: str, gm: float, attractor: Body, source: str) -> Term:
    parts = gm, ephemeris.path(body, source, attractor)
    jacobian, surface = partial(Term, _pull_gradient, parts), _surface(body, attractor, parts[1])
    term = Term(_pull, parts, jacobian=jacobian, surface=surface)
    if ephemeris.has_coarse(body, attractor):
        return term._replace(coarse=lambda _: _pull_term(body, gm, attractor, ephemeris.COARSE))
    return term


@public
class ThirdBody(CompiledForce):
    """The pull of the Sun, the Moon or a planet, called like `Geopotential`.

    Positions are geometric and come from the ephemeris that astropy's
    ``solar_system_ephemeris`` is set to when the force is built; its default is offline.

    A propagation that hits the body ends in an `ImpactError`. The host's ``CowellPropagator``
    cannot be stopped by a force, so there a `GravityWarning` is given instead.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated, around any other of these bodies. For an Earth orbit,
        the time at which ``t0`` is 0 will do.
    body : Body or str
        The host's ``Sun``, ``Moon``, ``Earth`` or other planet, or its name, such as "sun".
    """

    def __init__(self, epoch_or_orbit: Time | OrbitLike, body: BodyLike | str) -> None:
        self._name = str(getattr(body, "name", body)).lower()
        if self._name not in BODIES:
            raise ValueError(
                f"body must be the Sun, the Moon or a planet, not {body}: "
                "the host's third_body takes others"
            )
        start = Start.of(epoch_or_orbit)
        if BODIES[self._name] == start.attractor:
            hint = "" if start.position else ". A Time stands for an Earth orbit: give the orbit"
            raise ValueError(
                f"{start.attractor} cannot perturb an orbit around itself, where its pull is the "
                f"central term{hint}"
            )
        if isinstance(body, str):
            body = getattr(host, self._name.title())
        gm = to_float(body.k, KM3_S2, "the body's k")
        # The body is not stored as the host's own class, which a pickle would need in order to
        # open.
        arguments = {"body": SimpleNamespace(name=self._name, k=gm)}
        term = _pull_term(self._name, gm, start.attractor, ephemeris.selected())
        super().__init__(start, [term], arguments, [pull_of(self._name)])

    def __repr__(self) -> str:
        return f"<ThirdBody {self._name.title()} from {date_text(self.epoch)}>"


def pull_of(name: str) -> str:
    """Return the effect that a body's pull is."""
    return f"the pull of {BODIES[name]}"
