"""How the Moon and the planets turn: the host's IAU elements, on the ICRS axes of its orbits.

[1] Archinal et al. (2018), Report of the IAU Working Group on Cartographic Coordinates and
    Rotational Elements: 2015. The Moon's series is from the report for 2009.
[2] Williams, Boggs and Folkner (2008), DE421 Lunar Orbit, Physical Librations, and Surface
    Coordinates.
"""

from functools import cache, partial
from typing import Any

import erfa
import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..support import hosts
from .bodies import MOON, Body
from .timescales import Instant, tdb_minus_tt
from .windows import DailyTable

# The IAU series follows the mean-Earth frame, and lunar gravity models are in the principal
# axes. These are the turns between them about x, y and z [2].
_X, _Y, _Z = np.array([0.30, 78.56, 67.92]) * erfa.DAS2R
_TO_PRINCIPAL_AXES = erfa.rz(_Z, erfa.ry(_Y, erfa.rx(_X, np.eye(3))))


@cache
def rotation_of(body: Body) -> DailyTable:
    """Return the table for `core.harmonics.rotation`, for a known body other than the Earth."""
    return DailyTable(partial(_rotation_columns, body))


def equator_of(body: Body, instant: Instant, times: Array | float = 0.0) -> Array:
    """Return a body's equatorial axes as rows: its node on the ICRS equator, y, and its pole.

    They are those at `instant`, or a set for each of some `times`, in s from it.
    """
    pole = _model_axes(body, *instant.julian(times))[..., 2, :]
    node = np.cross([0, 0, 1], pole)
    node /= np.linalg.norm(node, axis=-1, keepdims=True)
    return np.stack([node, np.cross(pole, node), pole], axis=-2)


def map_axes(body: Body, instant: Instant, times: Array) -> Array:
    """Return the matrices from ICRS to the IAU's axes, on which a body's maps are drawn."""
    return _to_iau(body, *instant.julian(times))


def _rotation_columns(body: Body, whole: Array, part: Array) -> list[Array]:
    m = _model_axes(body, whole, part)
    x, y, z = np.moveaxis(m[..., 2, :], -1, 0)
    # The sum of the first and the last Euler angle. Nodes are at most 0.26 days apart, so it
    # unwraps for a body whose day is longer than 13 hours.
    angle = np.arctan2(m[..., 0, 1] - m[..., 1, 0], m[..., 0, 0] + m[..., 1, 1])
    return [np.unwrap(angle), x, y, 1 / (1 + z), 0 * x, 0 * x]


def _model_axes(body: Body, whole: Any, part: Any) -> Array:
    """Return the matrices from ICRS to the axes of a body's gravity models, at TAI dates."""
    matrices = _to_iau(body, whole, part)
    return np.asarray(_TO_PRINCIPAL_AXES @ matrices if body == MOON else matrices)


def _to_iau(body: Body, whole: Any, part: Any) -> Array:
    part = part + erfa.TTMTAI / DAY
    days = whole - erfa.DJ00 + (part + tdb_minus_tt(whole, part) / DAY)
    elements = hosts.get(
        hosts.preferred(), f"{body.name.lower()}_rot_elements_at_epoch", "core.fixed"
    )
    # As plain Python it takes arrays, and need not compile.
    ra, dec, meridian = getattr(elements, "py_func", elements)(days / erfa.DJC, days)
    if body.name == "Mercury":
        dec = 61.4155 - 0.0049 * days / erfa.DJC  # [1]; the hosts have an older 61.45 - 0.005 T
    equator = erfa.rx(np.radians(90 - dec), erfa.rz(np.radians(90 + ra), np.eye(3)))
    return np.asarray(erfa.rz(np.radians(meridian % 360), equator))
