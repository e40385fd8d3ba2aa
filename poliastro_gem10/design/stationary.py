"""The geostationary orbit.

Near a point that turns with the Earth, Hill's equations give the motion that small changes of the
six elements add, with θ the Earth's turn since the epoch:

    east  = δλ - 3/2 θ δa / a + 2 (ex sin θ - ey cos θ),
    north = ix sin θ + iy cos θ.

Each round propagates the two days, and picks the changes that leave the least worst error in each.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.frames import itrs_to_gcrs
from ..environment.orientation import unwarned
from ..errors import warn
from ..forces.protocol import Force
from ..mean_elements.elements import Elements, wrapped
from ..support.annotations import Orbit, OrbitLike
from . import arguments
from .first_guess import EARTH_RATE
from .minimax import minimax
from .trials import Trials, not_converged, trials_for

_TIMES = np.linspace(0, 2 * DAY, 97)
_AXIS = 42166.0  # km, to begin with
_BOX = np.radians([0.005, 0.001])  # what is promised, in longitude and in latitude
_SLOT = math.radians(0.05)  # the usual slot; an orbit that leaves it gets a warning
_ADRIFT = math.radians(0.5)  # an orbit that strays further is refused as not geostationary
_MOST_TRIALS = 8
_TURN = EARTH_RATE * _TIMES
_EAST = np.stack([_TURN**0, -1.5 * _TURN, 2 * np.sin(_TURN), -2 * np.cos(_TURN)], axis=1)
_NORTH = np.stack([np.sin(_TURN), np.cos(_TURN)], axis=1)


def geostationary(
    epoch: Time | OrbitLike,
    *,
    longitude: u.Quantity,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> Orbit:
    """Return the orbit that stands over one longitude, on the Earth's real equator.

    For two days it stays within 0.005° in longitude and 0.001° in latitude. The Sun and the Moon
    may not allow that: it is then the steadiest orbit that they do allow, with a warning beyond
    0.05°. Afterwards it drifts, unless `studies.station_keeping` holds it.

    Parameters
    ----------
    epoch : Time
        The date of the orbit.
    longitude : Quantity
        An angle east of Greenwich; west is negative.
    forces, progress : optional
        As for `from_mean_elements`.

    Returns
    -------
    Orbit
        It is osculating and on GCRS axes, where its inclination is not zero.

    Raises
    ------
    ValueError
        If the orbit was not found.
    """
    wanted = arguments.to_angle(longitude, "longitude")
    with trials_for(epoch, forces, progress) as trials:
        state, worst = _steadiest(trials, wanted)
    if worst.max() > _SLOT:
        warn(
            "This is the steadiest orbit that these forces allow, but in its first two days it "
            f"strays by up to {math.degrees(worst[0]):.4f}° in longitude and "
            f"{math.degrees(worst[1]):.4f}° in latitude. A force such as sunlight on a large "
            "area cannot be designed away: check its size, or hold the orbit with burns."
        )
    return trials.orbit(state)


def _steadiest(trials: Trials, longitude: float) -> tuple[Array, Array]:
    """Return the best state, and its worst errors in longitude and in latitude."""
    station = np.array([[math.cos(longitude), math.sin(longitude), 0]])
    with unwarned():  # the field has warned already
        x, y, _ = trials.axes @ itrs_to_gcrs(trials.instant, _TIMES[:1], station)[0]
    # Osculating elements, with angles that count from the station's direction at the epoch.
    origin, along, a, e, tilt = math.atan2(y, x), 0.0, _AXIS, 0j, 0j
    for _ in range(_MOST_TRIALS):
        node = -cmath.phase(tilt)
        elements = Elements(a, e * cmath.rect(1, -node), abs(tilt), origin + node, along - node)
        state = trials.state_for(elements, roughly=True)
        x, y, z = trials.earth_fixed(state, _TIMES).T
        errors = np.array([wrapped(np.arctan2(y, x) - longitude), np.arctan2(z, np.hypot(x, y))])
        east, north = minimax(errors[0], _EAST), minimax(errors[1], _NORTH)
        worst = np.abs(errors).max(axis=1)
        least = np.abs(errors + np.array([_EAST @ east, _NORTH @ north])).max(axis=1)
        if least.max() > _ADRIFT:
            break
        if (worst < 1.02 * least + _BOX / 200).all():
            return state, worst
        along, a = along + east[0], a * (1 + east[1])
        e, tilt = e + complex(*east[2:]), tilt + complex(*north)
    raise not_converged("the satellite does not stand still", "A force pushes it too hard")
