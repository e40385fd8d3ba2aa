"""The two tables that pyshtools writes, "shtools" and "dov", in metres.

    radius, GM, spin, degree
    n, m, C, S, and optional errors

In "dov", a row is n, m, a value and an optional error. Each S follows its C, at the order -m.
The first line is there only if the terms were saved as a gravity field.
"""

import numpy as np

from ..reading.assembler import Assembler
from ..reading.cells import is_whole, split, value_of
from ..reading.free_text import with_remarks
from ..reading.gm_and_radius import METRES, from_pair
from ..reading.header import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.rows import Rows, UsualRow, read_rows
from ..reading.text import Text


def read_shtools(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a file that starts with such a line, or has such rows."""
    words, header = outline.constants, Header()
    indices = [[value_of(cell) for cell in row[:2]] for row in outline.sample if len(row) in (3, 4)]
    is_dov = any(row == [1, -1] or row == [2, -1] for row in indices)
    if len(words) == 4 and is_whole(words[3]):
        gm, radius = from_pair(text, outline.line, words[1::-1], METRES, request)
        degree = text.whole(outline.line, words[3], "the degree")
        header = Header(gm, radius, degree, degree_line=outline.line)
    elif words or not is_dov:
        return None
    if not is_dov:
        return read_plain_rows(text, outline, header, request)
    terms = Assembler(text, with_remarks(header, outline.above), request)
    terms.add(_paired(text, _dov_rows(text, outline)))
    return terms.finish(outline.separator)


def _dov_rows(text: Text, outline: Outline) -> Rows:
    width = len(outline.sample[0])

    def parse(number: int, line: str) -> list[float] | None:
        cells = split(line, outline.separator)
        if cells and (len(cells) != width or width not in (3, 4)):
            raise text.error(number, "a row needs n, m and a value: this one is cut off or damaged")
        return [text.number(number, cell) for cell in cells][:3] or None

    usual = UsualRow(outline.separator, width * (width <= 4), columns=(0, 1, 2))
    return read_rows(text, outline.start, usual, parse)


def _paired(text: Text, rows: Rows) -> Rows:
    """Join each row of a C and the next, of its S."""
    held = np.empty((0, 4))  # line, n, m and value of a C whose S is in the next batch
    for lines, values in rows:
        table = np.concatenate([held, np.column_stack([lines, values])])
        table, held = np.split(table, [len(table) - int(table[-1, 2] > 0)])
        after = np.concatenate([table[1:], np.zeros((1, 4))])[: len(table)]
        paired = (table[:, 2] > 0) & (after[:, 1] == table[:, 1]) & (after[:, 2] == -table[:, 2])
        alone = (table[:, 2] != 0) & ~paired & ~np.roll(paired, 1)
        if alone.any():
            held = table[alone]
            break
        cosines = table[:, 2] >= 0
        sines = np.where(paired, after[:, 3], 0.0)
        yield table[cosines, 0], np.column_stack([table[:, 1:], sines])[cosines]
    if len(held):
        raise text.error(
            held[0, 0], "the rows for m and -m must come as a pair: the file is cut off or damaged"
        )
