"""The rows of an ICGEM file, format 1.0 or 2.0.

As the format has it, a line with an unknown key is a comment, and so is all that follows a row's
last parameter. But what looks like a row is never passed over.
"""

import re
from collections.abc import Sequence

from ...reading.assembler import Assembler
from ...reading.cells import (
    is_whole,
    leading_numbers,
    looks_like_data,
    separator_of,
    value_of,
    words_of,
)
from ...reading.interface import Reading, Request
from ...reading.rows import SAMPLE, UsualRow, commonest, read_rows
from ...reading.text import Text, is_number
from ...reading.trends import DATE, Trends, read_date
from .header import Layout, is_entry, read_header

# For each key, what follows the errors in formats 1.0 and 2.0: dates, and a period.
_TIMES = {
    "gfc": ("", ""),
    "gfct": ("d", "dd"),
    "trnd": ("", "dd"),
    "dot": ("", "dd"),
    "acos": ("p", "ddp"),
    "asin": ("p", "ddp"),
}
_ROW = re.compile(rf"(?:{'|'.join(_TIMES)})\W*\d+\W+\d+\W+\d*\.\d")
_SPLIT = re.compile(r" [+-]?\d(?:\. \d+[ed]| \.\d)")
_SHORTEST_PERIOD = 1e-4  # years; anything less is an error column


def read_icgem(text: Text, request: Request) -> Reading | None:
    """Read a file that is in the ICGEM format, or was before it was damaged."""
    if not text.find(r"gfct?[\s,;]+\d|product_type\W|(?:begin|end)_of_head(?![a-z_])"):
        return None
    header, layout = read_header(text)
    lines = text.head.lines[layout.length :]
    separator = separator_of(lines)
    rows = (words_of(line.lower(), separator) for line in lines[:SAMPLE])
    width = commonest(len(leading_numbers(row[1:])) for row in rows if row[:1] == ["gfc"])
    if layout.errors is None:
        layout = layout._replace(errors=min(max(width - 4, 0) // 2 * 2, 4))
    terms = Assembler(text, header, request)
    parser = _IcgemRowParser(text, layout, separator, width, terms.trends)
    usual = UsualRow(separator, width * parser.allows(width), "gfc")
    terms.add(read_rows(text, layout.length, usual, parser.parse))
    return terms.finish(separator)


class _IcgemRowParser:
    def __init__(
        self, text: Text, layout: Layout, separator: str | None, width: int, trends: Trends
    ) -> None:
        self._text, self._separator, self._trends = text, separator, trends
        self._errors, self._has_intervals = layout.errors or 0, layout.has_intervals
        self._width = width  # how many numbers most gfc rows have
        self._least = max(4, min(width, 4 + self._errors))  # numbers before an unmarked comment

    def allows(self, count: int) -> bool:
        """Tell whether a row may have `count` numbers. Errors may be missing, but only in pairs."""
        return count >= 4 + self._errors or count in (4, 6)

    def parse(self, number: int, line: str) -> Sequence[float] | None:
        """Return the constant part of a term, if this line has one."""
        text = self._text
        key, *words = words_of(line.lower(), self._separator) or [""]
        if key not in _TIMES:
            self._check_comment(number, key, words)
            return None
        numbers = leading_numbers(words)
        rest = words[len(numbers) :]
        if rest and len(numbers) < self._least:
            text.number(number, rest[0])
        if rest and (_ROW.search(" ".join(rest)) or re.fullmatch(r"[ed]?[+-]\d+|e\d+", rest[0])):
            raise text.error(number, "a line break is lost here, or a number is split: mend it")
        if len(numbers) > self._width and key == "gfc" and _SPLIT.search(" ".join(numbers[1:5])):
            raise text.error(number, "a number is split at its decimal point: mend it")
        times = self._times(number, numbers, _TIMES[key][self._has_intervals])
        row = [text.number(number, word) for word in numbers[:4]]
        if key == "gfc":
            return row
        period = text.number(number, times.pop()) if key in ("acos", "asin") else 0.0
        dates = [read_date(text, number, word, not self._has_intervals) for word in times]
        start, end = [*dates, None, None][:2]
        constant = self._trends.add(number, key.replace("dot", "trnd"), row, start, end, period)
        return row if constant else None

    def _times(self, number: int, numbers: list[str], kinds: str) -> list[str]:
        """Return a row's dates and period. Headers miscount the errors, so each cell is tested."""
        if not kinds and self.allows(len(numbers)):
            return []
        for errors in (self._errors, 0, 2, 4) if kinds else ():
            times, more = numbers[4 + errors :][: len(kinds)], numbers[4 + errors + len(kinds) :]
            if len(times) < len(kinds) or not all(map(_is_time, times, kinds)):
                continue
            if kinds == "p" and not all(abs(value_of(x)) < 0.1 for x in numbers[4 : 4 + errors]):
                continue
            dated = DATE.fullmatch(times[0] if kinds == "p" else "".join(more[:1]))
            if dated and not self._has_intervals:
                cause = "this row has an interval: add the line 'format icgem2.0' to the header"
                raise self._text.error(number, cause)
            return times
        needs = {"": "", "p": " and a period", "d": " and a date", "dd": " and two dates"}
        raise self._text.error(
            number,
            f"the row needs n, m, C, S, then 0, 2 or 4 errors"
            f"{needs.get(kinds, ', two dates and a period')}: it is cut off or damaged",
        )

    def _check_comment(self, number: int, key: str, words: list[str]) -> None:
        cut = key and not words and any(one.startswith(key) for one in _TIMES)
        damaged = _ROW.search(" ".join([key, *words])) and not key.isalpha()
        numbers = list(filter(is_number, words))
        dated = len(key) > 4 and key.isalpha() and len(numbers) < 4 and all(map(is_whole, numbers))
        data = not dated and (looks_like_data(words) or looks_like_data([key, *words]))
        if cut or damaged or data:
            raise self._text.error(
                number, f"a row must start with one of {', '.join(_TIMES)}, and a comment with #"
            )
        if is_entry(" ".join([key, *words])):
            raise self._text.error(number, "this line is below end_of_head: move it above")


def _is_time(word: str, kind: str) -> bool:
    return bool(DATE.fullmatch(word)) if kind == "d" else value_of(word) >= _SHORTEST_PERIOD
