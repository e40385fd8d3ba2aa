"""Adding forces up for the host's `CowellPropagator`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from astropy import units as u

from ..core.vectors import Array
from ..environment.timescales import elapsed
from ..errors import warn
from ..support.inputs import KM3_S2, bad_position, to_float, to_state
from ..support.pickles import public
from .burn import Burn, check_for_cowell
from .checks import Derivative, checked, perturbation
from .protocol import CompiledForce, Force, terms_of


@public
def cowell_rhs(*perturbations: Force) -> Callable[[float, Array, float], Array]:
    """Return the ``f`` for ``CowellPropagator``: the two-body term plus perturbations.

    Parameters
    ----------
    *perturbations : callable
        Each is called as ``(t0, state, k)``, in s, km, km/s and km³/s², and returns three
        accelerations in km/s². Bind the other arguments of the host's own functions with
        `functools.partial`; Quantities among them are converted.

    Returns
    -------
    callable
        ``f(t0, state, k)``, the state's derivative in km/s and km/s². It pickles if the
        perturbations do.

    Raises
    ------
    ValueError
        For a `Burn` that is an impulse.

    Warns
    -----
    GravityWarning
        If a term would count twice, as the host's J2 does beside GEM10, if the forces were built
        for different epochs, or if the host may step over a `Burn`.
    """
    forces = checked(perturbations)
    for force in forces:
        if isinstance(force, Burn):
            check_for_cowell(force)
    timed = [force for force in forces if isinstance(force, CompiledForce)]
    if any(abs(elapsed(timed[0].epoch, force.epoch)) > 1e-3 for force in timed[1:]):
        warn(
            "These forces have different epochs, but the host gives them all the same t0: "
            "build each from the orbit that is to be propagated."
        )
    return _Sum(perturbations, forces)


class _Sum(Derivative):
    def __init__(self, given: Sequence[Force], forces: list[Force]) -> None:
        first = next((force for force in forces if terms_of(force) is not None), None)
        self._given, self._base = (
            given,
            first.rhs if isinstance(first, CompiledForce) else _two_body,
        )
        self._others = forces
        if first is not None:
            forces.remove(first)

    def __call__(self, t0: float, state: Array, k: float) -> Array:
        if type(state) is not np.ndarray or state.dtype != float or not isinstance(t0, float):
            t0, state = to_float(t0, u.s, "t0"), to_state(state)
        if not isinstance(k, float):
            k = to_float(k, KM3_S2, "k")
        derivative = self._base(t0, state, k)
        if self._others:
            x = y = z = 0.0
            for force in self._others:
                dx, dy, dz = perturbation(force, t0, state, k)
                x, y, z = x + dx, y + dy, z + dz
            derivative[3:] += x, y, z
        return derivative

    def __reduce__(self) -> tuple[Any, ...]:
        return cowell_rhs, tuple(self._given)


def _two_body(t0: float, state: Array, k: float) -> Array:
    if state.shape != (6,):
        to_state(state)
    x, y, z, *velocity = state.tolist()
    distance = math.hypot(x, y, z)
    if not 1e-90 < distance < 1e90:
        raise bad_position(state[:3])
    factor = -k / distance**3
    return np.array([*velocity, factor * x, factor * y, factor * z])
