"""The equator of date, on which mean elements are counted, and mean solar time along it.

The Earth's is the true equator, with its x axis at the true equinox: IAU 2006 precession and
IAU 2000B nutation, which is within 0.001″ of the full series today and much quicker.
"""

import erfa
import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from . import iers
from .bodies import BODIES, EARTH, Body
from .spin import equator_of
from .timescales import Instant


def check_pole(body: Body) -> None:
    """Refuse a body whose equator is not known."""
    if not body.known:
        raise ValueError(
            f"the orbit is around {body}, whose equator and rotation are not known: this study "
            f"is for orbits around {', '.join(one.name for one in BODIES.values())}"
        )


def axes_of_date(body: Body, instant: Instant, times: Array) -> Array:
    """Return the matrices from GCRS axes to a body's equator, at times in s from `instant`."""
    if body != EARTH:
        return equator_of(body, instant, times)
    tt = instant.julian(times + erfa.TTMTAI)
    return np.asarray(erfa.pn06(*tt, *erfa.nut00b(*tt))[-1])


def midnight_meridian(instant: Instant, times: Array, axes: Array) -> Array:
    """Return the true right ascension, in rad, at which the mean solar time is 0 h.

    Mean solar time is UT1 plus the east longitude, so this is sidereal time less UT1. `axes` are
    the Earth's `axes_of_date` at those times.
    """
    (whole, part), tt = instant.julian(times), instant.julian(times + erfa.TTMTAI)
    ut1 = part + iers.parameters(instant.day + part)[0] / DAY
    return np.asarray(erfa.gst06(whole, ut1, *tt, axes) - 2 * np.pi * ut1)
