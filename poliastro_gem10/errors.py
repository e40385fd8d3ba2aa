"""The warning and the errors that this package adds to Python's own."""

import contextlib
import inspect
import os
import re
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_shared: ContextVar[set[str] | None] = ContextVar("told", default=None)
_told: dict[str, object] = {}  # the causes that were told under Python's default filters


class GravityWarning(UserWarning):
    """A warning that a result is probably wrong, or less accurate than usual.

    The work goes on. A usual cause is an effect that is in the forces twice, such as J2 beside a
    field that has it. The message names the cause and what to change.

    To stop at such a warning, call ``warnings.simplefilter("error", GravityWarning)``. To silence
    one that you know to be harmless, call ``warnings.filterwarnings("ignore", "first words")``.
    """


class ModelFileError(ValueError):
    """A file of gravity or tide coefficients cannot be read, or could be read in two ways.

    The message gives the file, the line, the cause and the remedy. Usual causes are a download
    that was cut off, which you should fetch again, and a table that states no GM or radius, for
    which `load_model` takes ``gm=`` and ``radius=``. It is a kind of `ValueError`.
    """


class PropagationError(RuntimeError):
    """An orbit cannot be propagated any further.

    The message says how far it got and why. Either a force became NaN or infinite, and you should
    check its parameters. Or no step is short enough to meet ``rtol``: loosen that, or look for a
    force of yours that is noisy or switches rapidly. Catching this error also catches
    `ImpactError` and `BatchError`. It is a kind of `RuntimeError`.
    """


class ImpactError(PropagationError):
    """An orbit reaches the surface of a body, or starts below it.

    If you did not expect that, check that the orbit's size counts from the body's centre and not
    from the ground. Otherwise propagate for less time, or pass ``host.LithobrakeEvent`` in
    ``events`` to stop at the surface without an error. `studies.lifetime` finds a date of re-entry.

    Attributes
    ----------
    epoch : astropy.time.Time
        The time of impact.
    """

    def __init__(self, message: str, epoch: Any = None) -> None:
        super().__init__(message)
        self.epoch = epoch


class BatchError(PropagationError):
    """Some of the orbits given to `propagate_many` failed.

    It is raised only after all have been propagated, so nothing is lost: catch it, take the orbits
    that arrived from ``results``, and see in ``errors`` why the others did not.

    Attributes
    ----------
    results : list
        Every orbit's result in input order, with None for those that failed.
    errors : dict
        The exception of each failed orbit, by its index.
    """

    def __init__(
        self,
        message: str,
        results: list[Any] | None = None,
        errors: dict[int, Exception] | None = None,
    ) -> None:
        super().__init__(message)
        self.results = results or []
        self.errors = errors or {}


class Once:
    """An issuer of warnings that tells each cause only the first time, whatever the filters."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def warn(self, message: str, cause: str | None = None) -> None:
        """Issue a warning, unless this object has, or another within the same `told_once`."""
        records = [told for told in (self._told, _shared.get()) if told is not None]
        new = not any((cause or message) in told for told in records)
        for told in records:
            told.add(cause or message)
        if new:
            warn(message, cause)


@contextlib.contextmanager
def told_once() -> Iterator[None]:
    """Give each warning of any `Once` a single time within the block, in this thread.

    A fit builds its forces anew for each trial, and they would all repeat the same warning.
    """
    token = _shared.set(_shared.get() or set())
    try:
        yield
    finally:
        _shared.reset(token)


def warn(message: str, cause: str | None = None) -> None:
    """Issue a `GravityWarning` at the nearest caller outside this package.

    Under Python's default filters, each cause is told once in a process. Python's own record would
    not do that: it is kept for each line of the caller's, and is wiped whenever any library enters
    ``catch_warnings``. The filters "always" and "error" still see every warning.

    Parameters
    ----------
    message : str
    cause : str, optional
        A name for the cause, if the message may hold other figures each time. The default is the
        message itself.
    """
    ours = os.path.dirname(__file__) + os.sep, contextlib.__file__  # the latter for decorators
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    module = "" if frame is None else frame.f_globals.get("__name__", "")
    if _action(message, module) in ("default", "module", "once"):
        token = object()  # setdefault is atomic, so only one of several threads gets its token back
        if _told.setdefault(cause or message, token) is not token:
            return
    warnings.warn(message, GravityWarning, stacklevel=level)


def _action(message: str, module: str) -> str:
    """Return what the filters of `warnings` would do with a warning of ours from a module."""
    # From Python 3.14 on, a thread may have filters of its own.
    filters = getattr(warnings, "_get_filters", lambda: warnings.filters)()
    for action, words, category, where, _ in filters:
        if (
            issubclass(GravityWarning, category)
            and _filter_matches(words, message)
            and _filter_matches(where, module)
        ):
            return str(action)
    return "default"


def _filter_matches(pattern: re.Pattern[str] | str | None, text: str) -> bool:
    if isinstance(pattern, re.Pattern):
        return bool(pattern.match(text))
    return pattern is None or pattern == text
