"""The warning and the errors that this package adds to Python's own."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_shared: ContextVar[set[str] | None] = ContextVar("told", default=None)


class GravityWarning(UserWarning):
    """A result that is probably wrong, or less accurate than usual."""


class ModelFileError(ValueError):
    """A gravity model file that cannot be read. The message gives file, line and cause."""


class PropagationError(RuntimeError):
    """An integration that cannot go on."""


class ImpactError(PropagationError):
    """An orbit that reaches the surface.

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
    """Issues each of its warnings only the first time."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def warn(self, message: str) -> None:
        """Do as `warn`, unless that has been done, here or within `told_once`."""
        records = [told for told in (self._told, _shared.get()) if told is not None]
        new = not any(message in told for told in records)
        for told in records:
            told.add(message)
        if new:
            warn(message)


@contextlib.contextmanager
def told_once() -> Iterator[None]:
    """Have every `Once` act as one in this thread, as those of a fit's trial forces should."""
    token = _shared.set(_shared.get() or set())
    try:
        yield
    finally:
        _shared.reset(token)


def warn(message: str) -> None:
    """Issue a `GravityWarning` at the nearest caller outside this package."""
    ours = os.path.dirname(__file__) + os.sep, contextlib.__file__  # the latter for decorators
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GravityWarning, stacklevel=level)
