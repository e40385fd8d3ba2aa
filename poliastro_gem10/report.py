"""The method of report INPE-2735-RPE/433 (1983), written plainly from its equations.

Everything is in the report's units: metres, seconds and radians. Nothing here shares numerics with
the fast kernel, so each checks the other. ψ is the geocentric latitude and λ the east longitude.
"""

import datetime
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .core.vectors import Array
from .field.loading import model_or_gem10
from .field.model import GravityModel
from .support.inputs import to_array, to_float, to_int

__all__ = [
    "acetes",
    "acetot",
    "acezon",
    "inertial_to_terrestrial",
    "julian_date",
    "local_to_terrestrial",
    "normalisation",
    "sidereal_time",
]

EARTH_RATE = 0.25068447  # degrees a minute, Eq. 2.18
# Not in the report: Eq. 3.11 starts this high, or cos^m ψ would underflow near degree 1900.
_HEADROOM = 2.0**930


def normalisation(n: int, m: int) -> float:
    """Return the factor that normalises a Legendre function fully (Eq. 2.8).

    Coefficients are divided by it (Eqs. 2.2, 2.5 and 2.6), so that each product is unchanged.

    Parameters
    ----------
    n, m : int
        Degree and order, 0 <= m <= n.

    Returns
    -------
    float
    """
    n, m = to_int(n, "n"), to_int(m, "m")
    if not 0 <= m <= n:
        raise ValueError(f"degree and order must have 0 <= m <= n, not n = {n} and m = {m}")
    square = Fraction((2 if m else 1) * (2 * n + 1), math.perm(n + m, 2 * m))
    halvings = square.denominator.bit_length() // 2
    if halvings > 1000:
        raise ValueError(f"the factor of ({n}, {m}) is too small for a float: keep it normalised")
    return math.ldexp(math.sqrt(square * 4**halvings), -halvings)


def julian_date(year: int, month: int, day: int) -> float:
    """Return the Julian date at 0 h UT (Eq. 2.17, which gives noon, less half a day).

    Parameters
    ----------
    year, month, day : int
        A Gregorian date from March 1900 to February 2100, where the equation holds.

    Returns
    -------
    float
        In days.
    """
    if not datetime.date(1900, 3, 1) <= datetime.date(year, month, day) < datetime.date(2100, 3, 1):
        raise ValueError("Eq. 2.17 holds from March 1900 to February 2100: use astropy's Time.jd")
    noon = 367 * year - 7 * (year + (month + 9) // 12) // 4 + 275 * month // 9 + day + 1721014
    return noon - 0.5


def sidereal_time(date: float, minutes: float = 0.0) -> float:
    """Return Greenwich sidereal time (Eqs. 2.15, 2.16 and 2.18).

    Parameters
    ----------
    date : float
        Julian date in UT, such as `julian_date` gives; its fraction of a day counts too.
    minutes : float or Quantity, optional
        Time after that date, in minutes if plain.

    Returns
    -------
    float
        In radians, from 0 to 2π.
    """
    date, minutes = to_float(date, u.day, "date"), to_float(minutes, u.min, "minutes")
    midnight = math.floor(date - 0.5) + 0.5
    centuries = (midnight - 2415020.0) / 36525  # Eq. 2.16
    at_midnight = 99.6909833 + 36000.7689 * centuries + 0.00038708 * centuries**2  # Eq. 2.15
    minutes += 1440 * (date - midnight)
    return math.radians((at_midnight + EARTH_RATE * minutes) % 360)  # Eq. 2.18


def local_to_terrestrial(xg: ArrayLike) -> Array:
    """Return the matrix from (up, east, north) to Earth-fixed axes (Eqs. 2.10 and 2.11).

    Parameters
    ----------
    xg : array_like or Quantity, shape (3,)
        Earth-fixed position, in m if plain. On the polar axis, λ is taken as 0.

    Returns
    -------
    ndarray, shape (3, 3)
    """
    _, sin_lat, cos_lat, sin_lon, cos_lon = _spherical(xg)
    return np.array(
        [
            [cos_lat * cos_lon, -sin_lon, -sin_lat * cos_lon],
            [cos_lat * sin_lon, cos_lon, -sin_lat * sin_lon],
            [sin_lat, 0.0, cos_lat],
        ]
    )


def inertial_to_terrestrial(tsg: float) -> Array:
    """Return the matrix from inertial to Earth-fixed axes (Eq. 2.14).

    Parameters
    ----------
    tsg : float or Quantity
        Greenwich sidereal time, in radians if plain.

    Returns
    -------
    ndarray, shape (3, 3)
    """
    tsg = to_float(tsg, u.rad, "tsg")
    cos, sin = math.cos(tsg), math.sin(tsg)
    return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])


