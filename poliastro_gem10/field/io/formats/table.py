"""Plain tables of n, m, C, S and optional errors: NGA's EGM files, and CSV."""

from ..reading.cells import is_whole, value_of
from ..reading.gm_and_radius import from_remarks
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.text import Text

_ROUNDING = 0.01  # constants in a title are often rounded, so the caller's may differ from them


def read_table(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a table that has no line of bare constants."""
    if not outline.sample:
        return None
    gm, radius = from_remarks(text, [line for _, line in outline.above])
    header = Header(gm, radius, tolerance=_ROUNDING)
    if len(outline.constants) == 2 and all(map(is_whole, outline.constants)):  # degree and order
        degree, order = (int(value_of(word)) for word in outline.constants)
        header = header._replace(max_degree=degree, max_order=order, degree_line=outline.line)
    elif outline.constants:
        raise text.error(
            outline.line,
            "this is neither a title, a row of numbers n, m, C, S, nor a known line of constants: "
            "mend it, or start it with # if it is a comment",
        )
    return read_plain_rows(text, outline, header, request)
