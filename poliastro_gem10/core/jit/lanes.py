"""A numba type for a vector of doubles, so that kernels read as arithmetic.

Everything here is portable LLVM: on a processor with narrower registers, or without fused
multiply-add, LLVM splits the operations. numba's own vectoriser does not find this form,
because each lane carries a recursion.

Each element of the vector is a lane. A number that is combined with a vector is repeated in every
lane. So one function serves numbers and vectors, and gives the same bits for both.
"""

import math
import operator
from typing import Any

import numpy as np
from numba import config, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from .internals import Conversion, cgutils, get_host_cpu_features, ir

Lanes = Any  # in annotations: a value of the numba type below

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# The sum of the harmonics keeps ten vectors live. If wider than a register, they spill to memory.
_WIDE = "+avx512f" in _FEATURES.split(",")
WIDTH = 8 if _WIDE else 4
# Each step of the harmonics' recursion waits for the last. AVX-512's 32 registers hold two sets of
# points, which keeps both multipliers busy.
BATCH_WIDTH = 16 if _WIDE else 4

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def aligned_empty(size: int) -> NDArray[np.float64]:
    """Return an array that starts on a cache line, so that no load straddles two."""
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


def aligned_zeros(size: int) -> NDArray[np.float64]:
    """Return an array of zeros that starts on a cache line."""
    array = aligned_empty(size)
    array.fill(0)
    return array


def _indices(numbers: Any) -> Any:
    return ir.VectorType(_INDEX, len(numbers))(list(numbers))


def _repeat(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _indices([0] * width))


def _address(context: Any, builder: Any, kind: Any, args: Any, size: int) -> Any:
    """Return a pointer to `size` doubles, for an intrinsic whose arguments end in array, index."""
    array, index = args[-2:]
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.DoubleType(), size)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _call_llvm(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0].type
        lanes = f"v{vector.count}" if isinstance(vector, ir.VectorType) else ""
        kind, full_name = ir.FunctionType(vector, [vector] * len(args)), f"llvm.{name}.{lanes}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), args)

    return emit


def _alike(*kinds: Any) -> Any:
    """Return the signature that takes and gives lanes if any argument is lanes, or else doubles."""
    kind = next((kind for kind in kinds if isinstance(kind, _LanesType)), types.float64)
    return kind(*[kind] * len(kinds))


@lower_cast(types.Number, _LanesType)
def _widen(context: Any, builder: Any, number: Any, lanes: Any, value: Any) -> Any:
    return _repeat(builder, context.cast(builder, value, number, types.float64), lanes.width)


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    """Return `width` lanes of zero. The width must be a constant."""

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
        return builder.load(_address(context, builder, array, args, like.width), align=8)

    return like(like, array, types.intp), emit


@intrinsic
def store(_: Any, value: Any, array: Any, index: Any) -> Any:
    """Write lanes to a contiguous array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[0], _address(context, builder, array, args, value.width), align=8)

    return types.void(value, array, types.intp), emit


@intrinsic(prefer_literal=True)
def as_lanes(_: Any, array: Any, width: Any) -> Any:
    """Return a view of a flat array with `width` lanes, a constant, in each element."""
    count = width.literal_value
    kind = types.Array(_LanesType(count), 1, "C", aligned=False)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flat = context.make_array(array)(context, builder, args[0])
        view, size = context.make_array(kind)(context, builder), cgutils.intp_t(8 * count)
        start = builder.bitcast(flat.data, view.data.type)
        length = builder.udiv(flat.nitems, cgutils.intp_t(count))
        context.populate_array(
            view, data=start, shape=[length], strides=[size], itemsize=size, meminfo=None
        )
        return view._getvalue()

    return kind(array, width), emit


@intrinsic
def load_points(_: Any, like: Any, array: Any, index: Any) -> Any:
    """Read x, y and z of as many points as `like` has lanes, from the flat `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = 3 * like.width
        rows = builder.load(_address(context, builder, array, args, size), align=8)
        axes = [builder.shuffle_vector(rows, rows, _indices(range(i, size, 3))) for i in range(3)]
        return context.make_tuple(builder, signature.return_type, axes)

    return types.UniTuple(like, 3)(like, array, types.intp), emit


@intrinsic
def store_points(_: Any, axes: Any, array: Any, index: Any) -> Any:
    """Write lanes of x, y and z as one point after another, from the flat `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width, (x, y, z) = axes.dtype.width, cgutils.unpack_tuple(builder, args[0])
        xy, zz = (
            builder.shuffle_vector(*two, _indices(range(2 * width))) for two in ((x, y), (z, z))
        )
        order = _indices([axis * width + lane for lane in range(width) for axis in range(3)])
        address = _address(context, builder, array, args, 3 * width)
        builder.store(builder.shuffle_vector(xy, zz, order), address, align=8)

    return types.void(axes, array, types.intp), emit


@intrinsic
def where(_: Any, bits: Any, chosen: Any, other: Any) -> Any:
    """Take `chosen` in the lanes whose bit is set, and `other` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        own = builder.trunc(args[0], ir.IntType(chosen.width))
        mask = builder.bitcast(own, ir.VectorType(ir.IntType(1), chosen.width))
        return builder.select(mask, *args[1:])

    return chosen(types.intp, chosen, chosen), emit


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
    return _alike(a, b, c), _call_llvm("fmuladd")


@intrinsic
def exact_fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c with one rounding: in software, slowly, where the processor cannot."""
    return a(a, a, a), _call_llvm("fma")


def _choice(comparison: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *args), *args)

    return intrinsic(lambda _, a, b: (_alike(a, b), emit))


lesser, greater = _choice("<"), _choice(">")  # each gives its second argument if either is NaN


@intrinsic
def below(_: Any, a: Any, b: Any) -> Any:
    """Return an integer with a bit set for each lane in which a < b."""
    kind = _alike(a, b).return_type

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(kind.width))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(kind, kind), emit


@intrinsic
def sum_of_lanes(_: Any, value: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], value.width // 2
        while half:
            partners = _indices([lane ^ half for lane in range(value.width)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
            half //= 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(value), emit


def _instruction(name: str) -> Any:
    return lambda context, builder, signature, args: getattr(builder, name)(*args)


def _define(operation: Any, count: int, emit: Any) -> None:
    def typed(*kinds: Any) -> Any:
        return _alike(*kinds) if any(isinstance(kind, _LanesType) for kind in kinds) else None

    typer = (lambda a: typed(a)) if count == 1 else (lambda a, b: typed(a, b))
    type_callable(operation)(lambda context: typer)
    lower_builtin(operation, *[_LanesType] * count)(emit)


_define(operator.add, 2, _instruction("fadd"))
_define(operator.sub, 2, _instruction("fsub"))
_define(operator.mul, 2, _instruction("fmul"))
_define(operator.truediv, 2, _instruction("fdiv"))
_define(operator.neg, 1, _instruction("fneg"))
_define(abs, 1, _call_llvm("fabs"))
_define(math.sqrt, 1, _call_llvm("sqrt"))
