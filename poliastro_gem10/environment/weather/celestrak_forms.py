"""The rows of CelesTrak's space-weather files, in the CSV form and in the text form.

The text form has 33 cells to a row, in the fixed columns that the FORTRAN FORMAT line of its header
gives, and a missing value is blank. The flux that is taken is the observed one, as NRLMSISE-00
needs, and not the one that is adjusted to 1 au.
"""

import csv
import re
from collections.abc import Iterator
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from ...support.lines import Lines


class Origin(IntEnum):
    """Where a row's values come from, best first."""

    OBSERVED = 0
    DAILY_PREDICTED = 1
    MONTHLY_PREDICTED = 2
    MONTHLY_FIT = 3


class WeatherRow(NamedTuple):
    """A row's line number and origin, and the text of its cells."""

    line: int
    origin: Origin
    date: str
    cells: tuple[str, ...]  # the flux, its 81-day mean and Ap


_CSV_COLUMNS = "DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE"
_CSV_ORIGINS = {
    "OBS": Origin.OBSERVED,
    "INT": Origin.OBSERVED,
    "PRD": Origin.DAILY_PREDICTED,
    "PRM": Origin.MONTHLY_PREDICTED,
}
_USUAL_FORMAT = "I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1"
_TEXT_CELLS, _MONTHLY_CELLS = 33, 12  # a monthly row seldom has a qualifier or geomagnetic cells
# Places in a text row: of some cells, and of all those that have a decimal point.
_FIRST_KP, _AP, _CP, _SUNSPOTS, _QUALIFIER, _FLUX, _MEAN = 5, 22, 23, 25, 27, 30, 31
_DECIMALS = {_CP, 26, 28, 29, _FLUX, _MEAN, 32}
# A flux of four digits fills its column, and so touches the number before it.
_CELL = re.compile(r"\S*?\.[0-9](?=[0-9]{4}\.)|\S+")


def weather_rows(lines: Lines) -> list[WeatherRow]:
    """Return the rows of a file in either form."""
    is_text = any(line.split()[:1] == ["BEGIN"] for line in lines.texts[:200])
    return list(_text_rows(lines) if is_text else _csv_rows(lines))


def _csv_rows(lines: Lines) -> Iterator[WeatherRow]:
    header, delimiter, names = _csv_header(lines)
    if missing := [name for name in _CSV_COLUMNS if name not in names]:
        raise lines.error(header, f"the header has no column {missing[0]}")
    places = [names.index(name) for name in _CSV_COLUMNS]
    # A row may leave out the further columns that someone has added after CelesTrak's own.
    least = 1 + max(*places, *(i for i, name in enumerate(names) if name.startswith("F10.7")))
    most = 1 + max(i for i, name in enumerate(names) if name)
    for number, text in enumerate(lines.texts[header:], header + 1):
        cells = _csv_cells(text, delimiter)
        if not any(cells) or cells[0].startswith("#") or _as_names(cells) == names:
            continue
        if len(cells) < least or any(cells[most:]):
            cause = "is cut off" if len(cells) < least else "has cells too many"
            raise lines.error(number, f"the row {cause}, with {len(cells)} for {most} columns")
        date, *numbers, label = (cells[i] for i in places)
        if label.upper() not in _CSV_ORIGINS:
            known = ", ".join(_CSV_ORIGINS)
            raise lines.error(number, f"{_CSV_COLUMNS[-1]} is {label!r}, not one of {known}")
        yield WeatherRow(number, _CSV_ORIGINS[label.upper()], date, tuple(numbers))


def _csv_header(lines: Lines) -> tuple[int, str, list[str]]:
    """Return the header's line, the delimiter and the names of the columns."""
    for number, text in enumerate(lines.texts[:50], 1):
        for delimiter in ",;\t|":
            if len({*_CSV_COLUMNS} & {*(names := _as_names(_csv_cells(text, delimiter)))}) > 1:
                return number, delimiter, names
    if not any(map(str.strip, lines.texts)):
        raise lines.error(1, "the file is empty")
    raise lines.error(
        1,
        "this is not one of CelesTrak's space-weather files, which have a header with DATE and "
        "F10.7_OBS, or a line BEGIN OBSERVED",
    )


