"""``cached_property`` without its lock.

Up to Python 3.11, `functools.cached_property` holds one lock for all objects of a class. A process
that is forked while another thread holds that lock would wait for ever. Without the lock, two
threads may both compute a value, and the first to finish sets it.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached_property(Generic[T]):
    """An attribute that is computed when it is first read."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, thing: Any, owner: type | None = None) -> T:
        if thing is None:
            return self  # type: ignore[return-value]
        return vars(thing).setdefault(self._name, self._compute(thing))
