"""Numbers with units, and degrees, read as people type them."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from astropy import units as u

MINUS_SIGNS = str.maketrans("−–", "--")

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r"(?:[A-Za-z]+|[°º'′\"″]+)"
_PART = re.compile(rf"({_NUMBER})\s*({_WORD})(?:\s*(?:,\s|,?\s*and\s)?\s*(?=[\d.]))?")
# These spellings are read in either case. So "mm" and "ms" are left to astropy: "MM" might be Mm.
_SPELLINGS = {
    u.km: "km kms kilometre kilometres kilometer kilometers",
    u.m: "m metre metres meter meters",
    u.au: "au",
    u.imperial.mi: "mi mile miles",
    u.imperial.nmi: "nmi",
    u.imperial.ft: "ft foot feet",
    u.deg: "° º d deg degs degree degrees",
    u.rad: "rad rads radian radians",
    u.arcmin: "' ′ arcmin arcmins arcminute arcminutes",
    u.arcsec: "\" ″ '' arcsec arcsecs arcsecond arcseconds",
    u.ms: "msec millisecond milliseconds",
    u.s: "s sec secs second seconds",
    u.min: "min mins minute minutes",
    u.h: "h hr hrs hour hours",
    u.d: "d day days",
    u.week: "w wk wks week weeks",
    u.yr: "y yr yrs year years",
}


def quantity(unit: u.UnitBase, example: str, bare: bool = True) -> Callable[[str], u.Quantity]:
    """Return a reader of a finite number with a unit, which may be left out if `bare`."""

    def read(text: str) -> u.Quantity:
        plain = text.translate(MINUS_SIGNS).strip()
        sign, rest = -1 if plain[:1] == "-" else 1, re.sub(r"^[+-]", "", plain)
        for reader in _single, _compound:
            with suppress(ValueError, TypeError):
                value = sign * reader(rest, unit, bare).to(unit)
                if math.isfinite(value.value):
                    return value
        raise ArgumentTypeError(
            f"cannot read {text!r}{_doubt(rest, unit)}: write, for example, {example}"
        )

    return read


def degree_and_order(text: str) -> tuple[int, int | None]:
    """Read ``70``, or ``70x50`` for degree 70 and order 50."""
    try:
        degree, *orders = map(int, re.split("[xX×]", text, maxsplit=1))
    except ValueError:
        raise ArgumentTypeError(
            f"cannot read {text!r}: write 70, or 70x50 for degree 70 and order 50"
        ) from None
    if min([degree, *orders]) < 0:
        raise ArgumentTypeError(f"degree and order must be 0 or more, not {text}")
    if orders and orders[0] > degree:
        raise ArgumentTypeError(f"the order cannot exceed the degree: write {orders[0]}x{degree}")
    return degree, orders[0] if orders else None


def _single(text: str, kind: u.UnitBase, bare: bool) -> u.Quantity:
    parts = re.fullmatch(rf"({_NUMBER})\s*(.*)", text)
    if not parts or not (parts[2] or bare):
        raise ValueError(text)
    return float(parts[1]) * (_unit_named(parts[2], kind) if parts[2] else kind)


def _unit_named(text: str, kind: u.UnitBase) -> u.UnitBase:
    """Return the unit that a word names, from the spellings above or else from astropy's."""
    for unit, spellings in _SPELLINGS.items():
        if text.lower().removesuffix(".") in spellings.split() and unit.is_equivalent(kind):
            return unit
    # astropy would take the last digit of 1h1 for a power, and that of 0.5+1 for a factor.
    has_powers = len(kind.bases) > 1
    if re.match(r"[\d.,+-]", text) or (re.search(r"\d", text) and not has_powers):
        raise ValueError(text)
    if has_powers:
        text = re.sub(r"(?i)(?<![a-z])(k?m|s)(?:ec)?(?![a-z])", lambda x: x[1].lower(), text)
    return u.Unit(text)


def _compound(text: str, kind: u.UnitBase, bare: bool) -> u.Quantity:
    """Read a time or an angle in several units: 1h30m, PT1H30M, 01:30:00, 51°38′ or 51d38m24s."""
    is_time = kind.is_equivalent(u.s)
    if is_time and (clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d*)?)", text)):
        text = "{}h{}min{}s".format(*clock.groups())
    elif is_time and (iso := re.fullmatch(r"P([\d.YWD]*)(?:T([\d.HMS]+))?", text.upper())):
        text = iso[1] + (iso[2] or "").replace("M", "min")
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or not (is_time or kind.is_equivalent(u.deg)):
        raise ValueError(text)
    words = [word.lower() for _, word in parts]
    names = {} if is_time or len(parts) == 1 else {"m": "arcmin", "s": "arcsec"}
    # "m" is minutes only where its neighbours rule out months.
    if is_time and "m" in words:
        place = words.index("m")
        beside = [_unit_named(word, kind) for word in (words[:place][-1:] or words[1:2])]
        names = {"m": "min"} if beside and beside[0] in (u.d, u.h, u.s) else {}
    units = [_unit_named(names.get(word.lower(), word), kind) for _, word in parts]
    falling = all(large.to(small) > 1 for large, small in pairwise(units))
    if not falling or not all(number.isdigit() for number, _ in parts[:-1]):
        raise ValueError(text)
    values = [float(number) * unit for (number, _), unit in zip(parts, units, strict=True)]
    return sum(values[:-1], values[-1])


def _doubt(text: str, kind: u.UnitBase) -> str:
    """Say what is ambiguous in a text that was refused, if that is the cause."""
    doubts = {r"\d,\d": "a comma may mark thousands or decimals"}
    if kind.is_equivalent(u.s):
        doubts |= {
            r"\d\s*(mos?|months?)\b": "months differ in length",
            r"^\d+:\d+$": "it may be hours and minutes, or minutes and seconds",
            r"(^|[a-z ])[\d.]+$": "a number lacks its unit",
            r"\d\s*m(?![a-z])": "'m' may be minutes or months",
        }
    return next((f", as {why}" for sign, why in doubts.items() if re.search(sign, text, re.I)), "")
