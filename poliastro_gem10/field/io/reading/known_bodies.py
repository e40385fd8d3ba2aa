"""Round figures that identify the bodies which have gravity models. No result depends on them."""

import math
from typing import NamedTuple

from ....core.vectors import Array
from ....environment import bodies
from ...coefficients import term_of

LARGE = 1000.0  # km; a larger body is round, and all its models have nearly one radius and C20


class KnownBody(NamedTuple):
    """GM in km³/s², the usual reference radius in km, and fully normalised terms, where known."""

    name: str
    gm: float
    radius: float
    c20: float = math.nan
    c22: float = math.nan
    c31: float = math.nan


def _major(key: str, *figures: float) -> KnownBody:
    body = bodies.BODIES[key]
    return KnownBody(str(body), body.gm, *figures)


EARTH = _major("earth", 6378.1, -4.8417e-4, 2.439e-6, 2.03e-6)
KNOWN_BODIES = (
    EARTH,
    _major("moon", 1738.0, -9.088e-5, 3.467e-5, 2.637e-5),
    _major("mars", 3396.0, -8.750e-4, -8.464e-5, 3.80e-6),
    _major("venus", 6051.0, -1.965e-6, 8.56e-7, 2.35e-6),
    _major("mercury", 2440.0, -2.250e-5, 1.246e-5, -3.6e-6),
    _major("sun", 695700.0),
    _major("jupiter", 71492.0, -6.572e-3),
    _major("saturn", 60330.0, -7.285e-3),
    _major("uranus", 25559.0, -1.570e-3),
    _major("neptune", 25225.0, -1.524e-3),
    KnownBody("Pluto", 870.0, 1188.0),
    KnownBody("Io", 5959.9, 1821.6, -8.255e-4),
    KnownBody("Europa", 3202.7, 1565.0, -1.948e-4),
    KnownBody("Ganymede", 9887.8, 2631.2),
    KnownBody("Callisto", 7179.3, 2410.3),
    KnownBody("Titan", 8978.1, 2575.0),
    KnownBody("Triton", 1428.0, 1353.0),
    KnownBody("Enceladus", 7.21, 252.1),
    KnownBody("Dione", 73.12, 561.4),
    KnownBody("Rhea", 153.94, 764.0),
    KnownBody("Phobos", 7.09e-4, 12.0),
    KnownBody("Ceres", 62.63, 470.0, -1.185e-2),
    KnownBody("Vesta", 17.288, 265.0, -3.178e-2),
    KnownBody("Psyche", 1.6, 113.0),
    KnownBody("Eros", 4.463e-4, 16.0, -5.25e-2),
    KnownBody("67P/Churyumov-Gerasimenko", 6.66e-7, 2.3),
    KnownBody("Ryugu", 3.0e-8, 0.48),
    KnownBody("Didymos", 3.5e-8, 0.39),
    KnownBody("Bennu", 4.89e-9, 0.27),
    KnownBody("Itokawa", 2.35e-9, 0.22),
)


def near(value: float, target: float, part: float) -> bool:
    """Tell whether a value differs from a target by at most this fraction of it; never for NaN."""
    return abs(value - target) <= part * abs(target)


def identify(gm: float, radius: float) -> KnownBody | None:
    """Return the known body with these constants. A small body's radius need only be near."""
    for body in KNOWN_BODIES:
        radius_tolerance = 0.05 if body.radius > 100 else 0.4
        if near(gm, body.gm, 0.02) and near(radius, body.radius, radius_tolerance):
            return body
    return None


def mean_density(gm: float, radius: float) -> float:
    """Return the mean density of the reference sphere in g/cm³, whatever the unit of length."""
    return gm / radius / radius / radius / (4 / 3 * math.pi * 6.674e-8)


def is_solid(gm: float, radius: float) -> bool:
    """Tell whether the density is that of a body which fills a fair part of its sphere."""
    return 0.01 < mean_density(gm, radius) < 50


def owner_of(C: Array) -> KnownBody | None:
    """Return the known body whose terms of degree 2 match those in `C`."""
    c20, c22 = term_of(C, 2, 0), term_of(C, 2, 2)
    for body in KNOWN_BODIES:
        if near(c20, body.c20, 0.02) and near(c22, body.c22, 0.03):
            return body
        if near(c20, body.c20, 0.003) and abs(c22) < 1e-5 * abs(c20):  # a zonal model
            return body
    return None
