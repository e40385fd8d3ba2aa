"""The two decorators that compile this package, and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which callers test for. Nothing here allocates, so
# reference counting (an atomic operation for each array passed on) is switched off.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inlined(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class Compiled:
    """A function that Python calls, as `run`: compiled on first use and kept on disk.

    `run` raises TypeError for arguments that do not fit the signature, and never compiles
    a second version. Arrays must be writable, and contiguous where the signature says so.
    """

    def __init__(self, function: Callable[..., Any], signature: str, nogil: bool) -> None:
        self._function, self._signature, self._nogil = function, signature, nogil

    @cached_property
    def run(self) -> Callable[..., Any]:
        """The machine code."""
        with global_compiler_lock:
            folder = _cache_folder()
            decorate = numba.njit(cache=bool(folder), nogil=self._nogil, **_OPTIONS)
            # numba reads this setting once for each function, when it is decorated.
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
            try:
                dispatcher = decorate(self._function)
            finally:
                numba.config.CACHE_DIR = previous
            dispatcher.compile(self._signature)
            dispatcher.disable_compile()
        return dispatcher

    @cached_property
    def run_unchecked(self) -> Callable[..., Any]:
        """`run` without its test of the types, which costs as much as a degree-30 sum."""
        return self.run.get_overload(self._signature)  # type: ignore[attr-defined]


def compiled(signature: str, *, nogil: bool = False) -> Callable[[Callable[..., Any]], Compiled]:
    """Make a function `Compiled`, for one numba signature."""
    return lambda function: Compiled(function, signature, nogil)


@cache
def _cache_folder() -> str:
    """Return a writable folder for this version of the sources, or "" if there is none.

    numba notices a change only in a function's own file, not in the files it calls into,
    so the folder is named after all of them.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = "poliastro-gem10-" + hashlib.sha256(sources).hexdigest()[:16]
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return str(parent / name)
    return ""


def _cache_parents() -> Iterator[Path]:
    """Yield the places to try, best first."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache / "poliastro-gem10"
    if hasattr(os, "getuid"):
        # The cache holds code, so in a shared place only a folder closed to others will do.
        try:
            private = Path(tempfile.gettempdir()) / f"poliastro-gem10-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
