"""Picking the sets of one satellite from a source that may hold many."""

import difflib
import re
from collections.abc import Callable, Iterable
from numbers import Integral

from ..sets import ElementSet, Place
from .entries import CatalogueEntry, catalogue_number
from .sources import SetSource, entries_of

_LISTED = 5  # satellites in an error
_PLACEHOLDERS = None, 0, 99999  # numbers that several satellites may share before their launch
_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)[- ]*(\d{1,3}) *([A-Z]{1,3})")


def read_sets(
    source: SetSource, satellite: int | str | None = None, argument: str = "satellite="
) -> list[ElementSet]:
    """Return the sets of one satellite from oldest to newest, one for each epoch.

    `argument` is how errors spell the way to name a satellite.
    """
    if isinstance(satellite, bool) or not isinstance(satellite, Integral | str | None):
        raise TypeError(
            "satellite must be one catalogue number, designator or name, such as 25544, "
            f'"1998-067A" or "ISS (ZARYA)", not {satellite!r:.60}'
        )
    name, entries = entries_of(source)
    place = Place(name)
    if satellite is not None:
        entries = _entries_named(entries, str(satellite), place, argument)
    if len(found := _satellites(entries)) > 1:
        if satellite is None and len(found) == 2:  # the second may be a mistyped number
            for entry in found:
                entry.read()
        matching = "" if satellite is None else f" that match {satellite!r}"
        raise _several_error(found, matching, place, argument)

    # A repeated epoch is a reissue. Its set number, or else its text, picks one in any order.
    read = sorted(((entry.read(), entry) for entry in entries), key=lambda pair: pair[0].issue)
    latest = {one.epoch: (one, entry) for one, entry in read}
    for one, entry in read:
        other = latest[one.epoch][1]
        if entry.number in _PLACEHOLDERS and "" != entry.name != other.name != "":
            pair = [entry._replace(number=None), other._replace(number=None)]
            raise _several_error(pair, " under one number", place, argument)
    return [latest[epoch][0] for epoch in sorted(latest)]


def _satellites(entries: list[CatalogueEntry]) -> list[CatalogueEntry]:
    """Return one entry for each satellite. Entries with no number count only if none has one."""
    numbered = {entry.number: entry for entry in entries if entry.number is not None}
    if numbered:
        return list(numbered.values())
    return list({_plain_name(one.name or one.designator): one for one in entries}.values())


def _entries_named(
    entries: list[CatalogueEntry], wanted: str, place: Place, argument: str
) -> list[CatalogueEntry]:
    """Return the entries with a number, or else a designator, a name, or an alias in a name."""
    words = _plain_name(wanted)
    number, designator = catalogue_number(words), _designator(words)
    tests: list[Callable[[CatalogueEntry], bool]] = [
        lambda entry: number is not None and entry.number == number,
        lambda entry: designator is not None and _designator(entry.designator) == designator,
        lambda entry: _plain_name(entry.name) == words,
        lambda entry: words in map(_plain_name, re.split(r"[][()]", entry.name)),  # ISS (ZARYA)
    ]
    for test in tests if words else ():
        if found := list(filter(test, entries)):
            # A satellite keeps its number when it is renamed.
            numbers = {entry.number for entry in found}.difference(_PLACEHOLDERS)
            return [entry for entry in entries if entry.number in numbers] or found
    every = _satellites(entries)
    names = {_plain_name(entry.name): entry for entry in every if entry.name}
    like = [name for name in names if words in name] or difflib.get_close_matches(words, names)
    shown = [names[name] for name in like] or every
    raise place.error(
        f"there is no satellite {wanted!r:.60} among its {len(every)}",
        f"pick one that it holds, such as {_some_satellites(shown)}, "
        f"with {_example_argument(shown[0], argument)}",
    )


def _plain_name(name: str) -> str:
    return " ".join(name.upper().split())


def _designator(text: str) -> tuple[str, int, str] | None:
    """Return the year, launch and piece of an international designator: 1998-067A or 98067A."""
    parts = _DESIGNATOR.fullmatch(text.strip().upper())
    return (parts[1], int(parts[2]), parts[3]) if parts else None


def _several_error(
    found: list[CatalogueEntry], which: str, place: Place, argument: str
) -> ValueError:
    return place.error(
        f"there are {len(found)} satellites{which}, {_some_satellites(found)}",
        "pick one by its catalogue number, designator or name, as in "
        + _example_argument(found[0], argument),
    )


def _some_satellites(entries: list[CatalogueEntry]) -> str:
    def labels(entry: CatalogueEntry) -> Iterable[str]:
        return filter(None, [str(entry.number or ""), entry.name[:40] or entry.designator.strip()])

    more = f"; and {len(entries) - _LISTED} more" if len(entries) > _LISTED else ""
    return "; ".join(" ".join(labels(entry)) for entry in entries[:_LISTED]) + more


def _example_argument(entry: CatalogueEntry, argument: str) -> str:
    if entry.number is None:
        return f'{argument}"{entry.name or entry.designator:.40}"'
    return f"{argument}{entry.number}"
