"""The host's `NodeCrossEvent`."""

from typing import Any

from ...core.terms import Term, event
from ...core.vectors import State
from .protocol import compiles


@event
def _above_equator(t: float, state: State, k: float, data: int) -> float:
    return state[2]


@compiles("NodeCrossEvent")
def _node_term(given: Any, orbit: Any) -> Term:
    return Term(_above_equator)
