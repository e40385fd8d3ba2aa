"""From whatever a user gives as an event to a term and its rules."""

import copy
import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from astropy import units as u

from ...core.clock import FREE_CLOCK, Clock
from ...core.terms import EVENT, Term
from ...core.user_terms import numba_term, python_term
from ...core.vectors import Array
from ...environment.orbits import constants_of
from ...support import hosts
from ...support.inputs import to_float

# What makes an event's term for a propagation from an orbit, by its class or its name in the host.
Builder = Callable[[Any, Any], Term]
_BUILDERS: dict[type | str | None, Builder] = {}
HEIGHTS = "AltitudeCrossEvent", "LithobrakeEvent"


def compiles(*kinds: type | str) -> Callable[[Builder], Builder]:
    """Register `build(event, orbit)` for events of exactly these types: a subclass may differ."""

    def register(build: Builder) -> Builder:
        _BUILDERS.update(dict.fromkeys(kinds, build))
        return build

    return register


def setting(event: Any, name: str, unit: u.UnitBase) -> float:
    """Return a number that one of the host's events was built with, for which it has no getter."""
    value = vars(event)[f"_{name}"]
    if isinstance(value, float) and math.isfinite(value):
        return value
    return to_float(value, unit, f"the {name} of the {type(event).__name__}")


def radius_of(given: Any) -> float:
    """Return the distance from the centre, in km, at which one of the host's HEIGHTS fires."""
    return setting(given, "R", u.km) + setting(given, "alt", u.km)


class Event:
    """An event with its rules, which it states in attributes as for SciPy's ``solve_ivp``.

    Attributes
    ----------
    direction : float
        Only slopes of this sign fire, in the order of integration; 0 is both.
    firings : float
        How many firings end the propagation; infinite if it is not terminal.
    radius : float or None
        The one distance from the centre, in km, at which it can fire, if it is one of HEIGHTS.
    clock : Clock
        What gives the event its t0, if it is not compiled.
    """

    def __init__(self, given: Any) -> None:
        if not callable(given) or isinstance(given, type):
            raise TypeError(f"each event must be callable as (t0, state, k), unlike {given!r:.80}")
        direction, terminal = getattr(given, "direction", 0), getattr(given, "terminal", None) or 0
        if not isinstance(direction, Real | np.bool_) or math.isnan(direction):
            raise TypeError(f"an event's direction must be -1, 0 or 1, not {direction!r:.40}")
        if not isinstance(terminal, Real | np.bool_) or float(terminal) % 1 or terminal < 0:
            raise TypeError(
                "an event's terminal must be True, False or a number of firings, "
                f"not {terminal!r:.40}"
            )
        self.given, self.direction = given, float(direction)
        self.firings = float(terminal) or math.inf
        self.radius = radius_of(given) if hosts.name_of(type(given)) in HEIGHTS else None
        self.clock = FREE_CLOCK

    @property
    def name(self) -> str:
        """The name of its function, or else of its class."""
        function = self.given.func if isinstance(self.given, partial) else self.given
        return str(getattr(function, "__name__", type(function).__name__))

    @property
    def is_compiled(self) -> bool:
        """Whether a compiled term of this package stands for the event."""
        return _builder(self.given) is not None

    @property
    def is_terminal(self) -> bool:
        """Whether it may end the propagation."""
        return self.firings < math.inf

    def on_clock(self, clock: Clock) -> "Event":
        """Return the event with its t0 from another clock, which starts at 0 for an eclipse."""
        other = copy.copy(self)
        other.clock = clock.from_zero() if hosts.is_instance(self.given, "EclipseEvent") else clock
        return other

    def term(self, orbit: Any) -> Term:
        """Return the term for one propagation from `orbit`."""
        if build := _builder(self.given):
            return build(self.given, orbit)
        term = numba_term(self.given, EVENT, self.clock)
        return term or python_term(
            partial(_measure, _with_epoch_of(self.given, orbit)), EVENT, self.clock
        )

    def set_last_time(self, orbit: Any, t: float, state: Array) -> None:
        """Leave `t` in the event's ``last_t``, as a call of one of the host's events does."""
        if not self.is_compiled:
            function = self.clock.timing(_with_epoch_of(self.given, orbit))
            function(t, state.copy(), constants_of(orbit.attractor).k)
        if hosts.is_instance(self.given, "Event"):
            vars(self.given)["_last_t"] = t


def _builder(event: Any) -> Builder | None:
    return _BUILDERS.get(type(event)) or _BUILDERS.get(hosts.name_of(type(event)))


def _with_epoch_of(event: Any, orbit: Any) -> Any:
    """Return a user's subclass of the host's eclipse event with the orbit's epoch."""
    if hosts.is_instance(event, "EclipseEvent") and vars(event).get("_epoch") is not orbit.epoch:
        event = copy.copy(event)
        vars(event)["_epoch"] = orbit.epoch
    return event


def _measure(event: Any, t: float, state: Array, k: float) -> float:
    value = event(t, state, k)
    if isinstance(value, float):
        return value
    number = np.asarray(value)  # only its sign counts, so a unit does not
    if number.size != 1 or number.dtype.kind not in "biuf":
        raise TypeError(f"the event {event!r:.60} must return one real number, not {value!r:.60}")
    return float(number.item())
