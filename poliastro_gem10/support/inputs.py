"""Checks and unit stripping for what users pass in."""

import datetime
import operator
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from ..core.vectors import Array

KM_S = u.km / u.s
KM_S2 = u.km / u.s**2
KM3_S2 = u.km**3 / u.s**2


def to_array(value: Any, unit: u.UnitBase, name: str) -> Array:
    """Return writable, contiguous floats in `unit`; plain numbers are taken to be in it."""
    if type(value) is u.Quantity and not value.shape and value.dtype == float:  # the usual case
        with suppress(u.UnitsError):
            return np.array(in_unit(value, unit))
    if hasattr(value, "mask") and np.any(value.mask):
        raise ValueError(f"{name} has masked values: fill or remove them")
    try:
        if isinstance(value, TimeDelta):
            value = value.to_value(unit)
        elif has_units(value):
            value = u.Quantity(value, dtype=float).to_value(unit)
        array = np.asarray(value)
        if array.dtype.kind not in "iuf":
            raise TypeError
    except u.UnitsError as error:
        raise u.UnitConversionError(f"{name} must be convertible to '{unit}': {error}") from None
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be real numbers{f' in {unit}' if str(unit) else ''}, or a Quantity, "
            f"not {value!r:.80}"
        ) from None
    return np.require(array, float, ["C", "W", "A", "E"])


def in_unit(quantity: u.Quantity, unit: u.UnitBase) -> Any:
    """Return ``quantity.to_value(unit)``, without finding the same factor again on each call."""
    return quantity.value * _factor(quantity.unit, unit)


@lru_cache(64)
def _factor(given: u.UnitBase, unit: u.UnitBase) -> float:
    return given.to(unit, equivalencies=None)  # an equivalency might not be a mere factor


def has_units(value: Any) -> bool:
    """Tell whether `value` is a Quantity, a column with a unit, or a sequence of those."""
    if isinstance(value, list | tuple):
        return any(has_units(item) for item in value[:6])
    return getattr(value, "unit", None) is not None


def to_float(value: Any, unit: u.UnitBase, name: str) -> float:
    """Return one finite number in `unit`."""
    array = to_array(value, unit, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single value, not an array of shape {array.shape}")
    if not np.isfinite(array):
        raise ValueError(f"{name} must be finite, not {array}")
    return float(array)


def to_positive(value: Any, unit: u.UnitBase, name: str) -> float:
    """Return one positive number in `unit`, from a value that must say its own."""
    if not has_units(value):
        raise TypeError(f"{name} needs a unit, as in {value!r:.20} * u.{unit}")
    number = to_float(value, unit, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def to_duration(value: Any, name: str) -> float:
    """Return one positive duration in s, from a Quantity, a TimeDelta or a timedelta."""
    return to_positive(_as_quantity(value), u.s, name)


def to_seconds(value: Any, name: str) -> float:
    """Return one duration in s, which may be zero or negative."""
    if not has_units(value := _as_quantity(value)):
        raise TypeError(f"{name} needs a unit, as in {value!r:.20} * u.s")
    return to_float(value, u.s, name)


def _as_quantity(duration: Any) -> Any:
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds() * u.s
    return duration.to(u.s) if isinstance(duration, TimeDelta) else duration


def to_int(value: Any, name: str) -> int:
    """Return a whole number; floats and booleans are refused."""
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be an integer, not {value!r}")


def to_list(things: Any) -> list[Any]:
    """Return several things, or a single one, as a list."""
    several = isinstance(things, Iterable) and not isinstance(things, str)
    return list(things) if several else [things]


def to_state(state: Any) -> Array:
    """Return (x, y, z, vx, vy, vz) in km and km/s."""
    if isinstance(state, list | tuple) and len(state) == 6 and has_units(state):
        state = [
            to_array(item, unit, "state")
            for item, unit in zip(state, [u.km] * 3 + [KM_S] * 3, strict=True)
        ]
    elif isinstance(state, u.Quantity) and state.unit != u.km and state.unit != u.one:
        raise u.UnitConversionError(
            f"a state mixes lengths and speeds, so one unit ({state.unit}) cannot describe it: "
            "pass plain numbers in km and km/s, or [*orbit.r, *orbit.v]"
        )
    elif isinstance(state, u.Quantity):
        state = state.value
    array = to_array(state, u.km, "state")
    if array.shape != (6,):
        raise ValueError(
            f"state must be (x, y, z, vx, vy, vz) in km and km/s, of shape (6,), not {array.shape}"
        )
    return array


def bad_position(r: Array) -> ValueError:
    """Return the error for a position, in km, at which a force is not finite."""
    if not np.isfinite(r).all():
        return ValueError(f"the position must be finite, not {r} km")
    if not r.any():
        return ValueError("the position is zero, the body's centre: give one outside the body")
    return ValueError(
        f"the field overflows at {r} km, which is deep inside the body or absurdly far: "
        "positions are in km from its centre"
    )
