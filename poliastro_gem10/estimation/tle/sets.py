"""One element set, whatever its format, as the sgp4 package propagates it."""

import math
from typing import NamedTuple, cast

import numpy as np
from astropy.time import Time
from sgp4 import api

from ...core.interpolation import DAY
from ...core.lazy import cached_property
from ...core.vectors import Array
from ...environment.timescales import Instant, shifted, to_instant

_MJD_OF_SGP4 = 33281  # SGP4 counts days from the last of 1949
_EARTH_RATE = 7.292115e-5  # rad/s
_MOMENT = 600.0  # s, over which the rate of decay is differenced
_LOW_ORBIT = 7000.0  # km, the semi-major axis for which the noise of sets is stated
_ATMOSPHERE = 2000.0  # km, the height of a perigee above which drag shows in no set
_FAR = 1.5 * DAY  # the period beyond which SGP4's positions err by hundreds of km


class Place(NamedTuple):
    """Where a set stands: in which file or text, and at which line or message of it."""

    source: str
    within: str = ""

    def error(self, cause: str, remedy: str) -> ValueError:
        """Return the error for a fault at this place."""
        return ValueError(f"{', '.join(filter(None, self))}: {cause}: {remedy}")


class Sgp4Elements(NamedTuple):
    """SGP4's elements under the names of a `Satrec`, in Earth radii, rad and minutes."""

    bstar: float
    ecco: float
    argpo: float
    inclo: float
    mo: float
    no_kozai: float
    nodeo: float


class MeanOrbit(NamedTuple):
    """SGP4's mean elements, in km and on TEME axes."""

    a: float
    eccentricity: Array
    normal: Array


class ElementSet:
    """A set that SGP4 accepts at its epoch. Times are s from that epoch.

    Attributes
    ----------
    place : Place
        Where the set was read.
    epoch : float
        An MJD of UTC, which the constructor takes as a whole day and a fraction.
    issue : tuple
        The set's number and a text, which order the sets of one epoch.
    mean : MeanOrbit
        The mean elements at the epoch.
    period, decay : float
        The period in s, and the rate at which the mean semi-major axis falls, in km/s.
    """

    def __init__(
        self,
        place: Place,
        day: int,
        part: float,
        elements: Sgp4Elements,
        issue: tuple[int, str],
        constants: int = api.WGS72,
    ) -> None:
        self.place, self.issue, self.elements = place, issue, elements
        self._day, self._part, self.epoch = day, part, day + part
        if not (elements.no_kozai > 0 and elements.ecco < 1):  # sgp4 in Python would divide by 0
            raise self._rejected("", "its orbit is no ellipse")
        self._sgp4 = api.Satrec()
        bstar, *others = elements
        self._sgp4.sgp4init(constants, "i", 0, self.epoch - _MJD_OF_SGP4, bstar, 0.0, 0.0, *others)
        self.states(np.zeros(1))
        self.mean = cast(MeanOrbit, self.mean_orbit(0.0))
        self.period = 60 * math.tau / elements.no_kozai
        before = self.mean_orbit(-_MOMENT)
        self.decay = (before.a - self.mean.a) / _MOMENT if before else 0.0

    @property
    def size(self) -> float:
        """The semi-major axis over that of a low orbit, and at least 1. Noise grows with it."""
        return max(self.mean.a / _LOW_ORBIT, 1)

    @property
    def is_far(self) -> bool:
        """Whether the orbit is too large for SGP4's theory of the Sun and the Moon."""
        return self.period > _FAR

    @property
    def meets_atmosphere(self) -> bool:
        """Whether a change of the semi-major axis may be put down to drag."""
        perigee = self.mean.a * (1 - self.elements.ecco) - self._sgp4.radiusearthkm
        return bool(perigee < _ATMOSPHERE) and not self.is_far

    @property
    def acceleration(self) -> float:
        """The acceleration along the velocity that gives the decay, in km/s²."""
        return -self.decay * math.pi / self.period

    @property
    def beat(self) -> float:
        """The rate, in rad/s, of the slowest term that the turning field puts in the orbit."""
        one = self._sgp4
        around, beneath = (one.mdot + one.argpdot) / 60, _EARTH_RATE - one.nodedot / 60
        return abs(math.remainder(around, beneath))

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
        if not len(times):  # sgp4 in Python fails on an empty array
            return np.empty((0, 6))
        whole = np.full(len(times), self._sgp4.jdsatepoch)
        codes, r, v = self._sgp4.sgp4_array(whole, self._sgp4.jdsatepochF + times / DAY)
        if (bad := (codes != 0) | ~np.isfinite(r).all(axis=1)).any():
            first = np.flatnonzero(bad)[np.abs(times[bad]).argmin()]
            when = f" {abs(times[first]) / 3600:.3g} h from its epoch" if times[first] else ""
            raise self._rejected(when, api.SGP4_ERRORS.get(int(codes[first]), "no position"))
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

    def _rejected(self, when: str, cause: str) -> ValueError:
        return self.place.error(
            f"SGP4 rejects this set{when} ({cause})", "leave this set out, or use an earlier one"
        )
