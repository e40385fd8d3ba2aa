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
from typing import Any

import numpy as np

from ...core.terms import ACCELERATION, EVENT
from ...core.user_terms import arrays_within_reach
from ...core.vectors import Array
from ...forces.force_model import ForceModel
from ..events import Event
from ..settings import Settings


def arrays_of(forces: ForceModel, settings: Settings) -> list[Array] | None:
    """Return all the arrays that a user's functions could write to, or None if that is unknown."""
    functions = [(entry.force, ACCELERATION) for entry in forces if not entry.thread_safe]
    functions += [(event.given, EVENT) for event in settings.events if not event.is_compiled]
    arrays: dict[int, Array] = {}
    for function, kind in functions:
        if (found := arrays_within_reach(function, kind)) is None:
            return None
        arrays |= {id(array): array for array in found}
    # Copies of two views of one array would no longer see each other's changes.
    views = list(arrays.values())
    overlap = any(np.may_share_memory(a, b) for i, a in enumerate(views) for b in views[:i])
    return None if overlap else views


class Copies:
    """The forces and the events for each thread, with its own copies of some arrays."""

    def __init__(self, forces: ForceModel, settings: Settings, arrays: list[Array]) -> None:
        self._forces, self._settings, self._arrays = forces, settings, arrays
        self._copies: dict[int, dict[int, Array]] = {}  # by thread, and then by the original's id

    def for_this_thread(self) -> tuple[ForceModel, Settings]:
        """Return the forces and the settings that the calling thread may use."""
        if not self._arrays:
            return self._forces, self._settings
        if (thread := threading.get_ident()) not in self._copies:
            self._copies[thread] = {id(array): array.copy() for array in self._arrays}
        own = partial(_using, self._copies[thread])
        forces = ForceModel(entry._replace(force=own(entry.force)) for entry in self._forces)
        events = tuple(Event(own(event.given)) for event in self._settings.events)
        return forces, self._settings._replace(events=events)

    def written(self) -> bool:
        """Tell whether any copy now differs from its original."""
        return any(
            not np.array_equal(array.view(np.int64), copies[id(array)].view(np.int64))
            for copies in list(self._copies.values())
            for array in self._arrays
        )


def _using(copies: dict[int, Array], function: Any) -> Any:
    """Return a `partial` with copies in place of its arrays, and anything else as it is."""
    if type(function) is not partial:
        return function
    keywords = {name: copies.get(id(value), value) for name, value in function.keywords.items()}
    other = partial(function.func, *function.args, **keywords)
    vars(other).update(vars(function))
    return other
