"""Reading and writing an element of a flat array in a few LLVM instructions.

numba's own code for that serves any index into any array. It is several times as long, and LLVM
must then reduce it to what is written here.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.np.arrayobj import load_item, store_item


def reading_directly(lower_getitem: Callable[..., Any]) -> Callable[..., Any]:
    """Return numba's translation of ``array[index]``, with the short way where that serves."""

    def read(
        lowering: Any, result: Any, expression: Any, array: Any, index: Any, *more: Any
    ) -> Any:
        if (element := _element_address(lowering, array, index)) is None:
            return lower_getitem(lowering, result, expression, array, index, *more)
        context, builder, kind = lowering.context, lowering.builder, lowering.typeof(array.name)
        return context.cast(builder, load_item(context, builder, kind, element), kind.dtype, result)

    return read


def writing_directly(lower_setitem: Callable[..., Any]) -> Callable[..., Any]:
    """Return numba's translation of ``array[index] = value``, in the same way."""

    def write(lowering: Any, array: Any, index: Any, value: Any, *more: Any) -> Any:
        if (element := _element_address(lowering, array, index)) is None:
            return lower_setitem(lowering, array, index, value, *more)
        kind = lowering.typeof(array.name)
        number = _variable_as(lowering, value, kind.dtype)
        return store_item(lowering.context, lowering.builder, kind, number, element)

    return write


def _element_address(lowering: Any, array: Any, index: Any) -> Any:
    """Return a pointer to an element of a flat, contiguous array, or None for other indexing."""
    context, builder = lowering.context, lowering.builder
    kind, index_kind = lowering.typeof(array.name), lowering.typeof(index.name)
    is_flat = type(kind) is types.Array and kind.ndim == 1 and kind.layout == "C"
    if not (is_flat and isinstance(index_kind, types.Integer)) or context.enable_boundscheck:
        return None
    field = context.data_model_manager[kind].get_field_position
    fields, at = lowering.loadvar(array.name), _variable_as(lowering, index, types.intp)
    if index_kind.signed and getattr(index_kind, "literal_value", -1) < 0:  # it may be negative
        from_end = builder.add(at, builder.extract_value(fields, [field("shape"), 0]))
        at = builder.select(builder.icmp_signed("<", at, at.type(0)), from_end, at)
    return builder.gep(builder.extract_value(fields, field("data")), [at])


def _variable_as(lowering: Any, variable: Any, kind: Any) -> Any:
    value, own = lowering.loadvar(variable.name), lowering.typeof(variable.name)
    return lowering.context.cast(lowering.builder, value, own, kind)
