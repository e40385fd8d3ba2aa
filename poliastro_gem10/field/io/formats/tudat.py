"""Tudat's tables, in metres.

GM  radius
n  m  C  S  and optional errors
"""

from ..reading.cells import is_whole, value_of
from ..reading.collector import MAX_FILE_DEGREE
from ..reading.gm_and_radius import METRES, from_pair
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.text import Text

# Tudat's EGM96 has the constants of WGS 84, and callers give it EGM96's own.
_TOLERANCE = 2e-7


def read_tudat(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a table whose first line is GM, the radius and maybe a degree or spin; else None."""
    words = outline.constants
    if len(words) not in (2, 3):
        return None
    if (
        all(map(is_whole, words[:2]))
        and value_of(words[1]) <= value_of(words[0]) <= MAX_FILE_DEGREE
    ):
        return None  # the two numbers are a degree and an order
    header = Header(*from_pair(text, outline.line, words, METRES, request), tolerance=_TOLERANCE)
    if words[2:] and is_whole(words[2]) and value_of(words[2]) > 1:
        header = header._replace(max_degree=int(value_of(words[2])), degree_line=outline.line)
    return read_plain_rows(text, outline, header, request)
