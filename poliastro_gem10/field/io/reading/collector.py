"""Rows of n, m, C and S gathered into arrays, with the checks that every row goes through."""

from typing import Any

import numpy as np

from ....core.vectors import Array
from ...coefficients import MAX_DEGREE, NOT_CENTRAL, is_central
from .interface import Header
from .text import Text

MAX_FILE_DEGREE = 10800  # a file may go higher, if it is truncated while it is read


def too_high(degree: float, wanted: int | None) -> str | None:
    """Return the reason why a file of this degree is too large to read, if it is."""
    if degree > MAX_FILE_DEGREE:
        return f"degree {degree:.0f} is beyond any real model: the file is damaged"
    if degree > MAX_DEGREE and wanted is None:
        return (
            f"degree {degree:.0f} is beyond {MAX_DEGREE}, the tested limit: "
            f"ask for degree={MAX_DEGREE} or less"
        )
    return None


class Collector:
    """Checks all rows and keeps those up to the `wanted` degree."""

    def __init__(self, text: Text, wanted: int | None, header: Header) -> None:
        self._text, self._wanted, self._header = text, wanted, header
        self._seen = np.zeros((0, 0), bool)
        self._values = np.zeros((2, 0, 0))
        self._last = (0, 0)
        self.degree = self.order = -1  # the highest in the rows so far

    def check(self, lines: Array, rows: Array) -> None:
        """Refuse rows of (n, m, C, S, ...) that no model can have."""
        n, m = rows[:, 0], rows[:, 1]
        self._refuse(lines, ~np.isfinite(rows).all(axis=1), "a number is not finite")
        whole = (n == np.floor(n)) & (m == np.floor(m)) & (n >= 0) & (m >= 0)
        self._refuse(lines, ~whole, "degree and order must be whole numbers, 0 or more")
        self._refuse(lines, m > n, "the order m exceeds the degree n; the columns are n, m, C, S")
        remedy = "correct the header. To use only a part of a model, see model.truncated"
        if (degree := self._header.max_degree) is not None:
            cause = f"the degree exceeds the header's max_degree, {degree}: {remedy}"
            self._refuse(lines, n > degree, cause)
        if (order := self._header.max_order) is not None:
            # Some files fill the higher orders with zeros.
            is_zero = (rows[:, 2:4] == 0).all(axis=1) & (rows.shape[1] > 2)
            cause = f"the order exceeds the header's highest order, {order}: {remedy}"
            self._refuse(lines, (m > order) & ~is_zero, cause)
        if excess := too_high(n.max(), self._wanted):
            raise self._text.error(lines[n.argmax()], excess)

    def add(self, lines: Array, rows: Array) -> None:
        """Check and store rows of (n, m, C, S, ...), given the line number of each."""
        if not len(rows):
            return
        self.check(lines, rows)
        n, m = rows[:, 0].astype(int), rows[:, 1].astype(int)
        self.degree, self.order = max(self.degree, int(n.max())), max(self.order, int(m.max()))
        self._last = int(n[-1]), int(m[-1])
        self._refuse(lines, (n == 0) & ~is_central(rows[:, 2]), NOT_CENTRAL)
        self._make_room()

        repeated = np.ones(len(n), bool)
        repeated[np.unique(n * len(self._seen) + m, return_index=True)[1]] = False
        repeated |= self._seen[n, m]
        term = f"({n[repeated.argmax()]}, {m[repeated.argmax()]})"
        self._refuse(lines, repeated, f"a duplicate row for the term {term}: remove one of them")
        self._seen[n, m] = True
        keep = n < self._values.shape[1]
        self._values[:, n[keep], m[keep]] = rows[keep, 2:4].T

    def has(self, n: int, m: int) -> bool:
        """Tell whether a row has been read for the term (n, m)."""
        return n <= self.degree and bool(self._seen[n, m])

    def first_missing(self, max_order: int | None, zonals_first: bool) -> tuple[int, int] | None:
        """Return the term that should come next, if the file seems to be cut off.

        A sparse model has gaps throughout. A cut-off one has a full degree (or order, if it is
        sorted that way) and then a partial last one, or full orders that stop short of `max_order`.
        Zonal terms alone count as that only if the format has the `zonals_first`.
        """
        if self.degree < 2:
            return None
        n, m = self._last
        seen, top = self._seen, min(n - 1, self.order)
        # Some files list all zonal terms, and then the others by degree.
        highest = n == self.degree > 2 or (n > 4 and m > 0 and not seen[n + 1 :, 1:].any())
        by_degree = highest and seen[n - 1, : top + 1].all() and seen[n, : m + 1].all()
        if by_degree and m < (n if top == n - 1 else top) and not seen[n, m + 1 :].any():
            return (n, m + 1) if max_order is None or m < max_order else None
        by_order = m == self.order > 0 and seen[max(m - 1, 2) : self.degree + 1, m - 1].all()
        unbroken = seen[max(m, 2) : n, m].all() and not seen[n + 1 :, m].any()
        if by_order and unbroken and n < self.degree:
            return n + 1, m
        if (
            (by_order or (zonals_first and self.order == 0))
            and unbroken
            and m < min(n, max_order or 0)
        ):
            return max(m + 1, 2), m + 1
        return None

    def ends_early(self, max_order: int) -> bool:
        """Tell whether the last row is of a low degree, and no row has the order `max_order`."""
        return self._last[0] < self.degree and self.order < min(max_order, self.degree)

    def arrays(self) -> tuple[Array, Array]:
        """Return C and S, cut at the wanted degree."""
        if self.degree < 0:
            raise self._text.error(self._text.lines_read, "there are no coefficients in the file")
        degree = self.degree if self._wanted is None else self._wanted
        if degree > self.degree:
            raise self._text.error(
                None, f"degree={degree} was asked for, but the file has degree {self.degree}"
            )
        C, S = self._values[:, : degree + 1, : min(degree, self.order) + 1]
        return C, S

    def _make_room(self) -> None:
        # The arrays grow with the rows, so that a wrong degree in a header takes no memory.
        if self.degree < len(self._seen):
            return
        limit = MAX_DEGREE if self.degree <= MAX_DEGREE else MAX_FILE_DEGREE
        size = min(2 * self.degree, limit) + 1
        self._seen = np.pad(self._seen, (0, size - len(self._seen)))
        kept = min(size, (MAX_DEGREE if self._wanted is None else self._wanted) + 1)
        more = (0, kept - self._values.shape[1])
        self._values = np.pad(self._values, ((0, 0), more, more))

    def _refuse(self, lines: Array, wrong: Any, cause: str) -> None:
        if wrong.any():
            raise self._text.error(lines[wrong.argmax()], cause)
