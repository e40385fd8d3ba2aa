"""What titles and comments say about the terms: their normalisation and their tide system."""

import re
from collections.abc import Iterable

from .interface import Header

_NORMALISED = r"normali[sz]ed|normalis[ée]e?s?\b|normalizad[oa]s?|normiert"
_NOT_NORMALISED = re.compile(
    rf"(?:(?<![a-z])(?:un|non|de|nicht|n[ãa]o|no)|(?:\bnot|n't)(?: been)?(?: fully)?)[ _-]?"
    rf"(?:{_NORMALISED})|\bunnorm\b|(?:without|\bno) normali[sz]ation"
    r"|\b(?:is_|fully[ _])?norm(?:ali[sz](?:ed|ation))?\??[\s:=,;\"]+(?:no|none|false|off|0)\W*$"
)
_OTHER_NORM = re.compile(
    r"schmidt\W+(?:semi|quasi|norm)|norm\w*\W+schmidt|(?:semi|quasi|ortho)-?norm"
    # The key "norm" alone, with a word that is not known to mean full normalisation.
    r"|^\W*norm(?:ali[sz]ation)?[\s:=,;\"]+"
    r"(?!ful|norm|unn|no|den|false|off|yes|true|on|geod|kaula|[014])\w+\W*$"
)
# Words that may negate a remark on the normalisation, or make it about something else.
_HEDGE = re.compile(
    r"\b(?:not|no|never|from|conver\w+|were|was|original\w*|to|for|if|instead|than|or|j_?\d|"
    r"c[_(]?2,? ?0|multipl\w+|divid\w+|see)\b"
)
_TIDE_NAMES = {
    "tide_free": "tide[ _-]?free|non[ _-]?tidal",
    "zero_tide": "zero[ _-]?(?:tide|frequency)",
    "mean_tide": "mean[ _-]?tide",
    "unknown": "unknown",
}
_TIDE_NAME = "|".join(f"(?P<{system}>{names})" for system, names in _TIDE_NAMES.items())
_TIDE_KEY = r"(?:tid(?:e|al)[ _-]?(?:system|convention)|permanent[ _]tide(?:[ _]flag)?)"
_TIDE_STATEMENTS = (
    re.compile(rf"{_TIDE_KEY}(?:\W+is)?\W+(?:{_TIDE_NAME})"),
    # A tide system's name alone on a line, or in a GRGS title. In other prose, the name may be
    # about another model.
    re.compile(rf"^(?:c+ |cmmnt )?\W*(?:{_TIDE_NAME})(?: system| model)?\W*$"),
    re.compile(rf"^field -(?!.*{_HEDGE.pattern}).*?\b(?!unknown)(?:{_TIDE_NAME})"),
)


def with_remarks(header: Header, remarks: Iterable[tuple[int, str]]) -> Header:
    """Add to a header what these numbered lines of free text say of the normalisation."""
    denials, hedged, affirmed = [], False, False
    for number, line in remarks:
        line = line.lower()
        rest, denied = _NOT_NORMALISED.subn(" ", line)
        other = _OTHER_NORM.search(line) is not None
        if denied or other:
            denials.append(number)
            hedged |= other or _HEDGE.search(rest) is not None
        affirmed |= re.search(_NORMALISED, rest) is not None
    if not denials:
        return header
    return header._replace(normalised=None if hedged or affirmed else False, remark_line=denials[0])


def stated_tide_system(lines: Iterable[str]) -> str:
    """Return the tide system that some lines of free text state, if they agree on one."""
    stated = {
        found.lastgroup or "unknown"
        for line in lines
        for statement in _TIDE_STATEMENTS
        if (found := statement.search(line[:400].lower().strip()))
    }
    return stated.pop() if len(stated) == 1 else "unknown"
