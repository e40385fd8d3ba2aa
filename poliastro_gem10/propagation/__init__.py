"""Flying orbits with the compiled loop, and fitting them to positions."""

from .ensembles import propagate_many
from .firings import find_events
from .fitting import OrbitFit, fit_orbit, fit_tle
from .method import AdamsPropagator
from .sampling import propagate
from .transition import transition_matrix

__all__ = [
    "AdamsPropagator",
    "OrbitFit",
    "find_events",
    "fit_orbit",
    "fit_tle",
    "propagate",
    "propagate_many",
    "transition_matrix",
]
