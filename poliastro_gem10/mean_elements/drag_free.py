"""The drag-free copy of an orbit that is about to hit the ground.

The copy starts from the orbit's state, and may pass a little below the surface. So it lasts for a
whole window of the average.
"""

from ..core.vectors import Array
from ..environment.orbits import orbit_like
from ..environment.timescales import shifted
from ..propagation.propagator import Propagator
from .sampler import Sampler

# A field's series no longer holds below the surface. Its highest degree n may grow e³ times, which
# it does at a depth of 3 / n radii.
_GROWTH, _DEEPEST = 3, 0.5


def drag_free_copy(original: Propagator, t: float, state: Array) -> Sampler:
    """Return the sampler of the copy that starts from `state`, `t` s after the orbit's epoch."""
    orbit, forces = original.orbit, original.forces
    degree = max([1, *(entry.field.degree for entry in forces if entry.field is not None)])
    return Sampler(
        orbit_like(orbit, state, shifted(orbit.epoch, t)),
        forces.drag_free(orbit.epoch, t),
        original.settings,
        depth=min(_GROWTH / degree, _DEEPEST),
    )
