"""A stretch of a propagation, evenly sampled, and the averages about the times within it."""

import math
from typing import NamedTuple

import numpy as np

from ..core.vectors import Array
from ..propagation.trajectory import Impact
from . import weights
from .elements import LONGITUDE, vectors_of


class Stretch(NamedTuple):
    """Samples of a propagation, and where the ground stopped it, if it did."""

    times: Array  # whole multiples of `step`
    step: float
    states: Array
    samples: Array
    axes: Array
    impacts: list[Impact]  # backward first
    life: tuple[float, float]  # when it begins and ceases to be an orbit, or else infinite

    def holds(self, first: float, last: float, step: float) -> bool:
        """Tell whether it has all the samples that there are between two times, finely enough."""
        early = self.times[0] <= first or self.life[0] > -math.inf
        late = self.times[-1] >= last or self.life[1] < math.inf
        return early and late and self.step <= 1.25 * step

    def periods(self, times: Array, guess: float) -> Array:
        """Return the period about some times, from up to four turns of the mean longitude."""
        half = np.minimum(2 * guess, self.time_left(times) / 2)
        before, after = np.interp(
            [times - half, times + half], self.times, self.samples[:, LONGITUDE]
        )
        periods, known = np.full(len(times), guess), half > 2 * self.step
        return np.divide(2 * math.tau * half, np.abs(after - before), out=periods, where=known)

    def time_left(self, times: Array) -> Array:
        """Return how far each time is from the nearer end of the orbit's life, in s."""
        return np.maximum(np.minimum(times - self.life[0], self.life[1] - times), 0)

    def averages(self, times: Array, periods: Array, revolutions: Array) -> Array:
        """Return the vectors of elements, averaged over so many revolutions about each time."""
        centres = (times - self.times[0]) / self.step
        means = weights.average(self.samples, centres, periods / self.step, revolutions)
        return vectors_of(means, self.axes)
