"""A column of dates, as CelesTrak writes it or as a spreadsheet has saved it again.

Whether 01/02/2024 is in January or February is settled by the column as a whole: in the right
reading, one day follows another.
"""

import datetime
import re
from itertools import pairwise

from ...support.lines import Lines

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = re.compile(
    r"(\w+)[-/. ]+(\w+)[-/., ]+([0-9]+)([ T]0?0:00(:00(\.0*)?)?(Z|\+00:00)?| 12:00(:00)? AM)?",
    re.ASCII,
)
_ORDERS = (0, 1, 2), (2, 0, 1), (2, 1, 0)  # the places of the year, the month and the day
_MJD_ZERO = datetime.date(1858, 11, 17).toordinal()
_SPREADSHEET_ZERO = 15018  # the MJD from which a spreadsheet counts its days
_YEARS = range(1932, 2200)  # Ap has been measured since 1932


def days_of(dates: list[tuple[int, str]], lines: Lines) -> list[int]:
    """Return the MJDs of some dates, each given with its line."""
    first = [[_day(text, order) for _, text in dates[:40]] for order in _ORDERS]
    scores = [(_runs(days), len(days) - days.count(None)) for days in first]
    best = scores.index(max(scores))
    if any(a == scores[best] and b != first[best] for a, b in zip(scores, first, strict=True)):
        raise lines.error(dates[0][0], "the day and the month cannot be told apart in these dates")
    days = []
    for line, text in dates:
        if (day := _day(text, _ORDERS[best])) is None:
            raise lines.error(line, f"{text!r} is not a date like those of the other rows")
        days.append(day)
    return days


def _runs(days: list[int | None]) -> int:
    """Count the days that are followed by the next."""
    return sum(b - a == 1 for a, b in pairwise(sorted(day for day in days if day is not None)))


def _day(text: str, order: tuple[int, int, int]) -> int | None:
    if re.fullmatch(r"[2-5][0-9]{4}", text):
        return _SPREADSHEET_ZERO + int(text)
    if len(text) == 8 and text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (found := _DATE.fullmatch(text)):
        return None
    year, month, day = (found[1 + place] for place in order)
    try:
        number = int(month) if month.isdigit() else _MONTHS.split().index(month[:3].lower()) + 1
        whole = int(year) + (0 if len(year) > 2 else 1900 if int(year) > 56 else 2000)
        date = datetime.date(whole, number, int(day))
    except (ValueError, OverflowError):
        return None
    return date.toordinal() - _MJD_ZERO if whole in _YEARS else None
