"""`fit_orbit` and `fit_tle`: the track, the least squares, and what is said of the result."""

from .fit import OrbitFit, fit_orbit
from .tle import fit_tle

__all__ = ["OrbitFit", "fit_orbit", "fit_tle"]
