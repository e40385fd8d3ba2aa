"""The host's `UmbraEvent` and `PenumbraEvent`, which are positive in the shadow.

Seen from the satellite, the Sun and the attractor are discs of angular radii a and b, whose
centres are c apart. The Sun is partly hidden while c < b + a, and wholly hidden while c < b - a.
With w for that bound, the event's function is

    sign(w) (1 - cos w) - (1 - cos c),

which is smooth on the shadow's axis too. Beyond the umbra's tip w is negative: a ring of the Sun
stays in view, so there is a penumbra but no umbra. The Sun's position is the geometric one, as for
`RadiationPressure`.

The host's own function (Escobal, 1965) is not used. It is right only near the attractor, it has a
second shadow on the day side, and around the Moon it takes the Earth for the source of light.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ...core.interpolation import position
from ...core.terms import Term, event, part
from ...core.vectors import Array, State, dot, norm, plus, times
from ...environment import ephemeris
from ...environment.bodies import MOON, body_with
from ...environment.orbits import Start
from ...support import hosts
from .protocol import compiles


@event
def _depth(t: float, state: State, k: float, data: int) -> float:
    # The Sun's radius is negative for the umbra, which turns b + a into b - a.
    (radius, sun_radius), r = part(data, 0), state[:3]
    to_sun = plus(position(part(data, 1), t), -1.0, r)
    over_r, over_d = 1 / norm(r), 1 / norm(to_sun)
    # Near the poles the ground is inside the sphere, and there the horizon is taken to be level.
    sin_a, sin_b = sun_radius * over_d, min(radius * over_r, 1.0)
    cos_a, cos_b = math.sqrt(1 - sin_a**2), math.sqrt(1 - sin_b**2)
    sin_w, cos_w = sin_b * cos_a + cos_b * sin_a, cos_b * cos_a - sin_b * sin_a
    # These forms of 1 - cos keep their digits at small angles.
    chord = plus(times(over_r, r), over_d, to_sun)
    return sin_w * abs(sin_w) / (1 + cos_w) - dot(chord, chord) / 2


@compiles("UmbraEvent", "PenumbraEvent")
def _eclipse_term(given: Any, orbit: Any) -> Term:
    kind, k = type(given).__name__, orbit.attractor.k.to_value(u.km**3 / u.s**2)
    if not math.isclose(given.k, k, rel_tol=1e-3):
        raise ValueError(f"the {kind} is for another attractor: build it from this orbit")
    body = body_with(k, orbit.attractor.name)
    sun_radius = hosts.beside(orbit, "Sun").R.to_value(u.km) if body == MOON else given.R_sec
    radii = given.R_primary, -sun_radius if kind == "UmbraEvent" else sun_radius
    return Term(_depth, (radii, ephemeris.path("sun", ephemeris.selected(), body)))


class ShadowEdge(NamedTuple):
    """The same event for `studies.eclipses`, which the host cannot build for every attractor.

    The radii are in km, and that of the Sun is negative for the umbra.
    """

    start: Start
    radius: float
    sun_radius: float

    def __call__(self, t0: float, state: Array, k: float) -> float:
        """Return w - c, in rad, which has the sign of the compiled function."""
        r, start = state[:3], self.start
        to_sun = ephemeris.positions("sun", start.attractor, start.instant, np.array([t0]))[0] - r
        a = math.asin(self.sun_radius / math.hypot(*to_sun))
        b = math.asin(min(self.radius / math.hypot(*r), 1.0))
        return b + a - math.atan2(math.hypot(*np.cross(r, to_sun)), -r @ to_sun)


@compiles(ShadowEdge)
def _shadow_edge_term(edge: ShadowEdge, orbit: Any) -> Term:
    sun = ephemeris.path("sun", ephemeris.selected(), edge.start.attractor)
    return Term(_depth, ((edge.radius, edge.sun_radius), sun))
