"""The integrator's settings: the tolerance, the limits on a step, and the events."""

import math
from typing import Any, NamedTuple

from astropy import units as u

from ..core.clock import Clock
from ..support.inputs import to_duration, to_float, to_list
from .events import Event

DEFAULT_RTOL = 1e-10
DEFAULT_MAX_STEP = 60 * u.s
_TIGHTEST, _LOOSEST = 1e-15, 1e-4
_SHORTEST = 1e-3  # s; a day of steps this short takes 1e8 of them


class Settings(NamedTuple):
    """All of a propagation but the orbit, the times and the forces. It pickles if the events do.

    Attributes
    ----------
    max_step : float
        The duration, in s, of the briefest event or force of a user's that must not be missed.
    longest_step : float
        The longest step, in s, when every force is compiled.
    returns_states : bool
        Whether the states before the end reach the user, who may start a propagation from one.
        Longer steps do for what needs only positions or averages.
    returns_firings : bool
        The same for the states at events that are not terminal.
    """

    rtol: float = DEFAULT_RTOL
    events: tuple[Event, ...] = ()
    max_step: float = float(DEFAULT_MAX_STEP.value)
    longest_step: float = math.inf
    returns_states: bool = True
    returns_firings: bool = False

    @classmethod
    def of(cls, rtol: Any, events: Any, max_step: Any) -> "Settings":
        """Check the arguments of these names that a user passes."""
        rules = () if events is None else tuple(map(Event, to_list(events)))
        tolerance = rtol if type(rtol) is float else to_float(rtol, u.one, "rtol")
        if not _TIGHTEST <= tolerance <= _LOOSEST:
            raise ValueError(
                f"rtol must be from {_TIGHTEST:g} to {_LOOSEST:g} and finite, not {rtol:g}"
            )
        if max_step is None or max_step is DEFAULT_MAX_STEP:
            return cls(tolerance, rules)
        if (seconds := to_duration(max_step, "max_step")) < _SHORTEST:
            raise ValueError(
                f"max_step must be {_SHORTEST:g} s or more, not {seconds:g} s: for anything "
                "briefer, end one leg at its start and another at its end"
            )
        return cls(tolerance, rules, seconds)

    def on_clock(self, clock: Clock) -> "Settings":
        """Return the settings with the t0 of the user's events from a clock."""
        return self._replace(events=tuple(event.on_clock(clock) for event in self.events))

    @property
    def only_heights(self) -> bool:
        """Whether each event, if there is any, can fire at only one distance from the centre."""
        return all(event.radius for event in self.events)


DEFAULTS = Settings()
