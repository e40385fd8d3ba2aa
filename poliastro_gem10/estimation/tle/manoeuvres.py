"""Finding a manoeuvre in a history, where a set departs from what the one before it foresees.

The size, the plane and the shape of the orbit are compared, as SGP4's mean elements. The place
along the orbit is not, since drag alone moves it by kilometres a day. A departure counts if it is
beyond what the sets' noise, the history's own scatter and a change in the drag could explain.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...environment.bodies import EARTH
from .sets import ElementSet

# Some four times the noise of good sets in low orbit: in km, rad and eccentricity. It grows with
# the time between them, and with the size of the orbit.
_NOISE, _LOW = np.array([0.01, math.radians(0.0025), 1e-4]), 7000.0
# In a storm the drag may triple. A set's a is also uncertain by a part of a day's decay.
_STORM, _BLUR = 2.0, 0.3
_SCATTERS, _FEWEST = 6.0, 5  # times the median departure, if there are so many


class Manoeuvre(NamedTuple):
    """The index of the first set after it, and its least size in km/s."""

    after: int
    dv: float


def last_manoeuvre(sets: Sequence[ElementSet]) -> Manoeuvre | None:
    """Return the latest manoeuvre among some sets in time order, if there is one."""
    if len(sets) < 2:
        return None
    departures, limits, speeds = np.array([_compare(*pair) for pair in pairwise(sets)]).swapaxes(
        0, 1
    )
    if len(departures) >= _FEWEST:
        limits = np.maximum(limits, _SCATTERS * np.median(departures, axis=0))
    if not len(found := np.flatnonzero((departures > limits).any(axis=1))):
        return None
    return Manoeuvre(int(found[-1]) + 1, float((departures * speeds)[found[-1]].max()))


def _compare(old: ElementSet, new: ElementSet) -> np.ndarray:
    """Return rows of the three departures, their limits, and the speed that each takes."""
    days = new.epoch - old.epoch
    start, foreseen, found = old.mean, old.mean_orbit(days * DAY), new.mean
    if foreseen is None:  # by the older set it is down already, so it has been raised since
        foreseen = start
    a, decay = found.a, max(abs(old.decay), abs(new.decay)) * DAY
    # The drag may have been anything from none to what was foreseen.
    rise, fall = a - max(start.a, foreseen.a), min(start.a, foreseen.a) - a
    departures = [
        max(rise, fall, 0),
        np.linalg.norm(found.normal - foreseen.normal),
        np.linalg.norm(found.eccentricity - foreseen.eccentricity),
    ]
    slack = decay * (_BLUR if rise > 0 else _STORM * (days + 0.5))
    size = max(a / _LOW, 1)
    noise = _NOISE * [size**2, size, size] * (1 + days / 2)
    speed = math.sqrt(EARTH.gm / a)
    by_drag = np.array([slack, 0.1 * decay * (days + 0.5) / a, decay * (days + 0.5) / a])
    return np.array([departures, noise + by_drag, [speed / (2 * a), speed, speed / 2]])
