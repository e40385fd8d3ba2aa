"""The trial propagations of a design, and the osculating state that has given mean elements."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy import units as u

from .. import host
from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.equator import axes_of_date, midnight_meridian
from ..environment.frames import gcrs_to_itrs
from ..environment.orbits import Start, constants_of, orbit_like
from ..environment.orientation import unwarned
from ..environment.timescales import check_time
from ..errors import ImpactError
from ..forces.force_model import ForceModel
from ..forces.geopotential import Geopotential
from ..mean_elements.averager import Averager, Means
from ..mean_elements.elements import AXIS, ECCENTRICITY, Elements, from_elements, state_from_row
from ..propagation.propagator import Propagator
from ..propagation.settings import Settings
from ..propagation.trajectory import Impact
from ..support import hosts
from ..support.annotations import Orbit
from ..support.inputs import KM_S
from ..support.progress import propagation_bar

_AT_THE_EPOCH = np.zeros(1)
# Differences of elements, as parts of the orbit's size. Once the mean elements are within _SETTLED,
# one more correction brings them to centimetres. After a change under _UNMOVED, the short periods
# are still right to a millimetre.
_SETTLED, _UNMOVED = 3e-7, 1e-7
_MOST_ROUNDS, _MEMORY = 30, 4
# The settings of the trials that follow mean elements for months. They save a third of the steps.
_COARSE = Settings(rtol=1e-6)


class Trials:
    """Trial propagations from one epoch under one list of forces. Times are s from the epoch.

    Attributes
    ----------
    instant : Instant
        The epoch.
    axes : ndarray, shape (3, 3)
        From GCRS to the equator of the epoch.
    midnight : float
        The right ascension, in rad, at which the mean solar time is 0 h at the epoch.
    field_alone : bool
        Whether there is no force but the Earth's field.
    """

    def __init__(self, epoch: Any, forces: Any) -> None:
        if not hosts.is_orbit(epoch):
            check_time(epoch, "epoch")
        start, model = Start.of(epoch), ForceModel.of(forces)
        for body in start.attractor, model.attractor:
            if body != EARTH:
                raise ValueError(
                    f"design is for orbits around the Earth, but this is for {body}: build the "
                    "orbit with Orbit.from_vectors, and read it with studies.mean_elements"
                )
        self._epoch, self.instant = start.epoch, start.instant
        self._forces = ForceModel.of([Geopotential(start.epoch)]) if forces is None else model
        self.field_alone = all(entry.field is not None for entry in self._forces)
        self._k = constants_of(host.Earth).k
        self._pattern = host.Orbit.from_vectors(host.Earth, [1, 0, 0] * u.km, [0, 1, 0] * KM_S)
        self.axes = axes_of_date(EARTH, self.instant, _AT_THE_EPOCH)[0]
        self.midnight = float(midnight_meridian(self.instant, _AT_THE_EPOCH, self.axes)[0])
        # The osculating less the mean vectors, and the mean ones for which that was found.
        self._short_periods, self._found_for = np.zeros(10), np.full(10, np.inf)

    def state_for(self, mean: Elements, *, roughly: bool = False) -> Array:
        """Return the state that has some mean elements; `roughly` keeps the last short periods."""
        wanted = from_elements(mean, self.axes)
        scale = np.array([mean.a, *np.ones(9)])
        if not roughly and np.abs((wanted - self._found_for) / scale).max() > _UNMOVED:
            self._settle(wanted, scale)
        return state_from_row(wanted + self._short_periods, self._k)

    def orbit(self, state: Array) -> Orbit:
        """Return the host's Orbit for a state at the epoch."""
        return orbit_like(self._pattern, state, self._epoch)

    def means(self, state: Array, times: Array) -> Means | Impact:
        """Return the mean elements of the orbit through a state, or its impact if that is first."""
        with unwarned():
            return Averager(self.orbit(state), self._forces, _COARSE).means(times)

    def earth_fixed(self, state: Array, times: Array) -> Array:
        """Return the ITRS positions of the orbit through a state."""
        with unwarned():
            settings = Settings(returns_states=False)
            trajectory = Propagator(self.orbit(state), self._forces, settings).sample(times)
            if impact := trajectory.impact:
                raise too_short_lived(impact.time)
            return gcrs_to_itrs(self.instant, times, trajectory.states[:, :3])

    def _settle(self, wanted: Array, scale: Array) -> None:
        """Find the short periods: add what the mean elements lack, until they lack nothing.

        Far out, where the Moon makes the short periods large, that alone converges slowly or not
        at all. So each step is mixed with the last few (Anderson, 1965).
        """
        guesses, misses = [], []
        for _ in range(_MOST_ROUNDS):
            vectors = wanted + self._short_periods
            if vectors[AXIS] <= 0 or np.linalg.norm(vectors[ECCENTRICITY]) >= 1:
                break
            orbit = self.orbit(state_from_row(vectors, self._k))
            if isinstance(mean := Averager(orbit, self._forces).vectors(_AT_THE_EPOCH), Impact):
                raise too_short_lived(mean.time)
            miss = _within_reach((wanted - mean[0]) / scale, wanted)
            guesses.append(guess := self._short_periods / scale + miss)
            misses.append(miss)
            if len(misses) > 1:
                changes = np.diff(misses[-_MEMORY:], axis=0).T
                mixture = np.linalg.lstsq(changes, miss, rcond=1e-6)[0]
                guess = guess - mixture @ np.diff(guesses[-_MEMORY:], axis=0)
            self._short_periods = guess * scale
            if np.abs(miss).max() < _SETTLED:
                self._found_for = wanted
                return
        raise not_converged(
            "no orbit was found that has these mean elements",
            "The forces change it too much within a few revolutions, as the Moon does when it "
            "passes near, or drag just before re-entry",
        )


def _within_reach(miss: Array, wanted: Array) -> Array:
    """Return the part of a difference of vectors that changes one of the six elements."""
    e, normal, direction = miss[1:].reshape(3, 3)
    _, up, along = wanted[1:].reshape(3, 3)
    ahead = np.cross(up, along)
    tilt = normal - up * (normal @ up)
    return np.concatenate([miss[:1], e - up * (e @ up), tilt, ahead * (direction @ ahead)])


def not_converged(what: str, why: str) -> ValueError:
    """Return the error for a design that was not found."""
    return ValueError(f"the design did not converge: {what}. {why}; try without that force.")


def too_short_lived(life: float) -> ValueError:
    """Return the error for a design whose orbit hits the ground after so many seconds."""
    return ValueError(
        f"in these forces the orbit hits the ground {life / DAY:.3g} days from its epoch, too soon "
        "for this design: choose a higher one, or design it without drag and keep it up with burns"
    )


@contextmanager
def trials_for(epoch: Any, forces: Any, progress: bool | None) -> Iterator[Trials]:
    """Yield the trials of a design under a progress bar."""
    with propagation_bar(progress):
        try:
            yield Trials(epoch, forces)
        except ImpactError:  # a trial orbit starts below the surface
            raise too_short_lived(0.0) from None
