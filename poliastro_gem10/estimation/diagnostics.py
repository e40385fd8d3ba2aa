"""Saying when a fit is not to be trusted, with only its residuals to tell the positions' noise."""

from collections.abc import Sequence

import numpy as np

from ..core.vectors import Array
from ..environment.timescales import shifted
from ..errors import warn
from .least_squares import Solution
from .observations import Track

# The RMS of a poor and of a wild fit, as fractions of the distance from the centre. On real orbits,
# GEM10 with the Sun and the Moon leaves a few 1e-6.
_POOR, _WILD = 1e-5, 1e-3
# An RMS under this many km, or this fraction of the distance, may be the integrator's own error.
_EXACT_KM, _EXACT = 1e-5, 1e-10
INTEGRATOR_NOISE = 1e-7  # km; positions are never taken to be more exact than this
# A coefficient is near 1, so beyond these standard errors it is doubtful, and then meaningless.
_DOUBTFUL, _MEANINGLESS = 0.3, 30
_OUTLIER = 10.0  # times the median residual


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


def is_exact(solution: Solution, tolerance: float) -> bool:
    """Tell whether the residuals of a fit that was made to a tolerance, in km, mean nothing."""
    return solution.rms < max(_EXACT_KM, 2 * tolerance) or _misfit(solution) < _EXACT


def is_poor(solution: Solution) -> bool:
    """Tell whether the positions are further off than forces or noise are likely to explain."""
    return is_wild(solution) or (_misfit(solution) > _POOR and not is_noise(solution.residuals))


def is_wild(solution: Solution) -> bool:
    """Tell whether the positions are kilometres off, in low orbit."""
    return _misfit(solution) > _WILD


def warn_of_coefficients(solution: Solution, names: Sequence[str]) -> None:
    """Warn of coefficients that are doubtful or negative."""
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
