"""A whole day's density from a few samples, by empirical orthogonal functions.

One node takes 715 samples of pymsis, and an orbit needs five or more nodes for each day of
changing weather. That would be most of a propagation's work. But any day's density is close to a
sum of some hundred fixed patterns, which builders/atmosphere_patterns.py has found from many days:

    ln ρ(level, place) = mean(level) + Σ weight[k] pattern[k](level, place),
    pattern[k](level, place) = Σ Σ core[k, j, i] profile[j](level) map[i](place).

A day's weights are fitted to pymsis at a fixed list of probes, each a level and a place. The
patterns are scaled so that the weights scatter by 1, which the fit takes as its prior. A day that
is unlike those that they came from, such as a great storm's, is sampled in full instead.
"""

from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from ...core.jit.compiling import compiled
from ...core.jit.lanes import WIDTH, fma, load, store, zeros
from ...core.vectors import Array
from . import expansion, msis
from .msis import Day

# The weather that the patterns hold for: f107a, (f107 - f107a) / (f107a - FLOOR), and ap.
MEANS, SWINGS, MOST_AP, FLOOR = (62, 290), (-0.55, 1.7), 150, 50
_MOST_DAYS_KEPT = 8192  # about 10 MB
BAND = 4  # levels whose nodes are made together, as one tile of `_multiply`


class Detail(NamedTuple):
    """The resolution of the density: the probes of each day, and the size of a node's series."""

    probes: int
    misfit: float  # of the patterns at a probe, in ln ρ
    degree: int
    order: int


FINE = Detail(200, 1e-3, expansion.DEGREE, expansion.ORDER)
COARSE = Detail(56, 3e-3, 7, 4)  # for the mean along an orbit


def are_fit_for(day: Day) -> bool:
    """Tell whether the patterns hold for a day's weather."""
    swing = (day.f107 - day.f107a) / max(day.f107a - FLOOR, 1)
    return (
        MEANS[0] <= day.f107a <= MEANS[1] and SWINGS[0] <= swing <= SWINGS[1] and day.ap <= MOST_AP
    )


@cache
def _stored() -> dict[str, Any]:
    with (files(__package__) / "patterns.npz").open("rb") as file, np.load(file) as archive:
        found = dict(archive)
    maps, core = (
        np.einsum("d...,d", found[name], 256.0 ** np.arange(3)) for name in ("maps", "core")
    )
    return found | {"maps": maps * found["map_steps"][:, None], "core": core}


@cache
def _in_band(band: int) -> Array:
    """Return how much of each map is in each pattern, with a band's levels side by side."""
    core, profiles = _stored()["core"], _stored()["profiles"][:, levels_of(band)]
    return (np.ascontiguousarray(profiles.T) @ core).reshape(len(core), -1)


def levels_of(band: int) -> slice:
    """Return the levels of a band."""
    return slice(BAND * band, BAND * (band + 1))


