"""The "degree, order, value" tables that pyshtools and CHarm write.

    n  m  value, and an optional error

Each S follows its C, at the order -m. A first line of constants is that of either program.
"""

import numpy as np

from ..reading.assembler import Assembler
from ..reading.cells import split, value_of
from ..reading.free_text import with_remarks
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline
from ..reading.rows import Rows, UsualRow, read_rows
from ..reading.text import Text


def is_dov(text: Text, outline: Outline) -> bool:
    """Tell whether a file is a "degree, order, value" table, by an order -1 at degree 1 or 2."""
    rows = [[*map(value_of, row[:2])] for row in outline.sample if len(row) in (3, 4)]
    # In a large file that goes order by order, the row of order -1 lies beyond the sample.
    later = bool(rows) and text.find(r"[12][ \t,;|]+-1[ \t,;|]") > outline.start
    return later or [1, -1] in rows or [2, -1] in rows


def read_dov(text: Text, outline: Outline, header: Header, request: Request) -> Reading:
    """Read the rows of a "degree, order, value" table, whose header has been read already."""
    terms = Assembler(text, with_remarks(header, outline.above), request)
    terms.add(_paired(text, _value_rows(text, outline)))
    return terms.finish(outline.separator)


def _value_rows(text: Text, outline: Outline) -> Rows:
    width = len(outline.sample[0])

    def parse(number: int, line: str) -> list[float] | None:
        cells = split(line, outline.separator)
        if cells and (len(cells) != width or width not in (3, 4)):
            raise text.error(number, "a row needs n, m and a value: this one is cut off or damaged")
        return [text.number(number, cell) for cell in cells][:3] or None

    usual = UsualRow(outline.separator, width * (width <= 4), columns=(0, 1, 2))
    return read_rows(text, outline.start, usual, parse)


def _paired(text: Text, rows: Rows) -> Rows:
    """Join each row that holds a C with the next row, which holds its S."""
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
