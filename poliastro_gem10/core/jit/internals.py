"""All that we use of numba beyond its documented interface.

numba may change any of this in any release. No other module that we need imports from its private
modules or from llvmlite, so this is the first file to mend for a new numba. `shortcuts`, which only
saves time, is the second. Other modules write machine code with the names exported here.
"""

import hashlib
import inspect
import io
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache, lru_cache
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
    from numba.cloudpickle.cloudpickle import _DYNAMIC_CLASS_TRACKER_BY_ID
    from numba.core import cgutils, event, serialize
    from numba.core.caching import NullCache
    from numba.core.codegen import get_host_cpu_features
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.imputils import lower_constant
    from numba.core.registry import CPUDispatcher
    from numba.core.sigutils import normalize_signature
    from numba.core.typeconv import Conversion
    from numba.core.typing.templates import AttributeTemplate, builtin_registry

    _LOCKS = global_compiler_lock, ffi.lib._lock
except (ImportError, AttributeError) as error:
    raise ImportError(unsupported(error)) from error

__all__ = [
    "AttributeTemplate",
    "CPUDispatcher",
    "Conversion",
    "cgutils",
    "get_host_cpu_features",
    "ir",
    "lower_constant",
    "normalize_signature",
]


def compiler_lock() -> AbstractContextManager[Any]:
    """Return numba's lock, which a thread holds while it compiles or loads machine code."""
    make_forks_wait_for_compiler()
    return global_compiler_lock


@cache
def make_forks_wait_for_compiler() -> None:
    """Make each later fork wait for any thread that is compiling.

    Otherwise the child would inherit numba's locks in their locked state, and could never compile.
    """
    held = ExitStack()

    def hold() -> None:
        for lock in _LOCKS:
            held.enter_context(lock)

    def release() -> None:
        held.pop_all().close()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=hold, after_in_parent=release, after_in_child=release)


@contextmanager
def around_compiles(wrapper: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Within the block, have this thread compile each numba function inside ``with wrapper():``."""
    thread, entered = threading.get_ident(), list[ExitStack]()  # one compile may start another

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == thread:
                entered.append(cleanup.enter_context(ExitStack()))
                entered[-1].enter_context(wrapper())

        def on_end(self, _: Any) -> None:
            if threading.get_ident() == thread and entered:
                entered.pop().close()

    with ExitStack() as cleanup, event.install_listener("numba:compile", Listener()):
        yield


def declared_signatures(dispatcher: Any) -> list[str]:
    """Return the signatures that a numba function is limited to, or none if it takes any types."""
    limited = not getattr(dispatcher, "_can_compile", True)
    return [str(one) for one in dispatcher.nopython_signatures] if limited else []


def implementations_of(function: Any) -> list[Any]:
    """Return the functions that numba's ``@overload`` has registered to stand for a Python one."""
    kinds = _registered_types(len(builtin_registry.globals)).get(id(function), [])
    templates = [template for kind in kinds for template in getattr(kind, "templates", ())]
    return [one._overload_func for one in templates if hasattr(one, "_overload_func")]


@lru_cache(1)
def _registered_types(count: int) -> dict[int, list[Any]]:
    """Return the numba types of the first `count` registered functions, by each function's id."""
    kinds: dict[int, list[Any]] = {}
    for function, kind in builtin_registry.globals[:count]:
        kinds.setdefault(id(function), []).append(kind)
    return kinds


def target_of(dispatcher: Any) -> str:
    """Return all that machine code depends on beside its source: versions, system and processor."""
    processor = dispatcher.targetctx.codegen().magic_tuple()
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    return f"{sys.version} {numba.__version__} {llvmlite.__version__} {processor} {settings}"


def machine_code(dispatcher: Any) -> bytes | None:
    """Return a function's machine code, or None if it is valid in this process only."""
    result = _only_result(dispatcher)
    if result.lifted or result.library.has_dynamic_globals:
        return None
    return serialize.dumps(result._reduce())


def load_machine_code(dispatcher: Any, signature: str, code: bytes) -> None:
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
    with compiler_lock():
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def reaches_outside(dispatcher: Any) -> bool:
    """Tell whether machine code calls Python, or holds the address of foreign code or memory."""
    library = _only_result(dispatcher).library
    with compiler_lock():
        try:
            library.get_function("numba_gil_ensure")  # each call into Python begins with this one
        except NameError:
            return bool(library.has_dynamic_globals)
    return True


def _only_result(dispatcher: Any) -> Any:
    (result,) = dispatcher.overloads.values()
    return result


def recompiled_test(dispatcher: Any) -> Callable[[], bool]:
    """Return a test of whether a numba function has been recompiled since this call."""
    overloads = list(dispatcher.overloads.items())[:1]  # `recompile` replaces all
    return lambda: any(dispatcher.overloads.get(key) is not old for key, old in overloads)


def variable_being_frozen() -> tuple[str, Callable[[], Any]] | None:
    """Return the global or enclosed variable that numba is now making a constant of, if any.

    The result is its name, and a function that reads its present value, or None once it is deleted.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "lower_assign":
        frame = frame.f_back
    with suppress(AttributeError, KeyError, TypeError):  # there may be no such frame or variable
        scope = frame and frame.f_locals
        name, function = scope["value"].name, scope["self"].func_ir.func_id.func  # type: ignore[index]
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))

        def present_value() -> Any:
            with suppress(ValueError):
                return (
                    cells[name].cell_contents if name in cells else function.__globals__.get(name)
                )

        return name, present_value
    return None


def pickled_by_value(thing: Any, persistent_id: Callable[[Any], Any] | None = None) -> bytes:
    """Return a pickle that holds the code of lambdas, and of what a script or a prompt defined.

    `persistent_id` is as in `pickle`. It is not asked about what is inside a numba function.
    """
    file = io.BytesIO()
    (_Pickler(file) if persistent_id is None else _Referring(file, persistent_id)).dump(thing)
    return file.getvalue()


def forget_unpickled_classes() -> None:
    """Have each class that arrives by value built anew.

    numba's copy of cloudpickle reuses a class that it has met, with that class's old globals.
    """
    _DYNAMIC_CLASS_TRACKER_BY_ID.clear()


class _Pickler(cloudpickle.CloudPickler):
    """A pickler that identifies a numba function by its code and its globals too.

    With numba's own identifier, a worker that has met the function would keep its old machine code.
    """

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is not CPUDispatcher:
            return super().reducer_override(thing)
        states = thing._reduce_states()
        states["uuid"] += hashlib.sha256(cloudpickle.dumps(thing.py_func)).hexdigest()
        return _dispatcher_from, (states,)


class _Referring(cloudpickle.CloudPickler):
    """A pickler that leaves out what has a persistent id, but sends each numba function whole."""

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
