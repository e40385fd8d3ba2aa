"""First-order J2 theory of a round orbit, in km, rad and s.

It tells what is possible and where the trial propagations begin. No result rests on it.
"""

import math

from ..environment.bodies import EARTH_GM, WGS84_FLATTENING

RADIUS = 6378.1366  # of the equator, as the host has it
J2 = 1.08263e-3
EARTH_RATE = 7.2921159e-5  # from the equinox
SUN_RATE = math.tau / (365.2422 * 86400)  # of the mean Sun, from the equinox
# The semi-major axis at which a node turns with the Sun only if the inclination is 180°.
HIGHEST_SUN_SYNCHRONOUS = (1.5 * J2 * RADIUS**2 * math.sqrt(EARTH_GM) / SUN_RATE) ** (2 / 7)


def node_rate(a: float, inc: float) -> float:
    """Return how fast the node moves east."""
    return -1.5 * J2 * (RADIUS / a) ** 2 * math.sqrt(EARTH_GM / a**3) * math.cos(inc)


def arglat_rate(a: float, inc: float) -> float:
    """Return how fast the satellite moves from its node."""
    bulge = 1.5 * J2 * (RADIUS / a) ** 2 * (4 * math.cos(inc) ** 2 - 1)
    return math.sqrt(EARTH_GM / a**3) * (1 + bulge)


def sun_synchronous_inclination(a: float) -> float:
    """Return the inclination at which the node turns with the Sun, or π if there is none."""
    return math.acos(max(SUN_RATE / node_rate(a, 0), -1))


def orbits_a_day(a: float, inc: float | None) -> float:
    """Return the revolutions in one turn of the Earth under the node; None is sun-synchronous."""
    inc = sun_synchronous_inclination(a) if inc is None else inc
    return arglat_rate(a, inc) / (EARTH_RATE - node_rate(a, inc))


def highest_latitude(a: float, inc: float) -> float:
    """Return the greatest geodetic latitude of the ground track."""
    geocentric = min(inc, math.pi - inc)
    return geocentric + WGS84_FLATTENING * RADIUS / a * math.sin(2 * geocentric)


def repeating_axis(ratio: float, inc: float | None) -> float:
    """Return the semi-major axis at which `orbits_a_day` is `ratio`, which is at most about 17."""
    a = (EARTH_GM / (ratio * EARTH_RATE) ** 2) ** (1 / 3)
    for _ in range(10):
        a *= (orbits_a_day(a, inc) / ratio) ** (2 / 3)
    return a
