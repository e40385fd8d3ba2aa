"""The angles of tidal waves."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from ...core.interpolation import DAY
from ...core.vectors import Array


def multipliers(doodson: ArrayLike) -> Array:
    """Return multipliers[wave, argument] of Doodson numbers without their point, as 255555."""
    digits = np.asarray(doodson, int)[:, None] // 10 ** np.arange(5, -1, -1) % 10
    return digits - np.array([0.0, 5, 5, 5, 5, 5])


def arguments(whole: float, part: Array, ut1_tai: Array) -> Array:
    """Return Doodson's τ, s, h, p, N′ and p_s [time, argument] at two-part TAI Julian dates."""
    tt = part + erfa.TTMTAI / DAY
    centuries = (whole - erfa.DJ00 + tt) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst06(whole, part + ut1_tai / DAY, whole, tt) + np.pi - moon
    perigee, perihelion = moon - erfa.fal03(centuries), sun - erfa.falp03(centuries)
    return np.array([lunar_time, moon, sun, perigee, -node, perihelion]).T
