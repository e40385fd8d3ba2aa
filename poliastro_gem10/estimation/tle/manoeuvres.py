"""Finding manoeuvres and faulty sets, where a set departs from what an earlier one predicts.

The size, the plane and the shape of the orbit are compared, as SGP4's mean elements. The place
along the orbit is not, since drag alone moves it by kilometres a day. A departure counts if it is
beyond what the sets' noise, the history's own scatter and a change in the drag could explain.

After a manoeuvre the orbit stays changed. After a faulty set it comes back, so that the sets on
either side of that one agree with each other.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from .sets import ElementSet

# Some four times the noise of good sets in low orbit: in km, rad and eccentricity. It grows with
# the time between them, and with the size of the orbit.
_NOISE = np.array([0.01, math.radians(0.0025), 1e-4])
# In a storm the drag may triple. A set's a is also uncertain by a part of a day's decay.
_STORM, _BLUR = 2.0, 0.3
_BESIDE = np.array(
    [0.4, 1.0]
)  # what drag may do to the plane and the shape, over what it does to a
_SCATTERS, _FEWEST = 6.0, 5  # times the median departure, if there are so many
_REISSUE = 0.1  # a set that is followed by another within this part of a revolution is replaced
_RETURN = 0.5  # the most of a faulty set's departure that may be left after it


class FoundManoeuvre(NamedTuple):
    """The index of the first set after a manoeuvre, and its least size in km/s."""

    after: int
    dv: float


class _Step(NamedTuple):
    """From one set to another: the departures in size, plane and shape, and what they may be."""

    departures: Array
    limits: Array
    speeds: Array  # the km/s that a unit of each departure takes

    def excess(self, scatter: Array) -> Array:
        """Return each departure over its limit, given that which the history's scatter sets."""
        return self.departures / np.maximum(self.limits, scatter)


def without_faulty(sets: Sequence[ElementSet]) -> list[ElementSet]:
    """Return the sets, given in time order, less lone faulty ones and any replaced at once."""
    kept = [a for a, b in pairwise(sets) if (b.epoch - a.epoch) * DAY > _REISSUE * b.period]
    kept.append(sets[-1])
    steps = [_step(*pair) for pair in pairwise(kept)]
    scatter = _scatter(steps)
    while True:
        remainders = {}  # by the index of a suspect set
        for i in range(1, len(steps)):
            excess = np.maximum(steps[i - 1].excess(scatter), steps[i].excess(scatter))
            if excess.max() > 1:
                across, worst = _step(kept[i - 1], kept[i + 1]), excess.argmax()
                departure = max(step.departures[worst] for step in steps[i - 1 : i + 1])
                left = across.departures[worst] / departure
                if left < _RETURN and across.excess(scatter).max() <= 1:
                    remainders[i] = left, across
        if not remainders:
            return kept
        i = min(remainders, key=lambda i: remainders[i][0])
        steps[i - 1 : i + 1] = [remainders[i][1]]
        del kept[i]


def find_manoeuvres(sets: Sequence[ElementSet]) -> list[FoundManoeuvre]:
    """Return the manoeuvres among some sets, both in time order."""
    steps = [_step(*pair) for pair in pairwise(sets)]
    scatter = _scatter(steps)
    return [
        FoundManoeuvre(after, float((step.departures * step.speeds).max()))
        for after, step in enumerate(steps, 1)
        if step.excess(scatter).max() > 1
    ]


def _scatter(steps: list[_Step]) -> Array:
    """Return the limits that a history's own scatter sets on the departures."""
    if len(steps) < _FEWEST:
        return np.zeros(3)
    return np.asarray(_SCATTERS * np.median([step.departures for step in steps], axis=0))


def _step(old: ElementSet, new: ElementSet) -> _Step:
    days = new.epoch - old.epoch
    start, predicted, found = old.mean, old.mean_orbit(days * DAY), new.mean
    if predicted is None:  # by the older set the satellite is down already, so it has been raised
        predicted = start
    a, decay = found.a, max(abs(old.decay), abs(new.decay)) * DAY
    # The drag may have been anything from none to what was predicted.
    rise, fall = a - max(start.a, predicted.a), min(start.a, predicted.a) - a
    departures = [
        max(rise, fall, 0),
        np.linalg.norm(found.normal - predicted.normal),
        np.linalg.norm(found.eccentricity - predicted.eccentricity),
    ]
    in_size = decay * (_BLUR if rise > 0 else _STORM * (days + 0.5))
    if fall > 0 and new.meets_atmosphere and not (old.elements.bstar or new.elements.bstar):
        in_size = math.inf  # the first sets after a launch have no drag term to go by
    by_drag = np.array([in_size, *decay * (days + 0.5) / a * _BESIDE])
    noise = _NOISE * [new.size**2, new.size, new.size] * (1 + days / 2)
    speed = math.sqrt(EARTH.gm / a)
    return _Step(np.array(departures), noise + by_drag, speed * np.array([1 / (2 * a), 1, 1 / 2]))
