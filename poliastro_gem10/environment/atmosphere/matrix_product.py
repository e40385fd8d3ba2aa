"""A matrix product that, unlike BLAS, gives a row the same bits whatever rows come with it.

The product is summed in *tiles* of four rows and two vectors, which stay in registers. The right
factor is stored beforehand as *panels* of a tile's width, so that each is read straight through.
"""

from typing import Any

import numpy as np
from numba import uint64

from ...core.jit.compiling import compiled, inlined
from ...core.jit.lanes import WIDTH, Lanes, aligned_empty, fma, load, store, zeros
from ...core.vectors import Array

TILE_ROWS, _TILE_COLUMNS = 4, 2 * WIDTH


def in_panels(matrix: Array) -> Array:
    """Return a right factor as [panel, row, column]. Its columns must come in sixteens."""
    panels = matrix.reshape(len(matrix), -1, _TILE_COLUMNS).swapaxes(0, 1)
    (out := aligned_empty(matrix.size).reshape(panels.shape))[...] = panels
    return out


@inlined
def _add_products(a: tuple, b: Lanes, sums: tuple) -> tuple:
    return (
        fma(a[0], b, sums[0]),
        fma(a[1], b, sums[1]),
        fma(a[2], b, sums[2]),
        fma(a[3], b, sums[3]),
    )


@compiled("void(f8[::1], f8[::1], i8, f8[::1], i8[::1], i8)")
def _sum_tiles(a: Array, panels: Array, inner: int, out: Array, starts: Any, stride: int) -> None:
    zero = zeros(WIDTH)
    for column in range(0, len(panels) // inner, _TILE_COLUMNS):
        for tile in range(len(starts)):
            left = right = (zero, zero, zero, zero)
            for i in range(inner):
                at, first = column * inner + i * _TILE_COLUMNS, TILE_ROWS * tile * inner + i
                factors = (
                    a[uint64(first)],
                    a[uint64(first + inner)],
                    a[uint64(first + 2 * inner)],
                    a[uint64(first + 3 * inner)],
                )
                left = _add_products(factors, load(zero, panels, at), left)
                right = _add_products(factors, load(zero, panels, at + WIDTH), right)
            for row in range(TILE_ROWS):
                at = starts[tile] + row * stride + column
                store(left[row], out, at)
                store(right[row], out, at + WIDTH)


def write_product(a: Array, panels: Array, out: Array, first_rows: Any) -> None:
    """Multiply a[tile, row, column] by panels, into the rows of `out` from each tile's first."""
    assert a.shape == (len(first_rows), TILE_ROWS, panels.shape[1])
    assert out.flags.carray  # or the kernel would write to a copy
    starts = first_rows.astype(np.int64) * out.shape[1]
    _sum_tiles.run(a.ravel(), panels.ravel(), panels.shape[1], out.ravel(), starts, out.shape[1])


def product(a: Array, panels: Array) -> Array:
    """Return a matrix times one that is `in_panels`."""
    first_rows = np.arange(0, len(a), TILE_ROWS)
    padded = np.zeros((TILE_ROWS * len(first_rows), panels.shape[1]))
    padded[: len(a)], out = a, np.empty((len(padded), len(panels) * _TILE_COLUMNS))
    write_product(padded.reshape(-1, TILE_ROWS, panels.shape[1]), panels, out, first_rows)
    return out[: len(a)]
