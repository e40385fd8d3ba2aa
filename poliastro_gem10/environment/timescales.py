"""Arithmetic on astropy `Time` that never touches the network.

astropy's conversions to or from UT1 may download an IERS table, and in older releases those of
UTC a leap-second table. These functions call the ERFA routines behind them directly.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import erfa
import numpy as np
from astropy.time import Time, TimeDelta, TimeFormat

from ..core.interpolation import DAY
from ..core.vectors import Array
from . import iers


class Instant(NamedTuple):
    """A moment of TAI."""

    day: int  # MJD
    seconds: float  # since that day began

    def julian(self, times: Any = 0.0) -> tuple[float, Any]:
        """Return the two-part TAI Julian dates that are some seconds later."""
        return erfa.DJM0 + self.day, (self.seconds + times) / DAY

    def since(self, other: "Instant") -> float:
        """Return how many seconds this is after another."""
        return (self.day - other.day) * DAY + (self.seconds - other.seconds)


def check_time(time: Any, name: str) -> None:
    """Refuse what is not an absolute, unmasked `Time`."""
    if not isinstance(time, Time) or isinstance(time, TimeDelta):
        raise TypeError(f'{name} must be an astropy Time, such as Time("2026-01-01"), not {time!r}')
    if time.masked and np.any(time.mask):
        raise ValueError(f"{name} is masked: give a real date")
    if time.scale == "local":
        raise ValueError(f"{name} is in the scale 'local', tied to no clock: use utc, tt or tdb")


def to_instant(epoch: Any) -> Instant:
    """Return a scalar `Time`, in any scale, as TAI."""
    check_time(epoch, "the epoch")
    if not epoch.isscalar:
        raise ValueError(
            f"the epoch must be one Time, not an array of shape {epoch.shape}: "
            "pick the one at which t0 = 0, such as epochs[0]"
        )
    whole, part = _to_tai(epoch)
    day = math.floor(whole - erfa.DJM0 + part)
    return Instant(day, (whole - erfa.DJM0 - day + part) * DAY)


def elapsed(start: Time, end: Time) -> Array:
    """Return `end` - `start` in SI seconds on the geoid, whichever scales they are written in."""
    (a1, a2), (b1, b2) = _to_tai(start), _to_tai(end)
    return np.asarray((b1 - a1) * DAY + (b2 - a2) * DAY)


def shifted(epoch: Time, seconds: Array | float) -> Time:
    """Return the date so many SI seconds after `epoch`, in its scale and format."""
    if epoch.scale in ("tai", "tt"):
        return _like(epoch, *_later(*_parts(epoch), seconds))
    return _like(epoch, *_from_tai(*_later(*_to_tai(epoch), seconds), epoch.scale))


def si_seconds(epoch: Time, seconds: Array, scale: str | None) -> Array:
    """Return how long some seconds of a scale last, from `epoch` on.

    The difference of two dates is counted in their scale, and that may run at a rate of its own.
    """
    if scale in (None, "tai", "tt", "utc"):
        return seconds
    end = _later(*_from_tai(*_to_tai(epoch), scale), seconds)
    return np.where(seconds == 0, 0.0, elapsed(epoch, Time(*end, format="jd", scale=scale)))


def joined(dates: Sequence[Time], name: str) -> Time:
    """Return single dates as one array, in the scale and format of the first."""
    for date in dates:
        check_time(date, name)
        if not date.isscalar:
            raise ValueError(
                f"{name} is a list of arrays of dates: give one array, or single dates"
            )
    scale = dates[0].scale
    parts = [(d.jd1, d.jd2) if d.scale == scale else _from_tai(*_to_tai(d), scale) for d in dates]
    return _like(dates[0], *np.array(parts, float).T)


def in_tai(epoch: Time) -> Time:
    """Return the same moment in TAI, a scale in which the host's arithmetic stays offline."""
    return Time(*_to_tai(epoch), format="jd", scale="tai").replicate(format="isot")


def is_defined(epoch: Time, seconds: float) -> bool:
    """Tell whether an epoch's scale is known that much later. UTC is for only a few years ahead."""
    if epoch.scale != "utc":
        return True
    iers.know_leap_seconds()
    return not erfa.ufunc.taiutc(*_later(*_to_tai(epoch), seconds))[2]


def date_text(date: Time) -> str:
    """Return a date and its scale for a message, as in "2026-01-01T00:00:00.000 UTC"."""
    # The bare ufunc does not warn of a "dubious year", as astropy does for UTC a few years ahead.
    scale = date.scale.upper()
    year, month, day, clock, status = erfa.ufunc.d2dtf(scale.encode(), 3, *_parts(date))
    if status < 0:
        return f"JD {date.jd} {scale}"
    hour, minute, second, part = clock.item()
    return f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{part:03} {scale}"


