"""Remembering the signatures of calls, which numba would look up again and again."""

from collections.abc import Callable
from typing import Any

from numba import types


def remembering_calls(resolve: Callable[..., Any]) -> Callable[..., Any]:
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


def remembering_templates(get_call_type: Callable[..., Any]) -> Callable[..., Any]:
    """Return numba's search among the forms of an operator or a built-in, with a memory."""
    known: dict[Any, Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return get_call_type(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            signature = get_call_type(function, context, arguments, keywords)
            known[key] = signature, function.get_impl_key(signature)
        signature, form = known[key]
        function._impl_keys[signature.args] = form  # the search leaves what it found there
        return signature

    return remembered
