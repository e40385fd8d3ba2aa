"""The event log: setting up the compiled search for events, and collecting what it finds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.integrator import event_search
from ...core.integrator.workspace import CHECKED, END_TIME, MEMBER
from ...core.terms import Term
from ...core.vectors import Array
from ...errors import PropagationError
from ..trajectory import NO_FIRINGS, Firing
from .protocol import Event

MOST_FIRINGS = 5_000_000  # in one direction; their table takes about 1 GB
# After so many firings, at more than one a second, their rate is taken to last.
_ENOUGH_TO_TELL = 30_000


class EventLog:
    """The firings of a user's events and of the surfaces, in one direction from the epoch.

    The search is compiled and set up only by `begin`, since most propagations have no event and
    stay far from every surface. If several orbits, its `members`, share the log, it keeps only the
    firings that end their propagations.
    """

    def __init__(
        self,
        events: Sequence[Event],
        terms: list[Term],
        *,
        surfaces: list[Term],
        quadrature: list[Term],
        max_step: float,
        members: int | None,
    ) -> None:
        self._events, self._terms, self._surfaces = events, terms, surfaces
        self._quadrature, self._max_step, self._members = quadrature, max_step, members
        self._search: event_search.Search | None = None
        self._found: list[Any] = []
        self._count = 0

    @property
    def search(self) -> list[Term]:
        """The integration loop's argument ``event_search``, which is empty until `begin`."""
        return [] if self._search is None else [self._search.term]

    def begin(self) -> None:
        """Set up the search, unless that has been done."""
        if self._search is None:
            self._search = event_search.new_search(
                self._terms,
                [(event.direction, event.firings) for event in self._events],
                surfaces=self._surfaces,
                quadrature=self._quadrature,
                # Just under max_step, so that what lasts that long is seen inside, not at its ends.
                interval=0.999 * self._max_step if self._events else math.inf,
                members=self._members,
            )

    def collect(self, work: Array) -> None:
        """Take an orbit's new firings, and refuse to go on if they would pass the limit."""
        if self._search is None:
            return
        self._found.append(self._search.take_log(int(work[MEMBER])))
        self._count += len(self._found[-1])
        done, whole = abs(work[CHECKED]), abs(work[END_TIME])
        if self._count > MOST_FIRINGS or (
            self._count > max(_ENOUGH_TO_TELL, done) and self._count * whole > MOST_FIRINGS * done
        ):
            raise PropagationError(
                f"the events have fired {self._count:,} times in {done:.6g} s, so in {whole:.6g} s "
                f"they would pass the limit of {MOST_FIRINGS:,} firings: propagate for less time, "
                "or check that no event is noisy or in the wrong unit of time"
            )

    def take_firings(self, work: Array) -> tuple[Any, Firing | None]:
        """Return the collected firings in the order of integration, and the one that ended it."""
        if self._search is None:
            return NO_FIRINGS, None
        firings, self._found = np.concatenate(self._found), []
        firings = firings[np.argsort(np.abs(firings["time"]), kind="stable")]
        firings = firings[np.abs(firings["time"]) <= abs(work[CHECKED])]
        if (ending := self._search.ending(int(work[MEMBER]))) is None:
            return firings, None
        last = firings[firings["index"] == ending[0]][-1]
        return firings, Firing(ending[0], last["time"], last["direction"], last["state"])

    def fault(self) -> ValueError:
        """Return the error for an integration that an event's value has ended."""
        ending = self._search.ending(0) if self._search else None
        assert ending is not None
        index, t = ending
        return ValueError(
            f"event {index} is NaN or infinite at {t:.6g} s from the orbit's epoch: an event "
            "must be a finite number along the whole orbit"
        )
