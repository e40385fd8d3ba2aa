"""The keywords of an orbit mean-elements message (OMM, CCSDS 502.0-B), in any syntax.

`sgp4.omm.initialize` is not used: it takes only one form of date and catalogue numbers up to
339999, needs keywords that the standard makes optional, and checks no theory, frame or unit.
"""

import datetime
import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from astropy.time import Time

from ....core.interpolation import DAY
from ..sets import ElementSet, Place, Sgp4Elements
from .entries import CatalogueEntry, catalogue_number, check_ephemeris_type

_AGAIN = "download the message again, and do not save it from a spreadsheet"
# The values that are accepted. A message without the keyword, as in CelesTrak's JSON and CSV, has
# the first.
_METADATA = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP4/SDP4", "SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE", "TEMEOFDATE"),
    "TIME_SYSTEM": ("UTC",),
}
# Each element's unit and range, in the order of `Sgp4Elements`.
_ELEMENTS = {
    "BSTAR": (r"1/(ER|\[?earth ?radii\]?)", "1/ER", -math.inf, math.inf),
    "ECCENTRICITY": ("n/a|1|-", "no unit", 0, 1),
    "ARG_OF_PERICENTER": ("deg(rees?)?", "deg", -360, 360),
    "INCLINATION": ("deg(rees?)?", "deg", 0, 180),
    "MEAN_ANOMALY": ("deg(rees?)?", "deg", -360, 360),
    "MEAN_MOTION": ("revs?/d(ay)?", "rev/day", 0, 20),
    "RA_OF_ASC_NODE": ("deg(rees?)?", "deg", -360, 360),
}
_NAMES = "NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME"
_OTHERS = "EPOCH", "EPOCH_MICROSECONDS", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "CREATION_DATE"
KEYWORDS = frozenset([*_METADATA, *_ELEMENTS, *_NAMES, *_OTHERS])

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)\s*(?:\[(.*)\])?", re.I | re.A)
_EPOCH = re.compile(
    r"(\d{4})([-/.])(?:(\d\d?)\2(\d\d?)|(\d{3}))[T ]([01]?\d|2[0-3]):([0-5]\d):"
    r"((?:[0-5]\d|60)(?:[.,]\d*)?) ?(?:Z|UTC|([+-])([01]\d):?([0-5]\d)?)?",
    re.I | re.A,
)
_MJD_ZERO = datetime.date(1858, 11, 17)


def omm_entry(fields: Mapping[str, Any], place: Place) -> CatalogueEntry:
    """Return the entry of a message, given by its keywords in capitals."""
    number, designator, name = (_field_text(fields.get(keyword)) for keyword in _NAMES)
    return CatalogueEntry(
        catalogue_number(number), designator, name, partial(_set_of_message, fields, place)
    )


def _field_text(value: Any) -> str:
    """Return a value as a file would hold it. A missing one, such as pandas' NaN, is empty."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Time):
        return str(Time(value.utc, precision=9).isot)
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if hasattr(value, "unit"):
        return f"{value.value} [{str(value.unit).replace(' ', '')}]"
    return "" if value is None or str(value) in ("nan", "<NA>", "--") else str(value)


def _set_of_message(given: Mapping[str, Any], place: Place) -> ElementSet:
    fields = {keyword: _field_text(given.get(keyword)) for keyword in KEYWORDS}
    for keyword, accepted in _METADATA.items():
        if fields[keyword] and fields[keyword].upper() not in accepted:
            raise place.error(
                f"{keyword} is {fields[keyword]:.40}, and only {accepted[0]} is supported",
                "use a message for SGP4, as CelesTrak and Space-Track publish, or pass positions "
                "to fit_orbit",
            )
    check_ephemeris_type(fields["EPHEMERIS_TYPE"], place)
    if missing := [keyword for keyword in ("EPOCH", *_ELEMENTS) if not fields[keyword]]:
        raise place.error(
            f"the message has no {', '.join(missing)}", "download it again with all its fields"
        )
    if (number := fields["NORAD_CAT_ID"]) and catalogue_number(number) is None:
        raise place.error(f"NORAD_CAT_ID is {number!r:.40}, not up to nine digits", _AGAIN)
    bstar, ecc, argp, inc, anomaly, motion, node = (
        _element(keyword, fields[keyword], place) for keyword in _ELEMENTS
    )
    argp, inc, anomaly, node = (math.radians(angle % 360) for angle in (argp, inc, anomaly, node))
    elements = Sgp4Elements(bstar, ecc, argp, inc, anomaly, motion * math.tau / 1440, node)
    issue = catalogue_number(fields["ELEMENT_SET_NO"]) or 0, f"{fields['CREATION_DATE']} {elements}"
    return ElementSet(place, *_epoch_of_message(fields, place), elements, issue)


def _element(keyword: str, text: str, place: Place) -> float:
    """Return an element's value, which may be followed by its unit in square brackets."""
    spellings, unit, least, most = _ELEMENTS[keyword]
    parts = _NUMBER.fullmatch(text)
    if not parts or not math.isfinite(value := float(parts[1].lower().replace("d", "e"))):
        raise place.error(f"{keyword} is {text!r:.40}, which is not a number", _AGAIN)
    if parts[2] and not re.fullmatch(spellings, parts[2].strip(), re.I):
        raise place.error(f"{keyword} is in {parts[2]:.20}", f"give it in {unit}")
    if not least <= value <= most:
        raise place.error(f"{keyword} is {text:.40}, outside {least} to {most} ({unit})", _AGAIN)
    return value


def _epoch_of_message(fields: Mapping[str, str], place: Place) -> tuple[int, float]:
    """Return the epoch's MJD in UTC, as a whole day and a fraction."""
    error = place.error(
        f"EPOCH is {fields['EPOCH']!r:.40}, which is no date and time to the second, such as "
        "2026-05-20T08:56:33.25 or 2026-140T08:56:33.25",
        _AGAIN,
    )
    if not (parts := _EPOCH.fullmatch(fields["EPOCH"])):
        raise error
    year, _, month, day, ordinal, hour, minute, second, sign, hours, minutes = parts.groups("")
    try:
        date = datetime.date(int(year), int(month or 1), int(day or 1))
        date += datetime.timedelta(int(ordinal or 1) - 1)
    except (ValueError, OverflowError):
        raise error from None
    if date.year != int(year):
        raise error
    seconds = 3600 * int(hour) + 60 * int(minute) + float(second.replace(",", "."))
    seconds -= int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    if second.isdigit():  # Space-Track's older downloads give the fraction in a field of its own
        seconds += 1e-6 * (catalogue_number(fields["EPOCH_MICROSECONDS"]) or 0)
    return (date - _MJD_ZERO).days, seconds / DAY
