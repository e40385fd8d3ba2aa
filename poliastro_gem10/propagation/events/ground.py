"""The ground, which ends every propagation that reaches it: the attractor's ellipsoid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...core.terms import Term, event, part
from ...core.vectors import Array, State, dot, plus
from ...environment.bodies import EARTH
from ...environment.orbits import body_of, constants_of
from ...environment.spin import equator_of
from ...environment.timescales import Instant
from ...support import hosts
from .protocol import Event, radius_of

# The ground is put this much lower, in km, so that an event on the same surface fires first, and a
# propagation may start there.
_MARGIN = 1e-6
_POINT = 2 * _MARGIN  # the radius of a body that the host gives none
_J2000 = Instant(51544, 43200.0)


@event
def _above_ellipsoid(t: float, state: State, k: float, data: int) -> float:
    equatorial, polar, x, y, z = part(data, 0)
    up = dot(state[:3], (x, y, z))
    across = plus(state[:3], -up, (x, y, z))
    return dot(across, across) / equatorial**2 + (up / polar) ** 2 - 1


class Ground(NamedTuple):
    """An ellipsoid, by its radii in km and the unit vector of its pole."""

    equatorial: float
    polar: float
    x: float = 0.0
    y: float = 0.0
    z: float = 1.0

    @property
    def reach(self) -> float:
        """The radius of the sphere that holds it, in km."""
        return max(self.equatorial, self.polar)

    def term(self) -> Term:
        """Return the event, which is negative inside."""
        return Term(_above_ellipsoid, (self,))

    def lowered(self, fraction: float) -> "Ground":
        """Return the ellipsoid with its radii less by this fraction."""
        scale = 1 - fraction
        return self._replace(equatorial=self.equatorial * scale, polar=self.polar * scale)

    def radius_below(self, state: Array) -> float:
        """Return the ground's distance from the centre, in km, in the direction of a state."""
        (x, y, z), (equatorial, polar, px, py, pz) = state[:3].tolist(), self
        distance, up = math.hypot(x, y, z), x * px + y * py + z * pz
        if not distance:
            return polar
        sine2 = (up / distance) ** 2
        return equatorial / math.sqrt(1 + sine2 * ((equatorial / polar) ** 2 - 1))


def ground_for(
    attractor: Any, state: Array, events: Sequence[Event], instant: Instant = _J2000
) -> Ground:
    """Return the attractor's ellipsoid, lowered to a sphere at which an event stops a descent.

    Its axis is the body's pole at that instant. For the Earth and unknown bodies, it is z.
    """
    constants = constants_of(attractor)
    equatorial = constants.equatorial or _POINT
    polar, pole = constants.polar or equatorial, list[float]()
    if attractor.name != "Earth" and polar != equatorial:
        body = body_of(attractor)
        pole = equator_of(body, instant)[2].tolist() if body.known and body != EARTH else []
    for one in events:
        stops_descent = one.firings == 1 and one.direction <= 0
        if stops_descent and hosts.is_instance(one.given, "AltitudeCrossEvent"):
            radius = radius_of(one.given)
            if 0 < radius - _MARGIN < math.hypot(*state[:3]):
                equatorial, polar = min(equatorial, radius), min(polar, radius)
    return Ground(equatorial - _MARGIN, polar - _MARGIN, *pole)
