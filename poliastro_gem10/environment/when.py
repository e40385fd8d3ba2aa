"""The times that a user asks for."""

import datetime
import math
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ..core.vectors import Array
from ..support.inputs import has_units, to_array
from .timescales import check_time, elapsed, joined, si_seconds

# The most times in one call. Each limit keeps the call within about 2 GB, at the bytes a time that
# are noted beside it.
MOST_TIMES = 10_000_000  # 185
MOST_MATRICES = 1_500_000  # 1330
MOST_FITTED = 5_000_000  # 400
MOST_STUDIED = 2_000_000  # 500
MOST_STUDY_ROWS = 6_000_000  # times by models, 270
MOST_STATES = 15_000_000  # times by orbits, 100 to 185
_DATE_ROUNDING = 1e-10  # s; several times what astropy rounds a date by


class When:
    """Dates or durations, one or a flat array of up to `most` of them, checked.

    Attributes
    ----------
    dates : Time or None
        None for durations.
    durations : ndarray
        Only if there are no dates: the seconds as they are given, in whatever scale.
    size : int
        How many there are.
    """

    def __init__(self, when: Any, name: str = "when", most: int = MOST_TIMES) -> None:
        self.size = len(when) if isinstance(when, list | tuple) else getattr(when, "size", 1)
        if self.size > most:  # before any copy is made
            raise ValueError(
                f"{name} holds {self.size:,} times, over this function's limit of {most:,}, which "
                "keeps it within memory: use fewer, or split them over several calls"
            )
        several = isinstance(when, list | tuple) or getattr(when, "dtype", None) == np.dtype(object)
        if several and len(when) and all(map(_is_date, when)):
            when = joined(when, name)
        if isinstance(when, datetime.timedelta):
            when = when.total_seconds() * u.s
        self.dates = when if _is_date(when) else None
        self._scale = when.scale if isinstance(when, TimeDelta) else None
        if self.dates is not None:
            check_time(when, name)
            numbers = when.jd1 + when.jd2
        elif isinstance(when, TimeDelta) or has_units(when):
            numbers = self.durations = to_array(when, u.s, name)
        else:
            raise TypeError(
                f"{name} must be a duration with a unit, such as 1 * u.day, or a Time, "
                f"not {when!r:.60}"
            )
        numbers = np.asarray(numbers)
        if not (np.isfinite(numbers).all() if numbers.ndim else math.isfinite(numbers)):
            raise ValueError(f"{name} must be finite, but holds NaN or infinity")
        if numbers.ndim > 1 or numbers.size == 0:
            raise ValueError(
                f"{name} must be one time or a flat array of some, not of shape {numbers.shape}"
            )

    def since(self, epoch: Time, scale: str | None = None) -> Array:
        """Return the SI seconds from `epoch`; `scale` is for durations that name none."""
        if self.dates is None:
            return si_seconds(epoch, self.durations, self._scale or scale)
        return elapsed(epoch, self.dates)

    def reach_from(self, epoch: Time) -> tuple[float, float]:
        """Return how far the times go before and after `epoch`, in s as the user counts them.

        Durations count as they are given. A user may count to a date in its scale or in the
        epoch's, and with other rounding than ours, so the least of those counts is taken.
        """
        seconds = self.durations if self.dates is None else elapsed(epoch, self.dates)
        ends = np.array([min(seconds.min(), 0.0), max(seconds.max(), 0.0)])
        if self.dates is not None:
            counts = [2 * ends - si_seconds(epoch, ends, one.scale) for one in (epoch, self.dates)]
            least = np.abs([ends, *counts]).min(axis=0) * (1 - 1e-15) - _DATE_ROUNDING
            ends = np.maximum(least, 0.0) * [-1, 1]
        return float(ends[0]) + 0.0, float(ends[1])  # adding zero turns -0.0 into 0.0


def check_total(times: int, count: int, things: str, most: int) -> None:
    """Refuse some times for each of `count` orbits or models, if that is too many in all."""
    if times * count > most:
        raise ValueError(
            f"{times:,} times for each of {count:,} {things} are over the limit of {most:,} in "
            f"all, which keeps the call within memory: use fewer times, or split the {things} "
            "over several calls"
        )


def _is_date(thing: Any) -> bool:
    return isinstance(thing, Time) and not isinstance(thing, TimeDelta)
