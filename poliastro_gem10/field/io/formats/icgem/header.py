"""The header of an ICGEM file (Förste, Barthelmes and Ince, "The ICGEM-format")."""

import re
from typing import NamedTuple

from ....tide_systems import TIDE_SYSTEMS
from ...reading.cells import separator_of
from ...reading.free_text import with_remarks
from ...reading.gm_and_radius import UNIT, positive, stated_unit
from ...reading.interface import Header
from ...reading.text import Text, is_number
from .writer import head_of

_GRID_KEYS = ("gridstep", "grid_format", "latlimit_north", "number_of_gridpoints")
_NUMERIC_KEYS = ("gravity_constant", "radius", "max_degree", "max_order")
_CHOICES = {
    "product_type": ("gravity_field",),
    "format": ("icgem1.0", "icgem2.0"),
    "norm": ("fully_normalized", "unnormalized"),
    "tide_system": TIDE_SYSTEMS,
}
_KEYS = (*_NUMERIC_KEYS, *_CHOICES, *_GRID_KEYS, "modelname", "errors")
_ERRORS = {"no": 0, "calibrated_and_formal": 4}
_LINE = re.compile(r"(\w+)(?:\s*[\[(]([^\])]*)[\])](?=[\s:=]+\d))?(\s*[:=]|)(.*)")
_REST_OF_NUMBER = re.compile(r"\d{3}(?!\d)|[.,]\d|[ed] ?[+-]?\d|[+-]\d|[x×*] ?10", re.IGNORECASE)


class Layout(NamedTuple):
    """What the reader of the rows needs to know from the header."""

    length: int  # of the header, in lines
    has_intervals: bool  # rows have intervals of validity, as in format 2.0
    errors: int | None  # how many columns of errors a row has


class _HeaderLine(NamedTuple):
    key: str
    value: str
    rest: str  # what follows the value
    text: str  # all that follows the key
    rank: int  # 2 for a key and a value alone; less if a colon or more words suggest free text
    line: int = 0


def read_header(text: Text) -> tuple[Header, Layout]:
    """Read the header, passing over free text."""
    length = text.find(r"end_of_head(?![a-z_])[^a-z\n]*\n") or _last(text, "end_of_head")
    if not length:
        cause = "there is no end_of_head line: the header is missing, cut off or damaged"
        raise text.error(len(text.head.lines), cause)
    lines = text.head.lines[:length]
    if length > 1 and re.match(r"\W*gfct?\W+\d+\W+\d+\W+\d", lines[-2].lower()):
        raise text.error(length - 1, "this row is above end_of_head: move it below")
    entries = _icgem_entries(text, lines, separator_of(text.head.lines[length:]))
    for key, entry in entries.items():
        if key in _GRID_KEYS:
            raise text.error(
                entry.line,
                "this is a grid of computed values (.gdf), not coefficients: "
                "download the model's .gfc file",
            )
    for key, choices in _CHOICES.items():
        if key in entries and entries[key].value not in choices:
            raise text.error(entries[key].line, f"{key} must be one of {', '.join(choices)}")
    if "max_degree" not in entries:
        raise text.error(length, "the header has no max_degree: add that line")

    def constant(key: str) -> float | None:
        if not (entry := entries.get(key)):
            return None
        if _REST_OF_NUMBER.match(entry.rest):
            raise text.error(entry.line, f"{key} is in several parts: write it as one number")
        unit = stated_unit(text, entry.line, entry.rest)
        return positive(text, entry.line, entry.value, key, unit)

    def whole(key: str) -> int | None:
        return text.whole(entries[key].line, entries[key].value, key) if key in entries else None

    value = {key: entry.value for key, entry in entries.items()}.get
    header = Header(
        gm=constant("gravity_constant"),
        radius=constant("radius"),
        max_degree=whole("max_degree"),
        max_order=whole("max_order"),
        degree_line=entries["max_degree"].line,
        name=entries["modelname"].text if "modelname" in entries else None,
        tide_system=value("tide_system") or "unknown",
        normalised=value("norm") != "unnormalized",
    )
    # Without the key "norm", free text may put the normalisation in doubt.
    if "norm" not in entries:
        said = with_remarks(header, enumerate(lines, 1)).remark_line
        header = header._replace(normalised=None, remark_line=said) if said else header
    errors = _ERRORS.get(entries["errors"].value, 2) if "errors" in entries else None
    layout = Layout(length, value("format") == "icgem2.0", errors)
    return header._replace(saved=_is_saved(header, lines)), layout


