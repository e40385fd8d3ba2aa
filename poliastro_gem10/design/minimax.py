"""The linear correction that leaves the smallest worst error."""

import numpy as np

from ..core.vectors import Array

_ROUNDS = 60  # they come within about 1 % of the optimum


def minimax(errors: Array, slopes: Array) -> Array:
    """Return the x for which the greatest of ``abs(errors + slopes @ x)`` is about least.

    This is Lawson's method (1961): least squares, with each weight multiplied in every round by
    the error that is left there.
    """
    weights = np.ones(len(errors))
    for _ in range(_ROUNDS):
        weighted = slopes.T * weights
        x = -np.linalg.solve(weighted @ slopes, weighted @ errors)
        weights *= np.abs(errors + slopes @ x) + 1e-12
        weights = weights / weights.max() + 1e-9  # so that no point drops out for good
    return np.asarray(x, float)
