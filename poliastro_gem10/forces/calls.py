"""Calling any ``(t0, state, k)`` force from Python, and adding the answers to the central term."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from astropy import units as u

from ..core.vectors import Array, Vector
from ..support.inputs import KM3_S2, KM_S2, bad_position, to_array, to_float, to_state

Force = Callable[[float, Array, float], Any]


class Derivative:
    """The mark of a function that gives a state's whole derivative, not a perturbation."""


def label(force: Any) -> str:
    """Return what messages call a force."""
    function = getattr(force, "func", force)
    return f"the force {getattr(function, '__name__', None) or function!r}"


def short_name(function: Any) -> str:
    """Return a short name for a force, an event or a derivative."""
    function = getattr(function, "func", function)
    if hasattr(function, "__self__") and hasattr(function, "__func__"):
        return f"{type(function.__self__).__name__}.{function.__name__}"
    if name := getattr(function, "__name__", None):
        return str(name)
    return type(function).__name__ if type(function).__repr__ is object.__repr__ else repr(function)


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


def two_body(t0: float, state: Array, k: float) -> Array:
    """Return the state's derivative under the central term alone."""
    if state.shape != (6,):
        to_state(state)
    x, y, z, *velocity = state.tolist()
    distance = math.hypot(x, y, z)
    if not 1e-90 < distance < 1e90:
        raise bad_position(state[:3])
    factor = -k / distance**3
    return np.array([*velocity, factor * x, factor * y, factor * z])


def perturbed(base: Force, forces: Sequence[Force], t0: Any, state: Any, k: Any) -> Array:
    """Return the state's derivative that `base` gives, with some perturbations added."""
    if type(state) is not np.ndarray or state.dtype != float or not isinstance(t0, float):
        t0, state = to_float(t0, u.s, "t0"), to_state(state)
    if not isinstance(k, float):
        k = to_float(k, KM3_S2, "k")
    derivative = base(t0, state, k)
    if forces:
        x = y = z = 0.0
        for force in forces:
            dx, dy, dz = perturbation(force, t0, state, k)
            x, y, z = x + dx, y + dy, z + dz
        derivative[3:] += x, y, z
    return derivative