def acezon(n1: int, xg: ArrayLike, model: GravityModel | None = None) -> Array:
    """Return the acceleration due to the zonal terms (Eq. 3.2, normalised as in Eq. 3.15).

    Parameters
    ----------
    n1 : int
        The degree at which the series is cut.
    xg : array_like or Quantity, shape (3,)
        Earth-fixed position, in m if plain.
    model : GravityModel, optional
        GEM10 by default. Terms below degree 2, which the report has none of, count too.

    Returns
    -------
    ndarray, shape (3,)
        Up, east and north, in m/s².
    """
    model = model_or_gem10(model).truncated(n1)
    r, sin_lat, cos_lat, _, _ = _spherical(xg)
    J = -model.C[:, 0]  # Eq. 2.3
    J[0] += 1  # the central term is not a zonal one
    P, dP = _zonal_legendre(n1, sin_lat)
    n = np.arange(n1 + 1)
    weight = J * _falloff(model, r)
    return np.array([weight @ ((n + 1) * P), 0.0, -cos_lat * (weight @ dP)])


def acetes(n2: int, xg: ArrayLike, model: GravityModel | None = None) -> Array:
    """Return the acceleration due to the tesseral terms (Eq. 3.7, normalised as in Eq. 3.15).

    Parameters
    ----------
    n2 : int
        The degree and order at which the series is cut.
    xg, model
        As for `acezon`.

    Returns
    -------
    ndarray, shape (3,)
        Up, east and north, in m/s².
    """
    model = model_or_gem10(model).truncated(n2)
    r, sin_lat, cos_lat, sin_lon, cos_lon = _spherical(xg)
    cos_m, sin_m = _multiples_of_longitude(n2, sin_lon, cos_lon)
    falloff, m = _falloff(model, r), np.arange(1, n2 + 1)
    total = np.zeros(3)
    for n, (sec_P, cos_dP) in enumerate(_tesseral_legendre(n2, sin_lat, cos_lat), 1):
        C, S = model.C[n, 1:], model.S[n, 1:]
        in_phase, across = C * cos_m + S * sin_m, S * cos_m - C * sin_m
        terms = [-(n + 1) * cos_lat * sec_P @ in_phase, m * sec_P @ across, cos_dP @ in_phase]
        total += falloff[n] * np.array(terms)
    return total


def acetot(n: int, tsg: float, xi: ArrayLike, model: GravityModel | None = None) -> Array:
    """Return the whole acceleration, central term included (Eqs. 3.14 and 2.19).

    Parameters
    ----------
    n : int
        The degree and order at which both series are cut.
    tsg : float or Quantity
        Greenwich sidereal time, in radians if plain.
    xi : array_like or Quantity, shape (3,)
        Inertial position, in m if plain.
    model : GravityModel, optional
        GEM10 by default.

    Returns
    -------
    ndarray, shape (3,)
        Inertial acceleration in m/s².
    """
    model = model_or_gem10(model)
    turn = inertial_to_terrestrial(tsg)
    xg = turn @ _checked_position(xi)  # Eq. 2.13
    local = acezon(n, xg, model) + acetes(n, xg, model)
    local[0] -= model.gm.si.value / (xg @ xg)
    return turn.T @ local_to_terrestrial(xg) @ local


