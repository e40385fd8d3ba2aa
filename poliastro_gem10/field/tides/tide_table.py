"""All the tides as one table for `core.harmonics.time_varying`.

The tides' coefficients are a sum of fixed potentials, each times a weight that changes with time.
The weights are the real and imaginary parts of the solid and the pole tides' changes, and then the
cosine and the sine of each ocean wave.
"""

from typing import Any

import erfa
import numpy as np

from ...core import interpolation
from ...core.harmonics import rotation, time_varying
from ...core.harmonics.series import Series
from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment import ephemeris, iers
from ...environment.orientation import COARSE_ROTATION, ROTATIONS
from ...environment.timescales import Instant
from ...environment.windows import span
from . import pole, solid, waves

# Polynomial pieces for each cycle of the fastest wave. So many follow that wave to 1e-5.
_PIECES_PER_CYCLE = 8
_MOST_KEPT = 2**22  # numbers: 32 MB, or six years of the solid tide


def _solid_and_pole_weights(with_solid: bool, with_pole: bool) -> list[tuple[int, int, complex]]:
    """Return the degree, the order and 1 or i of each weight that is not the ocean's."""
    terms = list(solid.LOVE) if with_solid else [(2, 1)] * with_pole
    return [(n, m, 1) for n, m in terms] + [(n, m, 1j) for n, m in terms if m]


def _potentials(with_solid: bool, with_pole: bool, ocean: Array | None) -> Series:
    """Return the potential[weight, n, m] of each weight, in km²/s²."""
    size = max(max(solid.LOVE)[0] + 1, 0 if ocean is None else ocean.shape[-1])
    potentials: list[Any] = []
    for n, m, unit in _solid_and_pole_weights(with_solid, with_pole):
        potentials.append(np.zeros((size, size), complex))
        potentials[-1][n, m] = unit
    if ocean is not None:
        ocean = np.pad(ocean, [(0, 0)] * 2 + [(0, size - ocean.shape[-1])] * 2)
        c_plus, s_plus, c_minus, s_minus = ocean.swapaxes(0, 1)
        # Eq. 6.15.
        prograde, retrograde = c_plus - 1j * s_plus, c_minus + 1j * s_minus
        potentials += [*(prograde + retrograde), *(1j * (prograde - retrograde))]
    return np.array(potentials) * (solid.GM / solid.RADIUS)


class TideTable:
    """The tides' coefficients, sampled a day at a time on demand.

    Attributes
    ----------
    shape : ndarray
        What `time_varying` needs beside a window.
    """

    def __init__(
        self,
        with_solid: bool,
        with_pole: bool,
        doodson: tuple[int, ...],
        ocean: Array | None,
        tide_system: str,
        turning: str,
        source: str,
    ) -> None:
        self._pole, self._tide_system = with_pole, tide_system
        self._ocean, self._rotation = waves.multipliers(doodson), ROTATIONS[turning]
        if (source, turning) == (ephemeris.COARSE, "iers"):
            self._rotation = COARSE_ROTATION
        self._paths = [ephemeris.path(body, source) for body in solid.MASSES if with_solid]
        parts = _solid_and_pole_weights(with_solid, with_pole)
        self._tesseral = np.array([m > 0 for _, m, unit in parts if unit == 1], bool)
        # A hundredth of the solid tide has three cycles a day, and the rest has at most two.
        pieces = _PIECES_PER_CYCLE * int(self._ocean[:, 0].max(initial=2))
        self._seconds = DAY / pieces
        potentials = _potentials(with_solid, with_pole, ocean)
        self.shape, self._numbers = time_varying.laid_out(potentials, solid.RADIUS)
        self._nodes = time_varying.nodes(pieces)
        self._powers = np.vander(self._nodes - 0.5, interpolation.TERMS, increasing=True).T
        self._days: dict[int, Array] = {}

    def window(self, epoch: Instant, days: range) -> Array:
        """Return the tides' table for some consecutive MJDs, with times counted from `epoch`."""
        found = {day: fitted for day in days if (fitted := self._days.get(day)) is not None}
        if len(found) < len(days):
            # The tables of the rotation and the bodies are quicker to make for many days at once.
            # The tides' are made singly, so that no bit depends on which days are asked for
            # together.
            tables = [
                table.window(epoch, days)[interpolation.HEADER :].reshape(
                    len(days), -1, interpolation.TERMS
                )
                for table in ([self._rotation, *self._paths] if self._paths else [])
            ]
            for index, day in enumerate(days):
                if day not in found:
                    columns = [table[index] @ self._powers for table in tables]
                    found[day] = time_varying.fit_day(
                        self._weights_of_day(day, columns) @ self._numbers
                    )
            if len(self._days) * len(found[days[0]]) > _MOST_KEPT:
                self._days = {}
            self._days.update(found)
        header = span(epoch, days)[0], self._seconds
        return np.concatenate([header, *(found[day] for day in days)])

    def _weights_of_day(self, day: int, columns: list[Array]) -> Array:
        """Return a day's weights[node, weight], given the rotation and the bodies at its nodes."""
        mjd = day + self._nodes
        arguments = waves.arguments(erfa.DJM0 + day, self._nodes, iers.parameters(mjd)[0])
        if self._paths:
            places = _on_fixed_axes(columns[0], np.array(columns[1:]))
            changes = solid.changes(places, arguments, self._tide_system)
        else:
            changes = np.zeros((len(mjd), len(self._tesseral)), complex)
        if self._pole:
            wobble = pole.wobble(mjd)
            if self._paths:
                changes[:, 1] += pole.of_solid(*wobble)
            if len(self._ocean):
                changes[:, self._tesseral.argmax()] += pole.of_ocean(*wobble)
        angles = arguments @ self._ocean.T
        parts = changes.real, changes.imag[:, self._tesseral], np.cos(angles), np.sin(angles)
        return np.concatenate(parts, axis=1)


def _on_fixed_axes(turn: Array, places: Array) -> Array:
    """Turn inertial places[body, axis, node] into [body, node, axis] by a rotation's columns."""
    matrices = erfa.c2tcio(
        erfa.c2ixys(turn[rotation.POLE_X], turn[rotation.POLE_Y], 0.0),
        turn[rotation.ANGLE],
        erfa.pom00(turn[rotation.WOBBLE_X], turn[rotation.WOBBLE_Y], 0.0),
    )
    return erfa.rxp(matrices, places.swapaxes(1, 2))
