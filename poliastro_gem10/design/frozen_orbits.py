"""Frozen orbits of a given height: at any inclination, and sun-synchronous."""

from collections.abc import Sequence

from astropy import units as u
from astropy.time import Time

from ..core.interpolation import DAY
from ..forces.protocol import Force
from ..mean_elements.elements import Elements
from ..support.annotations import Duration, Orbit, OrbitLike
from ..support.inputs import to_duration
from . import arguments
from .first_guess import HIGHEST_SUN_SYNCHRONOUS, RADIUS, sun_synchronous_inclination
from .holding import hold
from .trials import trials_for

_FEWEST_DAYS, _MOST_DAYS = 7, 30 * 365.25


def frozen(
    epoch: Time | OrbitLike,
    *,
    altitude: u.Quantity,
    inc: u.Quantity,
    raan: u.Quantity | None = None,
    ltan: str | u.Quantity | None = None,
    ltdn: str | u.Quantity | None = None,
    arglat: u.Quantity = 0 * u.deg,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> Orbit:
    """Return a nearly circular Earth orbit whose mean eccentricity and perigee stand still.

    Over 200 days its mean eccentricity vector ranges over less than 3e-5. Where the forces do not
    allow that, it is the steadiest orbit that they do allow, with a warning beyond 5e-4.

    Parameters
    ----------
    epoch : Time
        The date of the orbit.
    altitude : Quantity
        A length: the mean semi-major axis less the equatorial radius, from 150 km up.
    inc : Quantity
        The mean inclination to the true equator of the epoch, an angle from 0 to 180°.
    raan, ltan, ltdn, arglat, forces, progress : optional
        As for `from_mean_elements`.

    Returns
    -------
    Orbit
        It is osculating and on GCRS axes.

    Raises
    ------
    ValueError
        If there is no such orbit, as near the critical inclination, or if it was not found.
    """
    a, inc = arguments.to_round_orbit(altitude), arguments.to_inclination(inc)
    arglat = arguments.to_angle(arglat, "arglat")
    with trials_for(epoch, forces, progress) as trials:
        node = arguments.to_node(trials.midnight, raan=raan, ltan=ltan, ltdn=ltdn)
        mean = hold(trials, Elements(a, 0j, inc, node, arglat), sun_days=0)
        return trials.orbit(trials.state_for(mean))


def sun_synchronous(
    epoch: Time | OrbitLike,
    *,
    altitude: u.Quantity,
    ltan: str | u.Quantity | None = None,
    ltdn: str | u.Quantity | None = None,
    duration: Duration = 1 * u.yr,
    arglat: u.Quantity = 0 * u.deg,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> Orbit:
    """Return a frozen Earth orbit that crosses the equator at the same local time all year.

    For a year, its local time stays within 10 s and it is `frozen`. Drag and the Sun's pull do not
    allow that. The inclination is then the one that makes the worst error over `duration` least,
    with a warning if that is over half an hour.

    Parameters
    ----------
    epoch : Time
        The date of the orbit.
    altitude : Quantity
        A length: the mean semi-major axis less the equatorial radius, from 150 to about 5970 km.
    ltan, ltdn : str or Quantity
        One of the two: the mean solar time of the ascending or of the descending node, such as
        ``"10:30"`` or ``10.5 * u.h``.
    duration : Quantity, optional
        The span over which the worst error in local time is made least, from a week to 30 years.
        Give the length of a mission that makes no burns.
        The eccentricity is frozen for the first year at most.
    arglat, forces, progress : optional
        As for `from_mean_elements`.

    Returns
    -------
    Orbit
        It is osculating and on GCRS axes.

    Raises
    ------
    ValueError
        If there is no such orbit, or if it was not found.
    """
    a, arglat = arguments.to_round_orbit(altitude), arguments.to_angle(arglat, "arglat")
    days = _to_days(duration)
    if a > HIGHEST_SUN_SYNCHRONOUS:
        raise ValueError(
            f"an altitude of {a - RADIUS:g} km is too high for a sun-synchronous orbit: above "
            f"{HIGHEST_SUN_SYNCHRONOUS - RADIUS:.0f} km, the Earth's flattening cannot turn the "
            "node once a year at any inclination"
        )
    with trials_for(epoch, forces, progress) as trials:
        node = arguments.to_node(trials.midnight, required=True, ltan=ltan, ltdn=ltdn)
        guess = Elements(a, 0j, sun_synchronous_inclination(a), node, arglat)
        return trials.orbit(trials.state_for(hold(trials, guess, sun_days=days)))


def _to_days(duration: Duration) -> int:
    days = to_duration(duration, "duration") / DAY
    if not _FEWEST_DAYS <= days <= _MOST_DAYS:
        raise ValueError(f"duration must be from a week to 30 years, not {days:g} days")
    return round(days)
