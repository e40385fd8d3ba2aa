"""Linear regression on a time series whose errors are correlated and of unknown size.

The series is y = H x + noise + process. The *noise* is that of the sets, of which those that are
close in time share a part, since they were fitted to the same tracking. The *process* is what the
forces fail to model: a Gauss-Markov process, integrated once or twice back from the epoch. It
makes old sets count for less, and the more so the worse the forces fit.

The sizes of both are unknown. So generalised least squares is solved on a grid of them, and the
solutions are averaged with their marginal likelihoods as weights. Outliers are weighted down as
for Student's t distribution, by expectation-maximisation (Lange, Little and Taylor, 1989).
"""

from typing import NamedTuple

import numpy as np

from ...core.vectors import Array

# In days: the correlation times of the process and of the shared noise, and the quadrature's step.
_PROCESS_TIME, _NOISE_TIME, _STEP = 5.0, 2.0, 0.25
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


def noise_covariance(days: Array) -> Array:
    """Return the covariance of noise of size 1 at some times."""
    return np.eye(len(days)) + _SHARED * np.exp(-np.abs(days[:, None] - days) / _NOISE_TIME)


def process_covariance(days: Array, integrations: int) -> Array:
    """Return the covariance of a process of size 1, integrated from 0 back to each time."""
    steps = -np.arange(_STEP / 2, -days.min(), _STEP)
    elapsed = steps - days[:, None]
    weights = _STEP * (elapsed > 0) * elapsed ** (integrations - 1)
    return np.asarray(weights @ np.exp(-np.abs(steps[:, None] - steps) / _PROCESS_TIME) @ weights.T)


def regress(y: Array, design: Array, prior: Gaussian, noise: Array, process: Array) -> Gaussian:
    """Estimate the unknowns, given the covariances that noise and process are expected to have."""
    design, y = design * prior.errors, y - design @ prior.mean  # the prior is now 0 ± 1
    nodes = np.stack(np.meshgrid(_GRID, _GRID)).reshape(2, -1)
    noises, processes = np.exp(2 * nodes * [[_NOISE_WIDTH], [_PROCESS_WIDTH]])[:, :, None, None]
    own, inflation = noise[0, 0] / (1 + _SHARED), np.ones(len(y))
    for _ in range(_PASSES):
        errors = noises * (noise + np.diag(own * (inflation - 1))) + processes * process
        inverse = np.linalg.inv(errors)
        weighted = inverse @ design
        covariances = np.linalg.inv(design.T @ weighted + np.eye(design.shape[1]))
        means = np.einsum("nij,nj->ni", covariances, y @ weighted)
        residuals = y - means @ design.T
        pulls = np.einsum("nij,nj->ni", inverse, residuals)
        cost = (pulls * residuals).sum(axis=1) + (means**2).sum(axis=1) + (nodes**2).sum(axis=0)
        cost += np.linalg.slogdet(errors)[1] - np.linalg.slogdet(covariances)[1]
        weights = np.exp((cost.min() - cost) / 2)
        weights /= weights.sum()

        # The expected square of each set's own noise, in units of its usual variance.
        variances = noises[:, 0] * own * inflation
        seen = np.einsum("nii->ni", inverse) - ((weighted @ covariances) * weighted).sum(axis=2)
        squares = inflation * (1 + variances * (pulls**2 - seen))
        inflation = (FREEDOM + weights @ squares) / (FREEDOM + 1)

    mean = weights @ means
    spread = np.tensordot(weights, covariances, 1) + (weights * (means - mean).T) @ (means - mean)
    return Gaussian(prior.mean + prior.errors * mean, spread * np.outer(prior.errors, prior.errors))
