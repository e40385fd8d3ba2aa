"""Where machine code is kept between processes.

numba notices a change only in a function's own file, not in those that it calls into, and looks
at that file when it compiles, by when an upgrade may have replaced it. So each function has a
folder named after the code that is in memory: its own, and all that it reaches.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from . import lanes

_PACKAGE = __name__.partition(".")[0]


def folder_for(function: Callable[..., Any], signature: str) -> str:
    """Return the folder for this version of a function, or "" if no place is writable."""
    if not (parent := _writable_parent()):
        return ""
    # Operators reach the vector type's code without naming it.
    vector_code = [
        value
        for owner in (vars(lanes), *(vars(c) for c in vars(lanes).values() if _is_ours(c, type)))
        for value in owner.values()
        if _is_ours(value, FunctionType)
    ]
    description = "\n".join(_describe((signature, function, *vector_code), set()))
    digest = hashlib.sha256(description.encode()).hexdigest()[:20]
    return str(parent / f"{function.__name__}-{digest}")


def _package(thing: Any) -> str:
    return (thing.__module__ or "").partition(".")[0]  # what `exec` defines may have no module


def _is_ours(thing: Any, kind: type) -> bool:
    return isinstance(thing, kind) and _package(thing) == _PACKAGE


def _describe(thing: Any, seen: set[Any]) -> Iterator[str]:
    """Yield all about a value that machine code made from it can depend on."""
    if hasattr(thing, "targetoptions"):  # compiled
        yield repr(sorted(thing.targetoptions.items()))
    thing = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)  # or an intrinsic
    if isinstance(thing, FunctionType):
        yield thing.__qualname__
        if thing not in seen and _package(thing) not in ("numba", "numpy"):
            seen.add(thing)
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            yield from _describe((thing.__defaults__, *cells), seen)
            yield from _describe_code(thing.__code__, thing.__globals__, seen)
    elif isinstance(thing, tuple | list):
        yield f"{len(thing)} items"
        for item in thing:
            yield from _describe(item, seen)
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif isinstance(thing, int | float | complex | str | bytes | np.generic | numba.types.Type):
        yield repr(thing)
    else:
        yield getattr(thing, "__name__", type(thing).__name__)


def _describe_code(code: CodeType, scope: dict[str, Any], seen: set[Any]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, scope, seen)
        else:
            yield from _describe(constant, seen)
    for value in (scope[name] for name in code.co_names if name in scope):
        if isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE):
            value = [vars(value).get(name) for name in code.co_names]
        yield from _describe(value, seen)


@cache
def _writable_parent() -> Path | None:
    for parent in _parents():
        try:
            (parent / "poliastro-gem10").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / "poliastro-gem10").close()
        except OSError:
            continue
        return parent / "poliastro-gem10"
    return None


def _parents() -> Iterator[Path]:
    """Yield the places to try, best first."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache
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
