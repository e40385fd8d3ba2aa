"""The progress bar for long work."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from time import monotonic
from typing import Any

from ..core.jit.notice import is_watched
from ..core.vectors import Array
from .locks import ForkSafeLock

# Two decimals, so that a run of hours is still seen to move.
_FRACTIONAL = "{desc}{percentage:6.2f}%|{bar}| [{elapsed}<{remaining}]"
_LONG = 1.0  # s of work before a `BarIfLong` makes its bar, which then has a delay of its own
_DRAWING = ForkSafeLock()
_current: ContextVar[Any] = ContextVar("propagation_bar", default=None)
_pending: ContextVar["BarIfLong | None"] = ContextVar("bar_if_long", default=None)


def progress_bar(
    total: int, unit: str, show: bool | None, *, fractional: bool = False, done: float = 0
) -> Any:
    """Return a tqdm bar; for None, one that shows after a second on a terminal or in a notebook.

    A `fractional` bar takes parts of a unit, and shows no count. It starts with so much `done`.
    """
    watched = is_watched()
    hidden = sys.stderr is None or not (watched if show is None else show)
    style: dict[str, Any] = {"delay": 0 if show else 1, "leave": bool(show), "miniters": 0}
    if fractional:
        style |= {"bar_format": _FRACTIONAL, "smoothing": 0.02}
        style["mininterval"] = 0.1 if watched else 2  # spare a log file
    with suppress(AttributeError, OSError, ValueError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):  # tqdm would draw nothing on it
            style |= {"ncols": 79, "nrows": 24}
    _bar_class().set_lock(_DRAWING.lock)
    return _bar_class()(total=total, unit=unit, initial=done, disable=hidden, **style)


@cache
def _bar_class() -> Any:
    """Return tqdm's text bar, without the thread and the shared lock that make a fork unsafe."""
    from tqdm import tqdm  # it works in notebooks without ipywidgets

    return type("Bar", (tqdm,), {"monitor_interval": 0})


@contextmanager
def propagation_bar(show: bool | None, seconds: float = 0.0) -> Iterator[None]:
    """Show a bar for all that this thread propagates within the block.

    It counts seconds of propagation against an estimate, which begins at `seconds` and which
    `expect` may raise. `show` is as for `progress_bar`.
    """
    with progress_bar(int(seconds) + 1, "s", show, fractional=True) as bar:
        token = _current.set(bar)
        try:
            yield
        finally:
            _current.reset(token)
        bar.n = bar.total


class BarIfLong:
    """A block that propagates to some times, in s, and gets a bar only once it has taken long.

    So a short propagation pays for no bar. A `propagation_bar` around the block takes its place.
    """

    def __init__(self, times: Array) -> None:
        self._times, self._done = times, 0.0
        self._due: float | None = None
        self._bar: Any = None

    def __enter__(self) -> None:
        self._token = _pending.set(self)

    def __exit__(self, *error: object) -> None:
        _pending.reset(self._token)
        if self._bar is not None:
            self._bar.close()

    def advance(self, seconds: float) -> None:
        """Count some seconds as propagated. The wait begins at the first call, after compiling."""
        self._done += seconds
        if self._bar is not None:
            self._bar.update(min(self._done, self._bar.total) - self._bar.n)
        elif self._due is None:
            self._due = monotonic() + _LONG
        elif monotonic() > self._due:
            span = max(self._times.max(), 0.0) - min(self._times.min(), 0.0)
            self._bar = progress_bar(int(span) + 1, "s", None, fractional=True, done=self._done)


def advance(seconds: float) -> None:
    """Move the bar of this thread's propagation, if any. The integrator's driver calls this."""
    if (bar := _current.get()) is not None:
        expect(1.01 * seconds)
        bar.update(seconds)
    elif (pending := _pending.get()) is not None:
        pending.advance(seconds)


def expect(seconds: float) -> None:
    """Let the `propagation_bar` know that at least so many more seconds will be propagated."""
    if (bar := _current.get()) is not None:
        bar.total = max(bar.total, bar.n + seconds)


def describe(text: str) -> None:
    """Put some words before the `propagation_bar`."""
    if (bar := _current.get()) is not None:
        bar.set_description_str(f"{text} ", refresh=False)
