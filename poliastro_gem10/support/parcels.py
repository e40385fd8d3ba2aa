"""Sending forces to another process, and exceptions back.

What fails to unpickle breaks a whole process pool, and says nothing of the cause. So both travel
as bytes, which are opened only where a failure can be caught.
"""

import pickle
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from ..core.jit.internals import pickled_by_value
from ..errors import PropagationError

_REMEDY = (
    "define each force and event in a module that the workers can import, keep open files and "
    "locks out of them, or leave executor out"
)


class Parcel:
    """Something for a worker, which may have been defined at a prompt or in a notebook.

    It is pickled once at most, and only if the executor pickles its tasks.
    """

    def __init__(self, content: Any) -> None:
        self._content, self._error = content, ""
        self._pickles: list[bytes] = []

    def open(self) -> Any:
        """Return the content, or raise the reason why it did not arrive."""
        if self._error:
            raise PropagationError(
                f"a worker cannot load the forces or events ({self._error}): {_REMEDY}"
            )
        return self._content

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._pickles:
            # By value first: under the same name, a worker may know an older function, or none.
            self._pickles, error = _pickles(self._content, (pickled_by_value, pickle.dumps))
            if not self._pickles:
                raise TypeError(
                    f"the forces or events cannot be sent to another process ({error}): {_REMEDY}"
                )
        return _parcel_from, (self._pickles,)

    @classmethod
    def lost(cls, error: str) -> "Parcel":
        """Return a parcel that raises when it is opened."""
        parcel = cls(None)
        parcel._error = error
        return parcel


class Failure:
    """An exception on its way back from a worker."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        pickles, _ = _pickles(self.error, (pickle.dumps, pickled_by_value))
        return _failure_from, (pickles, _text(self.error))


def _text(error: Exception) -> str:
    return "".join(traceback.format_exception_only(error)).strip()


def _pickles(thing: Any, ways: Iterable[Callable[[Any], bytes]]) -> tuple[list[bytes], str]:
    """Return the pickles that could be made, and the first reason why one could not."""
    pickles, reason = [], ""
    for dumps in ways:
        try:
            pickles.append(dumps(thing))
        except Exception as error:
            reason = reason or _text(error)
    return pickles, reason


def _parcel_from(pickles: list[bytes]) -> Parcel:
    reason = ""
    for one in pickles:
        try:
            return Parcel(pickle.loads(one))
        except Exception as error:
            reason = reason or _text(error)
    return Parcel.lost(reason)


def _failure_from(pickles: list[bytes], text: str) -> Failure:
    for one in pickles:
        with suppress(Exception):
            if isinstance(error := pickle.loads(one), Exception):
                return Failure(error)
    return Failure(PropagationError(f"{text} (the exception itself does not pickle)"))
