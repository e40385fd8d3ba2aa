"""Whether threads may share a user's forces and events, which may keep state between calls.

There are three cases.

- Ours, and numba functions whose further arguments are numbers, keep no state. Threads share them.
- A numba function may write to an array in its `partial`. Each thread gets copies of such arrays.
  If one is then found changed, the results of the threads are dropped, as in the third case.
- Nothing is known of any other function. The orbits are propagated one by one, as in a loop of
  `propagate`. Little is lost, since threads run Python code in turns anyway.
"""

import threading
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.terms import ACCELERATION, EVENT
from ...core.user_terms import arrays_within_reach
from ...core.vectors import Array
from ...forces.force_model import ForceModel
from ..events import Event
from ..settings import Settings


def arrays_of(models: list[ForceModel], settings: Settings) -> list[Array] | None:
    """Return all the arrays that a user's functions could write to, or None if that is unknown."""
    users = {id(one.force): one.force for model in models for one in model if not one.thread_safe}
    functions = [(force, ACCELERATION) for force in users.values()]
    functions += [(event.given, EVENT) for event in settings.events if not event.is_compiled]
    arrays: dict[int, Array] = {}
    for function, kind in functions:
        if (found := arrays_within_reach(function, kind)) is None:
            return None
        arrays |= {id(array): array for array in found}
    # Copies of two views of one array would no longer see each other's changes.
    views = sorted(arrays.values(), key=lambda view: view.ctypes.data)
    overlap = any(np.may_share_memory(a, b) for a, b in pairwise(views))
    return None if overlap else views


class Copies:
    """Each thread's own copies of some arrays."""

    def __init__(self, arrays: list[Array]) -> None:
        self._arrays = arrays
        self._copies: dict[int, dict[int, Array]] = {}  # by thread, and then by the original's id

    def in_forces(self, forces: ForceModel) -> ForceModel:
        """Return the forces as the calling thread may use them."""
        if not self._arrays:
            return forces
        return ForceModel(entry._replace(force=self._rebound(entry.force)) for entry in forces)

    def in_settings(self, settings: Settings) -> Settings:
        """Return the settings, with the events as the calling thread may use them."""
        if not self._arrays:
            return settings
        events = tuple(Event(self._rebound(event.given)) for event in settings.events)
        return settings._replace(events=events)

    def written(self) -> bool:
        """Tell whether any copy now differs from its original."""
        return any(
            not np.array_equal(array.view(np.int64), copies[id(array)].view(np.int64))
            for copies in list(self._copies.values())
            for array in self._arrays
        )

    def _rebound(self, function: Any) -> Any:
        """Return a `partial` with copies in place of its arrays, and anything else as it is."""
        if type(function) is not partial:
            return function
        if (thread := threading.get_ident()) not in self._copies:
            self._copies[thread] = {id(array): array.copy() for array in self._arrays}
        copies = self._copies[thread]
        keywords = {name: copies.get(id(one), one) for name, one in function.keywords.items()}
        other = partial(function.func, *function.args, **keywords)
        vars(other).update(vars(function))
        return other
