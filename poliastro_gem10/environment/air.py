"""The density of the air by NRLMSISE-00 (Picone et al., 2002), from a table of pymsis's values.

pymsis is too slow for one point at a time, and its single precision, the joins of its layers and
its whole days would all shorten the steps. So the density's logarithm is tabulated, at levels
of height and on every fifth day of the year. Each such node is a series: spherical harmonics in
latitude and local solar time, times waves in universal time. Between nodes it is cubic in the
level and linear in the date.

A node is made when an orbit first comes near it, always from the same samples, so no result
depends on what was asked before, or by which thread.
"""

import math
import mmap
from functools import cache, lru_cache
from typing import Any

import erfa
import numpy as np

from ..core import lanes
from ..core.interpolation import DAY, interpolate
from ..core.jit import inlined
from ..core.lanes import Array, Lanes, Vector, fma, load, splat, where_bit
from ..core.terms import call_python, part
from ..core.vectors import dot, norm, times
from . import iers
from .bodies import WGS84_FLATTENING, WGS84_RADIUS
from .tables import DailyTable

# The series: its degree, its highest wave in local time, and its terms in universal time.
_DEGREE, _ORDER, _WAVES = 12, 5, 5
_NODE = _WAVES * sum((2 - (m == 0)) * (_DEGREE + 1 - m) for m in range(_ORDER + 1))
_DAYS_APART, _DATES = 5, 73  # the model's year has 365 days
_LEVELS, _LEVEL_AT_110_KM = 108, 55.5
# The model is for the lowest 1000 km. Its hydrogen never ends, and would blow past a far orbit at
# tens of km/s, so it fades out about the height _FADE. Below _DEEPEST the density is constant.
_DEEPEST, _FADE, _HIGHEST = -5.0, 1e5, 2.5e5

# The parts that a term begins with, in order to call `density`.
_SKY, _SERIES, _STATUS, _WANTED, _FILL, PARTS = range(6)
_MISSING, _READY, _FAILED = range(3)
# Columns of the sky's table: the pole, the point of the equator where it is noon, universal time
# as an angle, and the day of the year.
_POLE, _NOON, _TIME, _DATE, _COLUMNS = 0, 3, 6, 7, 8


def _level(height: Any) -> Any:
    """Count the levels, which are 2 km apart at a height of 110 km, and 37 km at 400."""
    x = (height / (1 + height / WGS84_RADIUS) - 110) / 20
    root = np.sqrt(x * x + 1)
    return _LEVEL_AT_110_KM + 8 * np.log(x + root) - 3 / (x + root)


_compiled_level = inlined(_level)


@cache
def _heights() -> Array:
    """Return the height of each level, in km."""
    from scipy.optimize import brentq

    return np.array([brentq(lambda h, i=i: _level(h) - i, -50, 1e9) for i in range(_LEVELS)])


@cache
def _samples() -> tuple[Array, Array, Array, Array, Array]:
    """Return latitudes, local and universal times as angles, and the two matrices of the fit."""
    z = np.polynomial.legendre.leggauss(_DEGREE + 1)[0]
    local, universal = (np.arange(n) * 2 * np.pi / n for n in (2 * _ORDER + 1, _WAVES))
    polynomials = np.polynomial.chebyshev.chebvander(z, _DEGREE)
    columns = []
    for m in range(_ORDER + 1):
        wave = np.outer(np.sqrt(1 - z * z), np.exp(1j * local)) ** m
        for k in range(_DEGREE + 1 - m):
            columns += [polynomials[:, k, None] * x for x in (wave.real, wave.imag)[: 1 + (m > 0)]]
    in_space = np.linalg.pinv(np.reshape(columns, (len(columns), -1)).T)
    waves = [f(j * universal) for j in (1, 2) for f in (np.cos, np.sin)]
    in_time = np.linalg.inv([*waves, np.ones(_WAVES)])
    grid = np.meshgrid(np.arcsin(z), local, universal, indexing="ij")
    return grid[0].ravel(), grid[1].ravel(), grid[2].ravel(), in_space, in_time


