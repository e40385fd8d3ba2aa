"""Sparing numba the work that this package's kernels do not need.

A *kernel* is a `Compiled` function, and its *helpers* are the functions that it calls, numba's own
among them. Left alone, numba optimises each helper and makes machine code of it, although only the
copy inside the kernel ever runs. It compiles a helper again for each constant that is passed to it,
and it looks up the same operators thousands of times. Within `taken` it does none of that:

- A helper is only translated to LLVM. The kernel links all its helpers, and is optimised whole.
- A helper takes a constant as a plain number. LLVM folds it all the same, after inlining.
- The signature of each call, and the size of each type, is looked up once.
- An element of a flat array is read and written directly.
- The passes and instructions that serve closures, new arrays and reference counts are left out.
- Python's garbage collector waits until the end.

That more than halves the time, and neither changes a bit of any result nor slows the kernels. It
leans on numba's private parts, so it is not even imported with a numba newer than those tested.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from types import CodeType
from typing import Any

from numba import types
from numba.core import ir
from numba.core.lowering import Lower
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from .indexing import reading_directly, writing_directly
from .linking import Library
from .lookups import remembering_calls, remembering_templates


@contextmanager
def taken(kernel: Any) -> Iterator[None]:
    """Change numba for the compiling of one kernel. The caller must hold numba's compiler lock."""
    typing, target, codegen = kernel.typingctx, kernel.targetctx, kernel.targetctx.codegen()
    with ExitStack() as undo:
        if gc.isenabled():
            undo.callback(gc.enable)
            gc.disable()
        target.refresh()  # numba's own run-time library is built here, in the usual way
        for owner, name, value in (
            (codegen, "create_library", partial(Library, codegen, kernel.py_func.__qualname__)),
            (typing, "resolve_function_type", remembering_calls(typing.resolve_function_type)),
            (types.Function, "get_call_type", remembering_templates(types.Function.get_call_type)),
            (type(target), "get_abi_sizeof", staticmethod(cache(target.get_abi_sizeof))),
            (ir.Assign, "list_vars", _variables_in),
            (Lower, "lower_getitem", reading_directly(Lower.lower_getitem)),
            (Lower, "lower_setitem", writing_directly(Lower.lower_setitem)),
            (Lower, "delvar", _only_if(_counts_references, Lower.delvar)),
            (InlineClosureLikes, "run_pass", _only_if(_has_closures, InlineClosureLikes.run_pass)),
            (NopythonRewrites, "run_pass", _only_if(_may_allocate, NopythonRewrites.run_pass)),
        ):
            if name in vars(owner):
                undo.callback(setattr, owner, name, vars(owner)[name])
            else:
                undo.callback(delattr, owner, name)
            setattr(owner, name, value)
        yield


def _only_if(is_needed: Callable[..., bool], method: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, argument: is_needed(self, argument) and method(self, argument)


def _counts_references(lowering: Any, variable: str) -> bool:
    return bool(lowering.context.enable_nrt)


def _has_closures(_: Any, state: Any) -> bool:
    return any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts)


def _may_allocate(_: Any, state: Any) -> bool:
    return bool(state.flags.nrt)


def _variables_in(assignment: Any) -> list[Any]:
    """Return what numba finds by searching through all of an assignment's attributes."""
    value = assignment.value
    if isinstance(value, ir.Inst):
        return [*value.list_vars(), assignment.target]
    return [value, assignment.target] if isinstance(value, ir.Var) else [assignment.target]
