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

from ...core.vectors import Array
from . import expansion, msis
from .matrix_product import TILE_ROWS, in_panels, product, write_product
from .msis import Day

# The weather that the patterns hold for: f107a, (f107 - f107a) / (f107a - FLOOR), and ap.
MEANS, SWINGS, MOST_AP, FLOOR = (62, 290), (-0.55, 1.7), 150, 50
_MOST_DAYS_KEPT = 8192  # about 10 MB
BAND = TILE_ROWS  # levels whose nodes are made together


class Detail(NamedTuple):
    """The resolution of the density: the probes of each day, and the size of a node's series."""

    probes: int
    misfit: float  # of the patterns at a probe, in ln ρ
    degree: int
    order: int
    maps: int  # how many of the stored maps are summed, of which the first matter most


FINE = Detail(200, 1e-3, expansion.DEGREE, expansion.ORDER, 128)
COARSE = Detail(56, 3e-3, 7, 4, 64)  # for the mean along an orbit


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
def _in_band(band: int, maps: int) -> Array:
    """Return how much of the first maps is in each pattern, with a band's levels side by side."""
    core, profiles = _stored()["core"][..., :maps], _stored()["profiles"][:, levels_of(band)]
    return in_panels((np.ascontiguousarray(profiles.T) @ core).reshape(len(core), -1))


def levels_of(band: int) -> slice:
    """Return the levels of a band."""
    return slice(BAND * band, BAND * (band + 1))


class _Patterns:
    """The patterns, ready for one degree of detail."""

    def __init__(self, detail: Detail) -> None:
        stored, self._shape = _stored(), (detail.degree, detail.order)
        self._levels, self._places = levels, places = stored["probes"][:, : detail.probes]
        each = stored["profiles"][:, None, levels] * stored["maps"][:, places]
        seen = stored["core"].reshape(len(stored["core"]), -1) @ each.reshape(-1, len(levels))
        noise = detail.misfit**2 * np.eye(len(levels))
        self._fit = in_panels(np.linalg.solve(seen.T @ seen + noise, seen.T))
        uniform = np.ones(stored["maps"].shape[1])  # the map of a level's mean
        maps = *stored["maps"][: detail.maps], uniform
        self._maps = in_panels(np.array([expansion.node_from(one, *self._shape) for one in maps]))
        self._weights: dict[Day, Array] = {}

    def weights(self, days: list[Day]) -> Array:
        """Return a row of weights for each day."""
        # Threads may fit a day twice, to the same bits; without a lock, forking stays safe.
        found = {day: known for day in days if (known := self._weights.get(day)) is not None}
        if missing := [day for day in days if day not in found]:
            seen = msis.logarithms(missing, self._levels, self._places)
            weights = product(seen - _stored()["mean"][self._levels], self._fit)
            found.update(zip(missing, weights, strict=True))
            if len(self._weights) > _MOST_DAYS_KEPT:
                self._weights = {}
            self._weights.update(found)
        return np.array([found[day] for day in days])

    def write_nodes(self, weights: Array, band: int, table: Array, dates: Any) -> None:
        """Put a band's nodes in a table[date, level], at one of `dates` for each row of weights."""
        count = self._maps.shape[1] - 1
        amounts = np.empty((len(weights), BAND, count + 1))
        amounts[..., :count] = product(weights, _in_band(band, count)).reshape(-1, BAND, count)
        amounts[..., count] = _stored()["mean"][levels_of(band)]
        _, levels, size = table.shape
        write_product(amounts, self._maps, table.reshape(-1, size), dates * levels + BAND * band)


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
