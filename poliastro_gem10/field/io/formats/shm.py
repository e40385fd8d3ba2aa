"""The SHM format of GFZ's EIGEN models and of the GRACE Level-2 products (GSM), in metres.

    FIRST, and lines of CMMNT
    EARTH GM radius
    SHM degree order scale, then the normalisation and the permanent tide in words
    GRCOF2 n m C S errors start end flags

From release 6 on, a YAML header has the same facts. GRCOEF is an older GRCOF2. Their dates are
those of the data, and limit nothing. GRDOTA is a rate, by the year, with its reference date.
Rows that have been cut from their header are read too, if the caller gives the constants.
"""

import re

from ..reading.assembler import Assembler
from ..reading.cells import leading_numbers, separator_of, value_of, words_of
from ..reading.free_text import with_remarks
from ..reading.gm_and_radius import positive, stated_unit
from ..reading.interface import Header, Reading, Request
from ..reading.known_bodies import EARTH
from ..reading.rows import UsualRow, read_rows
from ..reading.text import Text
from ..reading.trends import read_date

_CONSTANT = ("grcof2", "grcoef")
_ROW = r"(?:grcof2|grcoef|grdota|g_bias|gdrift|g(?:cos|sin)\da)[\s,;]+\d"
# Matches even a row whose key or indices are damaged, which must not pass for the header.
_ANY_ROW = r"(?!cmmnt|earth|shm|#)(?:[^\s,;:]+[ \t,;]+){2,3}(?:-?\d*[.,]\d+[ed][+-]\d+[ \t,;]+){3}"
_TIDE_SYSTEMS = {"inclusive": "zero_tide", "exclusive": "tide_free"}
_YAML_KEYS = ("degree", "order", "normalization", "permanent_tide_flag", "product_id")
_DAMAGED = "a row needs n, m, C, S and errors: this one is cut off or damaged"

Entries = dict[str, tuple[int, str]]  # the line and the text of each fact, by its YAML key


def read_shm(text: Text, request: Request) -> Reading | None:
    """Read an SHM or GSM file, or return None if the file has neither their rows nor header."""
    first = text.find(_ROW)
    if not (first or text.find(r"first\W[^\n]*\bshm\b|earth_gravity_param\W*:")):
        return None
    if not first:
        raise text.error(text.lines_read, "there are no GRCOF2 rows: the file is cut off")
    lines = text.head.lines
    first = min(first, text.find(_ANY_ROW) or first)
    separator = separator_of(lines[first - 1 :])
    entries = _shm_entries([" ".join(words_of(line, separator)) for line in lines[: first - 1]])
    header, c20 = _shm_header(text, entries), 0.0
    if not ((header.gm or request.gm) and (header.radius or request.radius)):
        raise text.error(
            first,
            "the header above these rows is missing or lacks the constants, so gm and radius must "
            "be given. Take them from the whole file, or download that",
        )
    terms = Assembler(text, header, request)

    def parse(number: int, line: str) -> list[float] | None:
        key, *words = words_of(line.lower(), separator) or ["cmmnt"]
        if key == "cmmnt":
            return None
        if key not in (*_CONSTANT, "grdota"):
            if re.match(_ROW, f"{key} 0"):
                cause = "is of GRGS's extended GRACE format: take this model in the ICGEM format"
                raise text.error(number, f"a {key.upper()} row {cause}")
            raise text.error(number, "a row must start with GRCOF2, GRCOEF, GRDOTA or CMMNT")
        numbers = leading_numbers(words)[:6]
        if len(numbers) not in (4, 6) or "g" in "".join(words):
            raise text.error(number, _DAMAGED)
        row = [text.number(number, word) for word in [*numbers, "0", "0"][:6]]
        if key != "grdota":
            return row
        date = next(filter(None, words[len(numbers) :]), "")
        terms.trends.add(number, "rate", row, read_date(text, number, date))
        return None

    key = "grcof2" if text.find("grcof2") else "grcoef"
    usual = UsualRow(separator, 6, key, columns=range(6), tail=True)
    for numbers, rows in read_rows(text, first - 1, usual, parse):
        if (dated := rows[:, 5] > 1e7).any():  # a date has slipped into the errors
            raise text.error(numbers[dated.argmax()], _DAMAGED)
        terms.add([(numbers, rows)])
        c20 += rows[(rows[:, 0] == 2) & (rows[:, 1] == 0), 2].sum()
    reading = terms.finish(separator)
    # Without a header, only the Earth's flattening tells a whole field from a change to one.
    if header.max_degree is None and abs(c20) < abs(EARTH.c20) / 2:
        raise text.error(
            first,
            f"the header is missing and C(2,0) is {c20:.3g}, so these rows are not the Earth's "
            "whole field: take the GSM product, with its header",
        )
    return reading


def _shm_entries(lines: list[str]) -> Entries:
    entries: Entries = {}
    parent = ""  # the last YAML key without a value
    for number, line in enumerate(lines, 1):
        key, *words = line.lower().split() or [""]
        if key == "earth" and len(words) >= 2 and value_of(words[0]) > 0:
            entries["earth_gravity_param value"] = number, words[0]
            entries["mean_equator_radius value"] = number, words[1]
        elif key == "shm" and len(words) >= 2:
            rest = number, " ".join(words[2:])
            entries.update(degree=(number, words[0]), order=(number, words[1]))
            entries.update(normalization=rest, permanent_tide_flag=rest)
        elif pair := re.fullmatch(r"([\w-]+) ?:(.*)", line.lower().strip()):
            key, value = pair[1], pair[2].strip(" '")
            parent = parent if value else key
            if value:
                entries.setdefault(key if key in _YAML_KEYS else f"{parent} {key}", (number, value))
    return entries


def _shm_header(text: Text, entries: Entries) -> Header:
    def constant(key: str, name: str) -> float | None:
        if f"{key} value" not in entries:
            return None
        unit = stated_unit(text, *entries.get(f"{key} units", (0, "")))
        return positive(text, *entries[f"{key} value"], name, unit)

    line, product = entries.get("product_id", (0, ""))
    if re.match("ga[a-d]", product):
        raise text.error(line, "this is the atmosphere or the ocean alone: take the GSM product")
    tide = entries.get("permanent_tide_flag", (0, ""))[1]
    header = Header(
        constant("earth_gravity_param", "GM"),
        constant("mean_equator_radius", "radius"),
        max_degree=text.whole(*entries["degree"], "the degree") if "degree" in entries else None,
        max_order=text.whole(*entries["order"], "the order") if "order" in entries else None,
        degree_line=entries["degree"][0] if "degree" in entries else None,
        tide_system=next((v for word, v in _TIDE_SYSTEMS.items() if word in tide), "unknown"),
        zonals_first=True,
    )
    line, words = entries.get("normalization", (0, ""))
    words = re.sub(r"(?:in|ex)clusive.*|unknown.*", "", words)
    header = with_remarks(header, [(line, words)])
    return header._replace(remark_line=None) if header.normalised is False else header
