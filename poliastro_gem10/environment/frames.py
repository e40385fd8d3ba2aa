"""Between inertial positions and those on the Earth's axes, or on SGP4's."""

import erfa
import numpy as np

from ..core.harmonics.rotation import to_fixed, to_inertial, turn_at
from ..core.interpolation import DAY
from ..core.jit.compiling import compiled
from ..core.vectors import Array
from . import iers
from .bodies import EARTH
from .equator import axes_of_date
from .orientation import EarthRotation
from .timescales import Instant
from .windows import day_of


@compiled("void(f8[::1], f8[::1], f8[:, ::1], b1)")
def _turn(window: Array, times: Array, r: Array, onto_earth: bool) -> None:
    for i in range(len(times)):
        turn, old = turn_at(window, times[i]), (r[i, 0], r[i, 1], r[i, 2])
        r[i, 0], r[i, 1], r[i, 2] = to_fixed(turn, old) if onto_earth else to_inertial(turn, old)


def itrs_to_gcrs(epoch: Instant, times: Array, positions: Array) -> Array:
    """Return ITRS positions (n, 3), at times in s from `epoch`, on GCRS axes."""
    return _turned(epoch, times, positions, False)


def gcrs_to_itrs(epoch: Instant, times: Array, positions: Array) -> Array:
    """Return GCRS positions (n, 3), at times in s from `epoch`, on ITRS axes."""
    return _turned(epoch, times, positions, True)


def teme_to_gcrs(epoch: Instant, times: Array, vectors: Array) -> Array:
    """Return TEME vectors (n, 3), at times in s from `epoch`, on GCRS axes.

    TEME is the true equator and the mean equinox of each date. That equinox lies west of Greenwich
    by the sidereal time of 1982 (Vallado et al., 2006).
    """
    axes, (whole, part) = axes_of_date(EARTH, epoch, times), epoch.julian(times)
    ut1 = whole, part + iers.parameters(epoch.day + part)[0] / DAY
    angle = erfa.gst06(*ut1, *epoch.julian(times + erfa.TTMTAI), axes) - erfa.gmst82(*ut1)
    return np.asarray(erfa.trxp(erfa.rz(angle, axes), vectors))


def _turned(epoch: Instant, times: Array, positions: Array, onto_earth: bool) -> Array:
    days = range(day_of(epoch, times.min()), day_of(epoch, times.max()) + 1)
    turned = np.array(positions, order="C")
    _turn.run(EarthRotation().window(epoch, days), np.array(times), turned, onto_earth)
    return turned
