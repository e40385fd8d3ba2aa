"""The host's `LatitudeCrossEvent`.

Its latitude is the geodetic one of the point on the equatorial sphere below the satellite, by one
step of Bowring's (1976) iteration. It takes z for the pole, whatever the attractor.
"""

import math
from typing import Any

from astropy import units as u

from ...core.terms import Term, event, part
from ...core.vectors import State, norm, times
from ...environment.bodies import EARTH
from ...environment.orbits import body_of
from ...errors import warn
from .protocol import compiles, setting


@event
def _north_of(t: float, state: State, k: float, data: int) -> float:
    """Return the sine of the latitude less the event's own."""
    polar, sine, cosine = part(data, 0)  # the polar radius is in equatorial radii
    x, y, z = times(1 / norm(state[:3]), state[:3])
    across, e2 = math.sqrt(x * x + y * y), 1 - polar**2
    scale = 1 / math.sqrt(z * z + (across * polar) ** 2)
    up, out = z + e2 / polar * (z * scale) ** 3, across - e2 * (across * polar * scale) ** 3
    return up * cosine - out * sine


@compiles("LatitudeCrossEvent")
def _latitude_term(given: Any, orbit: Any) -> Term:
    latitude = setting(given, "lat", u.deg)
    if abs(latitude) > 90:
        raise ValueError(f"a LatitudeCrossEvent's lat must be from -90° to 90°, not {latitude:g}°")
    if (
        orbit.attractor.name != "Earth"
        and (body := body_of(orbit.attractor)).known
        and body != EARTH
    ):
        warn(
            "The host's LatitudeCrossEvent counts from the Earth's equator, the plane z = 0, and "
            f"not from that of {body}. For a latitude there, write an event (t0, state, k) that "
            "measures from the body's own pole."
        )
    polar, angle = setting(given, "R_polar", u.m) / setting(given, "R", u.m), math.radians(latitude)
    return Term(_north_of, ((polar or 1.0, math.sin(angle), math.cos(angle)),))
