"""Geometric positions of the Sun, the Moon and the planets from one another, in km on GCRS axes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial

import erfa
import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.interpolation import DAY
from ..core.vectors import Array
from .bodies import BODIES, EARTH, Body
from .timescales import Instant, tdb_minus_tt
from .windows import DailyTable

# An ephemeris of the Sun and the Moon from the Earth alone, which is within 1′ and ten times
# quicker than astropy's.
COARSE = "coarse"
# The matrix from a quintic's values and slopes at three times of a day to its coefficients.
_HALF_DAYS = np.array([0.0, 0.5, 1.0])
_POWERS = np.vander(_HALF_DAYS, 6, increasing=True)
_HERMITE = np.linalg.inv(np.vstack([_POWERS, np.roll(_POWERS, 1, axis=1) * np.arange(6)]))
_instead: ContextVar[str | None] = ContextVar("ephemeris", default=None)


def selected() -> str:
    """Return the ephemeris that astropy is set to: "builtin", which is offline, by default."""
    # astropy.coordinates is slow to import, and nothing is set before it has been.
    state = getattr(sys.modules.get("astropy.coordinates"), "solar_system_ephemeris", None)
    return _instead.get() or (state.get() if state else "builtin")


@contextmanager
def using(ephemeris: str) -> Iterator[None]:
    """Have `selected` give this one, in this thread alone and with astropy left as it is."""
    token = _instead.set(ephemeris)
    try:
        yield
    finally:
        _instead.reset(token)


def path(body: str, ephemeris: str, centre: Body = EARTH) -> DailyTable:
    """Return the table of a body's x, y and z from `centre`."""
    if not centre.known:
        raise ValueError(
            f"the ephemeris does not hold {centre}, so it cannot place {BODIES[body]} from there: "
            "write the force or event as a function (t0, state, k), with positions of your own"
        )
    return _path_table(body, centre.name.lower(), ephemeris)


def positions(body: str, centre: Body, epoch: Instant, times: Array) -> Array:
    """Return a body's positions (n, 3) from `centre`, at times in s from `epoch`."""
    if not len(times):
        return np.empty((0, 3))
    whole, part = epoch.julian(times)
    return np.transpose(_coordinates(body, centre.name.lower(), selected(), np.array(whole), part))


def has_coarse(body: str, centre: Body) -> bool:
    """Tell whether the ephemeris COARSE holds a body."""
    return centre == EARTH and body in ("sun", "moon")


def rough_positions(body: str, centre: Body, instant: Instant, times: Array) -> Array:
    """Return a body's positions to 1′, with no table, at a few times in s from `instant`."""
    with using(COARSE if has_coarse(body, centre) else "builtin"):
        return positions(body, centre, instant, times)


def _coarsely(body: str, whole: Array, part: Array) -> Array:
    if body == "moon":
        return erfa.moon98(whole, part)["p"]
    return -erfa.ufunc.plan94(whole, part, 3)[0]["p"]


def _built_in(body: str, whole: Array, part: Array) -> Array:
    """Return the Sun or the Moon from the Earth in au, as astropy's built-in ephemeris has them.

    That sums the Earth's long series for both ends of a line, at each time. The Moon needs none of
    it. The Sun is within about 0.1 m of the quintic that has its position and velocity at the
    midnights and the noon of a day. `whole` and `part` are in TT, shaped as for a `DailyTable`.
    """
    if body == "moon":  # TDB - TT changes by under 30 µs in a day
        return erfa.moon98(whole, part + tdb_minus_tt(whole, 0.5) / DAY)["p"]
    dates, places = np.unique(whole + _HALF_DAYS, return_inverse=True)
    earth = erfa.epv00(dates, tdb_minus_tt(dates, 0.0) / DAY)[0][places.reshape(-1, 3)]
    noon = earth["p"][:, 1:2]
    known = np.concatenate([earth["p"] - noon, earth["v"]], axis=1)
    weights = np.vander(part, 6, increasing=True) @ _HERMITE
    return -noon - (weights[:, :, None] * known[:, None]).sum(axis=2)


@cache
def _path_table(body: str, centre: str, ephemeris: str) -> DailyTable:
    return DailyTable(partial(_coordinates, body, centre, ephemeris))


def _coordinates(body: str, centre: str, ephemeris: str, whole: Array, part: Array) -> list[Array]:
    part = part + erfa.TTMTAI / DAY
    if ephemeris == COARSE:
        return list(np.moveaxis(_coarsely(body, whole, part), -1, 0) * (erfa.DAU / 1000))
    by_days = whole.ndim == 2  # as a DailyTable asks, with the same times in each day
    if by_days and (ephemeris, centre) == ("builtin", "earth") and body in ("sun", "moon"):
        return list(np.moveaxis(_built_in(body, whole, part), -1, 0) * (erfa.DAU / 1000))
    from astropy.coordinates import get_body_barycentric

    time = Time(whole, part + tdb_minus_tt(whole, part) / DAY, format="jd", scale="tdb")
    there, here = (get_body_barycentric(name, time, ephemeris) for name in (body, centre))
    return list((there - here).xyz.to_value(u.km))
