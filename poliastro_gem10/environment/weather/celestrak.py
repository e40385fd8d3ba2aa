"""Reading one of CelesTrak's space-weather files into a record of consecutive days.

A file has a row for each observed day, then some weeks of daily forecasts, and then a forecast for
the first of each month, often without Ap. The record is linear between monthly rows. A row that is
labelled monthly also serves for a day that has no daily row.

An observed flux must be sound, or the file is refused. A forecast may hold a slip of the pen, such
as 20 for 200, and a few of those are interpolated from the neighbouring rows, with a warning.
"""

import math
import re
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.vectors import Array
from ...errors import warn
from ...support.lines import Lines
from .celestrak_forms import Origin, WeatherRow, weather_rows
from .dates import days_of
from .flares import mean_without, running_mean
from .record import AP, FLUX, LEAST_FLUX, MEAN, MOST_AP, MOST_FLUX, Record, iso

_REMEDY = "save SW-All.csv or SW-All.txt from celestrak.org/SpaceData again"
_NAMES = "the flux F10.7", "the 81-day mean", "Ap"
_MOST_IN_FLARE = 3000  # an observed flux; a packed record holds no more
_ABSURD_RATIO = 2  # of a forecast flux to both its neighbours
_MOST_MENDED = 5  # rows; a file that needs more is damaged
# In days. The first monthly forecast is for the second month after the last daily one begins.
_LONGEST_MONTH, _LONGEST_JOIN = 31, 62


def read_celestrak(source: Any) -> Record:
    """Return a file's record, and warn of any value that had to be mended."""
    lines = Lines.read(source, _REMEDY)
    record, mended = _parsed(tuple(lines.texts), lines.name)
    if mended:
        warn(
            f"Space weather was mended from the neighbouring days, in {lines.name}: "
            f"{'; '.join(mended)}. A newer file from celestrak.org/SpaceData may be free of this."
        )
    return record


@lru_cache(1)  # a Monte Carlo reads the same file for each activity
def _parsed(texts: tuple[str, ...], name: str) -> tuple[Record, list[str]]:
    """Return the record in a file's lines, and a phrase for each value that was mended."""
    lines = Lines(list(texts), name, _REMEDY)
    by_day = _rows_by_day(lines)
    known, rows = np.array(list(by_day)), list(by_day.values())
    given = np.array([_numbers(row, lines) for row in rows]).T
    last_observed = _last_observed(rows, given, lines)
    faults = _faults(given, last_observed)
    _check_mendable(faults, rows, last_observed, lines)
    offsets = known - known[0]
    daily = _daily_values(offsets, given, faults).round(1)
    mended = [
        f"{_NAMES[index]} of {iso(known[i])}, on line {rows[i].line}, is "
        f"{rows[i].cells[index] or 'blank'}, and {daily[index, offsets[i]]:g} is used"
        for i, index in np.argwhere(faults.T)
    ]
    observed = np.arange(offsets[-1] + 1) <= offsets[last_observed]
    return Record(int(known[0]), np.vstack([daily, observed])), mended


def _daily_values(offsets: Any, given: Array, faults: Any) -> Array:
    """Return each day's flux, mean and Ap, from rows that are `offsets` days after the first."""
    values = np.where(faults, np.nan, given)
    values[MEAN, values[MEAN] == 0] = np.nan
    for series, faulty in zip(values, faults, strict=True):
        sound = ~np.isnan(series)
        series[faulty] = np.interp(offsets[faulty], offsets[sound], series[sound])
    daily = np.array([np.interp(np.arange(offsets[-1] + 1), offsets, series) for series in values])
    daily[:, offsets] = values  # a row keeps its own values beside a row with a blank
    # The absurd flux of a daily row has also gone into the printed means.
    absurd = faults[FLUX] & ~np.isnan(given[FLUX]) & (offsets == np.arange(len(offsets)))
    spoilt = dict(zip(offsets[absurd], given[FLUX, absurd], strict=True))
    mean = mean_without(spoilt, daily[FLUX], daily[MEAN])
    daily[MEAN] = np.where(np.isnan(mean), running_mean(daily[FLUX]), mean)
    return daily


