"""Saying when a fit is not to be trusted. The positions' own noise is not known."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.vectors import Array
from ...environment.timescales import shifted
from ...errors import warn
from .problem import Solution
from .track import Track

# As fractions of the distance from the centre. GEM10 with the Sun and the Moon leaves a few 1e-6.
_POOR, _WILD = 1e-5, 1e-3
_FLOOR = 1e-5  # km; under it, nothing is worth a word
INTEGRATOR_NOISE = 1e-7  # km, below which data determine nothing
# A coefficient is near 1, so beyond these standard errors it is doubtful, and then meaningless.
_DOUBTFUL, _MEANINGLESS = 0.3, 30
_BURN_GAIN, _OUTLIER = 3.0, 10.0
_MOST_BURNS_TRIED = 200


def covariance(solution: Solution) -> Array:
    """Return the formal covariance, with the noise taken from what a further step would leave."""
    noise = solution.least_rms * np.sqrt(len(solution.residuals) / solution.spare)
    root = max(noise, INTEGRATOR_NOISE) * solution.derivatives.inverse()
    return np.asarray(root @ root.T)


def check_determined(solution: Solution, names: Sequence[str]) -> None:
    """Refuse coefficients that the positions say nothing of."""
    errors = np.sqrt(np.diag(covariance(solution))[6:])
    if lost := [name for name, error in zip(names, errors, strict=True) if error > _MEANINGLESS]:
        raise ValueError(
            f"these positions cannot determine {' or '.join(lost)}, whose force moves the orbit "
            "by less than they scatter: leave it out of estimate, or fit a longer arc"
        )


def is_poor(solution: Solution) -> bool:
    """Tell whether the positions are further off than forces or noise are likely to explain."""
    return is_wild(solution) or (_misfit(solution) > _POOR and not is_noise(solution.residuals))


def is_wild(solution: Solution) -> bool:
    """Tell whether the positions are kilometres off, in low orbit."""
    return _misfit(solution) > _WILD


def warn_of_coefficients(solution: Solution, names: Sequence[str]) -> None:
    """Warn of those that are doubtful or negative."""
    errors = np.sqrt(np.diag(covariance(solution))[6:])
    for name, value, error in zip(names, solution.x[6:], errors, strict=True):
        if error > _DOUBTFUL * max(1.0, abs(value) / 2):
            warn(
                f"These positions hardly determine {name}, which is {value:.3g} ± {error:.2g}: "
                "leave it out of estimate, or fit a longer arc."
            )
        elif value < 0:
            warn(
                f"The fitted {name} is negative, {value:.3g} ± {error:.2g}, so it stands for a "
                "force that is not modelled. It may still predict well, but it is not physical."
            )


def warn_of_residuals(solution: Solution, track: Track, burn: tuple[float, float] | None) -> None:
    """Warn of a manoeuvre that `best_burn` has found, of wild points, or of a poor fit."""
    if solution.rms < _FLOOR:
        return
    distances = np.linalg.norm(solution.residuals, axis=1)
    leaves = f"The fit leaves {solution.rms * 1e3:.4g} m RMS"
    if burn:
        date = shifted(track.epoch, burn[0])
        warn(
            f"{leaves}, most of which a manoeuvre of {burn[1] * 1e3:.2g} m/s near {date.isot} "
            f"{date.scale.upper()} would explain: fit each side of it alone."
        )
    elif distances.max() > _OUTLIER * np.median(distances):
        warn(
            f"{leaves}, with row {track.order[distances.argmax()]} off by "
            f"{distances.max() * 1e3:.4g} m: look in .residuals for wild points or a manoeuvre, "
            "and leave them out."
        )
    elif is_poor(solution):
        warn(
            f"{leaves}, too much for the orbit to be trusted: look in .residuals for a manoeuvre, "
            "check the frame and the time scale, and add the forces that are missing."
        )


def _misfit(solution: Solution) -> float:
    return solution.rms / solution.distance


def is_noise(residuals: Array) -> bool:
    """Tell whether each residual is unrelated to the one before."""
    return bool(np.vdot(residuals[1:], residuals[:-1]) < 0.25 * np.vdot(residuals, residuals))


def best_burn(solution: Solution, times: Array) -> tuple[float, float] | None:
    """Return the time and the size, in km/s, of a change of velocity that explains the misfit."""
    count, spare = len(times), solution.spare - 4
    absorbed, _, matrices = solution.derivatives
    if spare < 6 or matrices is None or solution.rms < _FLOOR:
        return None
    residuals = solution.residuals.ravel() - absorbed @ solution.removable
    # For a change of velocity at each point, the change of the first state that does the same.
    by_burn = np.linalg.inv(matrices)[:, :, 3:]

    def attempt(changes: Array) -> tuple[float, Any, Array]:
        """Fit some more unknowns, given as a change of the first state for each point."""
        effect = (matrices[:, :3] @ changes).reshape(len(residuals), -1)
        effect -= absorbed @ (absorbed.T @ effect)
        found = np.linalg.lstsq(effect, residuals, rcond=1e-12)[0]
        rest = residuals - effect @ found
        return float(rest @ rest), found, rest

    # At least two points on each side, or a wild one at an end would pass for a burn.
    places = np.unique(np.linspace(2, count - 2, _MOST_BURNS_TRIED).astype(int))
    burns = ((attempt((times >= times[i])[:, None, None] * by_burn[i]), i) for i in places)
    (left, burn, rest), place = min(burns, key=lambda found: found[0][0])

    # A steady force that is missing, fixed like sunlight or along the path like drag, is no burn.
    rates = np.concatenate([by_burn, by_burn @ solution.states[:, 3:, None]], axis=2)
    steps = np.diff(times)[:, None, None] * (rates[1:] + rates[:-1]) / 2
    if attempt(np.concatenate([0 * rates[:1], steps.cumsum(axis=0)]))[0] < left:
        return None

    gain = np.sqrt(residuals @ residuals / max(left, 1e-300))
    by_chance = np.sqrt(1 + 60 / spare)
    whitens = is_noise(rest.reshape(-1, 3)) and not is_noise(solution.residuals)
    likely = gain > by_chance * (1.2 if whitens else _BURN_GAIN)
    return (float(times[place]), float(np.linalg.norm(burn))) if likely else None
