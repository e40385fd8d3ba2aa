"""GMAT's .cof files, in metres and fixed columns.

    COMMENT, and lines that start with C
    POTFIELD degree order flag GM radius normalised
    RECOEF n m C S
    END

A zonal row may lack S. A constant of 0 leaves it to GMAT's own value for the body.
"""

from ..reading.assembler import Assembler
from ..reading.cells import separator_of, split_touching_fields, value_of, words_of
from ..reading.gm_and_radius import positive
from ..reading.interface import Header, Reading, Request
from ..reading.rows import UsualRow, read_rows
from ..reading.text import Text


def read_gmat(text: Text, request: Request) -> Reading | None:
    """Read a file that has a POTFIELD line."""
    at = text.find(r"potfield[\s,;]*\d")
    if not at:
        return None
    if 0 < (first := text.find(r"recoef[\s,;]+\d")) < at:
        raise text.error(first, "this row is above the POTFIELD line: move it below")
    separator, end = separator_of(text.head.lines[at:]), 0

    def fields(line: str, key: str) -> list[str]:
        first, *rest = words_of(line, separator) or [""]
        return split_touching_fields([first[len(key) :], *rest] if len(first) > len(key) else rest)

    def parse(number: int, line: str) -> list[float] | None:
        nonlocal end
        key = "".join(words_of(line, separator)[:1]).lower()
        if key in ("end", "99999"):
            end = end or number
            return None
        if not key.startswith("recoef"):
            if not key or key[0] == "c" or end:
                return None
            raise text.error(number, "a row must start with RECOEF, and a comment with C")
        words = fields(line, "recoef")
        if len(words) == 3 and value_of(words[1]) == 0:
            words.append("0")
        if len(words) not in (4, 6):
            raise text.error(number, "a row needs n, m, C and S: this one is cut off or damaged")
        return [text.number(number, word) for word in words][:4]

    terms = Assembler(
        text, _potfield_header(text, at, fields(text.head.lines[at - 1], "potfield")), request
    )
    for lines, rows in read_rows(text, at, UsualRow(separator, 4, "recoef", packed=True), parse):
        if 0 < end < lines[-1]:
            raise text.error(end, "rows follow this END line: remove it, or them")
        terms.add([(lines, rows)])
    return terms.finish(separator, closed=end > 0)


def _potfield_header(text: Text, line: int, words: list[str]) -> Header:
    if len(words) == 5 and value_of(words[2]) not in (0, 1):
        words.insert(2, "0")  # the flag, which GMAT does not use, was blank
    if len(words) < 6:
        raise text.error(line, "POTFIELD needs degree, order, a flag, GM, radius and 1.0")
    gm, radius = (
        None if value_of(word) == 0 else positive(text, line, word, name)
        for word, name in ((words[3], "GM"), (words[4], "radius"))
    )
    if value_of(words[5]) not in (0, 1):
        raise text.error(line, "POTFIELD must end with 1.0 (normalised) or 0.0 (unnormalised)")
    degree, order = (
        text.whole(line, words[0], "the degree"),
        text.whole(line, words[1], "the order"),
    )
    normalised = value_of(words[5]) == 1
    return Header(
        gm, radius, degree, order, line, normalised=normalised, zonals_first=True, has_end=True
    )
