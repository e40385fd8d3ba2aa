"""Locks that a forked process does not inherit in their locked state."""

import os
import threading


class ForkSafeLock:
    """Holds a `lock` by which threads take turns. A forked process gets a new, open one."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self.lock = threading.RLock()
