"""The average solar cycle, for the days that no forecast covers.

The cycle is the mean of the five whole ones from 1964 to 2019 in the bundled record, each stretched
to their mean length of 11.03 years. It repeats from the minimum of December 2019.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ...core.vectors import Array
from .flares import without_flares
from .record import AP, MEAN, bundled

# MJDs of the minima that begin cycles 20 to 25: October 1964, March 1976, September 1986,
# August 1996, December 2008 and December 2019.
_MINIMA = 38683, 42852, 46688, 50310, 54815, 58832
_LENGTH = (_MINIMA[-1] - _MINIMA[0]) / (len(_MINIMA) - 1)
_BINS = 22  # half a year each, which also averages out the seasons of Ap


@cache
def _shape() -> Array:
    """Return the mean flux and the mean Ap in each bin of the cycle."""
    first, values = without_flares(bundled())
    cycles = (values[[MEAN, AP], a - first : b - first] for a, b in pairwise(_MINIMA))
    bins = [[part.mean(axis=1) for part in np.array_split(one, _BINS, axis=1)] for one in cycles]
    return np.mean(bins, axis=0).T


def average_cycle(days: Array) -> list[Array]:
    """Return the flux and Ap on some MJDs."""
    place = (days - _MINIMA[-1]) / _LENGTH * _BINS
    return [np.interp(place, np.arange(_BINS) + 0.5, row, period=_BINS) for row in _shape()]
