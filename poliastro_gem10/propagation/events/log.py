"""The Python side of the search for events: its set-up, its log, and the limit on firings."""

import math

import numpy as np

from ...core.integrator import event_search
from ...core.integrator.event_search import STOP_EVENT, STOP_TIME
from ...core.integrator.workspace import CHECKED, END_TIME, MEMBER
from ...core.terms import Term
from ...core.vectors import Array
from ...errors import PropagationError
from ..settings import Plan

NO_FIRINGS = np.empty((0, event_search.LOG_ROW))

MOST_FIRINGS = 5_000_000  # in one leg; their table takes about 1 GB
# After so many firings, at more than one a second, the rate is taken to last.
_ENOUGH_TO_TELL = 30_000


class Watch:
    """The search for a plan's events, and for the surfaces, in one leg.

    It is compiled and set up only by `begin`, since most flights have no event and stay far from
    every surface. If several `flights` share it, only the firings that end them are kept.

    Attributes
    ----------
    terms : list of Term
        The hook for the flight loop, once it has begun.
    """

    def __init__(
        self,
        plan: Plan,
        events: list[Term],
        surfaces: list[Term],
        kicks: list[Term],
        flights: int | None,
    ) -> None:
        self._plan, self._events, self._surfaces = plan, events, surfaces
        self._kicks, self._flights = kicks, flights
        self.terms: list[Term] = []
        self._found: list[Array] = []
        self._count = 0

    def begin(self) -> None:
        """Make the hook, unless that has been done."""
        if self.terms:
            return
        rules = [(event.direction, event.firings) for event in self._plan.events]
        # Just under max_step, so that what lasts that long is seen inside, not at both its ends.
        interval = 0.999 * self._plan.max_step if rules else math.inf
        self._search = event_search.new_search(
            self._events,
            rules,
            surfaces=self._surfaces,
            quadrature=self._kicks,
            interval=interval,
            members=self._flights,
        )
        self.terms, self._memories = [self._search.term], self._search.memories

    def collect(self, work: Array) -> None:
        """Empty a flight's log, and refuse to go on if the firings would pass the limit."""
        if not self.terms:
            return
        self._found.append(self._search.take_log(int(work[MEMBER])).view(float).reshape(-1, 9))
        self._count += len(self._found[-1])
        flown, whole = abs(work[CHECKED]), abs(work[END_TIME])
        if self._count > MOST_FIRINGS or (
            self._count > max(_ENOUGH_TO_TELL, flown) and self._count * whole > MOST_FIRINGS * flown
        ):
            raise PropagationError(
                f"the events have fired {self._count:,} times in {flown:.6g} s, so in {whole:.6g} "
                f"s they would pass the limit of {MOST_FIRINGS:,} firings: fly for less time, or "
                "check that no event is noisy or in the wrong unit of time"
            )

    def take_firings(self, work: Array) -> tuple[Array, Array | None]:
        """Return what has been collected, in the order flown, and the firing that is a stop."""
        if not self.terms:
            return NO_FIRINGS, None
        firings, self._found = np.vstack(self._found), []
        firings = firings[np.argsort(np.abs(firings[:, 1]), kind="stable")]
        firings = firings[np.abs(firings[:, 1]) <= abs(work[CHECKED])]
        memory = self._memories[int(work[MEMBER])]
        if math.isinf(memory[STOP_TIME]):
            return firings, None
        return firings, firings[firings[:, 0] == memory[STOP_EVENT]][-1]

    def fault(self) -> ValueError:
        """Return the error for a flight that an event's value has ended."""
        t, index = self._memories[0, [STOP_TIME, STOP_EVENT]]
        return ValueError(
            f"event {index:.0f} is NaN or infinite at {t:.6g} s from the orbit's epoch: an event "
            "must be a finite number along the whole orbit"
        )
