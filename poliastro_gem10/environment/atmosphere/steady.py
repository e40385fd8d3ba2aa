"""The atmosphere in steady space weather: nodes on every fifth day of the year, kept for good."""

from functools import lru_cache

import numpy as np

from ...core.vectors import Array
from . import expansion, msis
from .nodes import FAILED, READY, WANTED, NodeTable, empty_table

_DAYS_APART, _DATES = 5, 73  # the model's year has 365 days


@lru_cache(8)
def steady_table(f107: float, f107a: float, ap: float) -> NodeTable:
    """Return the table for one state of the space weather."""
    msis.require()

    def fill(coefficients: Array, status: Array) -> None:
        for date, level in np.argwhere(status == WANTED).tolist():
            found = msis.logarithms([msis.Day(_DAYS_APART * date, f107, f107a, ap)], level)
            coefficients[date, level] = expansion.node_from(found)
            status[date, level] = FAILED if np.isnan(found).any() else READY

    return empty_table(fill, expansion.DEGREE, expansion.ORDER, _DATES, _DAYS_APART, None)
