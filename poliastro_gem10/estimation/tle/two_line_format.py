"""Reading two-line sets. The sgp4 package checks little, so every column is checked here."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...support.lines import Lines
from .sets import ElementSet

_REMEDY = "copy the set again from its source, in a font of fixed width and with its spaces"
_LENGTH = 69
# Each field's name, first and last column, and pattern. Every other column is a space. Older sets
# have plus signs, zeros for leading spaces, and spaces within the designator.
_NUMBER, _POWER = r" *[0-9]+|[A-HJ-NP-Z][0-9]{4}", r"[ +-][ 0-9]{5}[ +-][0-9]| +"
_ANGLE = r" *[0-9]*\.[0-9]{4}"
_FIELDS = {
    "1": {
        "catalogue number": (3, 7, _NUMBER),
        "classification": (8, 8, r"[A-Z ]"),
        "designator": (10, 17, r"[0-9A-Za-z -]+"),
        "year": (19, 20, r"[ 0-9][0-9]"),
        "day of the year": (21, 32, r" *[0-9]+\.[0-9]{8}"),
        "rate of the mean motion": (34, 43, r"[ +0-]\.[0-9]{8}"),
        "second rate of the mean motion": (45, 52, _POWER),
        "drag term B*": (54, 61, _POWER),
        "ephemeris type": (63, 63, r"[0-9 ]"),
        "set number": (65, 68, r" *[0-9]*"),
    },
    "2": {
        "catalogue number": (3, 7, _NUMBER),
        "inclination": (9, 16, _ANGLE),
        "node": (18, 25, _ANGLE),
        "eccentricity": (27, 33, r" *[0-9]+"),
        "argument of perigee": (35, 42, _ANGLE),
        "mean anomaly": (44, 51, _ANGLE),
        "mean motion": (53, 63, r" *[0-9]*\.[0-9]{8}"),
        "revolution number": (64, 68, r" *[0-9]*"),
    },
}
_LIMITS = {"inclination": 180, "node": 360, "argument of perigee": 360, "mean anomaly": 360}
# A name has up to 24 characters, and may itself begin with a digit.
_LIKE_A_LINE = re.compile(r"[12]\s+[0-9A-Z][0-9]*[A-Z]?\s.*[0-9]\.[0-9]|.*([0-9]\.[0-9]{4}.*){2}")
_OTHER_KINDS = re.compile(r"MEAN_MOTION|CCSDS_OMM|<html|<\?xml|<!doctype", re.IGNORECASE)


def read_sets(source: Any) -> list[ElementSet]:
    """Return the sets of one satellite from oldest to newest, one for each epoch."""
    lines = _lines_of(source)
    sets = [_set_of(lines, *pair) for pair in _pairs(lines)]
    if not sets:
        raise lines._replace(
            remedy="give both lines of a set, or the path of a file of sets"
        ).error(1, "there is no two-line set here")
    if other := next((one for one in sets if one.number != sets[0].number), None):
        raise lines._replace(remedy="keep the sets of one satellite").error(
            other.line, f"there are two satellites, {sets[0].number} and {other.number}"
        )
    # A repeated epoch is a reissue. Its set number, or else its text, picks one in any order.
    latest = {one.epoch: one for one in sorted(sets, key=lambda one: one.issue)}
    return [latest[epoch] for epoch in sorted(latest)]


def _lines_of(source: Any) -> Lines:
    if isinstance(source, bytes):
        source = source.decode("latin-1")
    if isinstance(source, str) and ("\n" in source or "\r" in source or _is_line(source.strip())):
        return Lines.of(source, "the text", _REMEDY)
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return Lines.read(source, _REMEDY)
    if isinstance(source, Iterable):
        items = [
            one for item in source for one in (item if type(item) in (list, tuple) else [item])
        ]
        items = [one.decode("latin-1") if isinstance(one, bytes) else one for one in items]
        if all(isinstance(one, str) for one in items):
            return Lines.of("\n".join(one.rstrip("\r\n") for one in items), "the text", _REMEDY)
    raise TypeError(f"lines must be text, a list of lines or a path, not {source!r:.60}")


def _is_line(text: str) -> bool:
    return len(text) > 24 and not text.startswith("#") and bool(_LIKE_A_LINE.match(text))


def _pairs(lines: Lines) -> Iterator[tuple[int, int]]:
    """Yield the numbers of each set's two lines. What is neither is taken for a name."""
    first = 0
    for number, text in enumerate(map(str.strip, lines.texts), 1):
        if _OTHER_KINDS.search(text):
            raise lines._replace(remedy='download the format "TLE" or "3LE"').error(
                number, "this is an orbit message (OMM) or a web page, not two-line sets"
            )
        if not (_is_line(text) or (text[:2] in ("1 ", "2 ") and (first or text[2:7].isdigit()))):
            continue
        if text[:2] not in ("1 ", "2 "):
            raise lines.error(number, 'a line of a set begins with "1 " or "2 ", and this does not')
        if (text[0] == "2") != bool(first):
            lone = f"line {text[0]} of a set has no line {'2 after' if first else '1 before'} it"
            raise lines.error(first or number, f"this {lone}")
        if first:
            yield first, number
        first = 0 if first else number
    if first:
        _fields(lines, first)
        raise lines.error(first, "this line 1 of a set has no line 2 after it")


