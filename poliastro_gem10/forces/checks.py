"""Checks on a list of forces: that each is a perturbation, and that nothing counts twice."""

import inspect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from ..core.vectors import Array, Vector
from ..environment.bodies import BODIES
from ..errors import warn
from ..field.loading import gem10
from ..field.model import GravityModel
from ..support import hosts
from ..support.inputs import KM_S2, to_array
from .burn import Burn, is_burn
from .drag import Drag
from .geopotential import Geopotential, gem10_perturbation
from .host_forces import in_our_units, twin_of
from .protocol import CompiledForce, Force, arguments_of, effects_of, terms_of
from .radiation import RadiationPressure
from .relativity import Relativity
from .third_body import ThirdBody, pull_of
from .tides import Tides

AT_REST = np.repeat([1, 1e-6], 3)  # times a state: the same place and heading, but no drag
_BESIDE_A_FIELD = Burn, Drag, RadiationPressure, Relativity, ThirdBody
_HOST_ZONALS = {"J2_perturbation": 2, "J3_perturbation": 3}
# Two of the host's may be two surfaces or two layers of air, so these count only against ours.
_HOST_EFFECTS = {
    "atmospheric_drag": "drag",
    "atmospheric_drag_exponential": "drag",
    "radiation_pressure": "radiation pressure",
}


class Derivative:
    """The mark of a function that gives a state's whole derivative, not a perturbation."""


def checked(forces: Iterable[Any]) -> list[Force]:
    """Return forces ready for use. Refuse what is none, and warn of what counts twice."""
    forces = list(forces)
    for force in forces:
        if not isinstance(force, CompiledForce):
            _check_callable(force)
    ready = [in_our_units(force) for force in forces]
    if len(ready) > 1:
        _check_fields(ready)
        for (a, one), (b, other) in itertools.combinations(zip(forces, ready, strict=True), 2):
            if common := _in_common(one, other) or (_are_equal(a, b) and [label(a)]):
                warn(f"Two forces both give {min(common)}, which so counts twice: drop one.")
    return ready


def check_for_field(forces: Sequence[Force]) -> None:
    """Warn if a list that takes the place of GEM10 has only our forces, and no field among them."""
    if forces and all(type(force) in _BESIDE_A_FIELD for force in forces):
        warn(
            "These forces have no gravity field. A list of forces replaces GEM10, so the Earth is "
            "now a point mass, and a low orbit is hundreds of km off after a day: add "
            "Geopotential(orbit) to the list. If a point mass is meant, add "
            "Geopotential(orbit, degree=0)."
        )


def perturbation(force: Force, t0: float, state: Array, k: float) -> Vector:
    """Call a force, refusing an answer that is not three finite numbers."""
    answer = force(t0, state, k)
    if type(answer) is not np.ndarray:
        answer = to_array(answer, KM_S2, f"what {label(force)} returns")
    if answer.shape != (3,):
        raise ValueError(
            f"{label(force)} returns shape {answer.shape}, but a perturbation is three "
            "accelerations in km/s², with no velocity and no central term"
        )
    x, y, z = answer.tolist()
    if not math.isfinite(x + y + z):
        raise ValueError(
            f"{label(force)} returns {answer} at t0 = {t0:g} s for the state {state}: "
            "a force must be finite, and not NaN, along the whole orbit"
        )
    return x, y, z


def is_drag(force: Force) -> bool:
    """Tell whether a force is ours or the host's drag, or calls the host's."""
    return "drag" in _effects(force)


def is_known(force: Force) -> bool:
    """Tell whether a force is ours, or one of the host's that has a compiled twin."""
    return is_burn(force) or terms_of(force) is not None or twin_of(force) is not None


def brakes(force: Force, states: Sequence[Array], k: float) -> bool:
    """Tell whether a force is a drag that does something. A user's is tried at some states."""
    if is_known(force):
        given = arguments_of(force)
        return is_drag(force) and all(given.get(name, 1) > 0 for name in ("cd", "area_over_mass"))
    for state in states:
        moving, still = (
            perturbation(force, 0.0, one, k) for one in (state.copy(), state * AT_REST)
        )
        if np.subtract(moving, still) @ state[3:] < -1e-6 * np.linalg.norm(moving) - 1e-15:
            return True
    return False


def label(force: Any) -> str:
    """Return what messages call a force."""
    function = getattr(force, "func", force)
    return f"the force {getattr(function, '__name__', None) or function!r}"


