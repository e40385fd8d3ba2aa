"""The push of sunlight on a sphere, and the attractor's shadow.

Seen from the satellite, the Sun and the attractor are discs of angular radii a and b, whose
centres are c apart. The light is the part of the first that the second leaves uncovered, with
both taken as flat. It is full for c ≥ a + b, and the same for all c ≤ |a - b|: none in the umbra,
and a ring beyond its tip. Those two bounds are cones, and the force's edges.

The ground near the poles is inside the sphere that casts the shadow. There the sphere shrinks
to pass through the satellite, so the Sun sets on a level horizon.
"""

import math

from astropy import units as u
from astropy.time import Time

from .. import host
from ..core.interpolation import position
from ..core.jit.compiling import inlined, outlined
from ..core.terms import Term, acceleration, event, part
from ..core.vectors import State, Vector, central, dot, norm, plus, times
from ..environment import ephemeris
from ..environment.bodies import EARTH, SUN, WGS84_RADIUS, Body
from ..environment.orbits import Start
from ..environment.timescales import date_text
from ..support.annotations import OrbitLike
from ..support.pickles import public
from .protocol import CompiledForce, anywhere
from .sphere import M2_KG, to_area_over_mass, to_coefficient

_PRESSURE, _AT = 4.56e-6, 149_597_870.0  # N/m², at so many km from the Sun
_SUN_RADIUS = 695_700.0  # km
_PENUMBRA, _UMBRA = 1.0, -1.0


@outlined
def _uncovered(r: Vector, to_sun: Vector, radius: float) -> float:
    """Return the part of the Sun's disc that is seen from the penumbra."""
    distance = norm(to_sun)
    along = dot(r, to_sun) / distance
    a, b = math.asin(_SUN_RADIUS / distance), math.asin(min(radius / norm(r), 1.0))
    c = max(math.atan2(norm(plus(r, -along / distance, to_sun)), -along), 1e-100)
    # The rims cross at (x, ±y) from the Sun's centre.
    x = ((c - b) * (c + b) + a * a) / (2 * c)
    y = math.sqrt(max(a * a - x * x, 0.0))
    covered = a * a * math.atan2(y, x) + b * b * math.atan2(y, c - x) - c * y
    return max(1 - covered / (math.pi * a * a), 0.0)


@inlined
def _light(r: Vector, to_sun: Vector, radius: float) -> float:
    """Return the part of the Sun's disc that is seen."""
    r2, d2 = dot(r, r), dot(to_sun, to_sun)
    # The three values are cos c, sin a sin b and the square of cos a cos b, times the two
    # distances.
    cos_c, sines = -dot(r, to_sun), _SUN_RADIUS * radius
    cosines2 = (d2 - _SUN_RADIUS**2) * max(r2 - radius**2, 0.0)
    if cos_c + sines <= 0 or (cos_c + sines) ** 2 <= cosines2:
        return 1.0
    if (
        cos_c >= sines
        and (cos_c - sines) ** 2 >= cosines2
        and radius**2 * d2 >= _SUN_RADIUS**2 * r2
    ):
        return 0.0
    return _uncovered(r, to_sun, radius)


@anywhere
@acceleration
def _push(t: float, state: State, k: float, data: int) -> Vector:
    (strength, radius), r = part(data, 0), state[:3]
    to_sun = plus(position(part(data, 1), t), -1.0, r)
    d2, light = dot(to_sun, to_sun), _light(r, to_sun, radius)
    return times(-strength * light / (d2 * math.sqrt(d2)) if light else 0.0, to_sun)


@anywhere
@acceleration
def _push_from_centre(t: float, state: State, k: float, data: int) -> Vector:
    return central(-part(data, 0)[0], state[:3])


@event
def _outside_cone(t: float, state: State, k: float, data: int) -> float:
    """Return the distance from the penumbra's or the umbra's cone, which is negative inside."""
    (kind, radius), sun, r = part(data, 0), position(part(data, 1), t), state[:3]
    r2, inverse = dot(r, r), 1 / norm(sun)
    if r2 < radius**2:
        radius = math.sqrt(r2)
    behind, sine = -dot(r, sun) * inverse, (radius + kind * _SUN_RADIUS) * inverse
    distance = math.sqrt(max(r2 - behind**2, 0.0) * (1 - sine**2)) - abs(radius + behind * sine)
    # The cone goes on past where it touches the sphere, but the shadow does not.
    return distance + 1.5 * max(-radius * sine - behind, 0.0)


def _sunlight_term(attractor: Body, strength: float, source: str) -> Term:
    """Return the force that is `strength` over the square of the Sun's distance, in full light."""
    if attractor == SUN:
        return Term(_push_from_centre, (strength,))
    sun = ephemeris.path("sun", source, attractor)
    radius = WGS84_RADIUS if attractor == EARTH else getattr(host, attractor.name).R.to_value(u.km)
    edges = tuple(Term(_outside_cone, ((kind, radius), sun)) for kind in (_PENUMBRA, _UMBRA))
    term = Term(_push, ((strength, radius), sun), edges, size=abs(strength) / _AT**2)
    if ephemeris.has_coarse("sun", attractor):
        return term._replace(coarse=lambda _: _sunlight_term(attractor, strength, ephemeris.COARSE))
    return term


@public
class RadiationPressure(CompiledForce):
    """The pressure of sunlight on a sphere, with umbra and penumbra, called like `Geopotential`.

    It is 4.56e-6 N/m² at 1 au. Only the attractor casts a shadow, as a sphere with the equator's
    radius and no atmosphere. The Sun's position comes from the same ephemeris as `ThirdBody`'s.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated, around the Sun, the Moon or a planet. For an Earth
        orbit, the time at which ``t0`` is 0 will do.
    area_over_mass : Quantity
        The cross-section over the mass, up to 1000 m²/kg.
    cr : float
        The coefficient, up to 5: 1 for a black body, and 2 for a mirror that faces the Sun.
    """

    def __init__(
        self, epoch_or_orbit: Time | OrbitLike, *, area_over_mass: u.Quantity, cr: float = 1.3
    ) -> None:
        self._area = to_area_over_mass(area_over_mass)
        self._cr = to_coefficient(cr, "cr", 5, "it is 1 for a black body, and 2 for a mirror")
        start = Start.of(epoch_or_orbit)
        strength = self._cr * self._area * _PRESSURE / 1000 * _AT**2  # km³/s²
        arguments = {"area_over_mass": self.area_over_mass, "cr": self._cr}
        term = _sunlight_term(start.attractor, strength, ephemeris.selected())
        super().__init__(start, [term], arguments, ["radiation pressure"])

    @property
    def area_over_mass(self) -> u.Quantity:
        """The cross-section over the mass, in m²/kg."""
        return self._area * M2_KG

    @property
    def cr(self) -> float:
        """The coefficient of radiation pressure."""
        return self._cr

    def __repr__(self) -> str:
        size = f"{self._area:g} m²/kg, cr={self._cr:g}"
        return f"<RadiationPressure on {size}, from {date_text(self.epoch)}>"
