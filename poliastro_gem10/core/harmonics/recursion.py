"""The summation of a steady field: three series of solid harmonics at one point.

Equation numbers are those of report INPE-2735-RPE/433. With

    ζ = (x + i y) R / r²,    w = z R / r²,    ρ = R / r,

a term of `series` is E[n, m] = ρ ζ^m g[k] Q[k], where k = n - m. The factor cos^m ψ of the
Legendre function has gone into ζ^m (Pines, 1973), so nothing is singular at the poles and
Eqs. 3.16 and 3.17 become complex products. The powers of ρ and a constant g[k] are folded
into the column recursion, Eq. 3.12:

    Q[k] = α[k] w Q[k-1] - ρ² Q[k-2],    Q[0] = seed,    Q[-1] = 0.

`width` neighbouring orders make a block. Blocks go from the highest orders down and are joined
by Horner's rule in ζ^width, so that a huge Q meets a tiny ζ^m a few powers at a time and
neither leaves the range of a double. The vector lanes are filled in one of three ways:

- one point: width = WIDTH, and each lane runs one place in the block, which is an order;
- many points: width = 1, and each lane runs one point;
- many orbits: each lane runs one point, through the places of one point's table in turn. That
  is a little slower, but gives each the very bits that it would get alone.

A table, made by `series.pack`, is a header, the number of rows of each block and of each place in
it, and the rows. A row holds α[k] and the real and imaginary parts of g[k] K[n, m] for the three
series; in the first row of a block they are already multiplied by Q[0].
"""

import math

from numba import uint64

from ..jit.compiling import compiled, inlined
from ..jit.lanes import (
    BATCH_WIDTH,
    WIDTH,
    Lanes,
    exact_fma,
    fma,
    load,
    load_points,
    splat,
    store_points,
    sum_of_lanes,
    where_bit,
    zeros,
)
from ..vectors import Array, Vector, central

RADIUS, SEED, BLOCKS, START, SIZE, LENGTHS = range(6)  # places in the header
SLOTS = 7  # in a row, each `width` long

_ALL = -1  # for a place: all of them, one in each lane

Complex = tuple[Lanes, Lanes]
Point = tuple[Complex, Lanes, Lanes, Lanes]


@inlined
def _complex_product(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], fma(a[0], b[1], a[1] * b[0])


@inlined
def _table_entry(like: Lanes, table: Array, at: int, place: int) -> Lanes:
    """Return a table's numbers for all places of a block, or one place's number in every lane."""
    # An unsigned index spares the test for a negative one.
    return load(like, table, at) if place == _ALL else splat(like, table[uint64(at + place)])


@inlined
def _next_block(
    sums: Complex, power: Complex, table: Array, at: int, width: int, place: int
) -> Complex:
    """Return sums * power, plus the next block's first term."""
    (a, b), (c, d) = sums, power
    real, imaginary = _table_entry(a, table, at, place), _table_entry(a, table, at + width, place)
    return fma(a, c, fma(b, -d, real)), fma(a, d, fma(b, c, imaginary))


@inlined
def _add_term(sums: Complex, q: Lanes, table: Array, at: int, width: int, place: int) -> Complex:
    real, imaginary = _table_entry(q, table, at, place), _table_entry(q, table, at + width, place)
    return fma(q, real, sums[0]), fma(q, imaginary, sums[1])


@inlined
def _variables(table: Array, x: Lanes, y: Lanes, z: Lanes) -> Point:
    """Return ζ, w, ρ², and what a sum is multiplied by at the end."""
    scale = table[RADIUS] / (x * x + y * y + z * z)
    rho2 = table[RADIUS] * scale
    return (x * scale, y * scale), z * scale, rho2, math.sqrt(rho2) * (1 / table[SEED])


@inlined
def _sum(table: Array, width: int, place: int, point: Point) -> tuple[Lanes, ...]:
    """Return the three series at a point, for one place of each block or for all."""
    # High degrees are known by their seed. Two calls with constants, because LLVM does not move
    # the test out of the inner loop by itself.
    if table[SEED] == 1:
        return _sum_series(table, width, place, False, point)
    return _sum_series(table, width, place, True, point)


