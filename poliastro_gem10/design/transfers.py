"""The two burns that take a round orbit to another mean altitude.

Hohmann's transfer between the two mean semi-major axes is the first guess. Newton's method then
corrects the sizes of both burns and the time between them, until the propagated orbit arrives with
the wanted mean semi-major axis and with the mean eccentricity vector that it had before.
"""

import math
from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import Start, orbit_like, state_of
from ..environment.timescales import shifted
from ..environment.when import When
from ..forces.burn import Burn
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..mean_elements.averager import Averager
from ..mean_elements.elements import AXIS, DIRECTION, ECCENTRICITY, NORMAL
from ..propagation.propagator import Propagator
from ..propagation.trajectory import Impact
from ..support.annotations import Duration, OrbitLike
from ..support.inputs import KM_S
from ..support.progress import propagation_bar
from . import arguments
from .first_guess import RADIUS
from .trials import not_converged

_ARRIVED = np.array([1e-7, 1e-5, 1e-5])  # the miss in a, as a part of it, and in the eccentricity
# The unknowns are the two burns as parts of the orbit's speed, and the coast as a part of
# Hohmann's. These changes of them give the derivatives.
_NUDGES = np.array([1e-6, 1e-6, 1e-3])
# The length of the coast hardly matters between small burns, so a change of it has this price.
_DAMPING = np.array([0, 0, 1e-4])
_MOST_TRIALS = 12
_JUST_AFTER = 1.0  # s


def transfer(
    orbit: OrbitLike,
    *,
    altitude: u.Quantity,
    start: Duration | Time = 0 * u.s,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> list[Burn]:
    """Return the two burns that take a nearly round Earth orbit to another mean altitude.

    This is Hohmann's transfer, corrected for the forces. Just after the second burn, the mean
    altitude is the one asked for and the mean eccentricity vector is what it was before, so a
    frozen orbit stays nearly frozen. The plane is left alone.

    Parameters
    ----------
    orbit : Orbit
        The orbit to start from. Its mean eccentricity at `start` is at most 0.02.
    altitude : Quantity
        A length: the mean semi-major axis less the equatorial radius, from 150 km up. It may be
        above or below the orbit.
    start : Quantity or Time, optional
        When the first burn is made: a duration from the orbit's epoch, or a date.
    forces : sequence of callable, optional
        Those that the orbit will be propagated with, earlier burns included: GEM10 by default.
    progress : bool, optional
        As for `from_mean_elements`.

    Returns
    -------
    list of Burn
        Two impulses along the velocity, about half a revolution apart, to add to the forces.

    Raises
    ------
    ValueError
        If the orbit is eccentric, or if the transfer would end in the atmosphere.
    ImpactError
        If the orbit hits the ground before the transfer.
    """
    _, k = state_of(orbit)
    if (body := Start.of(orbit).attractor) != EARTH:
        raise ValueError(
            f"design is for orbits around the Earth, but this is for {body}: plan the transfer "
            "with the host's Maneuver.hohmann, and pass that to Burn.from_maneuver"
        )
    target, begin = arguments.to_round_orbit(altitude), _to_delay(start, orbit)
    model = ForceModel.of(forces)
    with propagation_bar(progress, begin + 100 * DAY):
        departing = orbit
        if begin:
            found = Propagator(orbit, model).outward(np.array([begin]))
            if impact := found.impact:
                raise impact.error("start the transfer before then")
            departing = orbit_like(orbit, found.states[0], shifted(orbit.epoch, begin))
        first, second, coast = _corrected_hohmann(departing, model.delayed(begin), target, k)
    return _burns(orbit, begin, first, second, coast)


def _to_delay(start: Duration | Time, orbit: OrbitLike) -> float:
    seconds = When(start, "start").since(orbit.epoch)
    if seconds.ndim:
        raise ValueError("start must be one duration or date")
    if seconds < -1e-6:
        raise ValueError(
            f"start is {-seconds:g} s before the orbit's epoch: give a later one, or propagate the "
            "orbit back to it first"
        )
    return max(float(seconds), 0.0)


def _burns(orbit: OrbitLike, begin: float, first: float, second: float, coast: float) -> list[Burn]:
    pairs = (begin, first), (begin + coast, second)
    return [Burn(orbit, shifted(orbit.epoch, t), (dv * KM_S).to(u.m / u.s)) for t, dv in pairs]


def _corrected_hohmann(orbit: OrbitLike, forces: ForceModel, target: float, k: float) -> Array:
    """Return the two burns in km/s and the coast in s, for a transfer that starts at the epoch."""
    before = _mean_vectors(orbit, forces, _JUST_AFTER)
    a = before[AXIS]
    _check_round(float(np.linalg.norm(before[ECCENTRICITY])), target)
    # The perigee goes on turning during the transfer, and to undo that would be a waste.
    kept = _mean_vectors(orbit, forces, math.pi * math.sqrt(a**3 / k))[ECCENTRICITY]
    plane = np.array([before[DIRECTION], np.cross(before[NORMAL], before[DIRECTION])])
    between = (a + target) / 2
    scale = np.array([math.sqrt(k / a), math.sqrt(k / target), math.pi * math.sqrt(between**3 / k)])

    def miss_of(unknowns: Array) -> Array:
        first, second, coast = unknowns * scale
        burns = ForceModel.of(_burns(orbit, 0.0, first, second, coast), whole=False)
        after = _mean_vectors(orbit, ForceModel([*forces, *burns]), coast + _JUST_AFTER)
        return np.array([after[AXIS] / target - 1, *plane @ (after[ECCENTRICITY] - kept)])

    unknowns = np.array([math.sqrt(target / between) - 1, 1 - math.sqrt(a / between), 1])
    for _ in range(_MOST_TRIALS):
        if (np.abs(miss := miss_of(unknowns)) < _ARRIVED).all():
            return unknowns * scale
        slopes = np.transpose([miss_of(unknowns + one) - miss for one in np.diag(_NUDGES)])
        step = np.linalg.lstsq(
            np.vstack([slopes / _NUDGES, _DAMPING]), np.append(miss, 0), rcond=None
        )[0]
        unknowns = unknowns - step / max(1, 5 * np.abs(step).max())  # by a fifth at most
    raise not_converged(
        f"the transfer still misses its altitude by {abs(miss[0]) * target:.3g} km",
        "A force changes the orbit too much on the way, as strong drag, the Moon or a burn may",
    )


def _mean_vectors(orbit: OrbitLike, forces: ForceModel, t: float) -> Array:
    if isinstance(found := Averager(orbit, forces).vectors(np.array([t])), Impact):
        raise found.error("start the transfer earlier, or end it higher")
    return found[0]


def _check_round(ecc: float, target: float) -> None:
    if ecc > arguments.ROUND:
        raise ValueError(
            f"transfer is for a nearly round orbit, with a mean eccentricity up to "
            f"{arguments.ROUND}, but this one has {ecc:.3g}: make it round first with a Burn at "
            "its perigee or its apogee"
        )
    if (lowest := (RADIUS + arguments.LOWEST_PERIGEE) / (1 - ecc)) > target:
        raise ValueError(
            f"the transfer keeps the eccentricity of {ecc:.3g}, which would put the perigee inside "
            f"the atmosphere: the altitude must be {math.ceil(lowest - RADIUS)} km or more"
        )
