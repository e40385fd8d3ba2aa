"""Reading GM and the radius: settling their unit and order, and matching the caller's values."""

import math
import re
from collections.abc import Sequence
from itertools import product

from .cells import value_of
from .interface import Header, Reading, Request
from .known_bodies import EARTH, identify, is_solid, owner_of
from .text import Text

KM, METRES = 0, -3  # the power of ten that makes a length km; GM takes three times as much
UNIT = (
    r"(?:km|kilomet(?:er|re)s?|m|met(?:er|re)s?)"
    r"(?:(?:\^|\*\*)?\{?[3³]\}?[ /.*·]*s(?:ec)?(?:\^|\*\*)?[({]?[-⁻]?[2²][)}]?)?(?![\w/^])"
)
_OTHER_UNIT = r"(?:cm|mm|dm|ft|feet|foot|mi|miles?|nmi|au|km|m(?=[3³^*]))(?![a-z])"
_VALUE = (
    rf"(?:[\s_]*[\[(]?(?P<before>{UNIT})[\])]?)?[\s:=,;\"]+"
    rf"(?P<value>\d*\.?\d+\.?(?:[ed][+-]?\d{{1,3}})?)(?![\d.]|[, ]\d)[\s,;\[(\"]*(?P<after>{UNIT})?"
)
_NAMED = [
    re.compile(rf"(?<![a-z/])(?:{names}){_VALUE}")
    for names in (
        "gm|mu|[μµ]|gravity[ _]constant|gravitational[ _](?:parameter|constant)",
        r"r|r0|re|r_?ref|a|a_?e|radius",
    )
]
# No model is of a body under 30 m in radius, and every body over 1400 km is in `known_bodies`.
SMALLEST, _LARGEST = 30, 1400


def stated_unit(text: Text, line: int, words: str, usual: int = METRES) -> int:
    """Return the unit with which these words start, or `usual` if they start with none."""
    words = re.sub(r"^[\s#%!\[(]*(?:in )?", "", words.lower())
    if re.match(UNIT, words):
        return KM if words[0] == "k" else METRES
    if re.match(_OTHER_UNIT, words):
        raise text.error(line, "this unit is not understood: give the value in m, or m^3/s^2")
    return usual


def positive(text: Text, line: int, word: str, name: str, unit: int = METRES) -> float:
    """Read a positive constant in km and s: the radius if `name` is "radius", and otherwise GM."""
    number = text.number(line, word, unit if name == "radius" else 3 * unit)
    if number <= 0:
        raise text.error(line, f"{name} must be positive")
    return number


def from_pair(
    text: Text, line: int, words: Sequence[str], usual: int | None, request: Request
) -> tuple[float, float]:
    """Return GM and the radius from two bare numbers, which the format has in that order.

    Copies of a format swap them, or change the unit. The caller's values settle both, and so does a
    known body. Otherwise density settles the order; but it is the same in km as in metres, so the
    unit is the `usual` one, unless that gives a size that no body has.
    `usual` is None if copies of the format are as often in one unit as in the other.
    """

    def read(pair: Sequence[str], *units: int) -> tuple[float, float]:
        gm = positive(text, line, pair[0], "GM", units[0])
        return gm, positive(text, line, pair[1], "radius", units[-1])

    orders = [words[:2], words[1::-1]]
    readings = [read(pair, *units) for pair in orders for units in product((METRES, KM), repeat=2)]
    if known := [reading for reading in readings if identify(*reading)]:
        return known[0]
    pair = next((pair for pair in orders if is_solid(*read(pair, KM))), orders[0])
    for gm, radius in read(pair, KM), read(pair, METRES):
        if math.isclose(gm, request.gm or 0) or math.isclose(radius, request.radius or 0):
            return gm, radius

    size = value_of(pair[1])
    if size >= 1e5 or (usual != KM and size > _LARGEST):
        return read(pair, METRES)
    if usual != METRES and size < SMALLEST:
        return read(pair, KM)
    if usual is not None and SMALLEST <= size <= _LARGEST:
        return read(pair, usual)
    raise text.error(
        line,
        f"the constants suit a body of radius {size:g} m as well as one of {size:g} km: "
        "tell which by giving the radius too",
    )


def names_constants(line: str) -> bool:
    """Tell whether a line gives GM or a radius by name."""
    return any(pattern.search(line.lower()) for pattern in _NAMED)


def from_remarks(text: Text, lines: Sequence[str]) -> tuple[float, float] | tuple[None, None]:
    """Return GM and the radius if free text names both, beyond doubt."""
    remarks, choices = "\n".join(lines).lower(), []
    for pattern, power in zip(_NAMED, (3, 1), strict=True):
        found = []
        for match in list(pattern.finditer(remarks))[:20]:
            stated = match["before"] or match["after"]
            units = [stated_unit(text, 1, stated)] if stated else [KM, METRES]
            if 1e-30 < value_of(match["value"]) < 1e30:
                found += [(text.number(1, match["value"], power * one), stated) for one in units]
        choices.append(found)
    pairs = [((gm, radius), a and b) for (gm, a), (radius, b) in product(*choices)]
    sure = {pair for pair, _ in pairs if identify(*pair)} or {pair for pair, b in pairs if b}
    return sure.pop() if len(sure) == 1 else (None, None)


def reconcile(text: Text, reading: Reading, request: Request) -> tuple[float, float]:
    """Return GM and radius from the file or the caller, who may repeat but not contradict it."""
    header, chosen = reading.header, {}
    for name, theirs, ours in (
        ("gm", header.gm, request.gm),
        ("radius", header.radius, request.radius),
    ):
        if theirs and ours and not math.isclose(theirs, ours, rel_tol=header.tolerance):
            raise text.error(
                None,
                f"{name}={ours} contradicts the file's {theirs} (km and s), to which its terms are "
                "scaled: leave it out, or build GravityModel(model.C, model.S, gm, radius)",
            )
        # A header with a wider tolerance has rounded constants, so the caller's are preferred.
        is_exact = header.tolerance == Header().tolerance
        first, second = (theirs, ours) if is_exact else (ours, theirs)
        chosen[name] = first or second or 0.0
    if missing := [name for name, value in chosen.items() if not value]:
        owner, hint = owner_of(reading.C), "take those that the model's authors give"
        if owner is EARTH:
            hint = "for EGM96 and EGM2008, gm is 398600.4415 km3/s2 and radius 6378.1363 km"
        elif owner:
            hint = f"its terms are those of {owner.name}, so {hint}"
        raise text.error(
            None,
            f"the file does not carry its constants, so {' and '.join(missing)} must be given; "
            + hint,
        )
    return chosen["gm"], chosen["radius"]
