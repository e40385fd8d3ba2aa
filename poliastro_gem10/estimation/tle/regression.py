"""Linear regression on a time series whose errors are correlated and of unknown size.

The series is y = H x + noise + process. The *noise* is that of the sets, of which those that are
close in time share a part, since they were fitted to the same tracking. The *process* is what the
forces fail to model: a Gauss-Markov process, integrated once or twice back from the epoch. It
makes old sets count for less, and the more so the worse the forces fit.

The sizes of both are unknown. So generalised least squares is solved on a grid of them, and the
solutions are averaged with their marginal likelihoods as weights. The average also runs over the
*disturbances* that the series may hold, such as a small manoeuvre at one time or another. Outliers
are weighted down as for Student's t distribution, by expectation-maximisation (Lange, Little and
Taylor, 1989).
"""

from typing import NamedTuple

import numpy as np

from ...core.vectors import Array

# In days: the correlation times of the process and of the shared noise, and the quadrature's step.
_PROCESS_TIME, _NOISE_TIME, _STEP = 3.0, 2.0, 0.25
_SHARED = 0.5  # the shared noise's variance, over that of a set's own noise
# The grid, in standard deviations of a log-normal prior, and that prior's width for each size.
_GRID, _NOISE_WIDTH, _PROCESS_WIDTH = np.linspace(-3, 3, 11), 1.2, 1.5
FREEDOM, _PASSES = 4, 4  # the t distribution's degrees of freedom, and the reweightings


class Gaussian(NamedTuple):
    """An estimate of some unknowns."""

    mean: Array
    covariance: Array

    @property
    def errors(self) -> Array:
        """The standard errors."""
        return np.sqrt(np.diag(self.covariance))

    def revised(self, index: int, value: float, error: float) -> "Gaussian":
        """Return the estimate once one unknown has another value and error. The others follow."""
        variance = self.covariance[index, index]
        gain = self.covariance[index] / variance
        return Gaussian(
            self.mean + gain * (value - self.mean[index]),
            self.covariance + np.outer(gain, gain) * (error**2 - variance),
        )


class Disturbances(NamedTuple):
    """Signals of which the series may hold one, with an amplitude of 0 ± 1."""

    shapes: Array  # (points, signals)
    odds: Array  # of each, against there being none


def noise_covariance(days: Array) -> Array:
    """Return the covariance of noise of size 1 at some times."""
    return np.eye(len(days)) + _SHARED * np.exp(-np.abs(days[:, None] - days) / _NOISE_TIME)


def process_covariance(days: Array, integrations: int) -> Array:
    """Return the covariance of a process of size 1, integrated from 0 back to each time."""
    steps = -np.arange(_STEP / 2, -days.min(), _STEP)
    elapsed = steps - days[:, None]
    weights = _STEP * (elapsed > 0) * elapsed ** (integrations - 1)
    return np.asarray(weights @ np.exp(-np.abs(steps[:, None] - steps) / _PROCESS_TIME) @ weights.T)


def regress(
    y: Array,
    design: Array,
    prior: Gaussian,
    noise: Array,
    process: Array,
    disturbances: Disturbances | None = None,
) -> Gaussian:
    """Estimate the unknowns, given the covariances that noise and process are expected to have."""
    design, y = design * prior.errors, y - design @ prior.mean  # the prior is now 0 ± 1
    shapes, odds = disturbances or (np.empty((len(y), 0)), np.empty(0))
    shapes, odds = np.column_stack([np.zeros(len(y)), shapes]), np.r_[1, odds]  # none, or one
    nodes = np.stack(np.meshgrid(_GRID, _GRID)).reshape(2, -1)
    noises, processes = np.exp(2 * nodes * [[_NOISE_WIDTH], [_PROCESS_WIDTH]])[:, :, None, None]
    own, inflation = noise[0, 0] / (1 + _SHARED), np.ones(len(y))
    for _ in range(_PASSES):
        # The first axis of each array below is the node of the grid.
        errors = noises * (noise + np.diag(own * (inflation - 1))) + processes * process
        inverse = np.linalg.inv(errors)
        weighted = inverse @ design
        covariances = np.linalg.inv(design.T @ weighted + np.eye(design.shape[1]))
        gains = covariances @ weighted.swapaxes(1, 2)
        precision = inverse - weighted @ gains  # of y, with the unknowns integrated out
        cost = precision @ y @ y + (nodes**2).sum(axis=0)
        cost += np.linalg.slogdet(errors)[1] - np.linalg.slogdet(covariances)[1]

        # A disturbance is one more unknown, so it changes that solution by a term of rank one.
        responses = precision @ shapes
        variances = 1 / (1 + (shapes * responses).sum(axis=1))
        sizes = variances * (y @ responses)
        costs = cost[:, None] - sizes**2 / variances - np.log(variances * odds**2)
        weights = np.exp((costs.min() - costs) / 2)
        weights /= weights.sum()

        # The expected square of each point's own noise, in units of its usual variance.
        pulls = (precision @ y)[:, :, None] - responses * sizes[:, None]
        seen = np.einsum("nii->ni", precision)[:, :, None] - responses**2 * variances[:, None]
        excess = np.einsum("nk,n,nik->i", weights, noises.ravel(), pulls**2 - seen)
        inflation = (FREEDOM + inflation * (1 + own * inflation * excess)) / (FREEDOM + 1)

    shifts = gains @ shapes
    means = (gains @ y)[:, :, None] - shifts * sizes[:, None]
    mean = np.einsum("nk,nik->i", weights, means)
    spread = np.tensordot(weights.sum(axis=1), covariances, 1)
    for vectors, factors in (means - mean[:, None], weights), (shifts, weights * variances):
        spread += (vectors * factors[:, None] @ vectors.swapaxes(1, 2)).sum(axis=0)
    return Gaussian(prior.mean + prior.errors * mean, spread * np.outer(prior.errors, prior.errors))
