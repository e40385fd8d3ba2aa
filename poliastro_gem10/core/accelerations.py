"""Accelerations in the inertial frame, in km/s²."""

import math

from .interpolation import interpolate
from .jit import inlined
from .kernel import central, evaluate
from .lanes import Array, Vector

# Columns of a rotation table: the turn about the pole, the pole's coordinates X and Y in the
# inertial frame, 1 / (1 + Z), and polar motion.
ANGLE, POLE_X, POLE_Y, POLE_A, WOBBLE_X, WOBBLE_Y, ROTATION_COLUMNS = range(7)


@inlined
def _tilt(px: float, py: float, a: float, x: float, y: float, z: float) -> Vector:
    """Rotate so that the pole (px, py, ·) becomes z; negating px and py undoes it.

    IERS Conventions (2010), Eq. 5.10, transposed and without its turn about z.
    """
    along = px * x + py * y
    shift = a * along + z
    return x - px * shift, y - py * shift, z + along - a * (px * px + py * py) * z


@inlined
def geopotential(field: Array, rotation: Array, t: float, x: float, y: float, z: float) -> Vector:
    """Return the attraction of the harmonics in `field`, turned by the window `rotation`."""
    angle = interpolate(rotation, t, ANGLE, ROTATION_COLUMNS)
    px = interpolate(rotation, t, POLE_X, ROTATION_COLUMNS)
    py = interpolate(rotation, t, POLE_Y, ROTATION_COLUMNS)
    a = interpolate(rotation, t, POLE_A, ROTATION_COLUMNS)
    wx = interpolate(rotation, t, WOBBLE_X, ROTATION_COLUMNS)
    wy = interpolate(rotation, t, WOBBLE_Y, ROTATION_COLUMNS)
    cos, sin = math.cos(angle), math.sin(angle)

    x, y, z = _tilt(px, py, a, x, y, z)
    x, y, z = _tilt(-wx, wy, 0.5, cos * x + sin * y, cos * y - sin * x, z)
    x, y, z = evaluate(field, x, y, z)
    x, y, z = _tilt(wx, -wy, 0.5, x, y, z)
    return _tilt(-px, -py, a, cos * x - sin * y, cos * y + sin * x, z)


@inlined
def third_body(gm: float, path: Array, t: float, x: float, y: float, z: float) -> Vector:
    """Return a body's pull on the satellite less its pull on the Earth; `path` is a window."""
    bx, by, bz = interpolate(path, t, 0, 3), interpolate(path, t, 1, 3), interpolate(path, t, 2, 3)
    direct = central(gm, x - bx, y - by, z - bz)
    indirect = central(gm, bx, by, bz)
    return direct[0] + indirect[0], direct[1] + indirect[1], direct[2] + indirect[2]


@inlined
def exponential_drag(parameters: Array, state: Array) -> Vector:
    """Return drag in a still exponential atmosphere, for (R, C_D, A_over_m, H0, rho0)."""
    radius, drag_coefficient, area_over_mass, scale_height, density = parameters
    height = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2) - radius
    speed = math.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
    density *= math.exp(-height / scale_height)
    factor = -0.5 * density * drag_coefficient * area_over_mass * speed
    return factor * state[3], factor * state[4], factor * state[5]
