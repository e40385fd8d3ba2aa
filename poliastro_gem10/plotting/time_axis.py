"""The axis of time, in minutes, hours or days since the epoch, or in dates."""

from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from .axes import axis_label

MJD_ZERO = np.datetime64("1858-11-17")
_UNITS = u.day, u.h, u.min


class TimeAxis(NamedTuple):
    """How a plot shows time: in a `unit` since the epoch, or as dates if that is None."""

    unit: u.UnitBase | None
    label: str

    @classmethod
    def of_dates(cls, dates: Time) -> "TimeAxis":
        """Return the axis for some dates."""
        return cls(None, f"date ({dates.scale.upper()})")

    @classmethod
    def of(cls, table: QTable, dates: bool, ax: Any) -> "TimeAxis":
        """Return the axis for a table. Axes that hold a curve already keep their kind of time."""
        shown = ax.get_xlabel()
        used = [unit for unit in _UNITS if shown == axis_label("time", unit)]
        if dates and used:
            raise ValueError("these axes show the time since an epoch: leave out dates=True, or ax")
        if dates or shown.startswith("date ("):
            return cls.of_dates(_epoch_in(table))
        span = np.abs(table["time"]).max()
        unit = used[0] if used else next((one for one in _UNITS if span > 3 * one), u.min)
        return cls(unit, axis_label("time", unit))

    def places(self, table: QTable) -> Any:
        """Return where each row of a table lies on the axis."""
        if self.unit is not None:
            return table["time"].to_value(self.unit)
        since = 0.0 if "epoch" in table.colnames else table["time"].to_value(u.s)
        return date_numbers(_epoch_in(table), since)

    def draw(self, ax: Any, *, labelled: bool = True) -> None:
        """Give axes their ticks of time, a grid and, if they are `labelled`, the axis's name."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        if self.unit is None:
            ax.xaxis_date()
            ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        ax.set_xlabel(self.label if labelled else "")
        ax.grid(True, alpha=0.3)


def date_numbers(dates: Time, seconds: Any = 0.0) -> Any:
    """Return matplotlib's numbers for some dates in their own time scale, plus some seconds."""
    from matplotlib.dates import date2num

    return date2num(MJD_ZERO) + dates.mjd + seconds / 86400


def _epoch_in(table: QTable) -> Time:
    """Return a table's column of dates, or else the one date from which its times count."""
    epoch = table["epoch"] if "epoch" in table.colnames else table.meta.get("epoch")
    if not isinstance(epoch, Time):
        raise ValueError(
            'the table has no dates: leave out dates=True, or set its meta["epoch"] to the Time '
            "from which its times count"
        )
    return epoch
