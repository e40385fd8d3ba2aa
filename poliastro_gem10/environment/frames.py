"""Between inertial positions and those on the Earth's axes, or on SGP4's."""

from collections.abc import Callable

import erfa
import numpy as np

from ..core.harmonics.rotation import to_fixed, to_inertial, turn_at
from ..core.interpolation import DAY
from ..core.jit.compiling import compiled
from ..core.vectors import Array
from . import iers
from .bodies import EARTH
from .equator import axes_of_date
from .orientation import EarthRotation, unwarned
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


def gcrs_to_teme(epoch: Instant, times: Array, positions: Array) -> Array:
    """Return GCRS positions (n, 3), at times in s from `epoch`, on TEME axes.

    This goes by way of the ITRS, as astropy does, and so has the full series for nutation. Polar
    motion and the Earth's turn are then taken out again, so missing data for them do no harm.
    """
    with unwarned():
        on_earth = gcrs_to_itrs(epoch, times, positions)
    whole, part = epoch.julian(times)
    ut1_tai, x, y = iers.parameters(epoch.day + part)
    angle = erfa.gmst82(whole, part + ut1_tai / DAY)
    return np.asarray(erfa.trxp(erfa.c2tcio(np.eye(3), angle, erfa.pom00(x, y, 0)), on_earth))


def states_in_frame(
    rotation: Callable[[Instant, Array, Array], Array], epoch: Instant, times: Array, states: Array
) -> Array:
    """Return GCRS states (n, 6) in a turning frame, given the function that turns its positions.

    The frame's own motion is a central difference over ±1 s, which is good to 0.1 mm/s per 1e6 km.
    """
    r, v = states[:, :3], states[:, 3:]
    at = np.concatenate([times, times, times + 1, times - 1])
    position, velocity, after, before = np.split(rotation(epoch, at, np.vstack([r, v, r, r])), 4)
    return np.hstack([position, velocity + (after - before) / 2])


def _turned(epoch: Instant, times: Array, positions: Array, onto_earth: bool) -> Array:
    days = range(day_of(epoch, times.min()), day_of(epoch, times.max()) + 1)
    turned = np.array(positions, order="C")
    _turn.run(EarthRotation().window(epoch, days), np.array(times), turned, onto_earth)
    return turned
