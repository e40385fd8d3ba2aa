"""The boxes that an orbit is held in, and the manoeuvres that keep a forecast inside one.

Times here are rows, which are half a revolution apart. A *path* is the forecast of one mean element
less the centre of its box. A manoeuvre adds a step to the path, or for the longitude a ramp.

A manoeuvre is made as late as it can be, and has the size that keeps the path inside for longest.
Each later row of the path bounds that size from above and from below. The bounds close in, and the
size is the last that they both allow. In a steady drift that crosses the whole box, and where the
drift is about to turn back it is no more than is needed.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...core.vectors import Array

# The columns of a row of elements, in km and rad. The tilt is the x and y of the orbit's normal.
# BRIEF_AXIS is the semi-major axis again, averaged over only four revolutions.
AXIS, INCLINATION, TILT_X, TILT_Y, LONGITUDE, BRIEF_AXIS = range(6)
# Parts of a box's half-width. Manoeuvres aim to stay within the first, which leaves a margin for
# the errors of the forecast. A path beyond the second has left the box.
_AIM, _WALL = 0.88, 0.96


class Manoeuvre(NamedTuple):
    """A change of one element, which begins at a row and takes up to a revolution."""

    row: int
    box: "Box"
    size: Any  # a step, or a ramp's slope for each row; complex for the tilt
    rests_on: int  # the last row of the forecast that decided the size


@dataclass(frozen=True)
class Box:
    """The limits on one mean element: `half_width` to either side of its value at the epoch."""

    half_width: float

    name: ClassVar[str]  # the keyword of `station_keeping`
    rows_taken: ClassVar[int] = 1  # by one manoeuvre
    along_track: ClassVar[bool] = False  # whether its burns are

    def path(self, means: Array, first: Array) -> Array:
        """Return one or more curves, as rows, that must stay inside. `first` is the epoch's row."""
        raise NotImplementedError

    def response(self, count: int) -> Array:
        """Return what a manoeuvre of size 1 adds to the path, from its own row on."""
        return np.minimum(np.arange(count), 1.0)

    def exit_row(self, path: Array) -> int | None:
        """Return the first row at which a path is outside, if there is one."""
        outside = np.abs(path).max(axis=0) > _WALL * self.half_width
        return int(outside.argmax()) if outside.any() else None

    def plan(self, path: Array, earliest: int, settled: int, last: int) -> list[Manoeuvre]:
        """Return manoeuvres from row `earliest` to `last`, and add them to the path.

        The path is known to be inside up to the row `settled`. The list ends early where no
        manoeuvre helps.
        """
        found, row = [], settled
        while (ahead := self.exit_row(path[:, row:])) is not None:
            leaves = row + ahead
            inside = np.abs(path[:, earliest:leaves]).max(axis=0) <= _AIM * self.half_width
            at = earliest + max(np.flatnonzero(inside).max(initial=0) - self.rows_taken, 0)
            if at > min(last, leaves - self.rows_taken):
                break
            size, rests_on = self._best_size(path[:, at:])
            change = size * self.response(path.shape[1] - at)
            if self.exit_row(path[:, at : leaves + 1] + change[: leaves + 1 - at]) is not None:
                break
            path[:, at:] += change
            found.append(Manoeuvre(at, self, size, at + rests_on))
            earliest, row = at + self.rows_taken, leaves
        return found

    def _best_size(self, path: Array) -> tuple[Any, int]:
        """Return the size of a manoeuvre at a path's first row, and the row that decides it."""
        aim, response = _AIM * self.half_width, self.response(path.shape[1])[1:]
        least = np.maximum.accumulate((-aim - path[:, 1:].min(axis=0)) / response)
        most = np.minimum.accumulate((aim - path[:, 1:].max(axis=0)) / response)
        if (end := int(np.count_nonzero(least <= most))) < len(most):
            wanted = math.inf if least[end] > most[max(end - 1, 0)] else -math.inf
        else:  # the box is never left again, so end at its centre
            wanted = -path[0, -1] / response[-1]
        least, most = least[: max(end, 1)], most[: max(end, 1)]
        if wanted > most[-1]:
            return most[-1], 1 + int(most.argmin())
        return max(wanted, least[-1]), 1 + int(least.argmax())


class AltitudeBox(Box):
    """The mean semi-major axis.

    A storm lowers an orbit within a day, which the mean spreads over five. So the brief average is
    held inside too, as far as it is within half of the half-width from the mean.
    """

    name, rows_taken, along_track = "altitude", 2, True

    def path(self, means: Array, first: Array) -> Array:
        """Return the mean and the brief average, in km."""
        mean, most = means[:, AXIS], self.half_width / 2
        brief = np.clip(means[:, BRIEF_AXIS], mean - most, mean + most)
        return np.array([mean, brief]) - first[AXIS]


class InclinationBox(Box):
    """The mean inclination."""

    name = "inclination"

    def path(self, means: Array, first: Array) -> Array:
        """Return the one curve, in rad."""
        return np.array([means[:, INCLINATION] - first[INCLINATION]])


class TiltBox(Box):
    """The inclination of a geostationary orbit: a disc for its normal, about the Earth's pole."""

    name = "inclination"

    def path(self, means: Array, first: Array) -> Array:
        """Return the one curve, as complex numbers in rad."""
        return np.array([means[:, TILT_X] + 1j * means[:, TILT_Y]])

    def _best_size(self, path: Array) -> tuple[Any, int]:
        """Centre the longest part of the path whose bounding rectangle fits in the disc."""
        xy = np.array([path[0].real, path[0].imag])
        low, high = np.minimum.accumulate(xy, axis=1), np.maximum.accumulate(xy, axis=1)
        end = int(np.count_nonzero(np.hypot(*(high - low)) <= 2 * _AIM * self.half_width)) - 1
        return -complex(*(low + high)[:, end]) / 2, end


class LongitudeBox(Box):
    """The mean longitude of a geostationary orbit, whose drift two equal burns change."""

    name, rows_taken, along_track = "longitude", 2, True

    def path(self, means: Array, first: Array) -> Array:
        """Return the one curve, in rad."""
        return np.array([means[:, LONGITUDE] - first[LONGITUDE]])

    def response(self, count: int) -> Array:
        """Return a ramp from midway between the two burns."""
        return np.maximum(np.arange(count) - 0.5, 0)
