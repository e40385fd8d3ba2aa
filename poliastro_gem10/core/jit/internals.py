"""All that we use of numba beyond its documented interface.

numba may change any of this in any release. No other module imports from its private modules or
from llvmlite, so this is the first file to mend when it does. `lanes` and `calls` write machine
code with the names that it exports.
"""

import hashlib
import io
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numba

OLDEST, NEWEST_TESTED = (0, 59), (0, 68)
VERSION = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))


def unsupported(cause: object) -> str:
    """Return the message for a numba that we cannot work with."""
    low, high = "{}.{}".format(*OLDEST), "{}.{}".format(*NEWEST_TESTED)
    return (
        f"poliastro-gem10 does not work with numba {numba.__version__} "
        f"({' '.join(str(cause).split()):.200}). It is tested with numba {low} to {high}: upgrade "
        f'poliastro-gem10, or run pip install "numba>={low},<={high}.99"'
    )


if VERSION < OLDEST:
    raise ImportError(unsupported("it is too old"))
try:
    import llvmlite
    from llvmlite import ir
    from llvmlite.binding import ffi
    from numba import cloudpickle
    from numba.core import cgutils, event, serialize
    from numba.core.caching import NullCache
    from numba.core.codegen import get_host_cpu_features
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import CPUDispatcher
    from numba.core.sigutils import normalize_signature
    from numba.core.typeconv import Conversion

    _LOCKS = global_compiler_lock, ffi.lib._lock
except (ImportError, AttributeError) as error:
    raise ImportError(unsupported(error)) from error

__all__ = [
    "CPUDispatcher",
    "Conversion",
    "cgutils",
    "get_host_cpu_features",
    "global_compiler_lock",
    "ir",
    "normalize_signature",
]


def _hold_locks_across_forks() -> None:
    """Make a fork wait for a thread that is compiling, or the child could never compile."""
    held = ExitStack()

    def hold() -> None:
        for lock in _LOCKS:
            held.enter_context(lock)

    def release() -> None:
        held.pop_all().close()

    os.register_at_fork(before=hold, after_in_parent=release, after_in_child=release)


if hasattr(os, "register_at_fork"):
    _hold_locks_across_forks()


def around_compiles(block: Callable[[], AbstractContextManager[Any]]) -> None:
    """Have numba compile each function from now on, ours or not, inside ``with block():``."""
    entered: list[AbstractContextManager[Any]] = []  # compiles nest, in one thread at a time

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            (manager := block()).__enter__()
            entered.append(manager)

        def on_end(self, _: Any) -> None:
            if entered:  # else it began before this listener was there
                entered.pop().__exit__(None, None, None)

    event.register("numba:compile", Listener())


def target_of(dispatcher: Any) -> str:
    """Return all that machine code depends on beside its source: versions, system and processor."""
    processor = dispatcher.targetctx.codegen().magic_tuple()
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    return f"{sys.version} {numba.__version__} {llvmlite.__version__} {processor} {settings}"


def machine_code(dispatcher: Any) -> bytes | None:
    """Return what `load` takes, for a function with one signature, unless it holds addresses."""
    result = _only_result(dispatcher)
    if result.lifted or result.library.has_dynamic_globals:
        return None
    return serialize.dumps(result._reduce())


def load(dispatcher: Any, signature: str, code: bytes) -> None:
    """Give a function that has not been compiled the machine code from another process."""

    class Stored(NullCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            context.refresh()
            return CompileResult._rebuild(context, *pickle.loads(code))

    dispatcher._cache = Stored()
    try:
        dispatcher.compile(signature)
    finally:
        dispatcher._cache = NullCache()


def address_of(dispatcher: Any) -> int:
    """Return where the machine code of a function with one signature is."""
    result = _only_result(dispatcher)
    with global_compiler_lock:
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def reaches_outside(dispatcher: Any) -> bool:
    """Tell whether machine code calls Python, or holds the address of foreign code or memory."""
    library = _only_result(dispatcher).library
    with global_compiler_lock:
        return library.has_dynamic_globals or "@numba_gil_ensure" in library.get_llvm_str()


def _only_result(dispatcher: Any) -> Any:
    (result,) = dispatcher.overloads.values()
    return result


def recompiled_test(dispatcher: Any) -> Callable[[], bool]:
    """Return what tells whether the machine code that a function has now has been replaced."""
    overloads = list(dispatcher.overloads.items())[:1]  # `recompile` replaces all
    return lambda: any(dispatcher.overloads.get(key) is not old for key, old in overloads)


def pickled_by_value(thing: Any, persistent_id: Callable[[Any], Any] | None = None) -> bytes:
    """Return a pickle that holds the code of lambdas, and of what a script or a prompt defined.

    `persistent_id` is as in `pickle`. It is not asked about what is inside a numba function.
    """
    file = io.BytesIO()
    (_Pickler(file) if persistent_id is None else _Referring(file, persistent_id)).dump(thing)
    return file.getvalue()


class _Pickler(cloudpickle.CloudPickler):
    """Names a numba function after its source and its globals too.

    Under numba's own name, a worker that has met the function would go on with its old code.
    """

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is not CPUDispatcher:
            return super().reducer_override(thing)
        states = thing._reduce_states()
        states["uuid"] += hashlib.sha256(cloudpickle.dumps(thing.py_func)).hexdigest()
        return _dispatcher_from, (states,)


class _Referring(cloudpickle.CloudPickler):
    """Leaves out what has a persistent id. A numba function goes whole, as numba sends it."""

    def __init__(self, file: io.BytesIO, persistent_id: Callable[[Any], Any]) -> None:
        self._id_of = persistent_id
        super().__init__(file)

    def persistent_id(self, thing: Any) -> Any:
        return self._id_of(thing)

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is CPUDispatcher:
            return pickle.loads, (pickled_by_value(thing),)
        return super().reducer_override(thing)


def _dispatcher_from(states: dict[str, Any]) -> Any:
    return CPUDispatcher._rebuild(**states)
