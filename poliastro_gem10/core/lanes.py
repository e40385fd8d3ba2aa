"""A numba type for one vector register of doubles, so that kernels read as arithmetic.

Everything here is portable LLVM: on a processor with narrower registers, or without fused
multiply-add, LLVM splits the operations. numba's own vectoriser does not find this form,
because each lane carries a recursion.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
Lanes = Any  # in annotations: a value of the numba type below

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# The summation keeps ten values live. Wider than the hardware, they would spill to memory.
WIDTH = 8 if "+avx512f" in _FEATURES.split(",") else 4

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned_zeros(size: int) -> Array:
    """Return zeros that start on a cache line, so that no load straddles two."""
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read WIDTH neighbouring elements of a contiguous array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())
        return builder.load(address, align=8)

    return _LANES(array, types.intp), emit


@intrinsic
def get_lane(_: Any, value: Any, lane: Any) -> Any:
    """Return the number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(_LANES, types.intp), emit


@intrinsic
def with_lane(_: Any, value: Any, lane: Any, number: Any) -> Any:
    """Return `value` with the number in one lane replaced."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return _LANES(_LANES, types.intp, types.float64), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES([0] * WIDTH))

    return _LANES(types.float64), emit


@intrinsic
def where_bit(_: Any, bit: Any, chosen: Any, other: Any) -> Any:
    """Take `chosen` in the lanes whose number has `bit` set, and `other` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_INDICES(ir.Undefined), args[0], ir.IntType(32)(0))
        bits = builder.shuffle_vector(first, first, _INDICES([0] * WIDTH))
        masked = builder.and_(bits, _INDICES(list(range(WIDTH))))
        return builder.select(builder.icmp_unsigned("!=", masked, _INDICES(None)), *args[1:])

    return _LANES(types.int32, _LANES, _LANES), emit


def _call_llvm(builder: Any, name: str, args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, args)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, fused where the processor can."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_llvm(builder, "fmuladd", args)

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def exact_fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c with one rounding: in software, slowly, where the processor cannot."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_llvm(builder, "fma", args)

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """Return the square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_llvm(builder, "sqrt", args)

    return _LANES(_LANES), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], WIDTH // 2
        while half:
            partners = _INDICES([lane ^ half for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
            half //= 2
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_LANES), emit


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return _LANES(_LANES, _LANES), emit

    def select(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature and the lambda's to be equal, annotations included.
        return (lambda a, b: apply(a, b)) if a == b == _LANES else None

    overload(operation, jit_options={"forceinline": True})(select)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
