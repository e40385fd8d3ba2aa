"""Frozen orbits whose ground track repeats."""

import math
from collections.abc import Sequence
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..forces.protocol import Force
from ..mean_elements.elements import Elements
from ..support.annotations import Orbit, OrbitLike
from ..support.inputs import to_int
from . import arguments, first_guess
from .cycle import Cycle, check_latitude
from .first_guess import RADIUS, orbits_a_day
from .holding import YEAR, hold
from .trials import trials_for

_MOST_DAYS = 1000
_LEAST_TILT = 0.5  # degrees; nearer the equator, the nodes are too ill-defined to close a track by


def repeat_track(
    epoch: Time | OrbitLike,
    *,
    orbits: int,
    days: int,
    inc: u.Quantity | None = None,
    ltan: str | u.Quantity | None = None,
    ltdn: str | u.Quantity | None = None,
    longitude: u.Quantity | None = None,
    latitude: u.Quantity | None = None,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> Orbit:
    """Return a `frozen` Earth orbit whose ground track repeats.

    The first cycle closes at the equator, to half a metre for each month that it lasts. Later ones
    drift, by tens of metres in the field alone and by far more with drag.

    Parameters
    ----------
    epoch : Time
        The date of the orbit.
    orbits, days : int
        The revolutions and the days in one cycle, with no common factor: 175 and 12 for
        Sentinel-1. A day is a turn of the Earth under the orbit's plane, which takes 24 hours only
        if the orbit is sun-synchronous. A cycle has at most 1000.
    inc : Quantity, optional
        The mean inclination to the true equator of the epoch, an angle from 0.5° to 179.5°.
        Without it, the orbit is `sun_synchronous`.
    ltan, ltdn : str or Quantity
        One of the two: the mean solar time of the ascending or of the descending node at the
        epoch, such as ``"18:00"`` or ``18 * u.h``. With `inc`, both may be left out: the plane is
        then set by `longitude`, or else has a right ascension of 0.
    longitude : Quantity, optional
        An angle east of Greenwich, at which one ascending node of the first cycle is to lie.
    latitude : Quantity, optional
        A geodetic latitude. The track then passes northward over that place at `longitude` in its
        first cycle, and no node need lie there.
    forces, progress : optional
        As for `from_mean_elements`.

    Returns
    -------
    Orbit
        It is osculating and on GCRS axes. It starts at an ascending node. With both a local
        time and a `longitude`, it starts as near one as they allow, within 180° / `days`.

    Raises
    ------
    ValueError
        If there is no such orbit, or if it was not found.
    """
    orbits, days = _to_cycle(orbits, days)
    tilt = None if inc is None else arguments.to_inclination(inc)
    if tilt is not None and abs(math.degrees(tilt) - 90) > 90 - _LEAST_TILT + 1e-9:
        raise ValueError(
            f"a track is closed by its nodes, so inc must be from {_LEAST_TILT}° to "
            f"{180 - _LEAST_TILT}°, not {math.degrees(tilt):g}°: on the equator, use frozen or "
            "geostationary"
        )
    _check_height(orbits, days, tilt)
    if tilt is None and ltan is None and ltdn is None:
        raise ValueError("give ltan or ltdn for a sun-synchronous track, or inc for any other")
    east = None if longitude is None else arguments.to_angle(longitude, "longitude")
    north = 0.0 if latitude is None else arguments.to_angle(latitude, "latitude")
    if abs(north) > math.pi / 2:
        raise ValueError(f"latitude must be from -90 to 90 degrees, not {math.degrees(north):g}")
    if latitude is not None and longitude is None:
        raise ValueError("latitude is that of a place to pass over: give its longitude too")
    a, sun = first_guess.repeating_axis(orbits / days, tilt), tilt is None
    tilt = first_guess.sun_synchronous_inclination(a) if tilt is None else tilt
    check_latitude(north, first_guess.highest_latitude(a, tilt))
    with trials_for(epoch, forces, progress) as trials:
        node = arguments.to_node(trials.midnight, ltan=ltan, ltdn=ltdn)
        cycle = Cycle(trials, orbits, days, east, north, free_plane=ltan is None and ltdn is None)
        guess = Elements(a, 0j, tilt, node, 0.0)
        mean = hold(trials, guess, sun_days=YEAR if sun else 0, tie=cycle.close)
        return trials.orbit(trials.state_for(mean))


def _to_cycle(orbits: Any, days: Any) -> tuple[int, int]:
    orbits, days = to_int(orbits, "orbits"), to_int(days, "days")
    if orbits < 1 or not 1 <= days <= _MOST_DAYS:
        raise ValueError(
            f"orbits must be 1 or more and days from 1 to {_MOST_DAYS}, not {orbits} and {days}"
        )
    if (factor := math.gcd(orbits, days)) > 1:
        raise ValueError(
            f"orbits={orbits} and days={days} have the common factor {factor}, so the track would "
            f"repeat sooner: give orbits={orbits // factor} and days={days // factor}, or numbers "
            "with no common factor"
        )
    return orbits, days


def _check_height(orbits: int, days: int, inc: float | None) -> None:
    highest = first_guess.HIGHEST_SUN_SYNCHRONOUS if inc is None else arguments.FURTHEST
    fewest = math.ceil(days * orbits_a_day(highest, inc))
    most = math.floor(days * orbits_a_day(RADIUS + arguments.LOWEST_ROUND, inc))
    if orbits > most:
        cause = f"lies inside the atmosphere or the Earth, below {arguments.LOWEST_ROUND} km"
    elif orbits >= fewest:
        return
    elif inc is None:
        cause = f"is above {highest - RADIUS:.0f} km, too high to be sun-synchronous, and needs inc"
    else:
        cause = "is too high to stay with the Earth"
    raise ValueError(
        f"a track with orbits={orbits} and days={days} {cause}: with days={days}, orbits can be "
        f"from {fewest} to {most}"
    )
