"""From what the sets say of cd or cr to the value that is used, by way of a prior.

The prior is centred on the given value and is in the logarithm, so the result is positive. It has
the heavy tails of Student's t distribution, because a guessed area can be wrong many times over.
So has the likelihood, because sets are now and then far worse than their scatter suggests. Good
sets thus overrule any guess, and poor ones leave the given value nearly as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.vectors import Array
from ...errors import warn
from .regression import FREEDOM

_USUAL = {"cd": 2.2, "cr": 1.3}  # the prior's centre, if the given value is not positive
_WIDTH, _PRIOR_FREEDOM = 0.7, 5  # of the prior, in the natural logarithm: a factor of two
_FARTHEST = 12.0  # the natural logarithm of the greatest factor by which a guess may be wrong
_DOUBTFUL = 0.3  # a standard error over this part of the value is warned of
_REMEDIES = {
    "cd": "pass weeks of sets in which the orbit decays by tens of metres or more",
    "cr": "use fit_orbit on precise positions, since SGP4 has no radiation pressure",
}


class Coefficient(NamedTuple):
    """A coefficient as it was given, and as the sets alone have it, with their standard error."""

    name: str
    given: float
    measured: float
    error: float

    @classmethod
    def unmeasured(cls, name: str, given: float) -> "Coefficient":
        """Return a coefficient that the sets say nothing of."""
        return cls(name, given, 0.0, math.inf)

    def posterior(self) -> tuple[float, float]:
        """Return the median of the posterior, and half the width of its central 68 %."""
        centre = prior_centre(self.name, self.given)
        if math.isinf(self.error):
            return centre, _WIDTH * centre
        near = self.measured + self.error * np.sinh(np.linspace(-6, 6, 2001))
        values = centre * np.exp(np.linspace(-_FARTHEST, _FARTHEST, 2001))
        values = np.union1d(values, near[near > 0])
        logarithms, misfit = np.log(values / centre), (values - self.measured) / self.error
        density = _student(logarithms / _WIDTH, _PRIOR_FREEDOM) * _student(misfit, FREEDOM)
        mass = np.cumsum(np.r_[0, (density[1:] + density[:-1]) * np.diff(logarithms)])
        low, median, high = np.interp([0.16, 0.5, 0.84], mass / mass[-1], values)
        return float(median), float(high - low) / 2

    def warn_if_doubtful(self) -> None:
        """Warn if the sets leave the value uncertain, or the prior has overruled them."""
        value, _ = self.posterior()
        if max(self.error, abs(self.measured - value) / 2) <= _DOUBTFUL * value:
            return
        found = f"they say next to nothing of it, so it stays at {value:.3g}"
        if self.error < 30 * value:
            found = (
                f"alone they give {self.measured:.3g} ± {self.error:.2g}, which with the given "
                f"{self.given:.3g} makes {value:.3g}"
            )
        warn(
            f"These sets hardly determine {self.name}: {found}. For a better value, "
            f"{_REMEDIES[self.name]}."
        )


def prior_centre(name: str, given: float) -> float:
    """Return the value of a coefficient that is most likely before any set is seen."""
    return given if given > 0 else _USUAL[name]


def _student(x: Array, freedom: int) -> Array:
    return np.asarray((1 + x * x / freedom) ** (-(freedom + 1) / 2))
