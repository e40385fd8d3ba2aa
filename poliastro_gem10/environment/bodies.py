"""Knowing a body by its gravitational parameter, and the Earth's own constants."""

from typing import NamedTuple

EARTH_GM = 398600.4418  # km³/s²
WGS84_RADIUS, WGS84_FLATTENING = 6378.137, 1 / 298.257223563  # the equator's, in km
# The relative tolerance on a GM. It is wide enough for every published value, and for 3.986e5;
# Earth plus Moon is 1.2e-2 away.
GM_TOLERANCE = 1e-4


class Body(NamedTuple):
    """A body's name in the host, and the GM that it is known by, in km³/s². It prints as prose."""

    name: str
    gm: float

    def __str__(self) -> str:
        return f"the {self.name}" if self.name in ("Earth", "Moon", "Sun") else self.name

    def has(self, gm: float) -> bool:
        """Tell whether a gravitational parameter is this body's."""
        return abs(gm - self.gm) <= GM_TOLERANCE * self.gm

    @property
    def known(self) -> bool:
        """Whether its path and its pole are known. A namesake with another GM has neither."""
        return BODIES.get(self.name.lower()) == self


EARTH, MOON, SUN = Body("Earth", EARTH_GM), Body("Moon", 4902.8), Body("Sun", 1.32712442e11)
# The bodies, by their names in an ephemeris, with the host's GMs.
BODIES = {
    body.name.lower(): body
    for body in (
        EARTH,
        MOON,
        SUN,
        Body("Mercury", 22032.09),
        Body("Venus", 324858.592),
        Body("Mars", 42828.3744),
        Body("Jupiter", 126712762.53),
        Body("Saturn", 37931207.7),
        Body("Uranus", 5793939.3),
        Body("Neptune", 6836527.1),
    )
}


def is_earth(gm: float) -> bool:
    """Tell whether a gravitational parameter is the Earth's, in km³/s²."""
    return abs(gm - EARTH_GM) <= GM_TOLERANCE * EARTH_GM


def body_with(gm: float, name: str = "an unknown body") -> Body:
    """Return the one of BODIES that has this GM, in km³/s², or else a body called `name`."""
    for body in BODIES.values():
        if body.has(gm):
            return body
    return Body(f"{name} of GM {gm:g} km³/s²" if name.lower() in BODIES else name, gm)
