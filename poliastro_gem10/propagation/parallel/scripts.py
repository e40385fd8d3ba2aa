"""Finding, in a worker process, the functions and classes that the caller's script defines.

A forked worker has the definitions that existed at the fork. A spawned worker has run the script
again, except for the part under ``if __name__ == "__main__":``, and has nothing of a prompt or a
notebook. So under a given name a worker may have the same definition, another, or none.
"""

import inspect
import marshal
import os
import sys
import uuid
from types import CodeType, FunctionType
from typing import Any, NamedTuple

_FAMILY = uuid.uuid4().hex  # shared by a process and its forks, in which an object keeps its id
_KEPT_ALIVE: dict[int, Any] = {}


class Reference(NamedTuple):
    """The name of a function or a class in the script, and what tells it from a namesake."""

    path: str
    family: str
    identity: int
    code: bytes

    def find(self) -> Any:
        """Return the same function or class in this process, or None."""
        thing = _look_up(self.path)
        if not _is_definition(thing) or (self.family == _FAMILY and id(thing) != self.identity):
            return None
        return thing if _code_of(thing) == marshal.loads(self.code) else None


def reference_to(thing: Any) -> Reference | None:
    """Return a reference to a function or a class of the script, and None for anything else."""
    if not _is_definition(thing) or thing.__module__ not in ("__main__", "__mp_main__"):
        return None
    if _look_up(thing.__qualname__) is not thing:
        return None
    return Reference(thing.__qualname__, _FAMILY, id(thing), marshal.dumps(_code_of(thing)))


def keep_definitions_alive() -> None:
    """Keep the script's definitions, so that no later one gets an id that a forked worker knows."""
    things = list(vars(sys.modules["__main__"]).values())
    _KEPT_ALIVE.update({id(thing): thing for thing in things if _is_definition(thing)})


def this_process() -> tuple[str, int]:
    """Return what tells this process from all others, on any machine."""
    return _FAMILY, os.getpid()


def _is_definition(thing: Any) -> bool:
    return issubclass(type(thing), FunctionType | type)


def _look_up(path: str) -> Any:
    thing: Any = sys.modules.get("__main__")
    for name in path.split("."):
        thing = getattr(thing, name, None)
    return thing.__func__ if inspect.ismethod(thing) else thing


def _code_of(thing: Any) -> list[CodeType]:
    """Return the code of a function and of what it wraps, or that of a class's methods."""
    members = vars(thing).values() if isinstance(thing, type) else (thing, inspect.unwrap(thing))
    return [member.__code__ for member in members if type(member) is FunctionType]
