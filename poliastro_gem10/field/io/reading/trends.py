"""Time-variable terms, evaluated at one date.

    value = gfct + trnd (t - t0) + Σ acos cos(2π (t - t0) / p) + Σ asin sin(2π (t - t0) / p)

with t in Julian years. The names are ICGEM's; other formats have the trend alone. A row without
a t0 takes that of its term's gfct row. A row with an interval [t0, t1) counts only inside it.
"""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np

from ....core.vectors import Array
from .collector import Collector
from .text import Text

DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4})0*)?")
YEAR = 365.25
_MJD_ZERO = datetime.date(1858, 11, 17).toordinal()

Term = tuple[float, float]


class _VaryingPart(NamedTuple):
    line: int
    C: float
    S: float
    start: float | None


class Trends:
    """Collects the rows that hold at the date `mjd`, for the terms up to `degree`."""

    def __init__(
        self, text: Text, collector: Collector, degree: int | None, mjd: float | None
    ) -> None:
        self._text, self._collector, self._degree, self._mjd = text, collector, degree, mjd
        self._rows: dict[tuple[str, Term, float], _VaryingPart] = {}  # by key, term and period
        self._spans: dict[Term, tuple[int, float, float]] = {}  # a line, the first and last dates
        self._seen: set[tuple[str, Term, float, float | None]] = set()
        self._unwanted: set[Term] = set()
        self._terms: dict[Term, int] = {}  # each varying term, with one of its lines

    def add(
        self,
        line: int,
        key: str,
        row: list[float],
        start: float | None = None,
        end: float | None = None,
        period: float = 0.0,
    ) -> bool:
        """Store a row (n, m, C, S), and return whether it is its term's constant part."""
        term = row[0], row[1]
        if (key, term, period, start) in self._seen:
            raise self._text.error(line, f"a duplicate {key} row: remove one of them")
        self._seen.add((key, term, period, start))
        self._terms.setdefault(term, line)
        if key != "gfct":
            self._text.count_rows(1, check=False)

        if self._degree is not None and term[0] > self._degree:
            # The term is above the wanted degree, but one of its rows must be counted, to show that
            # the file is whole.
            if key != "gfct" or term in self._unwanted:
                return False
            self._unwanted.add(term)
            return True
        if self._mjd is None:
            raise self._text.error(
                line, 'the model varies with time: give an epoch, such as Time("2020-01-01")'
            )
        if start is not None and end is not None:
            _, first, last = self._spans.get(term, (line, start, end))
            self._spans[term] = line, min(first, start), max(last, end)
            if not start <= self._mjd < end:
                return False
        if (key, term, period) in self._rows:
            raise self._text.error(
                line, f"a duplicate {key} row for this epoch: remove one of them"
            )
        self._rows[key, term, period] = _VaryingPart(line, row[2], row[3], start)
        return key == "gfct"

    def has(self, n: int, m: int) -> bool:
        """Tell whether a term varies."""
        return (n, m) in self._terms

    def check_cover(self) -> None:
        """Refuse an impossible term, and a date that lies outside all of some term's intervals."""
        if self._terms:
            self._collector.check(np.array([*self._terms.values()]), np.array([*self._terms]))
        covered = {term for _, term, _ in self._rows}
        for term, (line, first, last) in self._spans.items():
            if term not in covered:
                raise self._text.error(
                    line,
                    f"the epoch is outside the intervals of the term ({term[0]:g}, {term[1]:g}), "
                    f"which run from {_format_mjd(first)} to {_format_mjd(last)}: "
                    "choose an epoch inside them",
                )

    def apply(self, C: Array, S: Array) -> None:
        """Add the trends and the periodic terms to the constant parts in C and S."""
        for (key, term, period), row in self._rows.items():
            if key == "gfct":
                continue
            n, m = int(term[0]), int(term[1])
            start = (
                self._rows.get(("gfct", term, 0.0), row).start if row.start is None else row.start
            )
            # A rate with a date of its own, as other formats have, may act on a term that is 0.
            stands = self._collector.has(n, m) or (key == "rate" and n < len(C) and m < C.shape[1])
            if start is None or self._mjd is None or not stands:
                lacks = "constant" if key == "rate" else "gfct"
                raise self._text.error(
                    row.line, f"this {key} row's term has no {lacks} row: add it"
                )
            years = (self._mjd - start) / YEAR
            wave = {"acos": math.cos, "asin": math.sin}.get(key)
            factor = wave(math.tau * years / period) if wave else years
            C[n, m] += factor * row.C
            S[n, m] += factor * row.S


def read_date(text: Text, line: int, word: str, noon: bool = True) -> float:
    """Read yyyymmdd or yyyymmdd.hhmm as an MJD. Published files have a minute 60.

    With `noon`, a bare date stands for the middle of that day, as a reference date does in Orekit.
    """
    parts = DATE.fullmatch(word)
    try:
        if parts:
            hours, minutes = divmod(int((parts[4] or "12" * noon).ljust(4, "0")), 100)
            day = datetime.date(*map(int, parts.groups()[:3])).toordinal() - _MJD_ZERO
            if hours <= 24 and minutes <= 60:
                return day + hours / 24 + minutes / 1440
    except ValueError:
        pass
    raise text.error(line, f"{word[:40]!r} is not a date, yyyymmdd or yyyymmdd.hhmm")


def _format_mjd(mjd: float) -> str:
    day = min(math.floor(mjd) + _MJD_ZERO, datetime.date.max.toordinal())
    return f"{datetime.date.fromordinal(day):%Y%m%d}"
