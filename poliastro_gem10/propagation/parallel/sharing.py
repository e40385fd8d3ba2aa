"""Whether threads may share a user's forces and events, which may keep state between calls.

There are three cases.

- Ours, and numba functions whose further arguments are numbers, keep no state. Threads share them.
- A numba function may write to an array in its `partial`. Each thread gets copies of such arrays.
  If one is then found changed, the results of the threads are dropped, as in the third case.
- Nothing is known of any other function. The orbits are flown one by one, as in a loop of
  `propagate`. Little is lost, since threads run Python code in turns anyway.
"""

import threading
from functools import partial
from typing import Any

import numpy as np

from ...core.user_terms import arrays_within_reach
from ...core.vectors import Array
from ..settings import Plan


def arrays_of(plan: Plan) -> list[Array] | None:
    """Return all the arrays that a plan's functions could write to, or None if that is unknown."""
    arrays: dict[int, Array] = {}
    for function, kind in plan.users_functions():
        if (found := arrays_within_reach(function, kind)) is None:
            return None
        arrays |= {id(array): array for array in found}
    # Copies of two views of one array would no longer see each other's changes.
    views = list(arrays.values())
    overlap = any(np.may_share_memory(a, b) for i, a in enumerate(views) for b in views[:i])
    return None if overlap else views


class Copies:
    """A plan for each thread, with its own copies of some arrays."""

    def __init__(self, plan: Plan, arrays: list[Array]) -> None:
        self._plan, self._arrays = plan, arrays
        self._made: dict[int, tuple[Plan, dict[int, Array]]] = {}

    def plan(self) -> Plan:
        """Return the plan for this thread."""
        if not self._arrays:
            return self._plan
        if (thread := threading.get_ident()) not in self._made:
            copies = {id(array): array.copy() for array in self._arrays}
            self._made[thread] = self._plan.with_each(partial(_using, copies)), copies
        return self._made[thread][0]

    def written(self) -> bool:
        """Tell whether any copy now differs from its original."""
        return any(
            not np.array_equal(array.view(np.int64), copies[id(array)].view(np.int64))
            for _, copies in list(self._made.values())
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
