"""The tables that the library CHarm and its wrapper PyHarm write, in metres.

    degree  GM  radius
    n  m  C  S; or the rows of `dov`

GM and the radius are both 1 where the writer gave none.
"""

from ..reading.cells import is_whole, value_of
from ..reading.collector import MAX_FILE_DEGREE
from ..reading.gm_and_radius import METRES, from_pair
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.known_bodies import is_solid
from ..reading.text import Text
from .dov import is_dov, read_dov


def read_charm(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a CHarm table, or return None if the file's first line is not CHarm's."""
    words, line = outline.constants, outline.line
    if len(words) != 3 or not is_whole(words[0]):
        return None
    degree, gm, radius = map(value_of, words)
    if degree > MAX_FILE_DEGREE or radius <= 0:
        return None
    # Tudat's first line may have three numbers too, but its first two are GM and the radius.
    could_be_tudat = is_solid(degree, gm) or is_solid(gm, degree)
    if could_be_tudat and not (words[0].isdigit() and is_solid(gm, radius)):
        return None
    # A matrix has C(2,0) where a table has the degree of its third row.
    if any(len(row) == degree + 1 and -1 < value_of(row[0]) < 0 for row in outline.sample[2:3]):
        raise text.error(line, "this is CHarm's matrix format, mtx: write the model as tbl")
    header = Header(max_degree=int(degree), max_order=int(degree), degree_line=line)
    if (gm, radius) != (1, 1):
        gm, radius = from_pair(text, line, words[1:], METRES, request)
        header = header._replace(gm=gm, radius=radius)
    return (read_dov if is_dov(text, outline) else read_plain_rows)(text, outline, header, request)
