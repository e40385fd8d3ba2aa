"""Sending forces to another process, and exceptions back.

An object that fails to unpickle breaks a whole process pool, with no word of the cause. So forces
and exceptions travel as bytes, which are unpickled only where a failure can be caught.

A function or a class of the caller's script can travel in two ways. By value, it takes along the
caller's values of the global variables that it reads. By reference, the worker uses its own
definition, which reads the worker's variables. The caller's values give the result that `propagate`
would, so they are preferred, except where `_needs_callers_globals` finds that the worker's are
meant. Only the worker can tell whether it has a definition, so both pickles are sent.
"""

import io
import pickle
import random
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from ...core.jit.internals import (
    forget_unpickled_classes,
    make_forks_wait_for_compiler,
    pickled_by_value,
)
from ...errors import PropagationError
from ...support.locks import ForkSafeLock
from .scripts import Reference, keep_definitions_alive, reference_to, this_process

_RANDOM_GENERATORS = random.Random, np.random.RandomState, np.random.Generator
_UNPICKLING = ForkSafeLock()  # another thread must not meet a class that is half built
_REMEDY = (
    "define each force and event in a module that the workers can import, keep open files and "
    "locks out of them, or leave executor out"
)


class Parcel:
    """Forces and events for an executor's workers, even those defined at a prompt or in a notebook.

    The content is pickled once at most, and only if the executor pickles its tasks. It is unpickled
    only by `open`, so a process in between, such as Dask's scheduler, passes it on unchanged.
    """

    def __init__(self, content: Any, executor: Executor | None = None) -> None:
        make_forks_wait_for_compiler()  # a pool may fork its workers when it is given this parcel
        self._content, self._executor = content, executor
        self._packed: _Packed | None = None
        self._arrived = False

    def open(self) -> Any:
        """Return the content, or raise the reason why it did not arrive."""
        if not (self._arrived and self._packed):
            return self._content
        try:
            with _UNPICKLING.lock:
                return _unpickled(self._packed)
        except Exception as error:
            raise PropagationError(
                f"a worker cannot load the forces or events ({_text(error)}): {_REMEDY}"
            ) from None

    def __getstate__(self) -> "_Packed":
        self._packed = self._packed or _packed(self._content, self._executor)
        return self._packed

    def __setstate__(self, packed: "_Packed") -> None:
        self._packed, self._arrived = packed, True


class Failure:
    """An exception on its way back from a worker."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        pickles = _pickles(self.error, (pickle.dumps, pickled_by_value))
        return _failure_from, (pickles, _text(self.error))


def _text(error: Exception) -> str:
    """Describe an error without its notes: Python 3.14 adds one for each level of a pickle."""
    return f"{type(error).__name__}: {error}"


def _pickles(thing: Any, ways: Iterable[Callable[[Any], bytes]]) -> list[bytes]:
    """Return a pickle of an object from each of the functions in `ways` that succeeds."""
    pickles = []
    for dumps in ways:
        with suppress(Exception):
            pickles.append(dumps(thing))
    return pickles


class _Packed(NamedTuple):
    """A parcel's content, pickled by reference and by value."""

    references: list[Reference]  # to the script's functions and classes
    by_reference: bytes  # the content, with an index into `references` for each of those
    by_value: bytes | str  # the content and the list of those definitions, or why they fail
    needs_callers_globals: bool
    sender: tuple[str, int]
    token: str  # unique to the parcel


def _packed(content: Any, executor: Executor | None) -> _Packed:
    references: list[Reference] = []
    definitions: list[Any] = []

    def index_of(thing: Any) -> int | None:
        if (reference := reference_to(thing)) is None:
            return None
        references.append(reference)
        definitions.append(thing)
        return len(references) - 1

    keep_definitions_alive()
    try:
        by_reference = pickled_by_value(content, index_of)
    except Exception as error:
        raise TypeError(
            f"the forces or events cannot be sent to another process ({_text(error)}): {_REMEDY}"
        ) from None
    by_value: bytes | str
    try:
        by_value = pickled_by_value((content, definitions)) if definitions else b""
        callers = bool(definitions) and _needs_callers_globals(definitions, executor)
    except Exception as error:  # a global holds a lock, say, so only the worker's own can serve
        by_value, callers = _text(error), False
    return _Packed(references, by_reference, by_value, callers, this_process(), uuid.uuid4().hex)


def _needs_callers_globals(definitions: list[Any], executor: Executor | None) -> bool:
    """Tell whether a script's definitions must travel by value, even to a worker that has them.

    They do on Dask, as with its own ``submit``. They do in a process pool too, unless the pool has
    an initializer to set the workers' variables, or they read a random generator, whose copies
    would give every task the same numbers. An unknown kind of executor may have an initializer.
    """
    if any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__):
        return True
    if getattr(executor, "_initializer", "unknown") is not None:  # in Python's pool and in loky's
        return False
    reached: set[type] = set()
    pickled_by_value(definitions, lambda thing: reached.add(type(thing)))
    return not any(issubclass(kind, _RANDOM_GENERATORS) for kind in reached)


@lru_cache(1)
def _forget_earlier_parcels(token: str) -> None:
    """Have a worker rebuild each class once for each parcel, with that parcel's globals."""
    forget_unpickled_classes()


def _unpickled(packed: _Packed) -> Any:
    if elsewhere := packed.sender != this_process():
        _forget_earlier_parcels(packed.token)
    if elsewhere and packed.needs_callers_globals:
        with suppress(Exception):  # a global does not unpickle, but the worker's own may serve
            return pickle.loads(cast(bytes, packed.by_value))[0]
    found = [reference.find() for reference in packed.references]
    if missing := [i for i, thing in enumerate(found) if thing is None]:
        if isinstance(packed.by_value, str):
            path = packed.references[missing[0]].path
            raise LookupError(f"it lacks {path}, which cannot be sent: {packed.by_value}")
        content, copies = pickle.loads(packed.by_value)
        if len(missing) == len(found):
            return content
        for i in missing:
            found[i] = copies[i]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return found[index]

    return Unpickler(io.BytesIO(packed.by_reference)).load()


def _failure_from(pickles: list[bytes], text: str) -> Failure:
    for one in pickles:
        with suppress(Exception):
            if isinstance(error := pickle.loads(one), Exception):
                return Failure(error)
    return Failure(PropagationError(f"{text} (the exception itself does not pickle)"))
