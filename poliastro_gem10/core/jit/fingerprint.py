"""A digest of all that a function's machine code depends on.

It is made from the code that is in memory, the function's own and all that it reaches, and not
from their files, which an upgrade may have replaced since the import. Docstrings, comments and line
numbers are left out, so an edit to them recompiles nothing.

A function that reaches a value which is not understood here has no fingerprint. It is compiled in
every process and never stored, so its machine code cannot be stale.
"""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from enum import Enum, EnumMeta
from functools import lru_cache
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    GenericAlias,
    MethodType,
    ModuleType,
    UnionType,
)
from typing import Any, NamedTuple

import numba
import numpy as np

from . import internals, lanes

_PACKAGE = __name__.partition(".")[0]
# The versions of these libraries, and that of Python, stand for their code.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_LITERALS = int, float, complex, str, bytes, range, np.dtype, Enum, numba.types.Type
_CLASS_BOOKKEEPING = "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl"


_Seen = dict[int, int]  # by id, the order in which functions and classes were first described


class _NotUnderstoodError(Exception):
    """A value may affect the machine code in a way that no description here would show."""


def fingerprint(function: Callable[..., Any], settings: str) -> str | None:
    """Return the hexadecimal digest of a function and its compiler's settings, if it has one."""
    # Operators reach the vector type's code without naming it.
    vector_code = [one for one in vars(lanes).values() if is_in_package(one, FunctionType | type)]
    things = settings, np.__version__, function.__module__, function, *vector_code
    try:
        return hashlib.sha256("\n".join(_dependencies(things, {})).encode()).hexdigest()
    except _NotUnderstoodError:
        return None


def _top_package(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return (name or "").partition(".")[0]  # what `exec` defines may have no module


def is_in_package(thing: Any, kind: Any = FunctionType) -> bool:
    """Tell whether something is of a kind, and was defined in this package."""
    return isinstance(thing, kind) and _top_package(thing) == _PACKAGE


def _dependencies(thing: Any, seen: _Seen) -> Iterator[str]:
    """Yield all about a value that machine code made from it can depend on."""
    if hasattr(thing, "targetoptions"):  # a function that numba compiles
        options = thing.targetoptions, getattr(thing, "locals", None)
        yield from _dependencies((options, internals.declared_signatures(thing)), seen)
    thing = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)  # or an intrinsic
    if isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
        yield f"{type(thing).__name__} {thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif thing is None or thing is Ellipsis or isinstance(thing, _LITERALS):
        yield repr(thing)
    elif isinstance(thing, GenericAlias | UnionType) or _top_package(type(thing)) == "typing":
        yield repr(thing)  # the annotation of an inner function
    elif isinstance(thing, FunctionType | type):
        yield from _describe_definition(thing, seen)
    elif isinstance(thing, tuple | list):
        yield f"{len(thing)} items {getattr(thing, '_fields', '')}"
        for item in thing:
            yield from _dependencies(item, seen)
    elif isinstance(thing, slice):
        yield from _dependencies(("slice", thing.start, thing.stop, thing.step), seen)
    elif isinstance(thing, dict):
        yield from _dependencies(("dict", *thing.items()), seen)
    elif isinstance(thing, set | frozenset):  # whose order differs between processes
        yield repr(sorted(list(_dependencies(item, dict(seen))) for item in thing))
    elif _is_of_a_library(thing):
        yield f"{getattr(thing, '__module__', '')} {thing.__name__}"
    elif _top_package(type(thing)) == "llvmlite":
        yield str(thing)  # a type or a constant, in LLVM's own notation
    else:
        raise _NotUnderstoodError


def _is_of_a_library(thing: Any) -> bool:
    """Tell whether something is a module of _LIBRARIES, or one of their functions."""
    if isinstance(thing, MethodType):  # numba exports some, such as `lower_builtin`
        return _top_package(thing) == "numba"
    if isinstance(thing, BuiltinFunctionType | ModuleType):
        return _top_package(thing) in _LIBRARIES
    return thing is getattr(np, getattr(thing, "__name__", ""), None)


def _describe_definition(thing: Any, seen: _Seen) -> Iterator[str]:
    """Describe a function or a class: by name if it is a library's, and else once by content."""
    if _top_package(thing) in _LIBRARIES and "<locals>" not in thing.__qualname__:
        yield f"{thing.__module__} {thing.__qualname__}"
    elif id(thing) in seen:
        yield f"definition {seen[id(thing)]}"  # a name would not tell two closures apart
    else:
        seen[id(thing)] = len(seen)
        yield thing.__qualname__
        describe = _describe_class if isinstance(thing, type) else _describe_function
        yield from describe(thing, seen)


def _describe_class(kind: Any, seen: _Seen) -> Iterator[str]:
    if isinstance(kind, EnumMeta):
        yield repr(dict(kind.__members__))
    elif hasattr(kind, "_fields"):  # compiled code uses nothing else of a named tuple
        yield from _dependencies((kind._fields, kind.__new__.__defaults__), seen)
    else:
        members = {name: one for name, one in vars(kind).items() if name not in _CLASS_BOOKKEEPING}
        yield from _dependencies((kind.__bases__, members), seen)


def _describe_function(function: Any, seen: _Seen) -> Iterator[str]:
    bytecode = _code_parts(function.__code__)
    try:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable of the enclosing function has no value yet
        raise _NotUnderstoodError from None
    named = [_named(function.__globals__.get(name), *rest) for name, *rest in bytecode.paths]
    yield bytecode.text
    defaults = function.__defaults__, function.__kwdefaults__
    overloads = internals.implementations_of(function)
    yield from _dependencies((defaults, bytecode.constants, cells, named, overloads), seen)


def _named(value: Any, *attributes: str) -> Any:
    """Follow a chain of attributes from a global, through the modules whose code may change."""
    if attributes and isinstance(value, ModuleType) and _top_package(value) not in _LIBRARIES:
        return _named(getattr(value, attributes[0], None), *attributes[1:])
    return value


class _Bytecode(NamedTuple):
    """The code of a function and of those defined in it, with what it loads in order of use."""

    text: str
    constants: list[Any]
    paths: list[list[str]]  # each a global's name, and then those of the attributes read from it


@lru_cache(1024)  # kernels share most of their functions
def _code_parts(code: CodeType) -> _Bytecode:
    """Split code into its instructions, the constants that it loads, and the globals it reads.

    A docstring is a constant that is never loaded, but it shifts the indices of the others.
    """
    variables = code.co_varnames, code.co_argcount, code.co_kwonlyargcount
    words = [repr((code.co_names, variables, getattr(code, "co_exceptiontable", None)))]
    constants, paths, path = list[Any](), list[list[str]](), list[str]()
    for one in dis.get_instructions(code):
        is_constant = one.opcode in dis.hasconst
        words.append(f"{one.opcode} {'' if is_constant else one.arg}")
        if one.opname == "IMPORT_NAME":  # what a function imports as it runs cannot be followed
            raise _NotUnderstoodError
        if one.opname == "LOAD_GLOBAL":
            paths.append(path := [one.argval])
        elif one.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(one.argval)
        else:
            path = []
        if is_constant and isinstance(constant := code.co_consts[one.arg or 0], CodeType):
            inner = _code_parts(constant)
            constants.append((inner.text, inner.constants))
            paths += inner.paths
        elif is_constant:
            constants.append(constant)
    return _Bytecode(" ".join(words), constants, paths)