def _rows_by_day(lines: Lines) -> dict[int, WeatherRow]:
    """Return the best row for each MJD that has one, in order, and refuse any gap."""
    rows = weather_rows(lines)
    if not any(row.origin == Origin.OBSERVED for row in rows):
        raise lines.error(len(lines.texts), "the file ends without one observed day")
    days = days_of([(row.line, row.date) for row in rows], lines)
    dated = sorted(zip(days, rows, strict=True), key=lambda pair: (pair[0], pair[1].origin))
    last_daily = max(day for day, row in dated if row.origin <= Origin.DAILY_PREDICTED)
    best: dict[int, WeatherRow] = {}
    for day, row in dated:
        kept = best.setdefault(day, row)
        if kept.origin == row.origin and kept.cells != row.cells:
            raise lines.error(row.line, f"{iso(day)} is given twice, here and on line {kept.line}")
    for before, day in pairwise(best):
        is_join = before == last_daily or before - 1 in best
        longest = 1 if day <= last_daily else _LONGEST_JOIN if is_join else _LONGEST_MONTH
        if day - before > longest:
            raise lines.error(
                best[day].line, f"there is a gap between {iso(before)} and {iso(day)}"
            )
    return best


def _numbers(row: WeatherRow, lines: Lines) -> list[float]:
    """Return a row's flux, mean and Ap, with NaN for a blank."""
    for cell, name in zip(row.cells, _NAMES, strict=True):
        if cell and not re.fullmatch(r"[+-]?[0-9]{1,9}([.,][0-9]*)?([eE][+-]?[0-9]{1,2})?", cell):
            raise lines.error(row.line, f"{name} is {cell!r:.40}, not a number")
    # A comma is a spreadsheet's decimal mark, since CelesTrak writes no separator of thousands.
    return [float(cell.replace(",", ".")) if cell else math.nan for cell in row.cells]


def _last_observed(rows: list[WeatherRow], given: Array, lines: Lines) -> int:
    """Return the index of the last row that has an observed flux."""
    observed = np.array([row.origin == Origin.OBSERVED for row in rows])
    measured = observed & ~np.isnan(given[FLUX])
    if np.isnan(given[AP, measured]).all():
        raise lines.error(rows[0].line, "no observed day has both the flux F10.7 and Ap")
    return int(np.flatnonzero(measured)[-1])


def _faults(given: Array, last_observed: int) -> Any:
    """Mark the values that are absurd, and the blanks that are not ordinary."""
    flux, mean, ap = given
    forecast = np.arange(len(flux)) > last_observed
    faults = np.array(
        [
            ~((flux >= LEAST_FLUX) & (flux <= np.where(forecast, MOST_FLUX, _MOST_IN_FLARE))),
            ~((mean >= LEAST_FLUX) & (mean <= MOST_FLUX)),
            ~((ap >= 0) & (ap <= MOST_AP)),
        ]
    )
    # A forecast leaves its mean blank, or 0, where the 81 days reach past its end. Ap may be blank
    # from the last day for which it has been observed.
    faults[MEAN] &= ~(forecast & (np.nan_to_num(mean) == 0))
    last_ap = np.flatnonzero(~np.isnan(ap) & ~forecast)[-1]
    faults[AP, last_ap:] &= ~np.isnan(ap[last_ap:])
    sound = np.flatnonzero(~faults[FLUX])
    inner = sound[1:-1]
    ratios = flux[inner] / np.median([flux[sound[:-2]], flux[inner], flux[sound[2:]]], axis=0)
    faults[FLUX, inner] = forecast[inner] & (np.maximum(ratios, 1 / ratios) > _ABSURD_RATIO)
    return faults


def _check_mendable(faults: Any, rows: list[WeatherRow], last_observed: int, lines: Lines) -> None:
    """Refuse a file with a fault in what was observed, but for a blank Ap, or with many faults."""
    for count, i in enumerate(np.flatnonzero(faults.any(axis=0)), 1):
        for index in np.flatnonzero(faults[:, i]):
            cell = rows[i].cells[index]
            cause = f"{_NAMES[index]} is " + (f"{cell}, outside its range" if cell else "missing")
            if i <= last_observed and (cell or index != AP):
                raise lines.error(rows[i].line, cause)
            if count > _MOST_MENDED:
                raise lines.error(rows[i].line, f"{cause}, after {_MOST_MENDED} other faulty rows")
