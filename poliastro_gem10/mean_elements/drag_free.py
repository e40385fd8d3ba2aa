"""The airless copy of an orbit that is about to hit the ground: its state, flown without drag.

The copy may also pass a little below the surface, so it lasts for a whole window.
"""

from functools import partial
from typing import Any

from ..core.vectors import Array
from ..environment.orbits import orbit_like
from ..environment.timescales import shifted
from ..forces.checks import AT_REST, is_drag, is_known
from ..forces.geopotential import Geopotential
from ..forces.protocol import Force
from ..propagation.settings import Plan
from ..support.progress import Flown
from .stretch import Sampler

# A field's series holds no longer below the surface. Its highest degree n may grow e³ times, which
# is at a depth of 3 / n radii.
_GROWTH, _DEEPEST = 3, 0.5


def may_have_drag(forces: list[Force]) -> bool:
    """Tell whether any force is drag, or is a user's function, which might be."""
    return any(not is_known(force) or is_drag(force) for force in forces)


def airless_copy(t: float, state: Array, orbit: Any, plan: Plan, flown: Flown) -> Sampler:
    """Return the sampler of the copy that starts from `state`, `t` s after the orbit's epoch."""
    forces = plan.forces(orbit.epoch)
    airless = [
        force if is_known(force) else partial(_without_drag, force, t)
        for force in forces
        if not (is_known(force) and is_drag(force))
    ]
    sampler = Sampler(
        plan.with_forces(airless), orbit_like(orbit, state, shifted(orbit.epoch, t)), flown
    )
    degree = max([1, *(force.model.degree for force in forces if isinstance(force, Geopotential))])
    sampler.flight.lower_ground(min(_GROWTH / degree, _DEEPEST))
    return sampler


def _without_drag(force: Force, offset: float, t0: float, state: Array, k: float) -> Any:
    """Return a user's force on a satellite almost at rest: its gravity or thrust, but no drag."""
    return force(offset + t0, state * AT_REST, k)
