"""The progress bar for long work."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any

from ..core.jit.notice import is_watched
from .locks import ForkSafeLock

# Two decimals, so that a run of hours is still seen to move.
_FRACTIONAL = "{desc}{percentage:6.2f}%|{bar}| [{elapsed}<{remaining}]"
_DRAWING = ForkSafeLock()
_current: ContextVar[Any] = ContextVar("propagation_bar", default=None)


def progress_bar(total: int, unit: str, show: bool | None, *, fractional: bool = False) -> Any:
    """Return a tqdm bar; for None, one that shows after a second on a terminal or in a notebook.

    A `fractional` bar takes parts of a unit, and shows no count.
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
    return _bar_class()(total=total, unit=unit, disable=hidden, **style)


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


def advance(seconds: float) -> None:
    """Move the `propagation_bar`, if there is one. The integrator's driver calls this."""
    if (bar := _current.get()) is not None:
        expect(1.01 * seconds)
        bar.update(seconds)


def expect(seconds: float) -> None:
    """Let the `propagation_bar` know that at least so many more seconds will be propagated."""
    if (bar := _current.get()) is not None:
        bar.total = max(bar.total, bar.n + seconds)


def describe(text: str) -> None:
    """Put some words before the `propagation_bar`."""
    if (bar := _current.get()) is not None:
        bar.set_description_str(f"{text} ", refresh=False)
