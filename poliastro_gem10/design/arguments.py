"""Checks on what a design is asked for, which come before any propagation."""

import datetime
import math
import re
from typing import Any

import numpy as np
from astropy import units as u

from ..support.inputs import has_units, to_float
from .first_guess import RADIUS

# Heights in km. A perigee may graze the atmosphere, but a round orbit lasts only hours below 150
# km.
LOWEST_PERIGEE, LOWEST_ROUND = 100, 150
ROUND = 0.02  # the greatest eccentricity of an orbit that counts as round
# Half the radius of the Earth's Hill sphere, in km. Beyond it, the Sun takes a satellite away.
FURTHEST = 750_000
_CLOCK = re.compile(r"\s*(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*")


def chosen(*, required: bool, **given: Any) -> str | None:
    """Return the name of the one keyword that is not None, if there is one."""
    names = [name for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise ValueError(f"{' and '.join(names)} set the same thing: give only one of them")
    if required and not names:
        raise ValueError(f"give {' or '.join(given)}")
    return names[0] if names else None


def to_length(value: Any, name: str) -> float:
    """Return a length in km, from a value that must say its unit."""
    if not has_units(value):
        raise TypeError(
            f"{name} needs a unit, since {value!r:.20} could be km or m: write it as a Quantity, "
            "such as 7000 * u.km"
        )
    return to_float(value, u.km, name)


def to_angle(value: Any, name: str) -> float:
    """Return an angle in rad, from a value that must say its unit unless it is zero."""
    if not has_units(value) and not (np.isscalar(value) and value == 0):
        raise TypeError(
            f"{name} needs a unit, since {value!r:.20} could be degrees or radians: write it as a "
            "Quantity, such as 45 * u.deg"
        )
    return to_float(value, u.rad, name)


def to_inclination(value: Any) -> float:
    """Return an inclination in rad."""
    inc = to_angle(value, "inc")
    if not 0 <= inc <= math.pi + 1e-12:
        raise ValueError(f"inc must be from 0 to 180 degrees, not {math.degrees(inc):g}")
    return inc


def to_round_orbit(altitude: Any) -> float:
    """Return the semi-major axis, in km, of a nearly circular orbit."""
    height = to_length(altitude, "altitude")
    if height < LOWEST_ROUND:
        raise ValueError(
            f"an altitude of {height:g} km is inside the atmosphere: a round orbit needs "
            f"{LOWEST_ROUND} km or more"
        )
    check_apogee(RADIUS + height)
    return RADIUS + height


def check_apogee(distance: float) -> None:
    """Refuse a distance from the centre, in km, at which nothing orbits the Earth."""
    if distance > FURTHEST:
        raise ValueError(
            f"the orbit reaches {distance:.0f} km from the Earth's centre, but beyond {FURTHEST} "
            "km the Sun takes a satellite away: check the unit of its size"
        )


def to_node(midnight: float, *, required: bool = False, **given: Any) -> float:
    """Return the right ascension of the node in rad, from raan, ltan or ltdn; by default 0.

    `midnight` is the right ascension at which the local time is 0 h.
    """
    name = chosen(required=required, **given)
    if name is None:
        return 0.0
    if name == "raan":
        return to_angle(given[name], name)
    hours = _to_hours(given[name], name) + (12 if name == "ltdn" else 0)
    return midnight + hours * math.pi / 12


def _to_hours(value: Any, name: str) -> float:
    if isinstance(value, datetime.time) and value.tzinfo is None:
        value = value.isoformat()
    how = f'{name} must be a local time on the 24-hour clock, such as "22:30" or 22.5 * u.h'
    if isinstance(value, str) and (clock := _CLOCK.fullmatch(value)):
        hours = sum(float(part or 0) / 60**n for n, part in enumerate(clock.groups()))
    elif isinstance(value, str):
        raise ValueError(f"{how}, not {value!r:.40}")
    elif has_units(value) and getattr(value, "unit", None) == u.hourangle:
        hours = to_float(value, u.hourangle, name)
    elif has_units(value) and u.Quantity(value).unit.is_equivalent(u.h):
        hours = to_float(value, u.h, name)
    else:
        raise TypeError(f"{how}, not {value!r:.40}")
    if not 0 <= hours <= 24:
        raise ValueError(f"{how}, not {hours:g} hours")
    return hours
