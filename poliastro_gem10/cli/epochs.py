"""Dates and times, read as people type them. What could mean two moments is refused."""

import datetime
import re
import warnings
from argparse import ArgumentTypeError

from astropy import units as u
from astropy.time import Time
from erfa import DJM0, ErfaWarning

from .values import MINUS_SIGNS

# The month names in `calendar` follow the locale. All patterns here are for lower-case text.
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"

_YEAR, _DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME, _GAP = r"(?P<name>[a-z]{3,9})", r"[-/., ]*"
_DATES = [
    rf"{_YEAR}[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}(?:[-/: ]|(?=\d{{3}}t))(?P<ordinal>\d{{3}})",  # seven digits alone may be a JD
    rf"{_YEAR}-?w(?P<week>\d\d)-?(?P<day>\d)",
    rf"{_DAY}(?: of)?{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}",
]
_SECONDS, _HALF = r"(?P<seconds>\d\d(?:[.,]\d*)?)", r" ?(?P<half>[ap]\.?m\.?)"
_CLOCKS = [
    rf"(?:[t_ ,/:]+|,? at )(?P<hour>\d\d?):(?P<minute>\d\d)(?::{_SECONDS})?(?:{_HALF})?",
    rf"(?:[ ,]+|,? at )(?P<hour>\d\d?){_HALF}",
    rf"[t_ ](?P<hour>\d\d?)h(?:(?P<minute>\d\d)(?:m(?:{_SECONDS}s)?)?)?",
    rf"t(?P<hour>\d\d)(?:(?P<minute>\d\d){_SECONDS}?)?",
    rf"[_ ](?P<hour>\d\d)(?P<minute>\d\d){_SECONDS}?",
    "",
]
_SCALES = {
    **dict.fromkeys(("", "z", "utc", "utcg", "gmt", "ut", "zulu"), "utc"),
    **{scale: scale for scale in ("tai", "tt", "tdb", "tcg", "tcb", "ut1")},
    **{"tdt": "tt", "gps": "gps", "gpst": "gps"},
}
_OFFSET = r"(?:utc|gmt|ut)? ?([+-])(?:(\d\d?)(?::([0-5]\d))?|(\d\d)([0-5]\d))"
_REARRANGED = {
    r"^(\d{8})(\d{4}|\d{6}(?:\.\d*)?)(?![\d.])": r"\1t\2",  # 20240320120000
    r"^([a-z]+ \d\d?) (\d\d?:\d\d.*) (\d{4})$": r"\1 \3 \2",  # as `date` prints it
    # The time before the date.
    rf"^(\d\d?:\d\d\S*?(?: [ap]m)?(?: (?:{'|'.join(_SCALES)}))?),? (?:on )?(.*\d)$": r"\2 \1",
}
_GPS_TO_TAI = 19 * u.s


class _Doubt(ValueError):
    """The reason why a date is refused, in words that the error message quotes."""


def epoch(text: str) -> Time:
    """Read a date or a Julian date, in UTC unless it says otherwise, or "J2000" or "now"."""
    plain, cause = " ".join(text.translate(MINUS_SIGNS).lower().split()), ""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ErfaWarning)  # a second 60 that is no leap second
        warnings.filterwarnings("ignore", ".*dubious year", ErfaWarning)
        try:
            if plain == "now":  # to the second, so that the printed epoch repeats the run
                return Time(Time.now().isot[:19], scale="utc")
            if parts := re.fullmatch(r"j ?(\d{4}(?:\.\d*)?)(?: ?(tt|tdb))?", plain):
                return Time(float(parts[1]), format="jyear", scale=parts[2] or "tt")
            return _julian(plain) if "jd" in plain else _calendar(plain)
        except _Doubt as doubt:
            cause = f", as {doubt}"
        except (ValueError, OverflowError, ErfaWarning):
            if re.fullmatch(r"\d{4,7}(\.\d*)?", plain):
                cause = ", as a bare number may be a year, a date, an MJD or a JD"
    raise ArgumentTypeError(
        f"cannot read {text!r} as an epoch{cause}: write 2026-12-20, '20 Dec 2026 12:00+02', "
        "'MJD 61394.5', J2000 or now"
    )


