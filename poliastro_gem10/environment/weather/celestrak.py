"""Reading CelesTrak's space-weather files: the CSV form, and the older text form.

Both have a row for each observed day, then some weeks of daily forecasts, and then a forecast for
the first of each month, without Ap. The flux that is read is the observed one, not the one that
is adjusted to 1 au, since that is what NRLMSISE-00 takes.
"""

import csv
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...support.lines import Lines
from .dates import days_of
from .record import Record, iso

_REMEDY = "save SW-All.csv or SW-All.txt from celestrak.org/SpaceData again"
_OBSERVED, _DAILY, _MONTHLY = range(3)
_KINDS = {"OBS": _OBSERVED, "INT": _OBSERVED, "PRD": _DAILY, "PRM": _MONTHLY}
_COLUMNS = "DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE"
# The text form's sections, each with the numbers of cells that its rows may have.
_SECTIONS = {
    "OBSERVED": (_OBSERVED, {33}),
    "DAILY_PREDICTED": (_DAILY, {32, 33}),
    "MONTHLY_PREDICTED": (_MONTHLY, {12}),
    "MONTHLY_FIT": (_MONTHLY, {12}),
}
_AP_CELL = 22
_RANGES = {"the flux F10.7": (50, 3000), "the 81-day mean": (50, 400), "Ap": (0, 400)}
# In days. The first monthly forecast is for the second month after the last daily one begins.
_LONGEST_MONTH, _LONGEST_JOIN = 31, 62


class _Row(NamedTuple):
    line: int
    kind: int
    date: str
    cells: tuple[str, ...]  # the flux, its mean and Ap


def read(source: Any) -> Record:
    """Return a file's record, with its monthly forecast drawn out to days."""
    lines = Lines.read(source, _REMEDY)
    is_text = any(line.split()[:1] == ["BEGIN"] for line in lines.texts[:200])
    rows = list(_text_rows(lines) if is_text else _csv_rows(lines))
    if not any(row.kind == _OBSERVED for row in rows):
        raise lines.error(len(lines.texts), "the file ends without one observed day")
    dated = sorted(zip(days_of([(row.line, row.date) for row in rows], lines), rows, strict=True))
    daily = [pair for pair in dated if pair[1].kind != _MONTHLY]
    monthly = [pair for pair in dated if pair[1].kind == _MONTHLY and pair[0] > daily[-1][0]]
    _check_gaps(daily, 1, lines)
    _check_gaps(daily[-1:] + monthly[:1], _LONGEST_JOIN, lines)
    _check_gaps(monthly, _LONGEST_MONTH, lines)

    known, values = zip(*((day, _numbers(row, lines)) for day, row in daily + monthly), strict=True)
    days, (flux, mean, ap, observed) = np.arange(known[0], known[-1] + 1), np.array(values).T
    filled = np.array([np.interp(days, known, row) for row in (flux, mean, ap, observed)])
    filled[2:, : len(daily)] = ap[: len(daily)], observed[: len(daily)]
    filled[2:, len(daily) :] = np.array([[np.nan], [0]])
    return Record(known[0], filled.round(1))


def _csv_rows(lines: Lines) -> Iterator[_Row]:
    header, delimiter, names = _header(lines)
    if missing := [name for name in _COLUMNS if name not in names]:
        raise lines.error(header, f"the header has no column {missing[0]}")
    places = [names.index(name) for name in _COLUMNS]
    width = max(i for i, name in enumerate(names) if name) + 1
    for number, text in enumerate(lines.texts[header:], header + 1):
        cells = _cells(text, delimiter)
        if not any(cells) or cells[0].startswith("#") or _names(cells) == names:
            continue
        if len(cells) < width or any(cells[width:]):
            cause = "is cut off" if len(cells) < width else "has cells too many"
            raise lines.error(number, f"the row {cause}, with {len(cells)} for {width} columns")
        date, *numbers, kind = (cells[i] for i in places)
        if kind.upper() not in _KINDS:
            raise lines.error(number, f"{_COLUMNS[-1]} is {kind!r}, not one of {', '.join(_KINDS)}")
        yield _Row(number, _KINDS[kind.upper()], date, tuple(numbers))


def _header(lines: Lines) -> tuple[int, str, list[str]]:
    """Return the header's line, the delimiter and the names of the columns."""
    for number, text in enumerate(lines.texts[:50], 1):
        for delimiter in ",;\t|":
            if len({*_COLUMNS} & {*(names := _names(_cells(text, delimiter)))}) > 1:
                return number, delimiter, names
    if not any(map(str.strip, lines.texts)):
        raise lines.error(1, "the file is empty")
    raise lines.error(
        1,
        "this is not one of CelesTrak's space-weather files, which have a header with DATE and "
        "F10.7_OBS, or a line BEGIN OBSERVED",
    )


def _cells(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    parts = csv.reader(
        [text[:10_000].replace("\0", "")], delimiter=delimiter, skipinitialspace=True
    )
    return [cell.strip() for cell in next(parts)]


def _names(cells: list[str]) -> list[str]:
    return [cell.upper().replace(" ", "_") for cell in cells]


def _text_rows(lines: Lines) -> Iterator[_Row]:
    section = ""
    for number, text in enumerate(lines.texts, 1):
        cells = text.split()
        if cells[:1] == ["BEGIN"] and not section:
            if (section := cells[-1]) not in _SECTIONS:
                raise lines.error(number, f"a space-weather file has no section {section}")
        elif cells == ["END", section]:
            section = ""
        elif cells and (section or cells[0].isdigit()) and not cells[0].startswith("#"):
            kind, counts = _SECTIONS.get(section, (None, ()))
            if kind is None or not cells[0].isdigit():
                raise lines.error(number, "a line BEGIN or END is missing or damaged before this")
            if len(cells) not in counts:
                cause = "is cut off" if len(cells) < min(counts) else "has cells too many"
                raise lines.error(number, f"the row {cause}, with {len(cells)} for {max(counts)}")
            ap = "" if kind == _MONTHLY else cells[_AP_CELL]
            yield _Row(number, kind, "-".join(cells[:3]), (*cells[-3:-1], ap))
    if section:
        raise lines.error(len(lines.texts), f"the file is cut off, with no line END {section}")


def _check_gaps(dated: list[tuple[int, _Row]], longest: int, lines: Lines) -> None:
    for (before, earlier), (day, row) in pairwise(dated):
        if day == before:
            raise lines.error(
                row.line, f"{iso(day)} is given twice, here and on line {earlier.line}"
            )
        if day - before > longest:
            raise lines.error(row.line, f"there is a gap between {iso(before)} and {iso(day)}")


def _numbers(row: _Row, lines: Lines) -> list[float]:
    """Return a row's flux, mean, Ap, and whether it is observed."""
    numbers = []
    for cell, (name, (least, most)) in zip(row.cells, _RANGES.items(), strict=True):
        if name == "Ap" and (row.kind == _MONTHLY or (row.kind == _DAILY and not cell)):
            numbers.append(math.nan)
            continue
        # A comma is a spreadsheet's decimal mark, since no index reaches a thousand with decimals.
        if not re.fullmatch(r"\+?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]+)?", cell):
            cause = f"is {cell!r}, not a number" if cell else "is missing, which leaves a gap"
            raise lines.error(row.line, f"{name} {cause}")
        numbers.append(float(cell.replace(",", ".")))
        if not least <= numbers[-1] <= most:
            raise lines.error(row.line, f"{name} is {cell}, outside its range of {least} to {most}")
    return [*numbers, row.kind == _OBSERVED]
