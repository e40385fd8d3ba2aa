"""The four syntaxes of an OMM: JSON, CSV, XML and KVN, which is lines of ``KEYWORD = value``.

Each reader takes several downloads joined end to end, since that is how a history is often kept.
The sgp4 package's readers are not used: they expand XML entities, and do not say where a fault is.
"""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.parsers import expat

from ..sets import Place
from .entries import CatalogueEntry, faulty
from .omm import KEYWORDS, omm_entry

MOST_LEVELS = 16  # of nesting; an OMM in XML has seven
_AGAIN = "download the file again"
_TOO_DEEP = f"the content is nested over {MOST_LEVELS} levels deep", "give a file of OMMs"
_NO_SPACE = re.compile(r"\S")
_KVN_LINE = re.compile(
    rf"\n[ \t]*(CCSDS_OMM_VERS|{'|'.join(sorted(KEYWORDS))})[ \t]*=(.*)", re.IGNORECASE
)


def mapping_entry(fields: Mapping[Any, Any], place: Place) -> CatalogueEntry:
    """Return the entry of a message that is a dict, or a row of a table."""
    if not isinstance(fields, dict) or "MEAN_MOTION" not in fields:
        fields = {str(key).strip().upper(): fields[key] for key in fields.keys()}  # noqa: SIM118
    return omm_entry(fields, place)


def json_entries(text: str, source: str) -> Iterator[CatalogueEntry]:
    """Yield the entries of the objects that have a mean motion or an epoch, at any level."""
    decoder, end, values = json.JSONDecoder(parse_float=str, parse_int=str), 0, []
    try:
        while found := _NO_SPACE.search(text, end):
            value, end = decoder.raw_decode(text, found.start())
            values.append(value)
    except json.JSONDecodeError as error:
        place = Place(source, f"line {error.lineno}, column {error.colno}")
        raise place.error(f"the JSON is cut off or damaged ({error.msg})", _AGAIN) from None
    except RecursionError:
        raise Place(source).error(*_TOO_DEEP) from None
    for count, fields in enumerate(_messages(values, 0, source), 1):
        yield mapping_entry(fields, Place(source, f"message {count}"))


def _messages(value: Any, level: int, source: str) -> Iterator[dict[str, Any]]:
    if level > MOST_LEVELS:
        raise Place(source).error(*_TOO_DEEP)
    if isinstance(value, dict) and any(key.upper() in ("MEAN_MOTION", "EPOCH") for key in value):
        yield value
    else:
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, list | dict):
                yield from _messages(item, level + 1, source)


def csv_entries(text: str, source: str, separator: str) -> Iterator[CatalogueEntry]:
    """Yield the entries of the rows below a header. Titles and empty rows are passed over."""
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    header: list[str] = []
    try:
        for row in rows:
            if "MEAN_MOTION" in (whole := "".join(row).upper()):
                header = [cell.strip().upper() for cell in row]
                width = max(i for i, keyword in enumerate(header, 1) if keyword)
                columns = [(i, keyword) for i, keyword in enumerate(header) if keyword in KEYWORDS]
                if len(KEYWORDS.intersection(header)) < len(columns):
                    raise Place(source, f"line {rows.line_num}").error(
                        "the header has a keyword twice", "remove one of the two columns"
                    )
            elif header and whole.strip() and not whole.startswith("#"):
                place = Place(source, f"line {rows.line_num}")
                fields = {keyword: row[i] for i, keyword in columns if i < len(row)}
                if separator != ",":  # a decimal comma is then no separator
                    fields = {
                        keyword: cell if keyword == "OBJECT_NAME" else cell.replace(",", ".")
                        for keyword, cell in fields.items()
                    }
                entry = omm_entry(fields, place)
                if len(row) < width or "".join(row[len(header) :]).strip():
                    cause = f"the row has {len(row)} cells, and the header {width}"
                    entry = entry._replace(read=faulty(place.error(cause, _AGAIN)))
                yield entry
    except csv.Error as error:
        place = Place(source, f"line {rows.line_num}")
        raise place.error(f"the CSV is damaged ({error})", _AGAIN) from None


def kvn_entries(text: str, source: str) -> Iterator[CatalogueEntry]:
    """Yield the entries of the messages. Each begins with CCSDS_OMM_VERS, or repeats a keyword."""
    text = f"\n{text}"
    fields: dict[str, str] = {}
    place, line, counted = Place(source), 0, 0
    for found in _KVN_LINE.finditer(text):
        keyword = found[1].upper()
        if not fields or keyword in fields or keyword == "CCSDS_OMM_VERS":
            if fields:
                yield omm_entry(fields, place)
            line += text.count("\n", counted, counted := found.start() + 1)
            fields, place = {}, Place(source, f"the message at line {line}")
        fields[keyword] = found[2]
    entry = omm_entry(fields, place)
    if keyword == "BSTAR" and found.end() == len(text):  # the standard has two more lines after it
        cause = "the text ends within BSTAR, so that number may be cut off"
        entry = entry._replace(read=faulty(place.error(cause, f"{_AGAIN}, or end that line")))
    yield entry


def xml_entries(text: str, source: str) -> list[CatalogueEntry]:
    """Return the entries of the ``segment`` elements. No entity can be declared."""
    if found := re.search(r"<!(DOCTYPE|ENTITY)", text):
        line = text.count("\n", 0, found.start()) + 1
        raise Place(source, f"line {line}").error(
            f"the XML has a {found[1]} declaration, which may define entities, and an OMM has none",
            "remove it",
        )
    parser = expat.ParserCreate()
    entries: list[CatalogueEntry] = []
    fields: dict[str, str] = {}
    characters: list[str] = []
    attributes: list[dict[str, str]] = []  # of each open element
    line = 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal line
        characters.clear()
        attributes.append(given)
        if not fields:
            line = parser.CurrentLineNumber
        if len(attributes) > MOST_LEVELS + 1:
            raise Place(source, f"line {parser.CurrentLineNumber}").error(*_TOO_DEEP)

    def end(tag: str) -> None:
        nonlocal fields
        given, tag = attributes.pop(), tag.rpartition(":")[2] if ":" in tag else tag
        if tag in KEYWORDS:
            value = "".join(characters)
            fields.setdefault(tag, f"{value} [{given['units']}]" if "units" in given else value)
        elif tag == "segment":
            entries.append(omm_entry(fields, Place(source, f"the message at line {line}")))
            fields = {}

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters.append
    try:
        # A root of our own holds joined documents, and makes any declaration an error of syntax.
        for piece in "<all>", re.sub(r"<\?xml [^<>\n]*\?>", "", text), "</all>":
            parser.Parse(piece, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise Place(source, f"line {error.lineno}").error(
            f"the XML is cut off or damaged ({expat.ErrorString(error.code)})", _AGAIN
        ) from None
    return entries
