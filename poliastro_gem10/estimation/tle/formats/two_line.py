"""Reading two-line sets. The sgp4 package checks little, so every column is checked here."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NoReturn

import erfa

from ....support.lines import Lines
from ..sets import ElementSet, Place, Sgp4Elements
from .entries import CatalogueEntry, catalogue_number, check_ephemeris_type, faulty

_REMEDY = "copy the set again from its source, in a font of fixed width and with its spaces"
_CHECKSUM, _LAST_NEEDED = 69, 63  # columns; between them are only counters
# Each field's name, first and last column, and pattern. Every other column is a space. Older sets
# have plus signs, zeros for leading spaces, and spaces within the designator.
_NUMBER = r" *[0-9]+|[A-HJ-NP-Z][0-9]{4}"
_POWER = r"[ +-][ 0-9]{5}[ +-][0-9]|[ +0-9-][0-9]{4}-[0-9]{2}| +"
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
        "ephemeris type": (63, 63, r"[0-9A-Z ]"),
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


def is_line(text: str) -> bool:
    """Tell whether a stripped line is meant as one of a set's two, even if it is damaged."""
    return len(text) > 24 and not text.startswith("#") and bool(_LIKE_A_LINE.match(text))


def two_line_entries(text: str, source: str) -> Iterator[CatalogueEntry]:
    """Yield an entry for each pair of lines and each stray one. Any other line is a name."""
    lines = Lines([line.strip() for line in text.split("\n")], source, _REMEDY)
    name, first = "", 0  # the number of a line 1 that awaits its line 2

    def entry(number: int, read: Callable[[], ElementSet]) -> CatalogueEntry:
        line = lines.texts[number - 1]
        designator = line[9:17] if line[0] == "1" else ""
        return CatalogueEntry(catalogue_number(line[2:7]), designator, name, read)

    for number, line in enumerate(lines.texts, 1):
        begins = line[:2] in ("1 ", "2 ")
        if not ((begins and (first or line[2:7].isdigit())) or is_line(line)):
            if line and not first:
                name = line.removeprefix("0 ")
            continue
        if not begins:
            cause = 'a line of a set begins with "1 " or "2 ", and this does not'
            yield entry(first or number, faulty(lines.error(number, cause)))
        elif line[0] == "1":
            if first:
                yield entry(first, partial(_refuse_lone, lines, first))
                name = lines.texts[number - 2].removeprefix("0 ") if number > first + 1 else ""
            first = number
            continue
        elif first:
            read = partial(_set_of_lines, lines, first, number)
            yield entry(first, read)
            if line[2:7] != lines.texts[first - 1][2:7]:  # the fault concerns both satellites
                yield entry(number, read)
        else:
            yield entry(number, partial(_refuse_lone, lines, number))
        name, first = "", 0
    if first:
        yield entry(first, partial(_refuse_lone, lines, first))


def _refuse_lone(lines: Lines, number: int) -> NoReturn:
    if lines.texts[number - 1][0] == "2":
        raise lines.error(number, "this line 2 of a set has no line 1 before it")
    _fields(lines, number)
    raise lines.error(number, "this line 1 of a set has no line 2 after it")


def _fields(lines: Lines, number: int) -> dict[str, str]:
    """Return a line's fields by name, once its columns and any checksum are right."""
    text, found = lines.texts[number - 1], {}
    padded = text.ljust(_CHECKSUM)
    rest = list(padded[1 : _CHECKSUM - 1])
    size = f"it has {len(text)} characters for {_CHECKSUM}"
    remark = "" if len(text) == _CHECKSUM else f", and {size}"
    for name, (first, last, pattern) in _FIELDS[text[0]].items():
        found[name] = padded[first - 1 : last]
        rest[first - 2 : last - 1] = " " * (last - first + 1)
        if len(text) >= last and not re.fullmatch(pattern, found[name]):
            raise lines.error(
                number,
                f"a column is shifted or mistyped: {found[name]!r} in columns {first} to {last} is "
                f"no {name}{remark}",
            )
    if stray := [i + 2 for i, character in enumerate(rest) if character != " "]:
        raise lines.error(number, f"a column is shifted: column {stray[0]} must be a space{remark}")
    if len(text) < _LAST_NEEDED:
        raise lines.error(number, f"the line is cut off, or a column is shifted: {size}")
    if re.match(r"[0-9](\s|$)", text[_CHECKSUM:]):  # a checksum that an added digit has pushed on
        raise lines.error(number, "the line has a digit too many")
    digits = text[: _CHECKSUM - 1].replace("-", "1")
    total = sum(int(one) for one in digits if one in "123456789") % 10
    if (checksum := padded[_CHECKSUM - 1]) not in (" ", str(total)):
        raise lines.error(
            number, f"the checksum is {checksum}, but the line adds up to {total}: a digit is wrong"
        )
    return found | {"checksum": checksum.strip()}


def _set_of_lines(lines: Lines, first: int, second: int) -> ElementSet:
    place = Place(lines.name, f"line {first}")
    one, two = _fields(lines, first), _fields(lines, second)
    number, other = (fields["catalogue number"].replace(" ", "0") for fields in (one, two))
    if number != other:
        raise lines.error(second, f"the two lines are of two satellites, {number} and {other}")
    if one["checksum"] and not two["checksum"] and two["revolution number"][0] != " ":
        # The revolution number touches the mean motion, so no column shows a lost digit of that.
        raise lines.error(second, "the line is cut off or has lost a digit, as it has no checksum")
    check_ephemeris_type(one["ephemeris type"], place)
    for name, most in _LIMITS.items():
        if float(two[name]) > most:
            raise lines.error(second, f"the {name} is {two[name].strip()}°, which is over {most}°")
    year, day = (int(one["year"]) - 57) % 100 + 1957, float(one["day of the year"])
    if not 0 <= day < 367 + (year % 4 == 0):  # some sets run a day into the next year, or the last
        raise lines.error(first, f"{year} has no day {day:g}")
    inc, node, argp, anomaly = (math.radians(float(two[name])) for name in _LIMITS)
    ecc, motion = int(two["eccentricity"]) / 1e7, float(two["mean motion"]) * math.tau / 1440
    elements = Sgp4Elements(_power(one["drag term B*"]), ecc, argp, inc, anomaly, motion, node)
    issue = int(one["set number"].strip() or 0), "".join([*one.values(), *two.values()])
    whole, part = divmod(day, 1)
    return ElementSet(place, int(erfa.cal2jd(year, 1, 1)[1] + whole) - 1, part, elements, issue)


def _power(field: str) -> float:
    """Return the value of a field such as ``-11606-4``, which is -0.11606e-4, or ``87000-10``."""
    mantissa, exponent = (field[:5], field[5:]) if field[5] == "-" else (field[:6], field[6:])
    digits = (mantissa if mantissa[0].isdigit() else mantissa[1:]).replace(" ", "0")
    size = int(digits) * 10.0 ** (int(exponent.replace(" ", "0")) - len(digits))
    return -size if mantissa[0] == "-" else size
