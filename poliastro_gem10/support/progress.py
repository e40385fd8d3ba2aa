"""The progress bar for long work."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# Two decimals, so that a run of hours is still seen to move.
_FRACTIONAL = "{desc}{percentage:6.2f}%|{bar}| [{elapsed}<{remaining}]"


def progress_bar(total: int, unit: str, show: bool | None, *, fractional: bool = False) -> Any:
    """Return a tqdm bar; for None, one that shows after a second on a terminal or in a notebook.

    A `fractional` bar takes parts of a unit, and shows no count.
    """
    from tqdm import tqdm  # the text bar, which works in notebooks without ipywidgets

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not (watched if show is None else show)
    style: dict[str, Any] = {"delay": 0 if show else 1, "leave": bool(show)}
    if fractional:
        style |= {"bar_format": _FRACTIONAL, "miniters": 0, "smoothing": 0.02}
        style["mininterval"] = 0.1 if watched else 2  # spare a log file
    with suppress(AttributeError, OSError, ValueError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):  # tqdm would draw nothing on it
            style |= {"ncols": 79, "nrows": 24}
    return tqdm(total=total, unit=unit, disable=hidden, **style)


class Flown:
    """A bar that counts seconds of flight, against an estimate that may turn out too low."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def expect(self, seconds: float) -> None:
        """Make sure that the bar has room for so much more."""
        self._bar.total = max(self._bar.total, self._bar.n + seconds)

    def describe(self, text: str) -> None:
        """Put some words before the bar."""
        self._bar.set_description_str(f"{text} ", refresh=False)

    def add(self, seconds: float) -> None:
        """Count some more."""
        self.expect(1.01 * seconds)
        self._bar.update(seconds)


@contextmanager
def flight_progress(seconds: float, show: bool | None) -> Iterator[Flown]:
    """Yield the bar for about so many seconds of flight. `show` is as for `progress_bar`."""
    with progress_bar(int(seconds) + 1, "s", show, fractional=True) as bar:
        yield Flown(bar)
        bar.n = bar.total
