"""Slowly changing quantities, sampled a day at a time on demand and shared by all forces."""

from collections.abc import Callable, Sequence
from typing import Any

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
_MODELLED = "outside the years 1000 to 3000 that are modelled"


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
    """Lay terms out with their tables' windows for some consecutive MJDs.

    Only terms that have tables need a date, so only they refuse an epoch that is not modelled.
    """

    def window_of(table: Any) -> Any:
        if not _is_modelled(epoch.day):
            day_of(epoch, 0.0)
        return table.window(epoch, days)

    return Bound(terms, window_of)


def span(epoch: Instant, days: range) -> tuple[float, float]:
    """Return when some consecutive MJDs begin and end, in s from `epoch`."""
    return _midnight(epoch, days[0]), _midnight(epoch, days[-1]) + DAY


def day_of(epoch: Instant, t: float) -> int:
    """Return the MJD whose window covers the time `t`, in s from `epoch`, if it is modelled."""
    day = epoch.day + (epoch.seconds + t) // DAY
    if _is_modelled(day):
        return any_day_of(epoch, t)
    if not _is_modelled(epoch.day):
        raise ValueError(
            f"the epoch is in the year {_year_of(epoch.day):.6g}, {_MODELLED}, and GEM10, this "
            "package's other forces and eclipses depend on the date: choose a real epoch, such as "
            'Time("2026-01-01"), or check the epoch\'s format'
        )
    raise ValueError(
        f"{t:g} s from the epoch is in the year {_year_of(day):.6g}, {_MODELLED}: check the "
        "epoch's format and the time's unit"
    )


def check_duration(epoch: Instant, t: float) -> None:
    """Refuse an absurd time. An epoch that is no real date, such as JD 0, is left to the forces."""
    if _is_modelled(epoch.day) or abs(t) > (_LATEST - _EARLIEST) * DAY:
        day_of(epoch, t)


def any_day_of(epoch: Instant, t: float) -> int:
    """Return what `day_of` does, whether or not that day is modelled."""
    day = epoch.day + (epoch.seconds + t) // DAY
    # Rounding may put a time within an ulp of midnight on the wrong side of it.
    return int(day) - (t < _midnight(epoch, day)) + (t > _midnight(epoch, day) + DAY)


def _is_modelled(day: float) -> bool:
    return _EARLIEST <= day <= _LATEST


def _year_of(day: float) -> float:
    return (day - 51544) // 365.2425 + 2000


def _midnight(epoch: Instant, day: float) -> float:
    return (day - epoch.day) * DAY - epoch.seconds