def _check_callable(force: Any) -> None:
    whole = isinstance(getattr(force, "__self__", None), CompiledForce) and force.__name__ == "rhs"
    if (
        whole
        or isinstance(getattr(force, "func", force), Derivative)
        or hosts.name_of(force) == "func_twobody"
    ):
        raise TypeError(
            "force.rhs and cowell_rhs(...) hold the central term too: pass the forces themselves"
        )
    if isinstance(force, GravityModel):
        raise TypeError("a GravityModel is not yet a force: pass Geopotential(orbit, model)")
    if isinstance(force, Tides):
        raise TypeError("Tides are part of the field: pass Geopotential(orbit, tides=Tides(...))")
    if not callable(force):
        raise TypeError(f"each force must be callable as (t0, state, k), not {force!r:.60}")
    try:
        # A wrapper may bind arguments itself, so its own signature counts.
        jitted = is_jitted(getattr(force, "func", force))
        inspect.signature(force, follow_wrapped=jitted).bind(0.0, None, 0.0)
    except ValueError:  # it has no signature to check
        pass
    except TypeError as error:
        raise TypeError(
            f"{label(force)} cannot be called as (t0, state, k) ({error}): "
            "bind its other arguments by name with functools.partial"
        ) from None


def _check_fields(forces: Sequence[Force]) -> None:
    fields = [model for force in forces if (model := _field_of(force)) is not None]
    for name in (name for force in forces for name in _host_functions(force)):
        n = _HOST_ZONALS.get(name)
        if n and any(model.degree >= n and model.C[n, 0] for model in fields):
            warn(
                f"{name} is given beside a field that already has J{n}, which so counts twice: "
                f"drop {name}, or use model.without(({n}, 0))."
            )
    for a, b in itertools.combinations(fields, 2):
        part = np.s_[1 : min(a.degree, b.degree) + 1, : min(a.degree, b.degree) + 1]
        if (np.hypot(a.C[part], a.S[part]) * np.hypot(b.C[part], b.S[part])).any():
            warn(
                "Two fields have terms in common, which so count twice: drop one, or if that is "
                "meant, add the models with + and pass one Geopotential."
            )


def _field_of(force: Any) -> GravityModel | None:
    if isinstance(force, Geopotential):
        return force.model
    if getattr(force, "func", None) is gem10_perturbation:
        return gem10().truncated(force.keywords.get("degree", 30))
    return None


def _in_common(a: Force, b: Force) -> set[str]:
    common = _effects(a) & _effects(b)
    ours = isinstance(a, CompiledForce) or isinstance(b, CompiledForce)
    return common if ours else common - {*_HOST_EFFECTS.values()}


def _effects(force: Any) -> set[str]:
    if isinstance(force, CompiledForce):
        return effects_of(force)
    names = set(_host_functions(force))
    effects = {_HOST_EFFECTS[name] for name in names & _HOST_EFFECTS.keys()}
    effects |= {f"J{_HOST_ZONALS[name]}" for name in names & _HOST_ZONALS.keys()}
    if "third_body" in names and isinstance(gm := _keywords(force).get("k_third"), float | int):
        for name, body in BODIES.items():
            if math.isclose(gm, body.gm, rel_tol=0.02):  # the Earth's may hold the Moon's
                effects.add(pull_of(name))
    return effects


def _are_equal(a: Any, b: Any) -> bool:
    """Tell whether two forces, other than fields, are one function with the same arguments."""
    if _field_of(a) is not None:
        return False
    if not (type(a) is type(b) is partial and a.func is b.func and not a.args and not b.args):
        return a is b
    return a.keywords.keys() == b.keywords.keys() and all(
        value is (other := b.keywords[name])
        or (type(value) is type(other) is float and value == other)
        for name, value in a.keywords.items()
    )


def _keywords(force: Any) -> dict[str, Any]:
    return force.keywords if isinstance(force, partial) else {}


def _host_functions(force: Any) -> Iterator[str]:
    """Yield the names of the host's functions that `force` binds, wraps or calls."""
    while isinstance(force, partial):
        force = force.func
    if name := hosts.name_of(force) or hosts.name_of(getattr(force, "__wrapped__", None)):
        yield name
    elif inspect.isfunction(force := getattr(force, "py_func", force)):
        code = force.__code__
        yield from {*code.co_names, *code.co_freevars} | {
            hosts.name_of(force.__globals__.get(name)) or "" for name in code.co_names
        }
