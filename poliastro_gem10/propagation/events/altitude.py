"""The host's `AltitudeCrossEvent` and `LithobrakeEvent`."""

from typing import Any

from ...core.terms import Term, event, part
from ...core.vectors import State, norm
from .protocol import HEIGHTS, compiles, radius_of


@event
def _above_sphere(t: float, state: State, k: float, data: int) -> float:
    return norm(state[:3]) - part(data, 0)[0]


@compiles(*HEIGHTS)
def _altitude_term(given: Any, orbit: Any) -> Term:
    return Term(_above_sphere, (radius_of(given),))
