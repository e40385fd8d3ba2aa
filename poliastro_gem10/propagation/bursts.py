"""Running a compiled loop in short bursts, so that it can be interrupted."""

import threading
import time
from collections.abc import Callable

from ..core.integrator.workspace import PAUSED
from ..errors import PropagationError

_FIRST_TURNS = 32
_PAUSE_EVERY = 0.05  # s


class Bursts:
    """Runs a compiled loop for a number of turns that grows until they take _PAUSE_EVERY.

    Between two bursts Python notices Ctrl-C, and the flag `cancelled` is read.
    """

    def __init__(self, cancelled: threading.Event | None) -> None:
        self._cancelled, self._turns = cancelled, _FIRST_TURNS

    def run(self, loop: Callable[[int, int], int], address: int) -> int:
        """Return the outcome of ``loop(turns, address)``."""
        if self._cancelled is not None and self._cancelled.is_set():
            raise PropagationError("the propagation was cancelled")
        began = time.perf_counter()
        outcome = loop(self._turns, address)
        if outcome == PAUSED:
            took = time.perf_counter() - began + 1e-9
            self._turns = int(min(self._turns * min(_PAUSE_EVERY / took, 200), 1e7)) + 1
        return outcome
