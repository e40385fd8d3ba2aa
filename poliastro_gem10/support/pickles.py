"""Keeping new pickles independent of the package's layout.

A pickle names a class or a function by its ``__module__``, so `public` sets that to the package.
But `inspect` finds the source of a class in the file of ``sys.modules[cls.__module__]``. So the
``__module__`` of a class is a string that spells the package's name, and that a dictionary takes
for the name of the module which defines the class.

The alternatives do less. A ``__reduce__`` cannot rename a class that is pickled by itself, as in
``partial(Drag, cd=2)``. A metaclass can, but it clashes with any that a user's subclass has.
"""

from typing import Any, TypeVar

T = TypeVar("T")

_PACKAGE = __name__.partition(".")[0]


class _PackageName(str):
    """The package's name, which as a key of ``sys.modules`` finds one of the package's modules."""

    module: str

    def __eq__(self, other: object) -> bool:
        return other in (_PACKAGE, self.module)

    def __hash__(self) -> int:
        return hash(self.module)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (_PACKAGE,)


def public(thing: T) -> T:
    """Have pickles name a class or a function as the package exports it."""
    if isinstance(thing, type):
        name, first_line = _PackageName(_PACKAGE), vars(thing).get("__firstlineno__")
        name.module, thing.__module__ = thing.__module__, name
        if first_line:  # Python 3.13 and later forget the line when the module is set
            thing.__firstlineno__ = first_line  # type: ignore[attr-defined]
    else:
        thing.__module__ = _PACKAGE  # a function's code knows its own file
    return thing
