"""The "sha" tables of NASA Goddard's Planetary Geodesy Data Archive, in metres.

GM  radius  degree  order
n  m  C  S  error of C  error of S
"""

from ..reading.cells import is_whole, value_of
from ..reading.gm_and_radius import METRES, from_pair
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.text import Text


def read_gsfc(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a "sha" table, or return None if its first line is not GM, radius, degree and order."""
    words = outline.constants
    if len(words) != 4 or not all(map(is_whole, words[2:])):
        return None
    degree, order = (int(value_of(word)) for word in words[2:])
    if degree == 0 or not 0 <= order <= degree:
        return None
    gm, radius = from_pair(text, outline.line, words, METRES, request)
    return read_plain_rows(text, outline, Header(gm, radius, degree, order, outline.line), request)