def is_entry(line: str) -> bool:
    """Tell whether a line is a key and a value that bear on the model."""
    entry = _entry(line, None)
    matters = entry and entry.key in (*_NUMERIC_KEYS, *_CHOICES) and not entry.rest
    return bool(entry and matters and _is_plausible(entry))


def _last(text: Text, word: str) -> int:
    start = re.compile(rf"[\s\"]*{word}(?![a-z_])", re.IGNORECASE).match
    return max((i + 1 for i, line in enumerate(text.head.lines) if start(line)), default=0)


def _is_saved(header: Header, lines: list[str]) -> bool:
    """Tell whether the header is, to the letter, one that `write_icgem` writes."""
    gm, radius, degree, order = header[:4]
    if gm is None or radius is None or degree is None or order is None:
        return False
    written = head_of("", gm, radius, degree, order, header.tide_system).splitlines()
    return lines[:1] + lines[2:] == written[:1] + written[2:]  # line 1 is the model's name


def _icgem_entries(text: Text, lines: list[str], separator: str | None) -> dict[str, _HeaderLine]:
    """Find the lines that are a key and its value, among text that may start with a key too.

    A bare "key value" line outranks one that goes on in words, or has a colon. Those count only
    with a plausible value, and the former only inside the header proper: below begin_of_head, or
    failing that, below the first bare line.
    """
    begins = re.compile(r"[\s\"]*begin_of_head(?![a-z_])[^a-z]*", re.IGNORECASE).fullmatch
    begin = max((i + 1 for i, line in enumerate(lines) if begins(line)), default=0)
    found: dict[str, _HeaderLine] = {}
    inside = bool(begin)
    for number, line in enumerate(lines[begin:], begin + 1):
        if not (entry := _entry(line, separator)):
            continue
        strict = entry.key == "norm" and entry.rank == 1 and inside
        if entry.rank < 2 and not (strict or (_is_plausible(entry) and (inside or entry.rank))):
            continue
        old = found.get(entry.key, entry)
        # Only the file can tell its normalisation, so two lines that state it must agree.
        firm = (begin and old.rank == entry.rank == 2) or (
            inside and entry.key == "norm" and min(old.rank, entry.rank) > 0
        )
        if firm and old.value != entry.value:
            raise text.error(number, f"{entry.key} is given twice, differently: remove one")
        if entry.rank >= old.rank:
            found[entry.key] = entry._replace(line=number)
        inside |= entry.rank == 2
    return found


def _entry(line: str, separator: str | None) -> _HeaderLine | None:
    """Split a header line into its key and its value, if it starts with a key."""
    line = line.strip()
    if not re.match(r"modelname {15}", line):  # `write_icgem` puts any name there, even with commas
        if separator:  # only separators outside quotes count
            line = re.sub(rf'("[^"]*")|\{separator}', lambda found: found[1] or " ", line)
        line = line.replace('"', "").strip(" \t,;")
    if not (parts := _LINE.fullmatch(line)):
        return None
    key, unit, colon, text = parts[1].lower(), parts[2] or "", parts[3], parts[4]
    key = "gravity_constant" if key.endswith("gravity_constant") else key
    if key == "modelname" and line[9:11].isspace():
        colon, text = "", line[9:]
    words = text.split()
    if key not in _KEYS or not words or not (colon or text[0].isspace()):
        return None
    if key in ("tide_system", "norm") and _spelled("_".join(words[:2])) in _CHOICES[key]:
        words[:2] = ["_".join(words[:2])]  # "zero tide"
    value, rest = words[0].lower(), " ".join(words[1:])
    if key in _CHOICES:
        value = _spelled(value)
    elif key in _NUMERIC_KEYS:
        value = re.sub(r"^(\d+),(\d+(?:[ed][+-]?\d+)?)$", r"\1.\2", value)
        if glued := re.fullmatch(rf"(.*[\d.])({UNIT})", value):
            value, rest = glued[1], f"{glued[2]} {rest}"
        rest = f"{unit} {rest}".strip()
    is_bare = not rest or rest[0] in "#%!([" or re.fullmatch(UNIT, rest.lower())
    rank = (1 if colon else 2) if is_bare else 0
    return _HeaderLine(key, value, rest, " ".join(text.split()), rank)


def _spelled(word: str) -> str:
    word = word.lower().replace("-", "_").replace("normalised", "normalized")
    return word.replace("un_normalized", "unnormalized")


def _is_plausible(entry: _HeaderLine) -> bool:
    if entry.key in _CHOICES:
        return entry.value in _CHOICES[entry.key]
    return is_number(entry.value) or entry.key not in _NUMERIC_KEYS
