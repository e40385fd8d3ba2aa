"""How good a fit to element sets is: its covariance, its warnings, and why it may have failed."""

import math

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...errors import PropagationError, warn
from ...forces.force_model import ForceModel
from .. import diagnostics
from ..least_squares import cause_of
from .sets import ElementSet
from .state import SPAN, StateFit, bend

DECAY_WARNING = "The sets show an orbit that"  # how that warning begins
_TOLERATED = 20.0  # km; SGP4 itself may be this far off after SPAN, or on an eccentric orbit


def scaled_covariance(state: StateFit) -> Array:
    """Return the state's covariance, scaled so that its position is as uncertain as SGP4's.

    The formal covariance shrinks with the number of positions, but they all come from the same few
    sets and share their errors.
    """
    root = state.solution.derivatives.inverse()[:6]
    return np.asarray(root @ root.T * _distance_from_sgp4(state) ** 2 / np.sum(root[:3] ** 2))


def _distance_from_sgp4(state: StateFit) -> float:
    """Return the RMS distance from SGP4 in km, or that at the epoch if it is greater."""
    return max(state.solution.rms, float(np.linalg.norm(state.solution.residuals[-1])))


def warn_of_misfit(state: StateFit, newest: ElementSet) -> None:
    """Warn if the orbit does not follow SGP4's positions, and say how far off it may be."""
    if _distance_from_sgp4(state) < _TOLERATED and not diagnostics.is_wild(state.solution):
        return
    if newest.is_far:
        advice = f"{_too_far(newest)}. For a better start, pass an ephemeris to fit_orbit"
    else:
        advice = (
            "Add the forces that are missing, such as the Sun and the Moon on a high orbit, or "
            "leave out a faulty set"
        )
    speed = 1e3 * math.sqrt(np.trace(scaled_covariance(state)[3:, 3:]))
    warn(
        f"The fit leaves {state.solution.rms:.0f} km RMS from SGP4, and "
        f"{np.linalg.norm(state.solution.residuals[-1]):.0f} km at the epoch. The start may be as "
        f"far off, and by {speed:.2g} m/s or more. {advice}."
    )


def warn_of_decay(state: StateFit, sets: list[ElementSet], forces: ForceModel) -> None:
    """Warn if the sets lose height at another rate than the forces give, and cd was not fitted."""
    newest, off = sets[-1], bend(state.acceleration, SPAN)
    if len(sets) == 1 and newest.decay <= 0:  # such a drag term may show thrust, but not the drag
        off = min(off, bend(newest.acceleration, SPAN))
    # A force that is missing bends a poor fit too, by some times its RMS.
    if not newest.meets_atmosphere or off < max(_TOLERATED, 10 * state.solution.rms):
        return
    how, remedy = f"decays {'faster' if state.acceleration < 0 else 'more slowly'} than", ""
    if any("cd" in entry.parameters for entry in forces):
        remedy = 'Pass estimate=["cd"]'
    if state.acceleration > 0 and (newest.decay <= 0 or not _has_drag(forces)):
        how, remedy = "rises, unlike", "If it is under thrust, add a Burn, or else use another set"
    remedy = remedy or (
        "Put Drag among the forces, as standard_forces(fit.orbit, area_over_mass=...) does with a "
        'rough area, and pass estimate=["cd"]'
    )
    warn(
        f"{DECAY_WARNING} {how} one in these forces, so a propagation will be about {off:.0f} km "
        f"off after {SPAN / DAY:g} days. {remedy}."
    )


def failure_of_fit(
    error: PropagationError, sets: list[ElementSet], forces: ForceModel
) -> Exception:
    """Return the error for a fit that has failed, with the likely cause."""
    if sets[-1].is_far:
        return PropagationError(
            f"no orbit follows these sets. {_too_far(sets[-1])}: pass an ephemeris to fit_orbit"
        )
    advice = "Check the area over mass of the drag" if _has_drag(forces) else "Check the forces"
    advice += ", or pass the newest set alone" if len(sets) > 1 else ", or use another set"
    return PropagationError(f"the fit to the sets does not converge: {cause_of(error)}. {advice}")


def _has_drag(forces: ForceModel) -> bool:
    return any("drag" in entry.effects for entry in forces)


def _too_far(one: ElementSet) -> str:
    return (
        f"SGP4 gives no true trajectory for an orbit that reaches "
        f"{one.mean.a * (1 + one.elements.ecco):,.0f} km, where the Moon and the Sun pull too hard "
        "for its theory"
    )
