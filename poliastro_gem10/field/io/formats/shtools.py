"""The tables that pyshtools writes, in metres.

    radius, GM, spin, degree
    n, m, C, S and optional errors; or the rows of `dov`

The first line is there only if the terms were saved as a gravity field.
"""

from ..reading.cells import is_whole
from ..reading.gm_and_radius import METRES, from_pair
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.text import Text
from .dov import is_dov, read_dov


def read_shtools(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a table of pyshtools, with or without its line of constants; or return None."""
    words, header = outline.constants, Header()
    if len(words) == 4 and is_whole(words[3]):
        gm, radius = from_pair(text, outline.line, words[1::-1], METRES, request)
        degree = text.whole(outline.line, words[3], "the degree")
        header = Header(gm, radius, degree, degree_line=outline.line)
    elif words or not is_dov(text, outline):
        return None
    return (read_dov if is_dov(text, outline) else read_plain_rows)(text, outline, header, request)