def _csv_cells(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    parts = csv.reader(
        [text[:10_000].replace("\0", "")], delimiter=delimiter, skipinitialspace=True
    )
    return [cell.strip() for cell in next(parts)]


def _as_names(cells: list[str]) -> list[str]:
    return [cell.upper().replace(" ", "_") for cell in cells]


def _text_rows(lines: Lines) -> Iterator[WeatherRow]:
    section, places = "", _places_by_end(lines)
    for number, text in enumerate(lines.texts, 1):
        words = text.split()
        if words[:1] == ["BEGIN"] and not section:
            if (section := words[-1]) not in Origin.__members__:
                raise lines.error(number, f"a space-weather file has no section {section}")
        elif words == ["END", section]:
            section = ""
        elif words and (section or words[0].isdigit()) and not words[0].startswith("#"):
            if not section or not words[0].isdigit():
                raise lines.error(number, "a line BEGIN or END is missing or damaged before this")
            if not (cells := _in_columns(text.strip(), places) or _in_usual_order(words)):
                cause = "is cut off, or its" if len(words) < _TEXT_CELLS else "is too long, and its"
                raise lines.error(number, f"the row {cause} cells are out of their columns")
            numbers = cells[_FLUX], cells[_MEAN], cells[_AP]
            yield WeatherRow(number, Origin[section], "-".join(cells[:3]), numbers)
    if section:
        raise lines.error(len(lines.texts), f"the file is cut off, with no line END {section}")


def _places_by_end(lines: Lines) -> dict[int, int]:
    """Map each column in which a cell of the text form may end to that cell's place in its row."""
    line, fields = 1, _USUAL_FORMAT
    for number, text in enumerate(lines.texts[:200], 1):
        if found := re.match(r"[#\s]*FORMAT ?\((.{,200})\)", text):
            line, fields = number, found[1]
    repeats = re.findall(r"\b([0-9]{,2})[IF]([0-9]+)", fields)
    widths = [int(width) for count, width in repeats for _ in range(int(count or 1))]
    if len(widths) < _TEXT_CELLS:
        raise lines.error(line, f"this FORMAT is not that of the {_TEXT_CELLS} cells of weather")
    ends = list(accumulate(widths[:_TEXT_CELLS]))
    # Version 1.3, which adds the flux at 30 cm, has one space more than its FORMAT says.
    shifted = {end + 1: place for place, end in enumerate(ends) if place > _QUALIFIER}
    return shifted | {end: place for place, end in enumerate(ends)}


def _in_columns(text: str, places: dict[int, int]) -> list[str] | None:
    """Return a text row's cells, or None if one does not end where a column does."""
    cells, width = [""] * _TEXT_CELLS, max(places)
    for found in _CELL.finditer(text[: 2 * width]):
        if found.end() in places:
            cells[places[found.end()]] = found[0]
        elif found.start() < width:  # what begins later is in a further column
            return None
    return cells


def _in_usual_order(words: list[str]) -> list[str] | None:
    """Return the cells of a text row that has lost its spacing, if it is clear which are blank."""
    cells = list(words)
    if len(cells) == _MONTHLY_CELLS:
        cells[_FIRST_KP:_FIRST_KP] = [""] * (_SUNSPOTS - _FIRST_KP)
    if len(cells) == _TEXT_CELLS - 1:
        cells.insert(_QUALIFIER, "")
    decimals = {place for place, cell in enumerate(cells) if re.fullmatch(r"[0-9]+\.[0-9]+", cell)}
    return cells if len(cells) == _TEXT_CELLS and decimals | {_CP} == _DECIMALS else None
