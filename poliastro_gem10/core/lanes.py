"""A numba type for a vector of doubles, so that kernels read as arithmetic.

Everything here is portable LLVM: on a processor with narrower registers, or without fused
multiply-add, LLVM splits the operations. numba's own vectoriser does not find this form,
because each lane carries a recursion.
"""

import operator
from collections.abc import Iterator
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
_WIDE = "+avx512f" in _FEATURES.split(",")
WIDTH = 8 if _WIDE else 4
# Each of those values waits on its own last result. With 32 registers there is room for two sets
# of points, which keeps both multipliers busy.
BATCH_WIDTH = 16 if _WIDE else 4

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def aligned_zeros(size: int) -> Array:
    """Return zeros that start on a cache line, so that no load straddles two."""
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


def _indices(numbers: Any) -> Any:
    return ir.VectorType(_INDEX, len(numbers))(list(numbers))


def _repeat(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _indices([0] * width))


def _call_llvm(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0].type
        kind, full_name = (
            ir.FunctionType(vector, [vector] * len(args)),
            f"llvm.{name}.v{vector.count}f64",
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), args)

    return emit


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    """Return so many lanes of zero; `width` must be a constant."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return _LanesType(width.literal_value)(width), emit


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """Put one number in as many lanes as `like` has."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[1], like.width)

    return like(like, types.float64), emit


@intrinsic
def load(_: Any, like: Any, array: Any, index: Any) -> Any:
    """Read as many elements as `like` has lanes from a contiguous array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[1]).data
        address = builder.bitcast(builder.gep(data, [args[2]]), args[0].type.as_pointer())
        return builder.load(address, align=8)

    return like(like, array, types.intp), emit


def _column_addresses(context: Any, builder: Any, signature: Any, args: Any) -> Iterator[Any]:
    """Yield array[row + lane, column] for each lane; past the end, the last row stands in."""
    array, (row, column) = (
        context.make_array(signature.args[1])(context, builder, args[1]),
        args[2:],
    )
    rows, columns = cgutils.unpack_tuple(builder, array.shape)
    last = builder.sub(rows, row.type(1))
    for lane in range(signature.args[0].width):
        own = builder.add(row, row.type(lane))
        own = builder.select(builder.icmp_signed("<", own, rows), own, last)
        yield builder.gep(array.data, [builder.add(builder.mul(own, columns), column)])


@intrinsic
def load_column(_: Any, like: Any, array: Any, row: Any, column: Any) -> Any:
    """Read down a column of a contiguous 2-D array, from `row` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        for lane, address in enumerate(_column_addresses(context, builder, signature, args)):
            value = builder.insert_element(value, builder.load(address), _INDEX(lane))
        return value

    return like(like, array, types.intp, types.intp), emit


@intrinsic
def store_column(_: Any, value: Any, array: Any, row: Any, column: Any) -> Any:
    """Write where `load_column` reads."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for lane, address in enumerate(_column_addresses(context, builder, signature, args)):
            builder.store(builder.extract_element(args[0], _INDEX(lane)), address)

    return types.void(value, array, types.intp, types.intp), emit


@intrinsic
def where_bit(_: Any, bit: Any, chosen: Any, other: Any) -> Any:
    """Take `chosen` in the lanes whose number has `bit` set, and `other` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.and_(_repeat(builder, args[0], chosen.width), _indices(range(chosen.width)))
        return builder.select(builder.icmp_unsigned("!=", bits, bits.type(None)), *args[1:])

    return chosen(types.int32, chosen, chosen), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, fused where the processor can."""
    return a(a, a, a), _call_llvm("fmuladd")


@intrinsic
def exact_fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c with one rounding: in software, slowly, where the processor cannot."""
    return a(a, a, a), _call_llvm("fma")


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """Return the square root of each lane."""
    return value(value), _call_llvm("sqrt")


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], value.width // 2
        while half:
            partners = _indices([lane ^ half for lane in range(value.width)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
            half //= 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(value), emit


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return a(a, a), emit

    def select(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature and the lambda's to be equal, annotations included.
        return (lambda a, b: apply(a, b)) if isinstance(a, _LanesType) and a == b else None

    overload(operation, jit_options={"forceinline": True})(select)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
