"""The density of the atmosphere in the NRLMSISE-00 model, as the package pymsis computes it."""

import os
import sys
import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from .expansion import grid, heights


class Day(NamedTuple):
    """The date and the space weather, which with the place fix the model's density."""

    date: int  # days since the first of January
    f107: float
    f107a: float
    ap: float


def _renew_lock() -> None:
    """Give pymsis a new lock in a forked process, where no thread is left to release the old one.

    pymsis's Fortran holds Python's global lock while it runs, so a fork never interrupts it.
    """
    for name in "msis", "msis00f":  # older versions have a lock for each of their models
        if hasattr(module := sys.modules.get(f"pymsis.{name}"), "_lock"):
            vars(module)["_lock"] = threading.Lock()


@cache
def _renew_lock_after_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_renew_lock)


def require() -> Any:
    """Return the module pymsis, or raise an error that says how to install it."""
    try:
        import pymsis
    except ImportError as error:
        raise ImportError(
            "Drag needs pymsis, the package behind poliastro-gem10[drag]: pip install pymsis. If "
            "that fails, as on an older Mac, try pip install --only-binary pymsis pymsis"
        ) from error
    _renew_lock_after_forks()
    return pymsis


def logarithms(days: list[Day], levels: Any, places: Any = slice(None)) -> Array:
    """Return the logarithm of the density, with a row for each day and a column for each place.

    `places` indexes `expansion.grid`. `levels` indexes `expansion.heights`, with one level for all
    places or one for each. The result is NaN where the model gives no positive density.
    """
    latitude, local, universal = (one[places] for one in grid())
    seconds = np.rint(universal * DAY / (2 * np.pi)).astype("timedelta64[s]")
    date, f107, f107a, ap = np.repeat(np.array(days, float).T, len(seconds), axis=1)
    longitude = np.degrees(local - universal + 2 * np.pi) % 360
    where = longitude, np.degrees(latitude), np.broadcast_to(heights()[levels], len(seconds))
    found = require().calculate(
        # The model ignores the year. A leap year has a date for each of the 366 days.
        np.datetime64("2004-01-01") + date.astype("timedelta64[D]") + np.tile(seconds, len(days)),
        *np.tile(where, len(days)),
        # With all three indices given, pymsis downloads nothing.
        f107,
        f107a,
        np.repeat(ap[:, None], 7, axis=1),
        version=0,
    )
    found = found[:, 0].astype(float).reshape(len(days), -1)
    return np.log(np.where((found > 0) & (found < np.inf), found, np.nan))