@compiled("void(f8[::1], f8[::1], i8, f8[::1], i8[::1], i8)")
def _multiply(a: Array, b: Array, inner: int, out: Array, starts: Any, stride: int) -> None:
    """Multiply flat matrices, in tiles of four rows and two vectors that stay in registers.

    Each four rows of the product go to `out` from one of `starts` on, `stride` apart.
    """
    rows, columns, zero = len(a) // inner, len(b) // inner, zeros(WIDTH)
    for column in range(0, columns, 2 * WIDTH):
        for row in range(0, rows, 4):
            l0 = l1 = l2 = l3 = r0 = r1 = r2 = r3 = zero
            for i in range(inner):
                at, first = i * columns + column, row * inner + i
                left, right = load(zero, b, at), load(zero, b, at + WIDTH)
                a0, a1 = a[uint64(first)], a[uint64(first + inner)]
                a2, a3 = a[uint64(first + 2 * inner)], a[uint64(first + 3 * inner)]
                l0, l1, l2, l3 = (
                    fma(a0, left, l0),
                    fma(a1, left, l1),
                    fma(a2, left, l2),
                    fma(a3, left, l3),
                )
                r0, r1, r2, r3 = (
                    fma(a0, right, r0),
                    fma(a1, right, r1),
                    fma(a2, right, r2),
                    fma(a3, right, r3),
                )
            at = starts[row // 4] + column
            for left, right in (l0, r0), (l1, r1), (l2, r2), (l3, r3):
                store(left, out, at)
                store(right, out, at + WIDTH)
                at += stride


def _product(a: Array, b: Array) -> Array:
    """Return a @ b, for columns in sixteens. Unlike BLAS, it gives a row the same bits in any a."""
    assert b.shape[1] % (2 * WIDTH) == 0
    padded = np.zeros((len(a) + -len(a) % 4, len(b)))
    padded[: len(a)], out = a, np.empty((len(padded), b.shape[1]))
    starts = np.arange(0, out.size, 4 * b.shape[1], dtype=np.int64)
    _multiply.run(padded.ravel(), b.ravel(), len(b), out.ravel(), starts, b.shape[1])
    return out[: len(a)]


class _Patterns:
    """The patterns, ready for one degree of detail."""

    def __init__(self, detail: Detail) -> None:
        stored, self._shape = _stored(), (detail.degree, detail.order)
        self._levels, self._places = levels, places = stored["probes"][:, : detail.probes]
        each = stored["profiles"][:, None, levels] * stored["maps"][:, places]
        seen = stored["core"].reshape(len(stored["core"]), -1) @ each.reshape(-1, len(levels))
        noise = detail.misfit**2 * np.eye(len(levels))
        self._fit = np.ascontiguousarray(np.linalg.solve(seen.T @ seen + noise, seen.T))
        maps = *stored["maps"], np.ones(stored["maps"].shape[1])  # the last is for a level's mean
        self._maps = np.array([expansion.node_from(one, *self._shape) for one in maps])
        self._weights: dict[Day, Array] = {}

    def weights(self, days: list[Day]) -> Array:
        """Return a row of weights for each day."""
        # Threads may fit a day twice, to the same bits; without a lock, forking stays safe.
        found = {day: known for day in days if (known := self._weights.get(day)) is not None}
        if missing := [day for day in days if day not in found]:
            seen = msis.logarithms(missing, self._levels, self._places)
            weights = _product(seen - _stored()["mean"][self._levels], self._fit)
            found.update(zip(missing, weights, strict=True))
            if len(self._weights) > _MOST_DAYS_KEPT:
                self._weights = {}
            self._weights.update(found)
        return np.array([found[day] for day in days])

    def write_nodes(self, weights: Array, band: int, table: Array, dates: Any) -> None:
        """Put a band's nodes in a table[date, level], at one of `dates` for each row of weights."""
        amounts = np.empty((len(weights), BAND, len(self._maps)))
        amounts[..., :-1] = _product(weights, _in_band(band)).reshape(
            *amounts.shape[:2], len(self._maps) - 1
        )
        amounts[..., -1] = _stored()["mean"][levels_of(band)]
        _, levels, size = table.shape
        starts = (dates.astype(np.int64) * levels + BAND * band) * size
        _multiply.run(
            amounts.ravel(), self._maps.ravel(), len(self._maps), table.ravel(), starts, size
        )


patterns_for = cache(_Patterns)


@lru_cache(1024)
def sampled_node(day: Day, level: int, detail: Detail) -> Array:
    """Return a node from all its samples."""
    # In the greatest storms the model gives no positive density at places about 110 km high.
    # That level then gets the strongest storm for which it does.
    while np.isnan(found := msis.logarithms([day], level)).any():
        if day.ap < 1:
            raise ValueError(f"NRLMSISE-00 gives no positive density in the weather {day}")
        day = day._replace(ap=0.9 * day.ap)
    return expansion.node_from(found, detail.degree, detail.order)
