"""Where a satellite is in the atmosphere: its height, its local solar time, and the date."""

import math

import erfa
import numpy as np

from ...core.interpolation import DAY, on_day
from ...core.jit.compiling import inlined
from ...core.vectors import Array, State, Vector, cross, dot, norm, plus, times
from .. import iers
from ..bodies import WGS84_FLATTENING, WGS84_RADIUS
from ..windows import DailyTable

# Columns of the table of the solar frame: the pole, the point of the equator where it is noon,
# universal time as an angle, and the day of the year.
_POLE, _NOON, _TIME, _DATE, COLUMNS = 0, 3, 6, 7, 8
_SPIN = 7.292115e-5  # rad/s; the atmosphere turns with the Earth


def _sample_solar_frame(whole: Array, part: Array) -> list[Array]:
    """Sample the columns. Precession alone, and a Sun good to 0.01°, are enough for drag."""
    axes, days = erfa.pmat06(whole, part), whole - erfa.DJ00 + part
    anomaly, centuries = erfa.falp03(days / erfa.DJC), days / erfa.DJC
    mean = erfa.faf03(centuries) - erfa.fad03(centuries) + erfa.faom03(centuries)
    longitude = mean + 0.033416 * np.sin(anomaly) + 0.000349 * np.sin(2 * anomaly)
    ascension = np.arctan2(np.cos(erfa.obl06(whole, part)) * np.sin(longitude), np.cos(longitude))
    pole = np.moveaxis(axes[..., 2, :], -1, 0)
    noon = [
        np.cos(ascension) * axes[..., 0, i] + np.sin(ascension) * axes[..., 1, i] for i in range(3)
    ]
    # pymsis makes local time from the longitude and universal time, so the equation of time is
    # added to the latter. The density then peaks by the true Sun, as the model intends.
    universal = 2 * np.pi * (part + iers.parameters(whole - erfa.DJM0 + part)[0] / DAY)
    universal += erfa.anpm(mean - ascension)
    # The model's whole days are taken to hold at their noons.
    date = whole - sum(erfa.cal2jd(erfa.jd2cal(whole, 0.5)[0], 1, 1)) + part - 0.5
    return [*pole, *noon, universal, date]


SOLAR_FRAME = DailyTable(_sample_solar_frame)


@inlined
def _axis(frame: Array, days: float, day: int, first: int) -> Vector:
    return (
        on_day(frame, days, day, first, COLUMNS),
        on_day(frame, days, day, first + 1, COLUMNS),
        on_day(frame, days, day, first + 2, COLUMNS),
    )


@inlined
def clock_on(frame: Array, days: float, day: int) -> tuple[float, float]:
    """Return universal time in rad, and the days since noon on the first of January."""
    return on_day(frame, days, day, _TIME, COLUMNS), on_day(frame, days, day, _DATE, COLUMNS)


@inlined
def _geodetic(r: Vector) -> tuple[float, Vector]:
    """Return the height and the upward direction, by one step of Bowring's (1976) method."""
    x, y, z = r
    squash, axis2 = 1 - WGS84_FLATTENING, x * x + y * y
    e2, size2 = 1 - squash**2, z * z + squash**2 * axis2
    cube = WGS84_RADIUS * e2 / (size2 * math.sqrt(size2))
    across = 1 - cube * squash**3 * axis2
    up = across * x, across * y, z + cube * (z * z * z * (1 / squash))
    up = times(1 / norm(up), up)
    return dot(r, up) - WGS84_RADIUS * math.sqrt(1 - e2 * up[2] * up[2]), up


@inlined
def place_on(frame: Array, days: float, day: int, state: State) -> tuple[float, Vector, Vector]:
    """Return the height, the upward direction with x at midnight, and the relative velocity."""
    pole, noon, r = _axis(frame, days, day, _POLE), _axis(frame, days, day, _NOON), state[:3]
    height, up = _geodetic((-dot(r, noon), -dot(r, cross(pole, noon)), dot(r, pole)))
    return height, up, plus(state[3:], -_SPIN, cross(pole, r))
