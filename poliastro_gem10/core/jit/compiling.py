"""The decorators that compile this package.

An `inlined` or `outlined` function is compiled as part of its callers. A `compiled` one stands
alone, and is what the cache on disk holds.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, TypeVar, cast

import numba

from ..lazy import cached_property
from . import cache, internals, notice
from .fingerprint import fingerprint, is_in_package

F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which callers test for. Nothing here allocates, so
# reference counting (an atomic operation for each array passed on) is switched off.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def outlined(function: F) -> F:
    """Compile a long function for other compiled ones, which share one copy of its code."""
    # Left unsaid, forceinline is inherited from the first caller.
    return cast(F, numba.njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def view(function: F) -> F:
    """Compile a function that returns part of an array to other compiled functions.

    Without reference counts no call can return an array, so numba copies the body into each caller.
    """
    return cast(F, numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function))


class Compiled:
    """A function of one signature, compiled on first use and kept on disk if it can be.

    Python calls it as `run`, and other compiled code by its `address`. `run` raises TypeError for
    arguments that do not fit the signature. Arrays must be writable, and contiguous where the
    signature says so.
    """

    def __init__(
        self, function: Callable[..., Any], signature: str, keep: bool = True, **options: bool
    ) -> None:
        self._function, self._signature, self._keep = function, signature, keep
        self._options = _OPTIONS | options

    @cached_property
    def run(self) -> Any:
        """The compiled function, to be called from Python."""
        if numba.config.DISABLE_JIT:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, but this package's kernel is written in vector "
                "instructions, which Python cannot run: unset it. To debug a numba force of "
                "your own, pass its .py_func in its place"
            )
        with internals.compiler_lock():
            if "run" in vars(self):  # another thread was first
                return self.run
            try:
                return vars(self).setdefault("run", self._loaded_or_compiled())
            except Exception as error:
                if internals.VERSION > internals.NEWEST_TESTED and is_in_package(self._function):
                    raise RuntimeError(internals.unsupported(error)) from error
                raise

    @cached_property
    def run_unchecked(self) -> Callable[..., Any]:
        """`run` without its test of the types, which costs as much as a degree-30 sum."""
        return self.run.get_overload(self._signature)

    @cached_property
    def address(self) -> int:
        """Where the machine code is, to be called by numba's own convention."""
        return internals.address_of(self.run)

    @cached_property
    def self_contained(self) -> bool:
        """Whether the code can change only its arguments. Code from the cache cannot tell."""
        return not internals.reaches_outside(self.run)

    def _loaded_or_compiled(self) -> Any:
        dispatcher, digest = numba.njit(**self._options)(self._function), None
        # Code with no file of its own, typed at a prompt, would only litter the cache.
        if self._keep and os.path.exists(self._function.__code__.co_filename):
            settings = f"{self._signature} {self._options} {internals.target_of(dispatcher)}"
            digest = fingerprint(self._function, settings)
        file = cache.file_for(self._function.__name__, digest) if digest else None
        if file and (code := cache.read(file)):
            with suppress(Exception):  # compiling, below, mends the file or raises the error
                internals.load_machine_code(dispatcher, self._signature, code)
        if not dispatcher.signatures:
            words = notice.SAVED if file else notice.NO_FOLDER if digest else notice.USERS_CODE
            with notice.compiling(words), self._shortcuts(dispatcher):
                dispatcher.compile(self._signature)
                if file and (code := internals.machine_code(dispatcher)):
                    cache.write(file, code)
        dispatcher.disable_compile()
        return dispatcher

    def _shortcuts(self, dispatcher: Any) -> AbstractContextManager[None]:
        # A kernel that is not kept calls a user's function, which numba must compile as usual.
        is_ours = self._keep and is_in_package(self._function)
        if not is_ours or internals.VERSION > internals.NEWEST_TESTED:
            return nullcontext()
        from . import shortcuts

        return shortcuts.taken(dispatcher)


def compiled(signature: str, **options: bool) -> Callable[[Callable[..., Any]], Compiled]:
    """Make a function `Compiled`, for one numba signature and with numba's options."""
    return lambda function: Compiled(function, signature, **options)
