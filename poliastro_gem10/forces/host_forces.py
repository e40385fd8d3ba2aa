"""The host's own perturbations: the units of their arguments, and compiled twins of the simplest.

The host's numba functions take a Quantity for a plain number, and compile in every process.
"""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from astropy import units as u
from numba.extending import is_jitted

from ..core.terms import Term, acceleration, part
from ..core.vectors import Array, State, Vector, dot, norm, times
from ..errors import warn
from ..support import hosts
from ..support.inputs import KM3_S2, has_units, to_array, to_float
from .host_ephemeris_forces import radiation_twin, third_body_twin
from .protocol import Force

_UNITS = {
    **dict.fromkeys(("J2", "J3", "C_D", "C_R"), u.one),
    **dict.fromkeys(("R", "H0"), u.km),
    **dict.fromkeys(("rho", "rho0"), u.kg / u.km**3),
    "A_over_m": u.km**2 / u.kg,
    "k_third": KM3_S2,
    "Wdivc_s": u.kg * u.km / u.s**2,
}
_PATHS = ("perturbation_body", "star")  # functions of t0


@acceleration
def _j2(t: float, state: State, k: float, data: int) -> Vector:
    (j2, radius), r2 = part(data, 0), dot(state[:3], state[:3])
    size, tilt = 1.5 * k * j2 * radius**2 / (r2**2 * math.sqrt(r2)), 5 * state[2] ** 2 / r2
    return times(size, (state[0] * (tilt - 1), state[1] * (tilt - 1), state[2] * (tilt - 3)))


@acceleration
def _j3(t: float, state: State, k: float, data: int) -> Vector:
    (j3, radius), inverse = part(data, 0), 1 / norm(state[:3])
    x, y, z = times(inverse, state[:3])
    across, along = 5 * z * (7 * z**2 - 3), 35 * z**4 - 30 * z**2 + 3
    return times(0.5 * k * j3 * radius**3 * inverse**5, (x * across, y * across, along))


@acceleration
def _exponential_drag(t: float, state: State, k: float, data: int) -> Vector:
    radius, coefficient, area_over_mass, scale_height, density = part(data, 0)
    density *= math.exp((radius - norm(state[:3])) / scale_height)
    return times(-0.5 * density * coefficient * area_over_mass * norm(state[3:]), state[3:])


_TWINS = {
    "J2_perturbation": (_j2, ("J2", "R")),
    "J3_perturbation": (_j3, ("J3", "R")),
    "atmospheric_drag_exponential": (_exponential_drag, ("R", "C_D", "A_over_m", "H0", "rho0")),
}


def twin_of(force: Force) -> Term | None:
    """Return the twin of a `partial` of the host's function, if it has one that needs no time."""
    function, names = _TWINS.get(_bound_name(force), (None, ()))
    values = _numbers_in(force, names)
    return Term(function, (values,)) if function and values else None


def interpolating_twin_of(force: Any) -> Term | None:
    """Return the twin of a `partial` of the host's function, if it has one that follows a body."""
    name = _bound_name(force)
    if name == "third_body" and (gm := _numbers_in(force, ("k_third",))):
        return third_body_twin(gm[0], _given_path(force.keywords["perturbation_body"]))
    if name == "radiation_pressure" and (
        values := _numbers_in(force, ("R", "C_R", "A_over_m", "Wdivc_s"))
    ):
        star = _given_path(force.keywords["star"])
        return radiation_twin(math.prod(values[1:]), values[0], star)
    return None


def _bound_name(force: Force) -> str:
    """Return the name of the host's function that a `partial` binds by keywords, or else ""."""
    return (type(force) is partial and not force.args and hosts.name_of(force.func)) or ""


def _numbers_in(force: Any, names: tuple[str, ...]) -> tuple[float, ...]:
    """Return some keywords of a `partial`, or none unless all are plain numbers."""
    values = tuple(force.keywords.get(name) for name in names)
    return values if all(isinstance(value, float | int) for value in values) else ()


def _given_path(path: Any) -> Any:
    return path.args[0] if getattr(path, "func", None) is _in_km else path


def in_our_units(force: Force) -> Force:
    """Return a `partial` with its Quantities in km, s and kg, if its function would drop units."""
    if type(force) is not partial:
        return force
    function, keywords = force.func, force.keywords
    if type(function) is partial and not function.args:  # one with attributes is not merged
        return in_our_units(partial(function.func, *force.args, **function.keywords | keywords))
    if hosts.name_of(function):
        changed = {name: _without_unit(name, value) for name, value in keywords.items()}
    elif hosts.name_of(inspect.unwrap(function, stop=is_jitted)):
        # A wrapper may itself expect Quantities.
        changed = {
            name: _without_unit(name, value) * _UNITS[name]
            for name, value in keywords.items()
            if name in _UNITS and has_units(value)
        }
    else:
        _warn_of_dropped_units(function, keywords)
        return force
    return partial(function, *force.args, **keywords | changed)


def _without_unit(name: str, value: Any) -> Any:
    if name in _PATHS and callable(value):
        return value if getattr(value, "func", None) is _in_km else partial(_in_km, value, name)
    return to_float(value, _UNITS[name], name) if name in _UNITS and has_units(value) else value


def _in_km(path: Callable[[float], Any], name: str, t0: float) -> Array:
    place = path(t0)
    return to_array(place, u.km, f"what {name} returns") if has_units(place) else place


def _warn_of_dropped_units(function: Any, keywords: dict[str, Any]) -> None:
    for name, value in keywords.items() if is_jitted(function) else ():
        if isinstance(value, u.Quantity) and not {*value.unit.bases} <= {u.km, u.s, u.kg, u.rad}:
            warn(
                f"numba drops the unit of {name}={value}, and the state is in km and s: pass a "
                f"plain number, in the unit that {function.__name__} expects."
            )
