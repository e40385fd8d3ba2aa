"""Potential, acceleration and gradient of one set of coefficients, at one point or many."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import repeat

import numpy as np

from ..jit.lanes import BATCH_WIDTH, WIDTH
from ..lazy import cached_property
from ..terms import Spectrum
from ..vectors import Array
from .recursion import evaluate_many, evaluate_one
from .series import Series, differentiate, pack

POTENTIAL, ACCELERATION, GRADIENT = range(3)  # the number of derivatives taken

# Table entries times points in one task: a few milliseconds, which repays starting a thread
# and lets Ctrl-C through between tasks.
_TASK_WORK = 10**8


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _derived(potential: Series, radius: float, derivatives: int) -> list[Series]:
    """Return the series of U; or of ∇U; or of xx, xy, xz, yy, yz and zz of ∇∇U."""
    if derivatives == POTENTIAL:
        return [potential]
    first = differentiate(potential, radius)
    if derivatives == ACCELERATION:
        return list(first)
    return [one for i in range(3) for one in differentiate(first[i], radius)[i:]]


class Field:
    """The packed tables of C[n, m] and S[n, m], each made when it is first needed.

    The tables leave out the point mass, the 1 in C[0, 0], which would swamp the rest's digits.
    """

    def __init__(self, C: Array, S: Array, gm: float, radius: float) -> None:
        self._C, self._S, self.gm, self.radius = C, S, gm, radius
        self._tables: dict[tuple[int, int], list[Array]] = {}

    @cached_property
    def spectrum(self) -> Spectrum:
        """The size of each degree."""
        squares = sum(np.einsum("nm,nm->n", one, one) for one in (self._C, self._S))
        return Spectrum(self.radius, tuple(np.sqrt(squares).tolist()))

    def tables(self, derivatives: int, width: int = WIDTH) -> list[Array]:
        """Return tables whose series are U; or ∇U; or xx, xy, xz and yy, yz, zz of ∇∇U."""
        if (derivatives, width) not in self._tables:
            series = self._series(derivatives)
            self._tables[derivatives, width] = [
                pack(series[i : i + 3], self.radius, width) for i in range(0, len(series), 3)
            ]
        return self._tables[derivatives, width]

    def _series(self, derivatives: int) -> list[Series]:
        potential = self._C - 1j * self._S
        potential[0, 0] -= 1
        potential *= self.gm / self.radius
        return _derived(potential, self.radius, derivatives)

    def evaluate(
        self, derivatives: int, r: Array, central: bool, threads: int
    ) -> tuple[Array, bool]:
        """Return values[point], with an axis of 3 for each derivative, and if all are finite."""
        k = self.gm if central and derivatives == ACCELERATION else 0.0
        few = len(r) < BATCH_WIDTH
        tables = self.tables(derivatives, WIDTH if few else 1)
        out = np.empty((len(tables), len(r), 3))
        finite = True
        for table, values in zip(tables, out, strict=True):
            if few:
                finite &= all([*map(partial(evaluate_one.run, table), r, repeat(k), values)])
            else:
                finite &= _evaluate_in_tasks(table, r, k, values, threads)
        if derivatives == ACCELERATION:
            return out[0], finite
        if derivatives == POTENTIAL:
            values = out[0, :, 0].copy()
        else:
            values = np.hstack(list(out))[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
        if central and finite:
            values += _point_mass(derivatives, self.gm, r)
        return values, finite


def _evaluate_in_tasks(table: Array, r: Array, k: float, out: Array, threads: int) -> bool:
    size = BATCH_WIDTH * max(1, _TASK_WORK // (BATCH_WIDTH * (table.size + 300)))
    starts = range(0, len(r) - BATCH_WIDTH + 1, size)  # the last task takes the remainder too
    run = evaluate_many.run

    def task(start: int) -> bool:
        part = slice(start, None if start == starts[-1] else start + size)
        return run(table, r[part], k, out[part])

    if threads == 1 or len(starts) == 1:
        return all([*map(task, starts)])
    # A pool for each call: one kept between calls would be dead in a forked process.
    pool = ThreadPoolExecutor(threads)
    try:
        return all([*pool.map(task, starts)])
    finally:
        pool.shutdown(cancel_futures=True)


def _point_mass(derivatives: int, gm: float, r: Array) -> Array:
    """Return the central potential or gradient; the kernel adds the acceleration itself."""
    r2 = np.einsum("ij,ij->i", r, r)
    potential = gm / np.sqrt(r2)
    if derivatives == POTENTIAL:
        return potential
    outer = r[:, :, None] * r[:, None, :] / r2[:, None, None]
    return (potential / r2)[:, None, None] * (3 * outer - np.eye(3))
