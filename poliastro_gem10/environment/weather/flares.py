"""Taking flares out of the solar flux and out of its 81-day mean.

The flux is measured once a day. A flare at that moment can multiply it, but does not heat the
atmosphere as a steady flux would. CelesTrak prints such a day as it was measured, and counts it in
the means of the 81 days about it. Here those become means of the other days,

    mean' = (81 mean - Σ flux of the flares) / (81 - number of flares),

and that mean stands in for the flare's own flux. Records are stored as they were published, and
flares are taken out when one is used.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...core.vectors import Array
from .record import FLUX, LEAST_FLUX, MEAN, MOST_FLUX, Record, bundled, unpacked

# A flux that is this far above its mean, or above MOST_FLUX, was measured during a flare.
FURTHEST_FROM_MEAN = 250
_REACH = 40  # the days on each side of a mean's own
_SPAN = 2 * _REACH + 1


@lru_cache(4)
def without_flares(packed: bytes) -> Record:
    """Return a packed record, free of flares."""
    first, values = unpacked(packed)
    flux, mean = values[FLUX], values[MEAN]
    flares = _flares(values)
    # A record's first means also hold any flare in the bundled days just before it.
    start, earlier = unpacked(bundled())
    before = {start - first + i: earlier[FLUX, i] for i in _flares(earlier) if start + i < first}
    cleaned = values.copy()
    cleaned[MEAN] = mean_without(before | {i: flux[i] for i in flares}, flux, mean).round(1)
    # A day's flux is used with the next day's mean.
    cleaned[FLUX, flares] = cleaned[MEAN, np.minimum(flares + 1, len(mean) - 1)]
    return Record(first, cleaned)


def mean_without(spoilt: dict[int, float], flux: Array, mean: Array) -> Array:
    """Return the 81-day means of a daily flux, with some days left out.

    `spoilt` maps each of those days, counted from the first, to the flux that was printed for it.
    """
    count, total = np.zeros((2, len(mean)))
    for day, printed in spoilt.items():
        if _is_in_means(day, printed, flux, mean):
            near = np.abs(np.arange(len(mean)) - day) <= _REACH
            count, total = count + near, total + near * printed
    others = (_SPAN * mean - total) / np.maximum(_SPAN - count, 1)
    return np.where((count > 0) & (others >= LEAST_FLUX), others, mean)


def running_mean(flux: Array) -> Array:
    """Average a daily flux over the 81 days about each day, or as many of them as it has."""
    total, count = (np.convolve(x, np.ones(_SPAN)) for x in (flux, np.ones(len(flux))))
    return (total / count)[_REACH:-_REACH]


def _flares(values: Array) -> Any:
    flux = values[FLUX]
    return np.flatnonzero((flux > MOST_FLUX) | (flux - values[MEAN] > FURTHEST_FROM_MEAN))


def _is_in_means(day: int, printed: float, flux: Array, mean: Array) -> bool:
    """Tell whether a day's printed flux counts in the means, as it does in an unedited file."""
    # The earliest 81 days that hold the day are the least likely to reach a monthly forecast.
    begin = max(day - 2 * _REACH, 0)
    if day < 0 or begin + _SPAN > len(flux):
        return True
    counted = _SPAN * mean[begin + _REACH] - (flux[begin : begin + _SPAN].sum() - flux[day])
    return not abs(counted - mean[day]) < abs(counted - printed)