def _sample_sky(whole: Array, part: Array) -> list[Array]:
    """Sample the columns. Precession alone, and a Sun good to 0.01°, are enough for the air."""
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
    # added to the latter. The air is then warmest by the true Sun, as the model intends.
    universal = 2 * np.pi * (part + iers.parameters(whole - erfa.DJM0 + part)[0] / DAY)
    universal += erfa.anpm(mean - ascension)
    # The model's whole days are taken to hold at their noons.
    date = whole - sum(erfa.cal2jd(erfa.jd2cal(whole, 0.5)[0], 1, 1)) + part - 0.5
    return [*pole, *noon, universal, date]


_sky = DailyTable(_sample_sky)


class _Table:
    """The nodes for one state of the space weather."""

    def __init__(self, f107: float, f107a: float, ap: float) -> None:
        try:
            from pymsis import calculate
        except ImportError as error:
            raise ImportError(
                'Drag needs pymsis, from the extra "drag": pip install "poliastro-gem10[drag]"'
            ) from error
        self._calculate, self._indices = calculate, (f107, f107a, ap)
        # 36 MB of addresses, of which only the pages that are written take memory.
        self._series = np.frombuffer(mmap.mmap(-1, 8 * (_DATES * _LEVELS * _NODE + 8)))
        self._status, self._wanted = np.zeros((2, _DATES * _LEVELS))

    def parts(self) -> tuple[Any, ...]:
        """Return the first PARTS parts of a term."""
        return _sky, self._series, self._status, self._wanted, self._fill

    def _fill(self) -> None:
        # Threads may make a node twice, to the same bits; without a lock, forking stays safe.
        latitude, local, universal, in_space, in_time = _samples()
        seconds = np.rint(universal * DAY / (2 * np.pi)).astype("timedelta64[s]")
        ones, (f107, f107a, ap) = np.ones(len(seconds)), self._indices
        for node in np.flatnonzero((self._wanted != 0) & (self._status == _MISSING)).tolist():
            date, level = divmod(node, _LEVELS)
            found = self._calculate(
                np.datetime64("2001-01-01") + np.timedelta64(_DAYS_APART * date, "D") + seconds,
                np.degrees(local - universal + 2 * np.pi) % 360,
                np.degrees(latitude),
                _heights()[level] * ones,
                # With all three indices given, pymsis downloads nothing.
                f107 * ones,
                f107a * ones,
                np.full((len(ones), 7), ap),
                version=0,
            )[:, 0].astype(float)
            if not ((found > 0) & (found < np.inf)).all():
                self._status[node] = _FAILED
                continue
            series = in_space @ np.log(found).reshape(-1, _WAVES) @ in_time
            self._series[node * _NODE : (node + 1) * _NODE] = series.ravel()
            self._status[node] = _READY


@lru_cache(8)
def parts_for(f107: float, f107a: float, ap: float) -> tuple[Any, ...]:
    """Return what a term's parts must begin with, for this space weather."""
    return _Table(f107, f107a, ap).parts()


@inlined
def _axis(data: int, t: float, first: int) -> Vector:
    sky = part(data, _SKY)
    return (
        interpolate(sky, t, first, _COLUMNS),
        interpolate(sky, t, first + 1, _COLUMNS),
        interpolate(sky, t, first + 2, _COLUMNS),
    )


@inlined
def pole_at(t: float, data: int) -> Vector:
    """Return the axis about which the air turns."""
    return _axis(data, t, _POLE)


@inlined
def _geodetic(r: Vector) -> tuple[float, Vector]:
    """Return the height and the upward direction, by one step of Bowring's (1976) method."""
    x, y, z = r
    squash, axis2 = 1 - WGS84_FLATTENING, x * x + y * y
    e2 = 1 - squash**2
    cube = WGS84_RADIUS * e2 / math.sqrt(z * z + squash**2 * axis2) ** 3
    across = 1 - cube * squash**3 * axis2
    up = across * x, across * y, z + cube * z**3 / squash
    up = times(1 / norm(up), up)
    return dot(r, up) - WGS84_RADIUS * math.sqrt(1 - e2 * up[2] ** 2), up


