"""The short cuts of a lifetime, and the orbits on which each holds.

On most low orbits only the size and the shape need be right, and not the place along the orbit. So
the steps are long, and each force takes its coarse form: the field without the terms that do not
matter, the density from fewer samples, and the Sun and the Moon from short series.

Other orbits magnify a small error in the drag, or depend on the place along them:

- On a very eccentric or a high orbit, the Sun and the Moon move the perigee at a rate that depends
  on how far it has decayed.
- Drag acts on any eccentric orbit only at its perigee. The field's resonances move that either way,
  depending on the place along the orbit. Over many years this adds up to some per cent of the life.
- A grazing orbit comes down at one perigee or at the next.
- A sun-synchronous orbit's local time follows its inclination. As it sinks through a resonance with
  the field, that changes by as much as the tides change it in years, and either way, depending on
  the place along the orbit. So whoever asks for tides there needs the resonances too.

These keep the whole field, atmosphere and ephemeris. The Earth's rotation and the tides come from
the short series, which changes the forces by about as much as the integrator's own error.
"""

import math

import numpy as np
from astropy import units as u

from ...core.interpolation import DAY
from ...environment.bodies import EARTH, WGS84_RADIUS
from ...environment.orbits import state_of
from ...forces.force_model import ForceModel
from ...mean_elements.elements import osculating_eccentricity
from ...propagation.settings import DEFAULTS, Settings
from ...support.annotations import OrbitLike
from .ceiling import with_ceiling

J2 = 1.0826e-3  # the Earth's
LONG_LIFE = 3 * 365.25 * DAY
_LOW_PERIGEES = 120.0, 2000.0  # km, the heights of a low orbit that does not graze
_SUNS_RATE, _NEAR_SUNS_RATE = math.tau / (365.25 * DAY), 0.1  # rad/s, and a part of that
_ROUND = 0.005  # the eccentricity below which drag acts all along the orbit
# Up to each eccentricity, an rtol at which the steps change a by under a thousandth of the decay.
# That is some centimetres a day on a round orbit, and decimetres on a short-lived eccentric one.
_RTOLS = {_ROUND: 1e-5, 0.12: 1e-4, 0.3: 1e-5}
_ECCENTRIC_RTOL = 1e-8
# Heights in km. With a perigee below the first, at most 1e-4 of the drag acts above the second,
# and 2e-3 above the third. The density costs most there, where the orbit passes many of its levels.
_DEEP_PERIGEE, _CEILING, _COARSE_CEILING = 300.0, 2000.0, 1000.0
# A body with more area than this, times cd, sinks through the lower atmosphere for many hours. It
# is then so slow that it needs a tighter rtol.
_LIGHT, _LIGHT_RTOL = 50 * u.m**2 / u.kg, 1e-7
# The degree of the field. Its higher zonal terms move the perigee by some hundred metres, which a
# round orbit hardly feels, and a short-lived one little. Near the critical inclination, where
# 1 - 5 cos²i is small, they add up.
_DEGREE, _SHORT_LIVED_DEGREE, _ROUND_DEGREE, _CRITICAL = 30, 22, 14, 0.5
# The order of the field. Higher orders move the perigee as the orbit sinks through their
# resonances, which matters once drag acts only there.
_LOW_ORDER, _NEARLY_ROUND = 4, 0.03
# The most that a step may sweep at the perigee, in rad: of the orbit, and of a cycle of the field's
# highest term. Steps of half that cycle would alias it, and lower a polar orbit by metres a day.
_SWEEP, _SWEEP_OF_WAVE = 0.16, 2.7


def allows_short_cuts(forces: ForceModel, k: float) -> bool:
    """Tell whether the attractor is the Earth, and no force is a user's, which may do anything."""
    return EARTH.has(k) and all(entry.smooth for entry in forces)


def is_eccentric(orbit: OrbitLike) -> bool:
    """Tell whether an orbit's short cuts depend on its being long-lived."""
    return osculating_eccentricity(*state_of(orbit)) >= _ROUND


def with_short_cuts(
    orbit: OrbitLike, forces: ForceModel, *, long_lived: bool
) -> tuple[ForceModel, Settings]:
    """Return quicker forces and settings for some months of an orbit with no burn."""
    if long_lived and is_eccentric(orbit):
        return _nearly_whole(forces), DEFAULTS
    state, k = state_of(orbit)
    r, v = state.reshape(2, 3)
    size = np.linalg.norm(momentum := np.cross(r, v))
    ecc = osculating_eccentricity(state, k)
    perigee = size**2 / (k * (1 + ecc))
    if ecc > max(_RTOLS):
        whole = _without_high_drag(_nearly_whole(forces), perigee, _CEILING)
        return whole, DEFAULTS._replace(rtol=_ECCENTRIC_RTOL)
    if not _LOW_PERIGEES[0] < perigee - WGS84_RADIUS < _LOW_PERIGEES[1]:
        return _nearly_whole(forces), DEFAULTS
    cosine, motion = momentum[2] / size, math.sqrt(k * ((1 - ecc) / perigee) ** 3)
    node_rate = -1.5 * J2 * motion * (WGS84_RADIUS * k / size**2) ** 2 * cosine
    has_tides = any("tide" in effect for entry in forces for effect in entry.effects)
    if has_tides and abs(node_rate / _SUNS_RATE - 1) < _NEAR_SUNS_RATE:
        return _nearly_whole(forces), DEFAULTS

    rtol = next(rtol for most, rtol in _RTOLS.items() if ecc <= most)
    drags = [entry.parameters for entry in forces if "drag" in entry.effects]
    if any(drag.get("cd", 0) * drag.get("area_over_mass", 0 * _LIGHT) > _LIGHT for drag in drags):
        rtol = _LIGHT_RTOL
    sine = math.hypot(*momentum[:2]) / size
    degree = _DEGREE
    if abs(5 * sine**2 - 4) > _CRITICAL:
        degree = _ROUND_DEGREE if ecc < _ROUND else _SHORT_LIVED_DEGREE
    order = _LOW_ORDER if ecc < _NEARLY_ROUND else degree
    sweep = min(_SWEEP_OF_WAVE / max(degree * sine, order), _SWEEP)
    step = float(sweep * perigee**2 / size)
    coarse = forces.coarse(degree, order)
    if ecc >= _NEARLY_ROUND:
        coarse = _without_high_drag(coarse, perigee, _COARSE_CEILING)
    return coarse, DEFAULTS._replace(rtol=rtol, longest_step=step)


def _without_high_drag(forces: ForceModel, perigee: float, ceiling: float) -> ForceModel:
    """Return the forces with no `Drag` above a height, if the perigee's distance is low enough."""
    if perigee - WGS84_RADIUS > _DEEP_PERIGEE:
        return forces
    return ForceModel(
        with_ceiling(entry, WGS84_RADIUS + ceiling)
        if entry.tied_to_date and "drag" in entry.effects
        else entry
        for entry in forces
    )


def _nearly_whole(forces: ForceModel) -> ForceModel:
    """Return the forces with each field in its coarse form, but not cut."""
    return ForceModel(
        one
        for entry in forces
        for one in (
            [entry]
            if entry.field is None
            else ForceModel([entry]).coarse(entry.field.degree, entry.field.order)
        )
    )
