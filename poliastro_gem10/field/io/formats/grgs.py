"""The format of the Groupe de Recherche de Géodésie Spatiale, in metres and fixed columns.

    FIELD - title
    AE  1/F  GM  OMEGA, and their values on the next line
    REFERENCE DATE : year, and maybe Tide convention: "TIDE FREE"
    MAXIMAL DEGREE : degree
    L  M DOT  CBAR  SBAR  SIGMA C  SIGMA S, and maybe LIB

A row that says DOT is a rate, by the year.
"""

import re

from ..reading.assembler import Assembler
from ..reading.cells import is_comment, separator_of, split_touching_fields, words_of
from ..reading.free_text import with_remarks
from ..reading.gm_and_radius import positive
from ..reading.interface import Header, Reading, Request
from ..reading.rows import SAMPLE, UsualRow, commonest, read_rows
from ..reading.text import Text
from ..reading.trends import YEAR, read_date

_TAG = re.compile(
    r"^([\s\d,;\"]*\d)[\s,;\"]*?([a-z][a-z\d][a-z])(?=[\s,;\".+-]|0\.)", re.IGNORECASE
)


def read_grgs(text: Text, request: Request) -> Reading | None:
    """Read a GRGS file, or return None if the file lacks the titles of GRGS's constants."""
    at = text.find(r"ae\W+1/f\W+gm\W+omega")
    if not at:
        return None
    start = text.find(r"l\W+m\W+dot\W+cbar")
    if not at + 1 < start:
        raise text.error(
            at, "the line L M DOT CBAR SBAR is missing: the file is cut off or damaged"
        )
    lines = text.head.lines
    separator = separator_of([line for line in lines[start:] if not _TAG.match(line)])
    terms = Assembler(text, _grgs_header(text, at, start, separator), request)

    def fields(line: str) -> list[str]:
        words = split_touching_fields(words_of(line, separator))
        return words[:2] + words[3:] if words[2:3] == [""] and len(words) > 6 else words

    def parse(number: int, line: str) -> list[float] | None:
        if tag := _TAG.match(line):
            if tag[2].lower() != "dot":
                raise text.error(
                    number, f"{tag[2]} rows are not read: take this model in the ICGEM format"
                )
            line = f"{tag[1]} {line[tag.end() :]}"
        words = fields(line)
        if not words:
            return None
        if len(words) not in (4, 6, 7):
            raise text.error(
                number, "a row needs n, m, C, S and errors: this is cut off or damaged"
            )
        row = [text.number(number, word) for word in words][:4]
        if tag:
            terms.trends.add(number, "rate", row, _reference_date(text, start))
        return None if tag else row

    width = commonest(len(fields(line)) for line in lines[start:][:SAMPLE] if not _TAG.match(line))
    usual = UsualRow(separator, width * (width in (4, 6, 7)), packed=True)
    terms.add(read_rows(text, start, usual, parse))
    return terms.finish(separator)


def _grgs_header(text: Text, at: int, start: int, separator: str | None) -> Header:
    lines = text.head.lines
    at = next(
        (i for i in range(at, start) if lines[i].strip(" \t,;") and not is_comment(lines[i])), at
    )
    words = split_touching_fields(["", *words_of(lines[at], separator)])[1:]
    if len(words) != 4:
        raise text.error(at + 1, "this line needs four numbers: AE, 1/F, GM and OMEGA")
    line = text.find(r"maximal[^\w\n]+degree[^\w\n]+\d")
    if not line:
        raise text.error(start, "the header has no MAXIMAL DEGREE: add that line")
    degree = text.whole(line, re.findall(r"\d+", lines[line - 1])[0], "the degree")
    gm, radius = positive(text, at + 1, words[2], "GM"), positive(text, at + 1, words[0], "radius")
    header = Header(gm, radius, degree, degree, line, zonals_first=True)
    return with_remarks(header, enumerate(lines[:start], 1))


def _reference_date(text: Text, start: int) -> float:
    """Return the rates' reference date as an MJD. A year starts at noon, as in Orekit."""
    line = text.find(r"reference[^\w\n]+date[^\w\n]+\d{4}\b")
    if not line:
        raise text.error(start, "the rates have no REFERENCE DATE: add that line, with a year")
    year, fraction = re.findall(r"(\d{4})(?:[.,](\d+))?", text.head.lines[line - 1])[0]
    return read_date(text, line, f"{year}0101") + float(f"0.{fraction}") * YEAR
