"""Slowly changing quantities, sampled a day at a time on demand and shared by all forces."""

from collections.abc import Callable, Sequence

import erfa
import numpy as np

from ..core import interpolation
from ..core.interpolation import DAY, NODES
from ..core.terms import Bound, Term
from ..core.vectors import Array
from .timescales import Instant

_MOST_DAYS_KEPT = 4096  # about 2 MB
# MJDs of the years 1000 and 3000. Precession and the ephemeris are series about the year 2000.
_EARLIEST, _LATEST = -313698, 416787


class DailyTable:
    """Polynomials for TAI days, fitted to `sample`.

    `sample(whole, part)` takes a two-part TAI Julian date, shaped [day, 1] and [node], and returns
    a list of columns, each [day, node].
    """

    def __init__(self, sample: Callable[[Array, Array], list[Array]]) -> None:
        self._sample = sample
        self._days: dict[int, Array] = {}

    def window(self, epoch: Instant, days: range) -> Array:
        """Return the window of some consecutive MJDs, timed from `epoch`."""
        # Threads may fit a day twice, to the same bits; without a lock, forking stays safe.
        found = {day: fitted for day in days if (fitted := self._days.get(day)) is not None}
        if missing := [day for day in days if day not in found]:
            columns = self._sample(erfa.DJM0 + np.array(missing)[:, None], 0.5 + NODES)
            coefficients = interpolation.fit(np.stack(columns, axis=1))
            found.update(zip(missing, coefficients.reshape(len(missing), -1), strict=True))
            if len(self._days) > _MOST_DAYS_KEPT:
                self._days = {}
            self._days.update(found)
        return interpolation.window(_midnight(epoch, days[0]), [found[day] for day in days])


def bind(terms: Sequence[Term], epoch: Instant, days: range) -> Bound:
    """Lay terms out with their tables' windows for some consecutive MJDs."""
    return Bound(terms, lambda table: table.window(epoch, days))


def span(epoch: Instant, days: range) -> tuple[float, float]:
    """Return when some consecutive MJDs begin and end, in s from `epoch`."""
    return _midnight(epoch, days[0]), _midnight(epoch, days[-1]) + DAY


def day_of(epoch: Instant, t: float) -> int:
    """Return the MJD whose window covers the time `t`, in s from `epoch`."""
    day = epoch.day + (epoch.seconds + t) // DAY
    if not _EARLIEST <= day <= _LATEST:
        raise ValueError(
            f"{t:g} s from the epoch is in the year {2000 + (day - 51544) / 365.25:.6g}, outside "
            "the years 1000 to 3000 that are modelled: check the epoch's format and the time's unit"
        )
    # Rounding may put a time within an ulp of midnight on the wrong side of it.
    return int(day) - (t < _midnight(epoch, day)) + (t > _midnight(epoch, day) + DAY)


def _midnight(epoch: Instant, day: float) -> float:
    return (day - epoch.day) * DAY - epoch.seconds
