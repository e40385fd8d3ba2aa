"""The flight of a study or a design."""

from typing import Any

from ..support.progress import Flown
from .propagator import Flight
from .settings import Plan


class Survey(Flight):
    """A flight that moves a progress bar, for a caller who has no events to stop it with."""

    remedy = "ask for times up to then"

    def __init__(self, plan: Plan, orbit: Any, flown: Flown) -> None:
        super().__init__(plan, orbit)
        self.report = flown.add
