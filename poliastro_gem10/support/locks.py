"""Locks that a forked process does not inherit in their locked state."""

import os
import threading


class Turns:
    """A lock for work too long to wait for at a fork. A forked process starts with a new one."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self.lock = threading.RLock()
