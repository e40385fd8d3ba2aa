"""The times that a user asks for."""

import datetime
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ..core.vectors import Array
from ..support.inputs import has_units, to_array
from .timescales import check_time, elapsed, joined, si_seconds


class When:
    """Dates or durations, one or a flat array of them, checked.

    Attributes
    ----------
    dates : Time or None
        None for durations.
    """

    def __init__(self, when: Any, name: str = "when") -> None:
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
            numbers = self._seconds = to_array(when, u.s, name)
        else:
            raise TypeError(
                f"{name} must be a duration with a unit, such as 1 * u.day, or a Time, "
                f"not {when!r:.60}"
            )
        if not np.isfinite(numbers).all():
            raise ValueError(f"{name} must be finite, but holds NaN or infinity")
        if np.ndim(numbers) > 1 or np.size(numbers) == 0:
            raise ValueError(
                f"{name} must be one time or a flat array of some, not of shape {np.shape(numbers)}"
            )

    def since(self, epoch: Time, scale: str | None = None) -> Array:
        """Return the SI seconds from `epoch`; `scale` is for durations that name none."""
        if self.dates is None:
            return si_seconds(epoch, self._seconds, self._scale or scale)
        return elapsed(epoch, self.dates)


def _is_date(thing: Any) -> bool:
    return isinstance(thing, Time) and not isinstance(thing, TimeDelta)
