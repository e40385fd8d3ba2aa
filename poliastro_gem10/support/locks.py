"""A lock that a forked process does not inherit in its locked state."""

import os
import threading


class ForkSafeLock:
    """A reentrant lock for each process.

    A fork copies a lock, but not the thread that holds it, so the copy would never be released.
    """

    def __init__(self) -> None:
        self._by_process: dict[int, threading.RLock] = {}

    @property
    def lock(self) -> "threading.RLock":
        """The lock of the calling process."""
        return self._by_process.setdefault(os.getpid(), threading.RLock())
