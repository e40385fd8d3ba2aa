"""Running a compiled loop in short bursts, so that it can be interrupted."""

import threading
import time
from collections.abc import Callable

from ..core.integrator.workspace import PAUSED
from ..errors import PropagationError

_FIRST_TURNS = 32
_PAUSE_EVERY = 0.05  # s


class Pace:
    """Runs a compiled loop for a number of turns that grows until they take _PAUSE_EVERY.

    In between, Python notices Ctrl-C, and `cancelled` is looked at.
    """

    def __init__(self, cancelled: threading.Event | None) -> None:
        self._cancelled, self._turns = cancelled, _FIRST_TURNS

    def run(self, fly: Callable[[int, int], int], address: int) -> int:
        """Return what ``fly(turns, address)`` does."""
        if self._cancelled is not None and self._cancelled.is_set():
            raise PropagationError("the propagation was cancelled")
        began = time.perf_counter()
        outcome = fly(self._turns, address)
        if outcome == PAUSED:
            took = time.perf_counter() - began + 1e-9
            self._turns = int(min(self._turns * min(_PAUSE_EVERY / took, 200), 1e7)) + 1
        return outcome
