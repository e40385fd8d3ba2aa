"""Positions to be fitted: checked, and put in time order."""

from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.orbits import constants_of
from ..environment.timescales import elapsed, to_instant
from ..environment.when import MOST_FITTED, When
from ..environment.windows import day_of
from ..support.inputs import has_units, to_array

SAME_DATE = 1e-6  # s
THINNED = 5000  # so many points are enough to start a fit, and to look for its faults
# In the attractor's radii. The Earth holds nothing beyond 235, and a slip from m to km gives 1000.
_FARTHEST = 900


class Track(NamedTuple):
    """Positions in km, in time order, at times in s from an epoch."""

    epoch: Time
    times: Array
    positions: Array
    order: Any  # the place of each among those given

    @classmethod
    def of(cls, epochs: Any, positions: Any, attractor: Any) -> "Track":
        """Return the track for what a user passes."""
        if not isinstance(epochs, Time | list | tuple | np.ndarray) or has_units(epochs):
            raise TypeError(f"epochs must be an astropy Time array, not {epochs!r:.60}")
        dates = When(epochs, "epochs", MOST_FITTED).dates
        if dates is None:
            raise TypeError("epochs must be dates, not durations: add the epoch to them")
        if not has_units(positions):
            raise TypeError("positions must be a Quantity, as in positions * u.km")
        r, dates = to_array(positions, u.km, "positions"), dates.reshape(-1)
        if r.shape != (len(dates), 3):
            raise ValueError(
                f"positions must have shape ({len(dates)}, 3), a row for each epoch, not {r.shape}"
            )
        _check_positions(r, attractor)
        order = np.argsort(elapsed(dates[0], dates), kind="stable")
        epoch = dates[order[0]]
        times = elapsed(epoch, dates)[order]
        day_of(to_instant(epoch), times[-1])
        if (distinct := 1 + np.count_nonzero(np.diff(times) > SAME_DATE)) < 3:
            raise ValueError(
                f"too few points: a fit needs positions at 3 or more times, and has {distinct}"
            )
        return cls(epoch, times, r[order], order)

    def rows(self, rows: Any) -> "Track":
        """Return the track of some of the points, with the same epoch."""
        return Track(self.epoch, self.times[rows], self.positions[rows], self.order[rows])

    def thinned(self) -> "Track":
        """Return up to THINNED points that stand for all, the first and the last among them."""
        if len(self.times) <= THINNED:
            return self
        # Half are spread over the rows and half over the time, so that lone points are kept. The
        # golden ratio's multiples fall in step with no period of the orbit.
        spread = np.append(np.arange(THINNED // 2 - 1) * (5**0.5 - 1) / 2 % 1, 1)
        by_row = (spread * (len(self.times) - 1)).astype(int)
        return self.rows(np.union1d(by_row, self.times.searchsorted(spread * self.times[-1])))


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
            f"inside {name}: check their unit, and leave out rows of zeros, which mark missing data"
        )
    if name != "Sun" and distances.min() > _FARTHEST * lowest:
        raise ValueError(
            f"the positions are {distances.min():.6g} km or more from {name}, too far for an orbit "
            "around it: check their unit, since metres labelled as km look like this"
        )
