"""Sending forces to another process, and exceptions back.

What fails to unpickle breaks a whole process pool, and says nothing of the cause. So both travel
as bytes, which are opened only where a failure can be caught.

A function or a class of the caller's script is used by name wherever the worker has the same one.
It then sees the worker's globals, such as those that a pool's initializer has set. Otherwise it
travels by value, with the caller's globals. Only the worker can tell, so it is sent both ways.
"""

import io
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from ...core.jit.internals import pickled_by_value
from ...errors import PropagationError
from .scripts import Name, name_of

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
        self._packed: _Packed | None = None

    def open(self) -> Any:
        """Return the content, or raise the reason why it did not arrive."""
        if self._error:
            raise PropagationError(
                f"a worker cannot load the forces or events ({self._error}): {_REMEDY}"
            )
        return self._content

    def __reduce__(self) -> tuple[Any, ...]:
        self._packed = self._packed or _packed(self._content)
        return _parcel_from, (self._packed,)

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
        pickles = _pickles(self.error, (pickle.dumps, pickled_by_value))
        return _failure_from, (pickles, _text(self.error))


def _text(error: Exception) -> str:
    """Leave out the notes, of which Python 3.14 adds one for each level of a failed pickle."""
    return f"{type(error).__name__}: {error}"


def _pickles(thing: Any, ways: Iterable[Callable[[Any], bytes]]) -> list[bytes]:
    """Return the pickles that could be made."""
    pickles = []
    for dumps in ways:
        with suppress(Exception):
            pickles.append(dumps(thing))
    return pickles


class _Packed(NamedTuple):
    """A parcel's content, pickled both ways."""

    names: list[Name]
    by_name: bytes  # with a place in `names` for each thing that has one
    by_value: bytes | str  # of the content and the named things, or else why that failed


def _packed(content: Any) -> _Packed:
    names: list[Name] = []
    named: list[Any] = []

    def place_of(thing: Any) -> int | None:
        if (name := name_of(thing)) is None:
            return None
        names.append(name)
        named.append(thing)
        return len(names) - 1

    try:
        by_name = pickled_by_value(content, place_of)
    except Exception as error:
        raise TypeError(
            f"the forces or events cannot be sent to another process ({_text(error)}): {_REMEDY}"
        ) from None
    try:
        return _Packed(names, by_name, pickled_by_value((content, named)) if names else b"")
    except Exception as error:
        return _Packed(names, by_name, _text(error))


def _parcel_from(packed: _Packed) -> Parcel:
    try:
        found = [name.find() for name in packed.names]
        if missing := [i for i, thing in enumerate(found) if thing is None]:
            if isinstance(packed.by_value, str):
                path = packed.names[missing[0]].path
                return Parcel.lost(f"it lacks {path}, which cannot be sent: {packed.by_value}")
            content, copies = pickle.loads(packed.by_value)
            if len(missing) == len(found):
                return Parcel(content)
            for i in missing:
                found[i] = copies[i]

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> Any:
                return found[place]

        return Parcel(Unpickler(io.BytesIO(packed.by_name)).load())
    except Exception as error:
        return Parcel.lost(_text(error))


def _failure_from(pickles: list[bytes], text: str) -> Failure:
    for one in pickles:
        with suppress(Exception):
            if isinstance(error := pickle.loads(one), Exception):
                return Failure(error)
    return Failure(PropagationError(f"{text} (the exception itself does not pickle)"))
