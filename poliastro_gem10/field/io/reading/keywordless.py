"""What the formats without keywords share.

Such a file is free text, then perhaps a line of bare constants, and then rows of numbers.
`outline_of` finds those parts. Each format recognises its own line of constants, makes a header
of it, and calls `read_plain_rows`.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from .assembler import Assembler
from .cells import (
    is_comment,
    is_whole,
    leading_numbers,
    looks_like_data,
    separator_of,
    split,
    terms_in,
    value_of,
)
from .collector import MAX_FILE_DEGREE
from .column_titles import USUAL, Titles, bears_out, find_titles, names_columns
from .free_text import with_remarks
from .gm_and_radius import UNIT, names_constants
from .interface import Header, Reading, Request
from .rows import SAMPLE, Rows, UsualRow, commonest, read_rows
from .text import Text, is_number


class Outline(NamedTuple):
    """Where the free text, the constants and the rows of a file without keywords are."""

    separator: str | None
    above: list[tuple[int, str]]  # the numbered lines of text above the rows
    line: int  # the number of the line of constants, or 0
    constants: list[str]  # the numbers on the line of constants
    start: int  # how many lines come before the first row
    sample: list[list[str]]  # the cells of the first rows


def outline_of(text: Text) -> Outline:
    """Find where the rows start. The first line that looks like data is the first row."""
    lines, separator = text.head.lines, separator_of(text.head.lines)
    label = text.find(r"end\n") if text.find("pds_version_id|ccsd3z") else 0
    above: list[tuple[int, str]] = []
    at, constants = 0, []
    for index, line in enumerate(lines[label:], label):
        if not line.strip(' \t,;|"-=_*'):
            continue
        words = [] if is_comment(line) else _loose_words(line, separator)
        if words and not at and (found := _constants(words, lines, index, separator, above)):
            at, constants = index + 1, found
        elif words and _is_row(line, words, separator):
            return Outline(
                separator, above, at, constants, index, _first_rows(lines, index, separator)
            )
        above.append((index + 1, line))
    return Outline(separator, above, at, constants, len(lines), [])


def _is_row(line: str, words: list[str], separator: str | None) -> bool:
    if not is_number(words[0]) and names_constants(line) and len(leading_numbers(words[1:])) < 3:
        return False
    return looks_like_data(split(line, separator)) or looks_like_data(words)


def _loose_words(line: str, separator: str | None) -> list[str]:
    """Split a line that need not follow the rows' separator."""
    if separator == "," and not re.search(r'"[+-]?\d+,\d[^\s,"]*"', line):
        line = re.sub(r"[,;|]", " ", line)
    elif separator == ",":
        line = " ".join(split(line, separator))
    else:
        line = re.sub(r"[;|]|,(?!\d)" + "|," * ("." in line), " ", line)
    return split(line, None)


def _constants(
    words: list[str], lines: list[str], index: int, by: str | None, above: list[tuple[int, str]]
) -> list[str]:
    """Return the numbers that start this line, if they are a header's and cannot be a row's."""
    numbers = leading_numbers([w for w in words if not re.fullmatch(rf"\W?{UNIT}\W?", w.lower())])
    if len(numbers) < 2 or min(map(value_of, numbers[:2])) <= 0:
        return []
    n, m = map(value_of, numbers[:2])
    if n > 1 and [*map(value_of, words[1:])] == [1, 1]:  # CHarm's degree, with no constants
        return numbers
    indices = n.is_integer() and m.is_integer() and max(n, m) <= MAX_FILE_DEGREE
    # A row starts with a degree and an order, and is as wide as the rows below it. Whole constants
    # may look the same, but then a degree follows them in the fourth place.
    as_wide = len(split(lines[index], by)) == commonest(map(len, _first_rows(lines, index + 1, by)))
    has_degree = n > 10 and any(is_whole(word) and value_of(word) > 1 for word in numbers[3:4])
    if indices and len(words) > 2 and (m <= n or as_wide) and not has_degree:
        return []
    if as_wide and any(names_columns(line) for _, line in above[-50:]):
        return []
    return numbers


def _first_rows(lines: list[str], start: int, separator: str | None) -> list[list[str]]:
    return list(islice(filter(None, (split(line, separator) for line in lines[start:])), SAMPLE))


def read_plain_rows(
    text: Text, outline: Outline, header: Header, request: Request, closed: bool = False
) -> Reading:
    """Read rows of n, m, C and S, with pairs of errors or under titles."""
    terms, parser = Assembler(text, header, request), _PlainRowParser(text, outline)
    terms.add(parser.rows())
    reading = terms.finish(outline.separator, closed)
    if header.normalised:
        reading = reading._replace(header=with_remarks(reading.header, parser.remarks))
    return reading


