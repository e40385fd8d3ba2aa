"""Telling someone who waits at a terminal or in a notebook that the wait is for the compiler.

One call may compile a dozen functions, each quickly. So their times are added up until nothing has
been compiled for a while, and each such series gets one notice at most. A timer thread prints the
notice, so that it comes during the wait.
"""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

DELAY = 2.0  # s of compiling before the notice is printed
PAUSE = 10.0  # s without compiling that end a series

_WAIT = "poliastro-gem10: compiling code for this processor, which can take up to a minute."
SAVED = f"{_WAIT} It is saved, so later runs start quickly."
NO_FOLDER = f"{_WAIT} It cannot be saved for later runs: set NUMBA_CACHE_DIR to a writable folder."
USERS_CODE = "poliastro-gem10: compiling your own force or event, as each new process must."


def is_watched() -> bool:
    """Tell whether stderr goes to a terminal or a notebook."""
    with suppress(AttributeError, ValueError):  # it may be None, or closed
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    return False


class CompileTimer:
    """The time spent in a series of compiles. numba's lock admits one thread at a time."""

    def __init__(self) -> None:
        self._spent, self._ended, self._told, self._busy = 0.0, -math.inf, False, False

    @contextmanager
    def compiling(self, notice: str) -> Iterator[None]:
        """Print the notice if, during the block, the series of compiles passes `DELAY`."""
        if self._busy or not is_watched():
            yield
            return
        began = time.monotonic()
        if began - self._ended > PAUSE:
            self._spent, self._told = 0.0, False
        timer = threading.Timer(DELAY - self._spent, self._tell, [notice])
        timer.daemon = self._busy = True
        try:
            timer.start()
            yield
        finally:
            timer.cancel()
            self._ended, self._busy = time.monotonic(), False
            self._spent += self._ended - began

    def _tell(self, notice: str) -> None:
        if not self._told:
            self._told = True
            with suppress(OSError, ValueError):
                from tqdm import tqdm

                with tqdm.external_write_mode(sys.stderr, nolock=True):  # clear of a progress bar
                    print(notice, file=sys.stderr, flush=True)


compiling = CompileTimer().compiling
