"""A digest of all that a function's machine code depends on.

It is made from the code that is in memory, the function's own and all that it reaches, and not
from their files, which an upgrade may have replaced since the import. Docstrings, comments and line
numbers are left out, so an edit to them recompiles nothing.

A value that is not understood here is described by a random number. Code that reads such a value
is therefore compiled in every process, and is never stale.
"""

import dis
import hashlib
import secrets
import sys
from collections.abc import Callable, Iterator
from enum import Enum, EnumMeta
from functools import lru_cache
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np

from . import lanes

_PACKAGE = __name__.partition(".")[0]
# The versions of these libraries, and that of Python, stand for their code.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_LITERALS = int, float, complex, str, bytes, range, np.generic, np.dtype, Enum, numba.types.Type
_CLASS_BOOKKEEPING = "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl"


def fingerprint(function: Callable[..., Any], settings: str) -> str:
    """Return the digest, in hexadecimal, of a function and the settings it is compiled with."""
    # Operators reach the vector type's code without naming it.
    vector_code = [one for one in vars(lanes).values() if is_in_package(one, FunctionType | type)]
    things = settings, np.__version__, function.__module__, function, *vector_code
    return hashlib.sha256("\n".join(_describe(things, set())).encode()).hexdigest()


def _package(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return (name or "").partition(".")[0]  # what `exec` defines may have no module


def is_in_package(thing: Any, kind: Any = FunctionType) -> bool:
    """Tell whether something is of a kind, and was defined in this package."""
    return isinstance(thing, kind) and _package(thing) == _PACKAGE


def _describe(thing: Any, seen: set[int]) -> Iterator[str]:
    """Yield all about a value that machine code made from it can depend on."""
    if hasattr(thing, "targetoptions"):  # a function that numba compiles
        yield from _describe((thing.targetoptions, getattr(thing, "locals", None)), seen)
    thing = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)  # or an intrinsic
    if thing is None or thing is Ellipsis or isinstance(thing, _LITERALS):
        yield repr(thing)
    elif isinstance(thing, FunctionType | type):
        yield thing.__qualname__
        if id(thing) not in seen and _package(thing) not in _LIBRARIES:
            seen.add(id(thing))
            describe = _describe_class if isinstance(thing, type) else _describe_function
            yield from describe(thing, seen)
    elif isinstance(thing, tuple | list):
        yield f"{len(thing)} items {getattr(thing, '_fields', '')}"
        for item in thing:
            yield from _describe(item, seen)
    elif isinstance(thing, slice):
        yield from _describe(("slice", thing.start, thing.stop, thing.step), seen)
    elif isinstance(thing, dict):
        yield from _describe(("dict", *thing.items()), seen)
    elif isinstance(thing, set | frozenset):  # whose order differs between processes
        yield repr(sorted(list(_describe(item, set())) for item in thing))
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif _is_of_a_library(thing):
        yield thing.__name__
    elif _package(type(thing)) == "llvmlite":
        yield str(thing)  # a type or a constant, in LLVM's own notation
    else:
        yield secrets.token_hex()


def _is_of_a_library(thing: Any) -> bool:
    """Tell whether something is a module of _LIBRARIES, or one of their functions."""
    if isinstance(thing, MethodType):  # numba exports some, such as `lower_builtin`
        return _package(thing) == "numba"
    if isinstance(thing, BuiltinFunctionType | ModuleType):
        return _package(thing) in _LIBRARIES
    return thing is getattr(np, getattr(thing, "__name__", ""), None)


def _describe_class(kind: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(kind, EnumMeta):
        yield repr(dict(kind.__members__))
    elif hasattr(kind, "_fields"):  # compiled code uses nothing else of a named tuple
        yield from _describe((kind._fields, kind._field_defaults), seen)
    else:
        members = {name: one for name, one in vars(kind).items() if name not in _CLASS_BOOKKEEPING}
        yield from _describe((kind.__bases__, members), seen)


def _describe_function(function: Any, seen: set[int]) -> Iterator[str]:
    bytecode = _read(function.__code__)
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    named = [_named(function.__globals__, *path) for path in bytecode.paths]
    yield bytecode.text
    defaults = function.__defaults__, function.__kwdefaults__
    yield from _describe((defaults, bytecode.constants, cells, named), seen)


def _named(scope: dict[str, Any], name: str, *attributes: str) -> Any:
    """Return the value of a global, or of its attribute if it is a module whose code may change."""
    value = scope.get(name)
    if attributes and isinstance(value, ModuleType) and _package(value) not in _LIBRARIES:
        return _named(vars(value), *attributes)
    return value


class _Bytecode(NamedTuple):
    """The code of a function and of those defined in it, with what it loads in order of use."""

    text: str
    constants: list[Any]
    paths: list[list[str]]  # each a global's name, and then those of the attributes read from it


@lru_cache(1024)  # kernels share most of their functions
def _read(code: CodeType) -> _Bytecode:
    """Take the constants out of some code.

    A docstring is a constant that is never loaded, but it shifts the indices of the others.
    """
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    words = [repr((code.co_names, arguments, getattr(code, "co_exceptiontable", None)))]
    constants, paths, path = list[Any](), list[list[str]](), list[str]()
    for one in dis.get_instructions(code):
        is_constant = one.opcode in dis.hasconst
        words.append(f"{one.opcode} {'' if is_constant else one.arg}")
        if one.opname == "LOAD_GLOBAL":
            paths.append(path := [one.argval])
        elif one.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(one.argval)
        else:
            path = []
        if is_constant and isinstance(constant := code.co_consts[one.arg or 0], CodeType):
            inner = _read(constant)
            constants.append((inner.text, inner.constants))
            paths += inner.paths
        elif is_constant:
            constants.append(constant)
    return _Bytecode(" ".join(words), constants, paths)