@inlined
def _have(data: int, first: int) -> None:
    """See that four nodes in a row are made."""
    status = part(data, _STATUS)
    for node in range(first, first + 4):
        if status[node] == _MISSING:
            part(data, _WANTED)[node] = 1
            call_python(data, _FILL)
        if status[node] != _READY:
            raise ValueError(
                "NRLMSISE-00 itself gives no positive density near this height, as it does not "
                "about 110 km in a great storm: for a descent, give Drag an ap of 200 or less"
            )


@inlined
def _blend(like: Lanes, series: Array, starts: tuple, weights: tuple, at: int) -> Lanes:
    """Return one harmonic's terms in universal time, between the eight nodes."""
    result = splat(like, 0.0)
    for i in range(8):
        node = starts[i // 4] + i % 4
        weight = weights[0][i % 4] * weights[1][i // 4]
        result = fma(splat(like, weight), load(like, series, node * _NODE + at), result)
    return result


@inlined
def _logarithm(series: Array, starts: tuple, weights: tuple, up: Vector, angle: float) -> float:
    """Sum the series. The first _WAVES lanes are its terms in universal time."""
    zero, at = lanes.zeros(8), 0
    result, (x, y, z), cos_m, sin_m = zero, up, 1.0, 0.0
    for m in range(_ORDER + 1):
        polynomial, before = 1.0, z  # Chebyshev's
        for _ in range(_DEGREE + 1 - m):
            for wave in (cos_m, sin_m):
                terms = _blend(zero, series, starts, weights, at)
                result, at = fma(splat(zero, polynomial * wave), terms, result), at + _WAVES
                if m == 0:
                    break
            polynomial, before = 2 * z * polynomial - before, polynomial
        cos_m, sin_m = cos_m * x - sin_m * y, sin_m * x + cos_m * y
    cos, sin = math.cos(angle), math.sin(angle)
    once = where_bit(1, splat(zero, sin), splat(zero, cos))
    twice = where_bit(1, splat(zero, 2 * sin * cos), splat(zero, cos * cos - sin * sin))
    steady = where_bit(3, zero, splat(zero, 1.0))
    return lanes.total(where_bit(4, steady, where_bit(2, twice, once)) * result)


@inlined
def density(t: float, r: Vector, data: int) -> float:
    """Return the density in kg/m³ at a GCRS position in km."""
    pole, noon, sky = pole_at(t, data), _axis(data, t, _NOON), part(data, _SKY)
    dusk = (
        pole[1] * noon[2] - pole[2] * noon[1],
        pole[2] * noon[0] - pole[0] * noon[2],
        pole[0] * noon[1] - pole[1] * noon[0],
    )
    height, up = _geodetic((-dot(r, noon), -dot(r, dusk), dot(r, pole)))  # x is at midnight
    if not height < _HIGHEST:
        return 0.0 if height >= _HIGHEST else math.nan
    level = _compiled_level(max(height, _DEEPEST))
    date = interpolate(sky, t, _DATE, _COLUMNS) / _DAYS_APART + _DATES
    lowest, earlier = min(int(level) - 1, _LEVELS - 4), int(date)
    starts = earlier % _DATES * _LEVELS + lowest, (earlier + 1) % _DATES * _LEVELS + lowest
    for first in starts:
        _have(data, first)
    a, late = level - lowest, date - earlier
    b, c, d = a - 1, a - 2, a - 3
    weights = (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6), (1 - late, late)
    angle = interpolate(sky, t, _TIME, _COLUMNS)
    return math.exp(
        _logarithm(part(data, _SERIES), starts, weights, up, angle) - (height / _FADE) ** 4
    )
