"""Propagating orbits with the compiled integrator.

Each public function has a file of its own. All go through the `propagator`, which says how the
other files fit together.
"""

from .adams_propagator import AdamsPropagator
from .find_events import find_events
from .parallel import propagate_many
from .propagate import propagate
from .transition_matrix import transition_matrix

__all__ = [
    "AdamsPropagator",
    "find_events",
    "propagate",
    "propagate_many",
    "transition_matrix",
]
