"""The decorators that compile this package."""

import shutil
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba

from .cache import folder_for
from .internals import address_of, global_compiler_lock, reaches_outside

F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which callers test for. Nothing here allocates, so
# reference counting (an atomic operation for each array passed on) is switched off.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def outlined(function: F) -> F:
    """Do as `inlined`, for a long function with several callers, which share one copy of it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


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
        """The machine code."""
        if numba.config.DISABLE_JIT:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, but this package's kernel is written in vector "
                "instructions, which Python cannot run: unset it. To debug a numba force of "
                "your own, pass its .py_func in its place"
            )
        with global_compiler_lock:
            folder = folder_for(self._function, self._signature) if self._keep else ""
            # A cache may fail in any way, from a full disk to a damaged file. It is emptied and
            # tried once more, and a fault that is not the cache's comes again without it.
            for _ in range(2 if folder else 0):
                dispatcher = None
                try:
                    dispatcher = self._dispatcher(folder)
                    dispatcher.compile(self._signature)
                except Exception:
                    shutil.rmtree(folder, ignore_errors=True)
                if dispatcher is not None and dispatcher.signatures:  # even if it was not saved
                    break
            else:
                dispatcher = self._dispatcher("")
                dispatcher.compile(self._signature)
            dispatcher.disable_compile()
        return dispatcher

    @cached_property
    def run_unchecked(self) -> Callable[..., Any]:
        """`run` without its test of the types, which costs as much as a degree-30 sum."""
        return self.run.get_overload(self._signature)

    @cached_property
    def address(self) -> int:
        """Where the machine code is, to be called by numba's own convention."""
        return address_of(self.run)

    @cached_property
    def self_contained(self) -> bool:
        """Whether it can change nothing but its arguments. It must not have come from the cache."""
        return not reaches_outside(self.run)

    def _dispatcher(self, folder: str) -> Any:
        # numba reads this setting once for each function, when it is decorated.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            return numba.njit(cache=bool(folder), **self._options)(self._function)
        finally:
            numba.config.CACHE_DIR = previous


def compiled(signature: str, **options: bool) -> Callable[[Callable[..., Any]], Compiled]:
    """Make a function `Compiled`, for one numba signature and with numba's options."""
    return lambda function: Compiled(function, signature, **options)