@inlined
def _sum_series(
    table: Array, width: int, place: int, high_degree: bool, point: Point
) -> tuple[Lanes, ...]:
    zeta, w, rho2, unscale = point
    zero, one, seed, minus_rho2 = splat(w, 0.0), splat(w, 1.0), splat(w, table[SEED]), -rho2

    # Near a pole the recursion magnifies any mismatch between ρ² and w² + |ζ|² by n²/2, to 1e-10
    # at degree 2190. So high degrees carry what ρ² lost in rounding.
    minus_lost = zero
    if high_degree:
        minus_lost = exact_fma(-w, w, rho2) - (zeta[0] * zeta[0] + zeta[1] * zeta[1])

    # By repeated squaring: ζ to the power of the place in the block, and ζ^width.
    by_place, by_block = (one, zero), zeta
    bit = 1
    while bit < width:
        if place == _ALL:
            factor = where_bit(bit, by_block[0], one), where_bit(bit, by_block[1], zero)
            by_place = _complex_product(by_place, factor)
        elif place & bit:
            by_place = _complex_product(by_place, by_block)
        by_block, bit = _complex_product(by_block, by_block), 2 * bit

    first = second = third = (zero, zero)
    start, lengths = int(table[START]), LENGTHS
    for _ in range(int(table[BLOCKS])):
        first = _next_block(first, by_block, table, start + width, width, place)
        second = _next_block(second, by_block, table, start + 3 * width, width, place)
        third = _next_block(third, by_block, table, start + 5 * width, width, place)
        q, q_before, at = seed, zero, start
        for _ in range(1, int(table[uint64(lengths + (place + 1) * (width > 1))])):
            at += SLOTS * width
            older = minus_rho2 * q_before
            if high_degree:
                older = exact_fma(minus_rho2, q_before, minus_lost * q_before)
            q, q_before = fma(_table_entry(q, table, at, place) * w, q, older), q
            first = _add_term(first, q, table, at + width, width, place)
            second = _add_term(second, q, table, at + 3 * width, width, place)
            third = _add_term(third, q, table, at + 5 * width, width, place)
        start, lengths = start + SLOTS * width * int(table[uint64(lengths)]), lengths + width + 1

    return (
        unscale * _complex_product(first, by_place)[0],
        unscale * _complex_product(second, by_place)[0],
        unscale * _complex_product(third, by_place)[0],
    )


@inlined
def evaluate(table: Array, x: float, y: float, z: float) -> Vector:
    """Sum the three series of a table of width WIDTH at a body-fixed position."""
    like = zeros(WIDTH)
    (re, im), w, rho2, unscale = _variables(table, x, y, z)
    point = (
        (splat(like, re), splat(like, im)),
        splat(like, w),
        splat(like, rho2),
        splat(like, unscale),
    )
    first, second, third = _sum(table, WIDTH, _ALL, point)
    return sum_of_lanes(first), sum_of_lanes(second), sum_of_lanes(third)


@inlined
def evaluate_each(table: Array, r: tuple[Lanes, ...], spare: Lanes) -> tuple[Lanes, ...]:
    """Sum the series at a position in each lane. `spare` is scratch, of 3 WIDTH rows of lanes."""
    point = _variables(table, r[0], r[1], r[2])
    for place in range(WIDTH):
        at = 3 * place
        spare[at], spare[at + 1], spare[at + 2] = _sum(table, WIDTH, place, point)
    half = 3 * WIDTH // 2
    while half >= 3:  # in the order of `sum_of_lanes`
        for at in range(half):
            spare[at] = spare[at] + spare[at + half]
        half //= 2
    return spare[0], spare[1], spare[2]


@compiled("b1(f8[::1], f8[:], f8, f8[::1])")
def evaluate_one(table: Array, r: Array, k: float, out: Array) -> bool:
    """Put `evaluate` plus `central` in `out`, and tell whether position and result are finite."""
    if len(r) != 3:
        return False
    sums, gravity = evaluate(table, r[0], r[1], r[2]), central(k, (r[0], r[1], r[2]))
    out[0], out[1], out[2] = sums[0] + gravity[0], sums[1] + gravity[1], sums[2] + gravity[2]
    return math.isfinite(r[0] + r[1] + r[2] + out[0] + out[1] + out[2])


@compiled("b1(f8[::1], f8[:, ::1], f8, f8[:, ::1])", nogil=True)
def evaluate_many(table: Array, r: Array, k: float, out: Array) -> bool:
    """Put the series plus the central attraction in `out`, and tell whether all is finite.

    `r` has BATCH_WIDTH rows or more, and the table has width 1.
    """
    zero = check = zeros(BATCH_WIDTH)
    for start in range(0, len(r), BATCH_WIDTH):
        at = 3 * min(start, len(r) - BATCH_WIDTH)  # the last set overlaps the one before
        x, y, z = load_points(zero, r, at)
        first, second, third = _sum(table, 1, 0, _variables(table, x, y, z))
        if k:
            r2 = x * x + y * y + z * z
            gravity = splat(x, -k) / (r2 * math.sqrt(r2))
            first, second, third = (
                fma(gravity, x, first),
                fma(gravity, y, second),
                fma(gravity, z, third),
            )
        check = fma(zero, x + y + z + first + second + third, check)
        store_points((first, second, third), out, at)
    return math.isfinite(sum_of_lanes(check))