def _fields(lines: Lines, number: int) -> dict[str, str]:
    """Return a line's fields by name, once its columns and its checksum are right."""
    text, found = lines.texts[number - 1].strip(), {}
    rest = list(text.ljust(_LENGTH)[1 : _LENGTH - 1])
    size = (
        "" if len(text) == _LENGTH else f", and the line has {len(text)} characters for {_LENGTH}"
    )
    for name, (first, last, pattern) in _FIELDS[text[0]].items():
        found[name], rest[first - 2 : last - 1] = text[first - 1 : last], " " * (last - first + 1)
        if len(text) >= last and not re.fullmatch(pattern, found[name]):
            raise lines.error(
                number,
                f"a column is shifted or mistyped: {found[name]!r} in columns {first} to {last} is "
                f"no {name}{size}",
            )
    if stray := [i + 2 for i, character in enumerate(rest) if character != " "]:
        raise lines.error(number, f"a column is shifted: column {stray[0]} must be a space{size}")
    if size:
        cause = "is cut off, or a column is shifted" if len(text) < _LENGTH else "is too long"
        raise lines.error(number, f"the line {cause}: it has {len(text)} characters for {_LENGTH}")
    total = sum(int(one) for one in text[:-1].replace("-", "1") if one.isdigit()) % 10
    if text[-1] != str(total):
        raise lines.error(
            number, f"the checksum is {text[-1]}, but the line adds up to {total}: a digit is wrong"
        )
    return found


def _set_of(lines: Lines, first: int, second: int) -> ElementSet:
    one, two = _fields(lines, first), _fields(lines, second)
    number, other = (fields["catalogue number"].replace(" ", "0") for fields in (one, two))
    if number != other:
        raise lines.error(second, f"the two lines are of two satellites, {number} and {other}")
    if one["ephemeris type"] not in " 023":
        raise lines._replace(remedy="use a set of type 0").error(
            first, f"a set of ephemeris type {one['ephemeris type']} is not for SGP4"
        )
    for name, most in _LIMITS.items():
        if float(two[name]) > most:
            raise lines.error(second, f"the {name} is {two[name].strip()}°, which is over {most}°")
    year, day = (int(one["year"]) - 57) % 100 + 1957, float(one["day of the year"])
    if not 0 <= day < 367 + (year % 4 == 0):  # some sets run a day into the next year, or the last
        raise lines.error(first, f"{year} has no day {day:g}")
    power = one["drag term B*"].replace(" ", "0")
    bstar = int(power[:6]) * 10.0 ** (int(power[6:]) - 5)
    inc, raan, argp, anomaly = (math.radians(float(two[name])) for name in _LIMITS)
    ecc, rate = int(two["eccentricity"]) / 1e7, float(two["mean motion"]) * math.tau / 1440
    issue = int(one["set number"].strip() or 0), *one.values(), *two.values()
    elements = bstar, 0.0, 0.0, ecc, argp, inc, anomaly, rate, raan
    return ElementSet(lines, first, number, (year, day), elements, issue)
