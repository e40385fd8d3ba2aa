"""Whether the forces for an Earth orbit's lifetime have a drag, in weather that was chosen."""

import math

import numpy as np

from ...environment.bodies import EARTH
from ...environment.orbits import constants_of, state_of
from ...errors import warn
from ...forces.force_model import ForceModel
from ...support.annotations import OrbitLike


def check_drag(orbit: OrbitLike, forces: ForceModel) -> None:
    """Refuse forces on an Earth orbit that have no drag, and warn of the default weather."""
    (state, k), radius = state_of(orbit), constants_of(orbit.attractor).equatorial
    if not EARTH.has(k):
        return
    # A user's drag is looked for on the orbit, and on a circle low in the atmosphere.
    r, v = state.reshape(2, 3)
    up, along = r / np.linalg.norm(r), np.cross(np.cross(r, v), r)
    low = np.r_[1.03 * radius * up, math.sqrt(k / radius) * along / (np.linalg.norm(along) or 1)]
    if not any(entry.brakes(orbit.epoch, [state, low], k) for entry in forces):
        raise ValueError(
            "the forces have no drag, or one with no area or no positive cd, and an Earth orbit's "
            "life ends in the atmosphere: add Drag(orbit, area_over_mass=..., "
            "weather=space_weather()), or use standard_forces(orbit, area_over_mass=...)"
        )
    if any(entry.default_weather for entry in forces):
        warn(
            "This Drag has the default steady weather, so the lifetime may be wrong by a factor of "
            "five or more: pass weather=space_weather(). If steady weather is meant, give f107."
        )
