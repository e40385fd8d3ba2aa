"""Public signatures say what they take and give."""

import inspect
from typing import Any, get_type_hints

import poliastro_gem10
from poliastro_gem10 import design, studies


def public_callables():
    for module in poliastro_gem10, design, studies:
        for thing in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(thing):
                yield thing
            elif inspect.isclass(thing) and not issubclass(thing, Exception):
                yield thing.__init__


def test_no_public_argument_or_result_is_any():
    hints = {
        f"{function.__qualname__}.{name}": hint
        for function in public_callables()
        for name, hint in get_type_hints(function).items()
    }
    assert len(hints) > 150
    assert [name for name, hint in hints.items() if hint in (Any, list[Any])] == []
