"""Positions to be fitted: checked, and a first state from them alone."""

from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.frames import itrs_to_gcrs, teme_to_gcrs
from ...environment.orbits import body_of, constants_of
from ...environment.timescales import elapsed, to_instant
from ...environment.when import When
from ...environment.windows import day_of
from ...support.inputs import has_units, to_array

FRAMES = {"gcrs": None, "itrs": itrs_to_gcrs, "teme": teme_to_gcrs}
# In the attractor's radii. The Earth holds nothing beyond 235, and a slip from m to km gives 1000.
_FARTHEST = 900
# Angles swept between two positions, in rad. A short chord magnifies their noise, and near half a
# turn the plane is lost.
_BEST_ANGLE, _WIDEST_ANGLE = 0.5, 2.6


class Track(NamedTuple):
    """Inertial positions in km, in time order, at times in s from an epoch."""

    epoch: Time
    times: Array
    positions: Array
    order: Any  # the place of each among those given

    @classmethod
    def of(cls, epochs: Any, positions: Any, frame: str, attractor: Any) -> "Track":
        """Return the track for what a user passes."""
        if not isinstance(epochs, Time | list | tuple | np.ndarray) or has_units(epochs):
            raise TypeError(f"epochs must be an astropy Time array, not {epochs!r:.60}")
        dates = When(epochs, "epochs").dates
        if dates is None:
            raise TypeError("epochs must be dates, not durations: add the epoch to them")
        if not has_units(positions):
            raise TypeError("positions must be a Quantity, as in positions * u.km")
        r, dates = to_array(positions, u.km, "positions"), dates.reshape(-1)
        if r.shape != (len(dates), 3):
            raise ValueError(
                f"positions must have shape ({len(dates)}, 3), a row for each epoch, not {r.shape}"
            )
        if frame != "gcrs" and body_of(attractor) != EARTH:
            raise ValueError(
                f'frame="{frame}" is {"fixed to" if frame == "itrs" else "on the equator of"} the '
                f"Earth, but the orbit is around {attractor.name}: "
                "give positions from its centre on GCRS axes"
            )
        _check_positions(r, attractor)
        order = np.argsort(elapsed(dates[0], dates), kind="stable")
        epoch = dates[order[0]]
        times, instant = elapsed(epoch, dates)[order], to_instant(epoch)
        day_of(instant, times[-1])
        if (distinct := len(np.unique(times.round(6)))) < 3:
            raise ValueError(
                f"too few points: a fit needs positions at 3 or more times, and has {distinct}"
            )
        r = to_gcrs(instant, times, r[order]) if (to_gcrs := FRAMES[frame]) else r[order]
        return cls(epoch, times, r, order)

    def first_state(self, attractor: Any) -> tuple[int, int, Array]:
        """Return two points' indices, and a state at the first that passes near the second."""
        k, distances = constants_of(attractor).k, np.linalg.norm(self.positions, axis=1)
        wanted = self.times + _BEST_ANGLE * np.sqrt(distances**3 / k)
        after = self.times.searchsorted(self.times + 1e-6, "right")
        starts = np.flatnonzero(after < len(after))
        ends = np.maximum(self.times.searchsorted(wanted, "right") - 1, after)[starts]
        rates = np.sqrt(k / np.minimum(distances[starts], distances[ends]) ** 3)
        angles = rates * (self.times[ends] - self.times[starts])
        if angles.min() > _WIDEST_ANGLE:
            raise ValueError(
                "the positions are too sparse to start from, with none within 0.4 of a revolution "
                "of the next: pass an orbit near them as guess="
            )
        score = np.where(angles > _WIDEST_ANGLE, np.inf, np.abs(np.log(angles / _BEST_ANGLE)))
        best = score.round(1).argmin()  # of those that are as good, the earliest
        i, j = int(starts[best]), int(ends[best])
        # Lagrange's f and g for a circle; least squares does the rest.
        rate = np.sqrt(k / np.sqrt(distances[i] * distances[j]) ** 3)
        angle, (a, b) = rate * (self.times[j] - self.times[i]), self.positions[[i, j]]
        return i, j, np.r_[a, (b - np.cos(angle) * a) * rate / np.sin(angle)]


def _check_positions(r: Array, attractor: Any) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(r).all(axis=1))):
        raise ValueError(
            f"positions must be finite, but row {bad[0]} holds NaN or infinity ({len(bad)} in "
            "all): leave those epochs out"
        )
    distances, name = np.linalg.norm(r, axis=1), attractor.name
    lowest = constants_of(attractor).polar or constants_of(attractor).equatorial
    if distances.min() < 0.99 * lowest:
        raise ValueError(
            f"row {distances.argmin()} of positions is {distances.min():.6g} km from the centre, "
            f"inside {name}: check their unit, and leave out rows of zeros, which stand for none"
        )
    if name != "Sun" and distances.min() > _FARTHEST * lowest:
        raise ValueError(
            f"the positions are {distances.min():.6g} km or more from {name}, too far for an orbit "
            "around it: check their unit, since metres labelled as km look like this"
        )
