"""A digest of all that a function's machine code depends on.

It is made from the code that is in memory, the function's own and all that it reaches, and not
from their files, which an upgrade may have replaced since the import.
"""

import hashlib
from collections.abc import Callable, Iterator
from enum import Enum, EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from . import lanes

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = "numba", "numpy", "llvmlite"  # their versions stand for their code


def fingerprint(function: Callable[..., Any], settings: str) -> str:
    """Return the digest, in hexadecimal, of a function and the settings it is compiled with."""
    # Operators reach the vector type's code without naming it.
    vector_code = [
        value
        for owner in (vars(lanes), *(vars(c) for c in vars(lanes).values() if is_ours(c, type)))
        for value in owner.values()
        if is_ours(value, FunctionType)
    ]
    things = settings, np.__version__, function.__module__, function, *vector_code
    return hashlib.sha256("\n".join(_describe(things, set())).encode()).hexdigest()


def _package(thing: Any) -> str:
    return (thing.__module__ or "").partition(".")[0]  # what `exec` defines may have no module


def is_ours(thing: Any, kind: type = FunctionType) -> bool:
    """Tell whether something is of a kind, and was defined in this package."""
    return isinstance(thing, kind) and _package(thing) == _PACKAGE


def _describe(thing: Any, seen: set[Any]) -> Iterator[str]:
    """Yield all about a value that machine code made from it can depend on."""
    if hasattr(thing, "targetoptions"):  # compiled
        yield repr(sorted(thing.targetoptions.items()))
    thing = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)  # or an intrinsic
    if isinstance(thing, FunctionType):
        yield thing.__qualname__
        if thing not in seen and _package(thing) not in _LIBRARIES:
            seen.add(thing)
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            yield from _describe((thing.__defaults__, *cells), seen)
            yield from _describe_code(thing.__code__, thing.__globals__, seen)
    elif isinstance(thing, tuple | list):
        yield f"{len(thing)} items {getattr(thing, '_fields', '')}"
        for item in thing:
            yield from _describe(item, seen)
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif isinstance(
        thing, int | float | complex | str | bytes | np.generic | Enum | numba.types.Type
    ):
        yield repr(thing)
    elif isinstance(thing, EnumMeta):
        yield repr(dict(thing.__members__))
    elif isinstance(thing, type):
        yield f"{thing.__name__} {getattr(thing, '_fields', '')}"
    else:
        yield getattr(thing, "__name__", type(thing).__name__)


def _describe_code(code: CodeType, scope: dict[str, Any], seen: set[Any]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, scope, seen)
        else:
            yield from _describe(constant, seen)
    scopes = [scope]  # and those of the modules that it names, whose attributes it may read
    for names in scopes:
        for value in (names[name] for name in code.co_names if name in names):
            yield from _describe(value, seen)
            if _is_followed(value) and not any(vars(value) is one for one in scopes):
                scopes.append(vars(value))


def _is_followed(thing: Any) -> bool:
    return isinstance(thing, ModuleType) and thing.__name__.partition(".")[0] not in _LIBRARIES
