"""Reading a file's rows: regular ones by the compiled scanner, others by the format's parser."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ....core.vectors import Array
from .scanner import scan
from .text import Text

Rows = Iterable[tuple[Array, Array]]  # in batches: line numbers, and a row for each
SAMPLE = 200  # lines that show what a file's rows are like


class UsualRow(NamedTuple):
    """The form of most rows, which `scan` can read: `key`, if any, and then `width` numbers."""

    separator: str | None
    width: int  # 0 if the rows have no usual form
    key: str = ""
    columns: Sequence[int] = (0, 1, 2, 3)  # the columns that are kept
    packed: bool = False  # fields may touch, as Fortran writes them
    tail: bool = False  # more may follow the numbers


def read_rows(
    text: Text, skip: int, usual: UsualRow, parse: Callable[[int, str], Sequence[float] | None]
) -> Rows:
    """Yield the rows below the first `skip` lines, in the file's order.

    `parse` takes a line's number and text, and returns the kept columns, or None for a line that
    has none. It must read a usual row too, but in a large file it sees only the others.
    """
    kept = [0, *(column + 1 for column in usual.columns)]
    separator, width, key, _, packed, tail = usual
    for block in text.blocks(skip):
        scanned = None
        if text.is_large and max(kept) <= width <= 16:
            scanned = scan(block.text, width, separator, key, packed=packed, tail=tail)
        others: Iterable[int]
        if scanned is None:
            table, others = np.empty((0, len(kept))), range(len(block.lines))
        else:
            declined = np.isnan(scanned[:, 1])
            table, others = scanned[:, kept], scanned[declined, 0].astype(int).tolist()
            table = table[~declined] if others else table
        parsed = [
            (index, *row)
            for index in others
            if block.lines[index].strip()
            and (row := parse(block.first + index, block.lines[index]))
        ]
        if parsed:
            table = np.concatenate([table, parsed])
            table = table[table[:, 0].argsort()]
        text.count_rows(len(table))
        if len(table):
            yield block.first + table[:, 0], table[:, 1:]


def commonest(widths: Iterable[int]) -> int:
    """Return the width that most rows have, or 0 if there are none."""
    counts = Counter(filter(None, widths))
    return max(counts, key=counts.__getitem__, default=0)
