"""One two-line set, as the sgp4 package flies it."""

import math
from typing import Any, NamedTuple, cast

import erfa
import numpy as np
from astropy.time import Time

from ...core.interpolation import DAY
from ...core.lazy import cached_property
from ...core.vectors import Array
from ...environment.timescales import Instant, shifted, to_instant
from ...support.lines import Lines

_MJD_OF_SGP4 = 33281  # it counts days from the last of 1949
_MOMENT = 600.0  # s


class MeanOrbit(NamedTuple):
    """SGP4's mean elements, in km and on TEME axes."""

    a: float
    eccentricity: Array
    normal: Array


class ElementSet:
    """A set that SGP4 accepts at its epoch. Times are s from that epoch.

    Attributes
    ----------
    line : int
        The number of its first line.
    number : str
        The satellite's, in the catalogue.
    epoch : float
        An MJD of UTC.
    issue : tuple
        What orders the sets of one epoch.
    mean : MeanOrbit
        At its epoch.
    period, decay : float
        In s, and the rate at which the mean a falls, in km/s.
    """

    def __init__(
        self,
        lines: Lines,
        line: int,
        number: str,
        date: tuple[int, float],
        elements: tuple[float, ...],
        issue: tuple[Any, ...],
    ) -> None:
        from sgp4.api import WGS72, Satrec

        self._lines, self.line, self.number, self.issue = lines, line, number, issue
        whole, self._part = divmod(date[1], 1)
        self._day = float(erfa.cal2jd(date[0], 1, 1)[1]) + whole - 1
        self.epoch, self._sgp4 = self._day + self._part, Satrec()
        self._sgp4.sgp4init(WGS72, "i", 0, self.epoch - _MJD_OF_SGP4, *elements)
        self.states(np.zeros(1))
        self.mean = cast(MeanOrbit, self.mean_orbit(0.0))
        self.period = 60 * math.tau / self._sgp4.no_kozai
        before = self.mean_orbit(-_MOMENT)
        self.decay = (before.a - self.mean.a) / _MOMENT if before else 0.0

    def date(self) -> Time:
        """Return the epoch. Its fraction is of 86400 s, on a day with a leap second too."""
        midnight = Time(self._day, format="mjd", scale="utc").replicate(format="isot")
        return shifted(midnight, self._part * DAY)

    def since(self, other: "ElementSet") -> float:
        """Return how many seconds this set is after another."""
        return self._instant.since(other._instant)

    @cached_property
    def _instant(self) -> Instant:
        return to_instant(self.date())

    def states(self, times: Array) -> Array:
        """Return TEME positions and velocities, in km and km/s."""
        from sgp4.api import SGP4_ERRORS

        whole = np.full(len(times), self._sgp4.jdsatepoch)
        codes, r, v = self._sgp4.sgp4_array(whole, self._sgp4.jdsatepochF + times / DAY)
        if (bad := (codes != 0) | ~np.isfinite(r).all(axis=1)).any():
            first = np.flatnonzero(bad)[np.abs(times[bad]).argmin()]
            when = f" {abs(times[first]) / 3600:.3g} h from its epoch" if times[first] else ""
            cause = SGP4_ERRORS.get(int(codes[first]), "it gives no position")
            raise self._lines._replace(remedy="leave this set out, or use an earlier one").error(
                self.line, f"SGP4 rejects this set{when} ({cause})"
            )
        return np.hstack([r, v])

    def mean_orbit(self, t: float) -> MeanOrbit | None:
        """Return the mean elements that SGP4 has at a time, unless it fails there."""
        one = self._sgp4
        if one.sgp4_tsince(t / 60)[0]:
            return None
        node = np.array([np.cos(one.Om), np.sin(one.Om), 0])
        normal = np.array([node[1] * np.sin(one.im), -node[0] * np.sin(one.im), np.cos(one.im)])
        perigee = np.cos(one.om) * node + np.sin(one.om) * np.cross(normal, node)
        return MeanOrbit(one.am * one.radiusearthkm, one.em * perigee, normal)
