"""Leaving a force out beyond some distance from the centre, where it is too weak to matter."""

from ...core.jit.addresses import link
from ...core.terms import Term, acceleration, part, total
from ...core.vectors import State, Vector, dot
from ...forces.entry import Entry


@acceleration
def _within(t: float, state: State, k: float, data: int) -> Vector:
    if dot(state[:3], state[:3]) < part(data, 0)[0]:
        return total(t, state, k, link(data, 1))
    return 0.0, 0.0, 0.0


def with_ceiling(entry: Entry, distance: float) -> Entry:
    """Return a compiled force that has no edges, acting only within a distance in km."""
    return entry._replace(terms=[Term(_within, (distance**2, entry.terms))])
