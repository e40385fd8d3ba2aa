"""Short cuts."""

import math

import numpy as np
from astropy import units as u

from ...environment.bodies import EARTH
from ...environment.orbits import state_of
from ...forces.force_model import ForceModel
from ...propagation.settings import DEFAULTS, Settings
from ...support.annotations import OrbitLike

# Up to each eccentricity, an rtol at which the steps change a by some centimetres a day at most.
_RTOLS = {0.1: 1e-5, 0.3: 1e-6}
_LIGHT, _LIGHT_RTOL = 50 * u.m**2 / u.kg, 1e-7
_DEGREE, _ROUND_DEGREE, _ROUND, _CRITICAL = 30, 14, 0.005, 0.5
_LOW_ORDER, _NEARLY_ROUND = 4, 0.03
_SWEEP, _SWEEP_OF_WAVE = 0.16, 2.7

def allows_short_cuts(forces: ForceModel, k: float) -> bool:
    return EARTH.has(k) and all(entry.smooth for entry in forces)

def with_short_cuts(orbit: OrbitLike, forces: ForceModel) -> tuple[ForceModel, Settings]:
    state, k = state_of(orbit)
    settings = DEFAULTS
    r, v = state.reshape(2, 3)
    ecc = np.linalg.norm(np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r))
    rtol = next((rtol for most, rtol in _RTOLS.items() if ecc <= most), None)
    if rtol is None:
        return forces, settings
    drags = [entry.parameters for entry in forces if "drag" in entry.effects]
    if any(drag.get("cd", 0) * drag.get("area_over_mass", 0 * _LIGHT) > _LIGHT for drag in drags):
        rtol = _LIGHT_RTOL
    size = np.linalg.norm(momentum := np.cross(r, v))
    sine = math.hypot(*momentum[:2]) / size
    degree = _ROUND_DEGREE if ecc < _ROUND and abs(5 * sine**2 - 4) > _CRITICAL else _DEGREE
    order = _LOW_ORDER if ecc < _NEARLY_ROUND else degree
    sweep = min(_SWEEP_OF_WAVE / max(degree * sine, order), _SWEEP)
    step = float(sweep * size**3 / (k * (1 + ecc)) ** 2)
    return forces.coarse(degree, order), settings._replace(rtol=rtol, longest_step=step)
