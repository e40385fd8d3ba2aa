"""An entry of a catalogue: the names of a satellite, and an element set that is yet to be read."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, NoReturn

from sgp4.alpha5 import from_alpha5

from ..sets import ElementSet, Place

# What each ephemeris type but 0 stands for. The Space Force and older programs differ.
_THEORIES = {
    "1": "SGP",
    "2": "SGP4 with Brouwer's mean motion, or without its deep-space terms",
    "3": "PPT3, or SDP4 at any height",
    "4": "SGP4-XP or SGP8",
    "5": "SDP8",
    "6": "special perturbations",
}


class CatalogueEntry(NamedTuple):
    """One element set of a source. Its names are as the source writes them, and may be empty."""

    number: int | None
    designator: str
    name: str
    read: Callable[[], ElementSet]


def faulty(error: ValueError) -> Callable[[], ElementSet]:
    """Return the `read` of an entry that is known to be damaged."""
    return partial(_raise, error)


def _raise(error: ValueError) -> NoReturn:
    raise error


def catalogue_number(text: str) -> int | None:
    """Return the number in up to nine digits or in the Alpha-5 form, as A0001 is 100001."""
    text = text.strip().removesuffix(".0")  # a table with a gap holds its integers as floats
    if text.isascii() and text.isdigit():
        return int(text) if len(text) <= 9 else None
    return int(from_alpha5(text)) if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", text) else None


def check_ephemeris_type(kind: str, place: Place) -> None:
    """Refuse elements that were fitted with a theory other than the catalogue's SGP4."""
    if (kind := kind.strip().removesuffix(".0")) not in ("", "0"):
        raise place.error(
            f"ephemeris type {kind:.20} is not for SGP4 as the catalogue has it, but for "
            f"{_THEORIES.get(kind, 'an unknown theory')}, which is not supported",
            "use a set of type 0, as CelesTrak and Space-Track publish",
        )