def _checked_position(x: ArrayLike) -> Array:
    position = to_array(x, u.m, "the position")
    if position.shape != (3,) or not np.isfinite(position).all() or not position.any():
        raise ValueError(
            f"the position must be three finite numbers in m, not all zero: {position}"
        )
    return position


def _spherical(xg: ArrayLike) -> tuple[float, float, float, float, float]:
    """Return r, sin ψ, cos ψ, sin λ and cos λ (below Eq. 2.11)."""
    x, y, z = _checked_position(xg)
    r, from_axis = math.hypot(x, y, z), math.hypot(x, y)
    longitude = math.atan2(y, x) if from_axis else 0.0
    return r, z / r, from_axis / r, math.sin(longitude), math.cos(longitude)


def _falloff(model: GravityModel, r: float) -> Array:
    """Return GM / r² (a_e / r)^n for each degree."""
    radius = model.radius.si.value
    if r < radius / 2 or model.degree * math.log(radius / r) > 600:
        raise ValueError(
            f"r = {r:g} m is deep inside the body: the report's positions are in metres"
        )
    return model.gm.si.value / r**2 * (radius / r) ** np.arange(model.degree + 1)


def _zonal_legendre(n1: int, sin_lat: float) -> tuple[Array, Array]:
    """Return the normalised P[n] and its derivative by sin ψ, for n = 0 to n1."""
    P, dP = [1.0, sin_lat], [0.0, 1.0]
    for n in range(2, n1 + 1):
        P.append((2 * n - 1) / n * sin_lat * P[n - 1] - (n - 1) / n * P[n - 2])  # Eq. 3.3
        dP.append(sin_lat * dP[n - 1] + n * P[n - 1])  # Eq. 3.5
    factor = np.sqrt(2 * np.arange(n1 + 1) + 1)  # Eqs. 3.4 and 3.6
    return factor * P[: n1 + 1], factor * dP[: n1 + 1]


def _tesseral_legendre(n2: int, sin_lat: float, cos_lat: float) -> Iterator[tuple[Array, Array]]:
    """Yield sec ψ P[n, m] and cos ψ P'[n, m] over m = 1 to n2, for each n = 1 to n2.

    These are Eqs. 3.8 to 3.10 in their normalised form; both are zero where m > n.
    """
    previous, before = np.zeros(n2), np.zeros(n2)
    for n in range(1, n2 + 1):
        sec_P, cos_dP, m = np.zeros(n2), np.zeros(n2), np.arange(1, n)
        if n == 1:
            sec_P[0] = math.sqrt(3) * _HEADROOM
        else:
            sec_P[n - 1] = math.sqrt((2 * n + 1) / (2 * n)) * cos_lat * previous[n - 2]  # Eq. 3.11
            sec_P[m - 1] = np.sqrt((2 * n + 1) / (n**2 - m**2)) * (  # Eq. 3.12
                math.sqrt(2 * n - 1) * sin_lat * previous[m - 1]
                - np.sqrt((n**2 - m**2 - 2 * n + 1) / (2 * n - 3)) * before[m - 1]
            )
        cos_dP[m - 1] = np.sqrt((2 * n + 1) / (2 * n - 1) * (n**2 - m**2)) * previous[m - 1]
        cos_dP -= n * sin_lat * sec_P  # Eq. 3.13
        yield sec_P / _HEADROOM, cos_dP / _HEADROOM
        previous, before = sec_P, previous


def _multiples_of_longitude(n2: int, sin_lon: float, cos_lon: float) -> tuple[Array, Array]:
    """Return cos mλ and sin mλ for m = 1 to n2."""
    cos, sin = [1.0], [0.0]
    for m in range(1, n2 + 1):
        cos.append(cos[m - 1] * cos_lon - sin[m - 1] * sin_lon)  # Eq. 3.16
        sin.append(sin[m - 1] * cos_lon + cos[m - 1] * sin_lon)  # Eq. 3.17
    return np.array(cos[1:]), np.array(sin[1:])
