"""`fit_orbit` and `fit_tle`: orbits fitted to positions by least squares.

`track` checks the positions, and `first_orbit` finds a state from two of them. `pieces` extends
that to all of them, solving a `problem` for each piece with the forces of a `model`. `frames`,
`burns` and `verdict` then say whether the result can be trusted.
"""

from .fit_orbit import OrbitFit, fit_orbit
from .tle import fit_tle

__all__ = ["OrbitFit", "fit_orbit", "fit_tle"]
