"""Assembly of a file's rows into a `Reading`, with the checks that the file is whole."""

import numpy as np

from ....core.vectors import Array
from ....errors import warn
from ...coefficients import NOT_CENTRAL, is_central
from .cells import is_comment, terms_in
from .collector import Collector, too_high
from .free_text import stated_tide_system
from .interface import Header, Reading, Request
from .rows import Rows
from .text import Text
from .trends import Trends


class Assembler:
    """Takes a file's rows, and gives its `Reading` if the file is whole."""

    def __init__(self, text: Text, header: Header, request: Request) -> None:
        claimed, wanted = header.max_degree, request.degree
        if claimed is not None and (cause := too_high(claimed, wanted)):
            raise text.error(header.degree_line, cause)
        if claimed is not None and wanted is not None and wanted > claimed:
            cause = f"degree={wanted} was asked for, but the file has degree {claimed}"
            raise text.error(header.degree_line, cause)
        self._text, self._header, self._wanted = text, header, wanted
        self._collector = Collector(text, wanted, header)
        self._first = 0  # the line of the first row
        self.trends = Trends(text, self._collector, wanted, request.mjd)

    def add(self, rows: Rows) -> None:
        """Add the terms' constant parts, given as rows of (n, m, C, S)."""
        for lines, table in rows:
            if self._header.normalised is not False and not self._header.saved:
                self._check_size(lines, table)
            self._collector.add(lines, table)
            self._first = self._first or int(lines[0] if len(lines) else 0)

    def finish(self, separator: str | None, closed: bool = False) -> Reading:
        """Return the reading. A file is `closed` if it has the last line that its format asks."""
        if not closed:
            self._text.check_ending(separator)
        self.trends.check_cover()
        header = self._header
        if not header.saved:
            above = self._text.head.text.split("\n", self._first)[: max(self._first - 1, 0)]
            self._check_above(above)
            if header.tide_system == "unknown":
                header = header._replace(tide_system=stated_tide_system(above))
        self._check_whole(closed)
        C, S = self._collector.arrays()
        with np.errstate(over="ignore", invalid="ignore"):
            self.trends.apply(C, S)
        if not is_central(C[0, 0]):  # a trend may have changed C[0, 0]
            raise self._text.error(None, NOT_CENTRAL)
        return Reading(header, C, S)

    def _check_size(self, lines: Array, table: Array) -> None:
        # A small body's high terms may exceed 1, if mass lies outside the reference sphere. Such
        # terms are accepted only from a file that states its constants.
        n = table[:, 0]
        low = (n > 0) & (n <= (3 if self._header.gm else np.inf))
        large = low & ((np.abs(table[:, 2]) > 1) | (np.abs(table[:, 3]) > 1))
        if large.any():
            raise self._text.error(
                lines[large.argmax()],
                "a normalised coefficient cannot exceed 1: undo any scaling, such as by 1e6",
            )

    def _check_above(self, lines: list[str]) -> None:
        """Refuse a line above the first row if it holds a term that the rows lack."""
        for number, line in enumerate(lines, 1):
            for n, m in () if is_comment(line) else terms_in(line):
                known = m > n or self._collector.has(n, m) or self.trends.has(n, m)
                if 2 <= n <= self._collector.degree and not known:
                    raise self._text.error(
                        number,
                        f"the term ({n}, {m}) has no row, but seems to be in this line: move it "
                        "to a line of its own among the rows, or start this line with #",
                    )

    def _check_whole(self, closed: bool) -> None:
        text, claimed, degree = self._text, self._header.max_degree, self._collector.degree
        missing = self._collector.first_missing(self._header.max_order, self._header.zonals_first)
        missing = None if closed else missing
        if claimed is None:
            if missing and (self._wanted is None or missing[0] <= self._wanted):
                warn(  # the file does not state its degree, so this may be meant
                    f"{text.name}, line {text.lines_read}: the rows stop before the term "
                    f"{missing}. If the file is cut off, download it again; if it is whole, add "
                    "that row with zeros."
                )
            return
        order = min(self._header.max_order or 0, claimed)
        if degree < claimed:
            reached = f"at degree {degree}" if degree >= 0 else "before any term"
            cause = f"the rows stop {reached}, but the header's max_degree is {claimed}"
            remedy = f"correct the degree in line {self._header.degree_line}"
        elif missing:
            cause, remedy = f"the rows stop before the term {missing}", "add that row with zeros"
        elif self._header.has_end and not closed and not self._collector.has(claimed, order):
            cause, remedy = "there is no END line", "add that line"
        else:
            # A sparse model may also end early.
            if not closed and self._collector.ends_early(order):
                warn(
                    f"{text.name}, line {text.lines_read}: the rows stop before the order {order}. "
                    f"If the file is cut off, download it again; if it is whole, add the term "
                    f"({claimed}, {order}) with zeros."
                )
            return
        raise text.error(
            text.lines_read,
            f"{cause}. The file is cut off: download it again, or if it is whole, {remedy}",
        )
