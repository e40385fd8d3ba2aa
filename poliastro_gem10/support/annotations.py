"""The types in the signatures of public functions.

No host ships types, and there are three hosts. So their classes are described here as protocols.
One whose name ends in "Like" has what this package reads from an argument. `Orbit` and `Ephem` are
results, which also have every other member of the host's class.
"""

import datetime
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

from astropy import units as u
from astropy.time import Time, TimeDelta

from ..core.vectors import Array

Duration: TypeAlias = u.Quantity | TimeDelta | datetime.timedelta
Times: TypeAlias = Duration | Time | Sequence[Time] | Sequence[u.Quantity]
EventFunction: TypeAlias = Callable[[float, Array, float], Any]  # (t0, state, k) to a number


class BodyLike(Protocol):
    """One of the host's bodies."""

    @property
    def name(self) -> str:
        """Such as "Earth"."""

    @property
    def k(self) -> u.Quantity:
        """The gravitational parameter."""


class ManeuverLike(Protocol):
    """The host's ``Maneuver``."""

    @property
    def impulses(self) -> Sequence[tuple[u.Quantity, u.Quantity]]:
        """The time since the impulse before, and the change of velocity, of each."""


class OrbitLike(Protocol):
    """The host's ``Orbit``, as an argument."""

    @property
    def attractor(self) -> Any:
        """The body that is orbited."""

    @property
    def epoch(self) -> Time:
        """The date of the state."""

    @property
    def r(self) -> u.Quantity:
        """The position."""

    @property
    def v(self) -> u.Quantity:
        """The velocity."""


class Orbit(OrbitLike, Protocol):
    """The host's ``Orbit``, as a result."""

    def __getattr__(self, name: str) -> Any: ...


class Ephem(Protocol):
    """The host's ``Ephem``, as a result."""

    @property
    def epochs(self) -> Time:
        """The dates of its states."""

    def __getattr__(self, name: str) -> Any: ...