class _PlainRowParser:
    def __init__(self, text: Text, outline: Outline) -> None:
        self._text, self._outline, self.remarks = text, outline, list(outline.above)
        self._separator = outline.separator
        self._margin = 0  # empty columns on the left
        rows = outline.sample
        width = commonest(map(len, rows))
        self._titles = (
            find_titles(text, outline.above, rows, width, outline.separator) if rows else Titles()
        )
        if not self._titles.width:
            self._fit_separator()
        rows = [self._cells(line) for line in text.head.lines[outline.start :][:SAMPLE]]
        self._rows = [row for row in rows if row]
        self._width = commonest(map(len, self._rows))
        self._check_above()

    def _fit_separator(self) -> None:
        """Allow for empty columns on the left, and for tabs that only line the columns up."""
        rows = self._outline.sample
        self._margin = min((next(i for i, c in enumerate(row) if c) for row in rows), default=0)
        gaps = sum("" in row[self._margin : self._margin + 3] for row in rows)
        if self._separator == "\t" and 2 * gaps > len(rows):
            self._separator, self._margin = None, 0

    def _check_above(self) -> None:
        """Refuse a line above the rows that has numbers in the columns of n, m, C and S."""
        for number, line in self._outline.above:
            cells = split(line, self._separator) + [""] * (max(self._titles.columns) + 1)
            numbers = [is_number(cells[column]) for column in self._titles.columns]
            is_header = number == self._outline.line or names_constants(line)
            if self._titles.width and not is_header and (sum(numbers) > 2 or all(numbers[:2])):
                self._parse(number, line)
                raise self._text.error(
                    number, "this looks like a row, but is above the others: move it"
                )

    def rows(self) -> Rows:
        """Yield all rows, and then check that the right columns were taken for n, m, C and S."""
        width = self._width if (self._titles.width or self._width % 2 == 0) else 0
        usual = UsualRow(self._separator, width * (not self._margin), columns=self._titles.columns)
        yield from read_rows(self._text, self._outline.start, usual, self._parse)
        if self._rows and not bears_out(self._rows, self._titles.columns):
            raise self._text.error(
                self._outline.start + 1,
                "S(n,0) is not 0 in these rows, but another column is, so the columns are not "
                "n, m, C, S: name them in a row of titles, such as n m C sigmaC S sigmaS",
            )

    def _cells(self, line: str) -> list[str]:
        cells = split(line, self._separator)
        if self._separator == "\t" and not self._titles.width:
            cells = [word for cell in cells for word in cell.split() or [""]]
        if self._titles.width and self._separator is None:  # a note may have any number of words
            last = max(self._titles.columns) + 1
            return cells[:last] + leading_numbers(cells[last:])
        return cells if any(cells[: self._margin]) else cells[self._margin :]

    def _parse(self, number: int, line: str) -> Sequence[float] | None:
        text, cells, columns = self._text, self._cells(line), self._titles.columns
        if not cells:
            if "norm" in line.lower() and len(self.remarks) < 1000 + len(self._outline.above):
                self.remarks.append((number, line))
            return None
        if (
            self._outline.line
            and len(cells) == 8 > self._width
            and all(map(str.isdigit, cells[:4]))
        ):
            return None  # SHADR may go on with covariances: two terms, and four numbers
        padded = cells + [""] * (max(columns) + 1 - len(cells))
        n, m, C, S = (padded[column] for column in columns)
        if number == self._outline.start + 1 and not (is_whole(n) and is_whole(m)):
            raise text.error(
                number,
                "this is neither a title nor a row of numbers n, m, C, S: mend it, "
                "or start it with # if it is a comment",
            )
        if self._separator and not S and value_of(m) == 0 and "#" not in line:
            S = "0"  # a zonal term's empty cell
        if not (n and m and C and S):
            if not any(map(is_number, cells)):
                raise text.error(number, "this is no row: start it with # if it is a comment")
            raise text.error(number, "a row needs n, m, C and S: this one is cut off or damaged")
        self._check_width(number, cells, C, S)
        if len(cells) > self._width + 2 or (self._titles.width and self._separator is None):
            self._check_joined(number, line)
        errors = [] if self._titles.width else [cell for cell in cells[4:] if cell]
        return [text.number(number, word) for word in (n, m, C, S, *errors)][:4]

    def _check_joined(self, number: int, line: str) -> None:
        """Refuse two rows on one line, where the second would pass for errors or a note."""
        cells = split(line, self._separator)
        tail = " ".join(cells[max(self._titles.columns) :])
        if len(cells) > self._width + 2 and terms_in(tail):
            raise self._text.error(number, "a line break is lost here: mend it")

    def _check_width(self, number: int, cells: list[str], C: str, S: str) -> None:
        """Refuse a row whose columns may have slipped, by a lost cell or a stray separator."""
        width, usual, titled = len(cells), self._width, self._titles.width
        odd = width > 4 and width % 2 == 1
        if not titled:
            wrong = odd
        elif self._separator is None:
            wrong = width != usual and (odd or self._titles.columns != USUAL)
        else:
            wrong = width > max(usual, titled)
        if self._separator == "," and width > max(usual, 4):  # a decimal comma may split a number
            halves = [cell.lstrip("+-").isdigit() for cell in (C, S)]
            zonal = value_of(cells[self._titles.columns[1]]) == 0
            wrong |= is_number(cells[-1]) and (halves[0] or (halves[1] and not zonal))
        if wrong:
            raise self._text.error(
                number,
                f"the row's {width} columns do not fit n, m, C, S and pairs of errors, or the "
                "other rows: look for a stray separator, or name the columns in a title row",
            )
