"""How near the batch kernel comes to this processor's fused multiply-add rate."""

import numba
import numpy as np

from poliastro_gem10.core.harmonics.evaluation import ACCELERATION
from poliastro_gem10.core.harmonics.recursion import SLOTS, START
from poliastro_gem10.core.jit.lanes import WIDTH, fma, splat, sum_of_lanes, zeros
from poliastro_gem10.field.model import field_of

from .timing import dense_model, interleave, points

ROUNDS, CHAINS = 2_000_000, 12
# For each term, seven fused multiply-adds and two multiplies, which use the same units. Joining
# the orders, and moving points in and out, count as overhead.
OPERATIONS = 9


@numba.njit
def chains(x):
    # Enough independent chains to fill two units with a latency of up to six cycles.
    p, q = splat(zeros(WIDTH), x), splat(zeros(WIDTH), 1 - x)
    a, b, c, d, e, f = p, p + p, p * p, q, q + q, q * q
    g, h, i, j, k, m = p + q, p - q, p * q, q - p, c + q, f + p
    for _ in range(ROUNDS):
        a, b, c, d = fma(a, p, q), fma(b, p, q), fma(c, p, q), fma(d, p, q)
        e, f, g, h = fma(e, p, q), fma(f, p, q), fma(g, p, q), fma(h, p, q)
        i, j, k, m = fma(i, p, q), fma(j, p, q), fma(k, p, q), fma(m, p, q)
    return sum_of_lanes(a + b + c + d + e + f + g + h + i + j + k + m)


def main():
    for degree, count in (30, 100_000), (70, 20_000), (360, 1000):
        model, r = dense_model(degree), points(count)
        (table,) = field_of(model).tables(ACCELERATION, 1)
        terms = (table.size - table[START]) / SLOTS
        times = interleave(
            {
                "peak": lambda: chains(0.3),
                "kernel": lambda model=model, r=r: model.acceleration(r, threads=1),
            }
        )
        peak = ROUNDS * CHAINS * WIDTH / times["peak"]
        share = count * terms * OPERATIONS / times["kernel"] / peak
        print(
            f"degree {degree:3}: {np.median(share):.0%} ({share.min():.0%} to {share.max():.0%}) "
            f"of the peak of {2e-9 * np.median(peak):.0f} Gflop/s"
        )
