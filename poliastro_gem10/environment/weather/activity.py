"""Solar activity as a number: how much stronger or weaker than the forecast the Sun will be.

The activity multiplies Ap, and the part of the flux above a spotless Sun's. From -1 to 1 the factor
is 1 + 0.35 activity, which about spans the peaks of solar cycles 20 to 25. Further out the factor
levels off smoothly, so that no draw from a normal distribution gives a Sun without spots, or one
far beyond the strongest on record.
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from ...core.vectors import Array
from .record import MOST_FLUX

NAMED = {"low": -1.0, "mean": 0.0, "high": 1.0}
_SPOTLESS = 60.0
_SLOPE, _TAIL = 0.35, 0.4  # the factor stays within their sum of 1
_FURTHEST = 10  # a larger number is more likely a flux than a draw


def to_activity(value: Any) -> str | float:
    """Return an activity as one of its names or as a float, and refuse anything else."""
    if isinstance(value, str) and value in NAMED:
        return str(value)
    number: Any = value[()] if type(value) is np.ndarray else value
    is_number = issubclass(type(number), Real) and not isinstance(number, bool)
    if is_number and abs(number) <= _FURTHEST:
        return float(number)
    raise ValueError(
        f'activity must be "low", "mean" or "high", or one number from -{_FURTHEST} to {_FURTHEST} '
        f'on which -1 is "low" and 1 is "high", not {value!r:.40}'
    )


def activity_factor(activity: str | float) -> float:
    """Return what an activity multiplies the forecast by."""
    number = NAMED[activity] if isinstance(activity, str) else activity
    within = min(max(number, -1), 1)
    return 1 + _SLOPE * within + _TAIL * math.tanh(_SLOPE / _TAIL * (number - within))


def scaled_flux(flux: Array, factor: float) -> Array:
    """Multiply the part of a flux that is above a spotless Sun's."""
    scaled = np.minimum(_SPOTLESS + factor * (flux - _SPOTLESS), MOST_FLUX)
    return np.where(flux > _SPOTLESS, scaled, flux)
