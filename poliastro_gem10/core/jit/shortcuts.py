"""Sparing numba the work that this package's kernels do not need.

A *kernel* is a `Compiled` function, and its *helpers* are the functions that it calls, numba's own
among them. Left alone, numba optimises each helper and makes machine code of it, although only the
copy inside the kernel ever runs. It compiles a helper again for each constant that is passed to it,
and it looks up the same operators thousands of times. Within `taken` it does none of that:

- A helper is only translated to LLVM. The kernel links all its helpers, and is optimised whole.
- A helper takes a constant as a plain number. LLVM folds it all the same, after inlining.
- The signature of each call is looked up once.
- The passes and instructions that serve closures, new arrays and reference counts are left out.
- Python's garbage collector waits until the end.

That more than halves the time, and changes no bit of any result. It leans on numba's private
parts, so it is not even imported with a numba that is newer than those tested.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import CodeType
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.lowering import Lower
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from .internals import VERSION


@contextmanager
def taken(kernel: Any) -> Iterator[None]:
    """Change numba for the compiling of one kernel. The caller must hold numba's compiler lock."""
    typing, codegen = kernel.typingctx, kernel.targetctx.codegen()
    with ExitStack() as undo:
        if gc.isenabled():
            undo.callback(gc.enable)
            gc.disable()
        kernel.targetctx.refresh()  # numba's own run-time library is built here, in the usual way
        for owner, name, value in (
            (codegen, "create_library", partial(_Library, codegen, kernel.py_func.__qualname__)),
            (typing, "resolve_function_type", _remembering(typing.resolve_function_type)),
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


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Return numba's look-up of a call's signature, with a memory and with constants made plain."""
    known: dict[Any, Any] = {}

    def look_up(function: Any, arguments: Any) -> Any:
        if isinstance(function, types.Dispatcher):
            plain = tuple(map(types.unliteral, arguments))
            try:
                return resolve(function, plain, {})
            except Exception:  # the helper may need a constant, such as a number of lanes
                if plain == tuple(arguments):
                    raise
        return resolve(function, arguments, {})

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, arguments, keywords)
        # A constant index comes as a value, and a slice does not hash.
        key = function, *(one if isinstance(one, types.Type) else repr(one) for one in arguments)
        if key not in known:
            known[key] = look_up(function, arguments)
        return known[key]

    return remembered


class _Library(JITCodeLibrary):
    """The LLVM module of one function. That of a helper stays as numba wrote it."""

    def __init__(self, codegen: Any, kernel: str, name: str) -> None:
        super().__init__(codegen, name)
        self._is_kernel, self.is_helper = name == kernel, False

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen) if self.is_helper else self._codegen

    def finalize(self) -> None:
        functions = self._final_module.functions
        own = [f for f in functions if not f.is_declaration and f.linkage == Linkage.external]
        if self._is_kernel or not all(_is_for_compiled_callers(f.name) for f in own):
            self._link_callees_into(self._final_module)
            self._linking_libraries: list[Any] = []
            super().finalize()
        else:
            for function in own:
                function.linkage = Linkage.linkonce_odr  # dropped once it is inlined
            self.is_helper = self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self.is_helper else int(super().get_pointer_to_function(name))

    def _get_module_for_linking(self) -> Any:
        """Return the module with all that it calls, for a caller that is compiled as usual."""
        self._ensure_finalized()
        if not self.is_helper:
            return super()._get_module_for_linking()
        module = self._final_module.clone()
        self._link_callees_into(module)
        return module

    def _link_callees_into(self, module: Any) -> None:
        """Link each caller before its callees, since LLVM takes only what is called so far."""
        callees_first: dict[Any, Any] = {}

        def visit(library: Any) -> None:
            if library in callees_first:
                return
            if isinstance(library, _Library) and library.is_helper:
                for callee in library._linking_libraries:
                    visit(callee)
                callees_first[library] = library._final_module
            else:
                callees_first[library] = library._get_module_for_linking()

        for library in self._linking_libraries:
            visit(library)
        for other in reversed(callees_first.values()):
            module.link_in(other, preserve=True)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for _ in range(2):  # after one round, the integrator's steps take 3 % longer
            if VERSION < (0, 62):
                super()._optimize_final_module()
            else:  # that would begin with a pass whose only use is to prune reference counts
                passes, builder = self._codegen._module_pass_manager()
                passes.run(self._final_module, builder)


def _is_for_compiled_callers(symbol: str) -> bool:
    """Tell a function that numba has translated from a wrapper, which Python or C may call."""
    return symbol.startswith("_ZN") and not symbol.startswith("_ZN7cpython")


class _WithoutMachineCode:
    """numba's code generator, for a helper that has no machine code to hold a Python object."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