def _julian(text: str) -> Time:
    text = re.sub(r"^([\d.]+) ?(m?jd)", r"\2 \1", text)
    parts = re.fullmatch(r"(m?jd) ?[=:]? ?(-?\d+)(\.\d*)? ?\(?([a-z]*1?)\)?", text)
    if not parts or parts[4] not in _SCALES:
        raise ValueError(text)
    # The Julian date is read in two parts, since one float holds it only to 40 µs.
    whole, part = int(parts[2]), float(f"{'-' * ('-' in parts[2])}0{parts[3] or ''}")
    day = whole + DJM0 * (parts[1] == "mjd")
    if not 1000 <= (year := 2000 + (day - 2451545) / 365.25) <= 3001:
        raise _Doubt(f"that {parts[1].upper()} is in the year {year:.0f}")
    return _time(day, part, format="jd", scale=_SCALES[parts[4]])


def _calendar(text: str) -> Time:
    weekday = None
    if (start := re.match(r"([a-z]+)[.,]* ", text)) and (weekday := _among(start[1], _WEEKDAYS)):
        text = text[start.end() :]
    for layout, plain in _REARRANGED.items():
        text = re.sub(layout, plain, text)
    found = next(filter(None, (re.match(rf"{one}(?!\d)", text) for one in _DATES)), None)
    if not found or re.search(r"[a-z].* \d{4} \d{4}$", text):  # which is the year, which the time?
        raise ValueError(text)
    date, rest = _date(found.groupdict()), text[found.end() :]
    if weekday and weekday != date.isoweekday():
        raise _Doubt(f"{date} is a {_WEEKDAYS.split()[date.weekday()].title()}")

    found = next(filter(None, (re.match(rf"{one}(?!\d)", rest) for one in _CLOCKS)))
    clock, (scale, offset) = found.groupdict(), _zone(rest[found.end() :])
    hour, minute = int(clock.get("hour") or 0), int(clock.get("minute") or 0)
    seconds = (clock.get("seconds") or "00").replace(",", ".")
    if half := clock.get("half"):
        if not 1 <= hour <= 12:
            raise _Doubt("am and pm go with the hours 1 to 12")
        hour = hour % 12 + 12 * (half[0] == "p")
    if float(seconds) >= 61:
        raise ValueError(text)
    moment = datetime.datetime.combine(date, datetime.time(hour, minute)) - offset
    return _time(f"{moment.isoformat()[:16]}:{seconds}", scale=scale)


def _date(parts: dict[str, str]) -> datetime.date:
    number = {key: int(value) for key, value in parts.items() if key != "name"}
    year = number["year"]
    if "ordinal" in number:
        date = datetime.date(year, 1, 1) + datetime.timedelta(number["ordinal"] - 1)
        if date.year != year:
            raise _Doubt(f"{year} has no day {number['ordinal']}")
        return date
    if "week" in number:
        return datetime.date.fromisocalendar(year, number["week"], number["day"])
    if "first" in number:
        month, day = sorted((number["first"], number["second"]))
        if month < day <= 12:
            raise _Doubt("the day or the month may come first")
    else:
        month, day = number.get("month") or _among(parts.get("name", ""), _MONTHS), number["day"]
    try:
        return datetime.date(year, month, day)
    except ValueError:
        raise _Doubt("the calendar has no such day") from None


def _zone(text: str) -> tuple[str, datetime.timedelta]:
    """Return the time scale, and how far the clock is ahead of it."""
    text = text.strip(" ()")
    if text in _SCALES:
        return _SCALES[text], datetime.timedelta()
    if parts := re.fullmatch(_OFFSET, text):
        hours, minutes = int(parts[2] or parts[4]), int(parts[3] or parts[5] or 0)
        if hours < 24:
            return "utc", int(f"{parts[1]}1") * datetime.timedelta(hours=hours, minutes=minutes)
    if re.fullmatch("[a-z]{1,4}t", text):
        raise _Doubt("several time zones may share a name, and only their offsets are clear")
    raise ValueError(text)


def _among(word: str, names: str) -> int:
    """Return the place, from 1, of the name that `word` shortens to three letters or more, or 0."""
    places = (place for place, name in enumerate(names.split(), 1) if name.startswith(word))
    return next(places, 0) if len(word) >= 3 else 0


def _time(*value: str | float, scale: str, format: str = "isot") -> Time:
    time = Time(*value, format=format, scale="tai" if scale == "gps" else scale)
    return time + _GPS_TO_TAI if scale == "gps" else time