def utc_days(dates: Time) -> Any:
    """Return the MJD of the UTC day of each of an array of dates."""
    whole, part = (
        (dates.jd1, dates.jd2) if dates.scale == "utc" else _from_tai(*_to_tai(dates), "utc")
    )
    return np.floor(whole - erfa.DJM0 + part).astype(int)


def tdb_minus_tt(whole: Any, part: Any) -> Any:
    """Return TDB - TT at the geocentre, in s, for a two-part Julian date."""
    return erfa.dtdb(whole, part, 0.0, 0.0, 0.0, 0.0)


def _later(whole: Any, part: Any, seconds: Any) -> tuple[Any, Any]:
    days, rest = divmod(seconds, DAY)
    return whole + days, part + rest / DAY


def _like(epoch: Time, whole: Any, part: Any) -> Time:
    """Return a two-part Julian date as a Time with the scale, format and place of `epoch`."""
    looks = epoch.scale, epoch.format, epoch.precision
    if isinstance(part, float) and epoch.location is None:
        # astropy's constructor takes as long as 150 integration steps, and a copy a quarter of
        # that.
        result = _blank(*looks).replicate()
        if isinstance(date := vars(result).get("_time"), TimeFormat):
            day = round(whole + part)
            date.jd1, date.jd2 = float(day), float(whole - day + part)
            return result
    return _new_time(whole, part, *looks, epoch.location)


def _new_time(whole: Any, part: Any, scale: str, form: str, precision: int, place: Any) -> Time:
    result = Time(whole, part, format="jd", scale=scale, precision=precision, location=place)
    result.format = form
    return result


@lru_cache(64)
def _blank(scale: str, form: str, precision: int) -> Time:
    return _new_time(erfa.DJ00, 0.0, scale, form, precision, None)


def _parts(time: Time) -> tuple[Any, Any]:
    """Return jd1 and jd2, which are asked for often, and which astropy is slow to give."""
    if not time.isscalar:
        return time.jd1, time.jd2
    kept = time.cache["poliastro_gem10"]  # astropy empties this if the Time is changed
    if "parts" not in kept:
        kept["parts"] = float(time.jd1), float(time.jd2)
    return kept["parts"]


def _ut1_minus_tai(whole: Any, part: Any) -> Any:
    return iers.parameters(whole - erfa.DJM0 + part)[0] / DAY


def _from_tai(whole: Any, part: Any, scale: str | None) -> tuple[Any, Any]:
    if scale == "utc":
        iers.know_leap_seconds()
        return erfa.ufunc.taiutc(whole, part)[:2]
    if scale == "ut1":
        return whole, part + _ut1_minus_tai(whole, part)
    if scale != "tai":
        part = part + erfa.TTMTAI / DAY
    if scale == "tcg":
        whole, part, _ = erfa.ufunc.tttcg(whole, part)
    if scale in ("tcb", "tdb"):
        part = part + tdb_minus_tt(whole, part) / DAY
    if scale == "tcb":
        whole, part, _ = erfa.ufunc.tdbtcb(whole, part)
    return whole, part


def _to_tai(time: Time) -> tuple[Any, Any]:
    return (_date_to_tai if time.isscalar else _parts_to_tai)(*_parts(time), time.scale)


@lru_cache(64)  # each propagation converts its epoch several times
def _date_to_tai(whole: float, part: float, scale: str) -> tuple[float, float]:
    whole, part = _parts_to_tai(whole, part, scale)
    return float(whole), float(part)


def _parts_to_tai(whole: Any, part: Any, scale: str) -> tuple[Any, Any]:
    # The bare ufuncs return ERFA's "dubious year" as a status, where the wrappers warn.
    if scale == "utc":
        iers.know_leap_seconds()
        whole, part, status = erfa.ufunc.utctai(whole, part)
        if status.min(initial=0) < 0:
            raise ValueError("the date is too far from the present for UTC: check its format")
        return whole, part
    if scale == "ut1":
        return whole, part - _ut1_minus_tai(whole, part - _ut1_minus_tai(whole, part))
    if scale == "tai":
        return whole, part
    if scale == "tcb":
        whole, part, _ = erfa.ufunc.tcbtdb(whole, part)
    if scale in ("tcb", "tdb"):
        part = part - tdb_minus_tt(whole, part) / DAY
    if scale == "tcg":
        whole, part, _ = erfa.ufunc.tcgtt(whole, part)
    return whole, part - erfa.TTMTAI / DAY
