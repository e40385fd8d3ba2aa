"""`fit_orbit` and `fit_tle`: orbits fitted to positions by least squares.

`observations` checks the positions, and `initial_orbit` finds a state from two of them. `pieces`
extends that to all of them, by `least_squares` on each piece under the forces of `dynamics`.
`frame_check`, `manoeuvre_search` and `diagnostics` then say whether the result can be trusted.
"""

from .fit_orbit import fit_orbit
from .orbit_fit import OrbitFit
from .tle import fit_tle

__all__ = ["OrbitFit", "fit_orbit", "fit_tle"]
