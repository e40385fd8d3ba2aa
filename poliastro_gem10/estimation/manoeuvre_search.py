"""Finding the one manoeuvre that would explain the residuals of a fit.

A change of velocity at some point moves all later points as a change of the first state would, and
the transition matrix gives that change. So each candidate time costs one small linear fit, with
what the fit's own unknowns can absorb projected out.
"""

from typing import Any

import numpy as np

from ..core.vectors import Array
from .diagnostics import is_noise
from .least_squares import Solution

# The factors by which a burn must lower the RMS: in general, and if it leaves mere noise.
_GAIN, _GAIN_TO_NOISE = 3.0, 1.2
_MOST_TRIED = 200


def best_burn(solution: Solution, times: Array) -> tuple[float, float] | None:
    """Return the time and the size, in km/s, of a change of velocity that explains the misfit."""
    count, spare = len(times), solution.spare - 4
    absorbed, _, matrices = solution.derivatives
    if spare < 6 or matrices is None:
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
    places = np.unique(np.linspace(2, count - 2, _MOST_TRIED).astype(int))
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
    likely = gain > by_chance * (_GAIN_TO_NOISE if whitens else _GAIN)
    return (float(times[place]), float(np.linalg.norm(burn))) if likely else None
