"""Leaving a kernel's helpers as LLVM code, and optimising them only as part of the kernel."""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary

from ..internals import VERSION

# The settings of each round of LLVM's passes. With one round, the integrator takes 3 % longer.
_ROUNDS: list[dict[str, Any]] = [{"opt": 1, "loop_vectorize": False}, {}]


class Library(JITCodeLibrary):
    """The LLVM module of one function. That of a helper stays as numba wrote it."""

    def __init__(self, codegen: Any, kernel: str, name: str) -> None:
        super().__init__(codegen, name)
        self._is_kernel, self.is_helper = name == kernel, False

    @property
    def codegen(self) -> Any:
        """The code generator, to which numba next hands the function's Python objects."""
        return _WithoutMachineCode(self._codegen) if self.is_helper else self._codegen

    def finalize(self) -> None:
        """Link, optimise and make machine code, unless this is a helper."""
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
        """Return the address of a function's machine code, or 0 if there is none."""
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
            if isinstance(library, Library) and library.is_helper:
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
        for settings in _ROUNDS:
            if VERSION < (0, 62):
                super()._optimize_final_module()
            else:  # that would begin with a pass whose only use is to prune reference counts
                passes, builder = self._codegen._module_pass_manager(**settings)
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
