"""The parameters of a satellite that is taken for a sphere in sunlight and drag."""

from typing import Any

from astropy import units as u

from ..support.inputs import has_units, to_float
from .protocol import Fitted

M2_KG = u.m**2 / u.kg
_MOST_AREA = 1000  # m²/kg: a film under a micron thick


def to_area_over_mass(value: Any) -> float:
    """Return an area over mass in m²/kg, from a value that must say its unit."""
    if not has_units(value):
        raise TypeError(
            f"area_over_mass needs a unit, as in 0.01 * u.m**2 / u.kg, not {value!r:.60}"
        )
    area = to_float(value, M2_KG, "area_over_mass")
    if not 0 <= area <= _MOST_AREA:
        raise ValueError(
            f"area_over_mass must be from 0 to {_MOST_AREA} m²/kg, not {area:g} m²/kg: "
            "a satellite has about 0.01, and a solar sail 10 to 100"
        )
    return area


def to_coefficient(value: Any, name: str, most: float, usual: str) -> float:
    """Return `cr` or `cd`. One from a fit may be any finite number, and keeps its mark."""
    number = to_float(value, u.one, name)
    if isinstance(value, Fitted):
        return value
    if not 0 <= number <= most:
        raise ValueError(f"{name} must be from 0 to {most:g}, not {number:g}: {usual}")
    return number
