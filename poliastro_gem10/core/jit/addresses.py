"""Reading the records that `terms.Bound` lays out, and calling functions by their address.

A record is a row of 64-bit words: the function's address, the next record's, and an address and a
length for each part. Calls go by numba's own convention, so an exception reaches the Python caller.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .internals import cgutils, normalize_signature

_FUNCTION, _NEXT, _PARTS = range(3)


def _word(context: Any, builder: Any, data: Any, index: Any) -> Any:
    words = builder.inttoptr(data, cgutils.intp_t.as_pointer())
    return builder.load(
        builder.gep(words, [cgutils.intp_t(index) if type(index) is int else index])
    )


def _slot(context: Any, builder: Any, args: Any, offset: int) -> Any:
    data, index = args
    place = builder.add(builder.add(index, index), index.type(_PARTS + offset))
    return _word(context, builder, data, place)


@intrinsic
def part(_: Any, data: Any, index: Any) -> Any:
    """Return a term's part as a flat array."""
    kind = types.float64[::1]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, size = context.make_array(kind)(context, builder), cgutils.intp_t(8)
        start = builder.inttoptr(_slot(context, builder, args, 0), result.data.type)
        length = _slot(context, builder, args, 1)
        context.populate_array(
            result, data=start, shape=[length], strides=[size], itemsize=size, meminfo=None
        )
        return result._getvalue()

    return kind(types.int64, types.int64), emit


@intrinsic
def link(_: Any, data: Any, index: Any) -> Any:
    """Return the first record of a part that is a list of terms, or 0 if it is empty."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _slot(context, builder, args, 0)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def following(_: Any, data: Any) -> Any:
    """Return the next record of a chain, or 0 after the last."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _word(context, builder, args[0], _NEXT)

    return types.int64(types.int64), emit


def emit_record_call(context: Any, builder: Any, signature: str, values: Any) -> tuple[Any, Any]:
    """Write a call of a record's function, and return its status and its result."""
    (kinds, result), convention = normalize_signature(signature), context.call_conv
    pointer = convention.get_function_type(result, kinds).as_pointer()
    function = builder.inttoptr(_word(context, builder, values[-1], _FUNCTION), pointer)
    return convention.call_function(builder, function, result, kinds, values)


def caller(signature: str) -> Any:
    """Return an intrinsic that calls a record's function. Its last argument is the record."""
    kinds, result = normalize_signature(signature)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[0])
        status, answer = emit_record_call(context, builder, signature, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return answer

    @intrinsic
    def call(_: Any, *arguments: Any) -> Any:
        return result(types.StarArgTuple(kinds)), emit

    return call


@intrinsic
def call_python(_: Any, data: Any, index: Any) -> Any:
    """Call a part that is a Python function, with no arguments."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function = builder.inttoptr(_slot(context, builder, args, 0), python.pyobj)
        answer = python.call_function_objargs(function, [])
        python.decref(answer)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            context.call_conv.return_exc(builder)

    return types.void(types.int64, types.int64), emit
