"""From what a user passes to its entries, with the format of a text told by its content."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import IO, Any, TypeAlias

from sgp4.api import Satrec

from ....support.source import TIDY, UnreadableError, pieces, source_name
from ..sets import Place
from .entries import CatalogueEntry
from .omm_syntax import csv_entries, json_entries, kvn_entries, mapping_entry, xml_entries
from .satrec import is_satrec, satrec_entry
from .two_line import is_line, two_line_entries

_OneSet: TypeAlias = Mapping[str, Any] | Satrec
_Text: TypeAlias = str | bytes | os.PathLike[str]
SetSource: TypeAlias = _Text | IO[Any] | _OneSet | Iterable[_Text | Sequence[str] | _OneSet]

MOST_CHARACTERS = 2**28  # Space-Track's XML takes about 2000 for each satellite
_HEAD = 2**16  # characters, within which a text shows its format
_REMEDY = "give two-line sets, or OMMs in JSON, CSV, XML or KVN"
_TOO_LONG = f"it has over {MOST_CHARACTERS >> 20} MB of text"
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([]\[{]|$))')
_XML = re.compile(r"\s*<[?!\w]")
_KVN = re.compile(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.I | re.M)
_CSV = re.compile(r'([,;\t|])[ "]*MEAN_MOTION\b|\bMEAN_MOTION[ "]*([,;\t|])', re.I)
_TWO_LINE = re.compile(r"^[ \t]*[12][ \t]", re.M)
_OTHER_KINDS = {
    r"<html|<!doctype html": ("a web page", "download the data that it links to, or log in first"),
    r"CCSDS_(OEM|OPM|OCM)_VERS": ("a CCSDS message of states", "pass its positions to fit_orbit"),
}


def entries_of(source: Any) -> tuple[str, list[CatalogueEntry]]:
    """Return what errors call a source, and its entries, of which there is at least one."""
    if hasattr(source, "columns"):  # a table of pandas or astropy
        source = source.to_dict("records") if hasattr(source, "to_dict") else _table_rows(source)
    if isinstance(source, bytes):
        source = source.decode("utf-8-sig", "replace")
    if isinstance(source, str) and _is_text(source):
        return "the text", _in_text(source, "the text")
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return source_name(source), _in_text(_text_of_file(source), source_name(source))
    if is_satrec(source):
        return "the Satrec", [satrec_entry(source, Place("the Satrec"))]
    if hasattr(source, "keys"):
        return "the dict", [mapping_entry(source, Place("the dict"))]
    if isinstance(source, Iterable):
        items = [
            one for item in source for one in (item if type(item) in (list, tuple) else [item])
        ]
        items = [one.decode("latin-1") if isinstance(one, bytes) else one for one in items]
        if all(isinstance(one, str) for one in items):
            return entries_of("".join(one.rstrip("\r\n") + "\n" for one in items) or "\n")
        return "the list", list(_in_list(items))
    raise _wrong_type(source)


def _table_rows(table: Any) -> list[Any]:
    """Return the rows of astropy's Table, or its one Row, as dicts."""
    rows = [table] if hasattr(table, "table") else table
    return [{name: row[name] for name in table.colnames} for row in rows]


def _in_list(items: list[Any]) -> Iterator[CatalogueEntry]:
    for index, item in enumerate(items):
        place = Place("the list", f"item {index}")
        if is_satrec(item):
            yield satrec_entry(item, place)
        elif hasattr(item, "keys"):
            yield mapping_entry(item, place)
        elif isinstance(item, os.PathLike):
            yield from entries_of(item)[1]
        else:
            raise _wrong_type(item)


def _wrong_type(source: Any) -> TypeError:
    return TypeError(
        "lines must be text, a path, an open file, a dict of an OMM's fields or a Satrec, or a "
        f"list of lines, dicts or Satrecs, not {source!r:.60}"
    )


def _is_text(given: str) -> bool:
    """Tell whether a string is the content itself, and not the name of a file."""
    return (
        "\n" in given
        or "\r" in given
        or bool(_JSON.match(given) or _XML.match(given) or is_line(given[:_HEAD].strip()))
    ) and not os.path.isfile(given[:_HEAD])


def _text_of_file(source: Any) -> str:
    found, size = [], 0
    with ExitStack() as stack:
        try:
            for piece in pieces(source, stack):
                found.append(piece)
                if (size := size + len(piece)) > MOST_CHARACTERS:
                    raise _too_long(source_name(source))
        except UnreadableError as error:
            cause = str(error).rpartition(": ")[0] or str(error)  # less its advice on gravity files
            remedy = f"{_REMEDY}, as plain text or whole in gzip or zip"
            raise Place(source_name(source)).error(cause, remedy) from None
    return "".join(found)


def _too_long(source: str) -> ValueError:
    return Place(source).error(_TOO_LONG, "download fewer satellites, or fewer days")


def _in_text(text: str, source: str) -> list[CatalogueEntry]:
    if len(text) > MOST_CHARACTERS:
        raise _too_long(source)
    for character, plain in TIDY.items():
        text = text.replace(chr(character), str(plain or ""))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    head = text[:_HEAD]
    entries: Iterable[CatalogueEntry]
    if _other_kind(head):
        entries = []
    elif _JSON.match(head):
        entries = json_entries(text, source)
    elif _XML.match(head):
        entries = xml_entries(text, source)
    elif _KVN.search(head):
        entries = kvn_entries(text, source)
    elif header := _CSV.search(head):
        entries = csv_entries(text, source, header[1] or header[2])
    else:
        entries = two_line_entries(text, source) if _TWO_LINE.search(text) else []
    if entries := list(entries):
        return entries
    if other := _other_kind(head):
        raise Place(source).error(f"this is {other[0]}, not element sets", other[1])
    begins = f"it begins {head.strip()[:60]!r}" if head.strip() else "it is empty"
    raise Place(source).error(f"there is no two-line set or OMM here ({begins})", _REMEDY)


def _other_kind(head: str) -> tuple[str, str] | None:
    """Return what a text is and the remedy, if it is of a kind that is mistaken for sets."""
    kinds = (kind for pattern, kind in _OTHER_KINDS.items() if re.search(pattern, head, re.I))
    return next(kinds, None)
