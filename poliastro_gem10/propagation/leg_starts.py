"""When each leg of an `AdamsPropagator` starts, which the host does not say.

The host hands a method a state object without its epoch, and wraps the state that comes back in the
next orbit. So a state that the method returned is known again by its identity. After an impulse the
object is a new one, and is known by its position. Any other state is at the method's own epoch.
"""

import math
from collections import OrderedDict
from fractions import Fraction
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ..core.clock import Clock
from ..core.vectors import Array
from ..errors import warn

_DIGITS_OF_PLACE = 6  # of a km; far above what a change of elements rounds by
_NEAR_THE_FIRST = 1e-3  # km
_DIGITS_OF_TIME = (
    9  # of a second; the host rounds a duration, so that 60 s may be 59.99999999999999
)
_MOST_PLACES = 50_000  # about 20 MB

Place = tuple[float, ...]


class LegStart(NamedTuple):
    """How long after the method's epoch a leg starts. Fractions keep a sum of many legs exact.

    Attributes
    ----------
    elapsed : Fraction
        In SI seconds.
    asked : Fraction
        As the sum of the durations that were asked for, which count in the epoch's scale.
    """

    elapsed: Fraction = Fraction(0)
    asked: Fraction = Fraction(0)

    def after(self, elapsed: float, asked: float) -> "LegStart":
        """Return the start of the leg that follows one of this length."""
        return LegStart(self.elapsed + Fraction(elapsed), self.asked + Fraction(asked))

    def clock(self, earliest: float, latest: float) -> Clock:
        """Return the clock of a leg from here, which is asked to reach so far either way."""
        if not self.asked:
            return Clock(0.0, earliest, latest)
        readings = (float(self.asked + Fraction(t)) for t in (0.0, earliest, latest))
        return Clock(*(round(t, _DIGITS_OF_TIME) for t in readings))


class LegStarts:
    """The states that a method has met, each with its time.

    `first` is the position of the orbit that the method was built from, if there was one.

    Attributes
    ----------
    places : dict
        The latest results, by their rounded positions.
    """

    def __init__(self, first: Array | None) -> None:
        self._first = first
        self._states: WeakKeyDictionary[Any, LegStart] = WeakKeyDictionary()
        self.places: OrderedDict[Place, LegStart] = OrderedDict()

    def start_of(self, state: Any, position: Array) -> LegStart:
        """Return when the host's state is, and warn if that is only a guess."""
        if (start := self._states.get(state)) is not None:
            return start
        distance = None if self._first is None else math.dist(position, self._first)
        is_first = distance is not None and distance <= _NEAR_THE_FIRST
        start = LegStart() if is_first else self.places.get(_place_of(position))
        if start is None and distance is not None:
            warn(
                f"This AdamsPropagator starts (t0 = 0) {distance:.3f} km from the orbit that it "
                "was built from, and not where one of its own legs ended. The host does not pass "
                "on the epoch, so the date may be wrong: build a new AdamsPropagator from this "
                "orbit. If the epoch really is the same, build it from orbit.epoch.",
                cause="AdamsPropagator meets an unknown state",
            )
            return LegStart()
        return self._states.setdefault(state, start or LegStart())

    def note(self, start: LegStart, position: Array, state: Any = None) -> None:
        """Remember a result, from which another leg may start."""
        if state is not None:
            self._states[state] = start
        self.places[_place_of(position)] = start
        if len(self.places) > _MOST_PLACES:
            self.places.popitem(last=False)


def _place_of(position: Array) -> Place:
    return tuple(round(x, _DIGITS_OF_PLACE) for x in position.tolist())
