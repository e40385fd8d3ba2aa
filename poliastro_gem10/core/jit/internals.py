"""All that we use of numba beyond its documented interface, and the test that it is still there.

numba may change any of this in any release. No other module imports from its private modules or
from llvmlite, so this is the file to mend when it does.
"""

import io
import re
from typing import Any

import numba

OLDEST, NEWEST_TESTED = (0, 59), (0, 68)
VERSION = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))


def unsupported(cause: object) -> str:
    """Return the message for a numba that we cannot work with."""
    low, high = "{}.{}".format(*OLDEST), "{}.{}".format(*NEWEST_TESTED)
    return (
        f"poliastro-gem10 does not work with numba {numba.__version__} ({cause!s:.200}). It is "
        f"tested with numba {low} to {high}: upgrade poliastro-gem10, or run "
        f'pip install "numba>={low},<{NEWEST_TESTED[0]}.{NEWEST_TESTED[1] + 1}"'
    )


if VERSION < OLDEST:
    raise ImportError(unsupported("it is too old"))
try:
    from llvmlite import ir
    from numba import cloudpickle
    from numba.core import cgutils
    from numba.core.codegen import get_host_cpu_features
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import CPUDispatcher
    from numba.core.sigutils import normalize_signature
    from numba.core.typeconv import Conversion
except ImportError as error:
    raise ImportError(unsupported(error)) from error

__all__ = [
    "CPUDispatcher",
    "Conversion",
    "cgutils",
    "get_host_cpu_features",
    "global_compiler_lock",
    "ir",
    "normalize_signature",
]


def address_of(dispatcher: Any) -> int:
    """Return where the machine code of a function with one signature is."""
    (result,) = dispatcher.overloads.values()
    with global_compiler_lock:
        return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def reaches_outside(dispatcher: Any) -> bool:
    """Tell whether machine code calls Python, or holds the address of foreign code or memory."""
    (result,) = dispatcher.overloads.values()
    with global_compiler_lock:
        library = result.library
        return library.has_dynamic_globals or "@numba_gil_ensure" in library.get_llvm_str()


def pickled_by_value(thing: Any) -> bytes:
    """Return a pickle that holds the code of lambdas, and of what a script or a prompt defined."""
    file = io.BytesIO()
    cloudpickle.CloudPickler(file).dump(thing)
    return file.getvalue()
