"""An orbit that is propagated with a plan of manoeuvres, and can go back to try another.

Its *free* elements are the osculating ones less the steps that its impulses have made. They have no
jumps, so they can be averaged straight across the burns. The average has two stages, both under the
weights of `mean_elements`: four revolutions about each row, and then five days of rows.
"""

import heapq
import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.equator import axes_of_date
from ...environment.frames import itrs_to_gcrs
from ...environment.orientation import unwarned
from ...environment.timescales import to_instant
from ...mean_elements import elements, weights
from ...propagation.propagator import Propagator
from ...propagation.trajectory import Impact, Point
from .boxes import (
    AXIS,
    BRIEF_AXIS,
    INCLINATION,
    LONGITUDE,
    TILT_X,
    TILT_Y,
    AltitudeBox,
    LongitudeBox,
    Manoeuvre,
    TiltBox,
)
from .impulses import Impulse, eccentricity_of, is_equatorial, wait_for

_WINDOW = 5 * DAY
_BRIEF_ROWS = weights.FULL + 1  # that the first stage needs to either side of a row
_LOW = 13000.0  # km; nearer the centre, the field's short periods need twice the samples


class Fired(NamedTuple):
    """An impulse that was made, and its parts along and across the track in km/s."""

    impulse: Impulse
    along: float
    across: float


class ControlledOrbit:
    """The propagation of a round Earth orbit of semi-major axis `a`, for `duration` s.

    Attributes
    ----------
    row_time : float
        Half a revolution, in s. Row n is n times that from the epoch.
    last_row : int
        The first row that is not before the end.
    free : ndarray
        The mean free elements of each row, up to the row `known`.
    fired : list of Fired
    impact : Impact or None
        Where the last propagation hit the ground, if it did.
    """

    def __init__(
        self, propagator: Propagator, k: float, a: float, duration: float, geostationary: bool
    ) -> None:
        self._propagator, self._k, self._a, self._geostationary = propagator, k, a, geostationary
        self._instant = to_instant(propagator.orbit.epoch)
        self.row_time = math.pi * math.sqrt(a**3 / k)
        self.last_row, self.known = math.ceil(duration / self.row_time), -1
        self.free = np.empty((self.last_row + 1, elements.SAMPLE))
        self.fired: list[Fired] = []
        self.impact: Impact | None = None
        self._per_row = 13 if a < _LOW else 6
        self._revolutions = max(math.floor(_WINDOW / (2 * self.row_time)), weights.FULL)
        self._reach = self._revolutions + 1 + _BRIEF_ROWS
        self._first_row = -self._reach  # of the samples that are kept
        span = self._reach * self.row_time / DAY
        self._days = np.arange(-math.ceil(span), duration / DAY + 2 * span)
        self._axes = axes_of_date(EARTH, self._instant, self._days * DAY)
        self._queue: list[tuple[float, int, Manoeuvre | Impulse]] = []
        self._order = count()  # of entry to the queue, which decides between equal times
        before = self._times(self._first_row, 0)[-2::-1]
        found = propagator.outward(np.ascontiguousarray(before))
        if impact := found.impact:
            raise impact.error("mean elements need some days of the orbit before its epoch")
        self._states = np.vstack([found.states[::-1], propagator.start.state])
        self._samples = np.empty((0, elements.SAMPLE))
        self._station: float | None = None
        self._first_eccentricity = 0j

    def means(self, free: Array, first_row: int) -> Array:
        """Return the mean elements for rows of free ones, by adding the steps of the impulses."""
        steps = self._steps(
            np.arange(first_row, first_row + len(free), dtype=float) * self.row_time
        )
        steps[:, BRIEF_AXIS] = steps[:, AXIS]
        return free + steps

    def withdraw(self, manoeuvres: list[Manoeuvre]) -> None:
        """Take some manoeuvres, which are in the order of time, out of the plan."""
        if manoeuvres:
            dropped = set(manoeuvres)
            self.fired = [one for one in self.fired if one.impulse.manoeuvre not in dropped]
            self._go_back(manoeuvres[0].row)

    def forget_before(self, row: int) -> None:
        """Free the memory of samples that no manoeuvre from this row on can need."""
        row = min(row, self._end_row) - 2 * self._reach
        if (rows := row - self._first_row) > 0:
            self._states = self._states[rows * self._per_row :]
            self._samples, self._first_row = self._samples[rows * self._per_row :], row

    def propagate(self, plan: list[Manoeuvre], last_row: int) -> None:
        """Add manoeuvres, in the order of time, and find the free elements up to a row."""
        self._go_back(min(plan[0].row, last_row) if plan else last_row + self._reach)
        start = self._end_row
        self._queue, self.impact = [], None
        again = [one.impulse for one in self.fired if one.impulse.time >= start * self.row_time]
        del self.fired[len(self.fired) - len(again) :]
        for impulse in again:
            self._enqueue(impulse.time, impulse)
        for manoeuvre in plan:
            self._enqueue(manoeuvre.row * self.row_time, manoeuvre)
        self._integrate(self._times(self._first_row, last_row + self._reach))
        self._average(max(start - self._reach, 0))

    @property
    def _end_row(self) -> int:
        return self._first_row + (len(self._states) - 1) // self._per_row

    def _times(self, first_row: int, last_row: int) -> Array:
        indices = np.arange(first_row * self._per_row, last_row * self._per_row + 1)
        return indices / self._per_row * self.row_time

    def _go_back(self, row: int) -> None:
        kept = (row - self._first_row) * self._per_row + 1
        self._states, self._samples = self._states[:kept], self._samples[:kept]

    def _enqueue(self, time: float, what: Manoeuvre | Impulse) -> None:
        heapq.heappush(self._queue, (time, next(self._order), what))

    def _integrate(self, times: Array) -> None:
        """Fill in the states at all sample times, stopping at each entry of the queue."""
        states, done = np.empty((len(times), 6)), len(self._states)
        states[:done] = self._states
        point = Point(times[done - 1], states[done - 1])
        while done < len(times):
            stop = self._queue[0][0] if self._queue else times[-1]
            if stop > point.time:
                end = int(times.searchsorted(stop, "right"))
                wanted = (
                    times[done:end] if times[end - 1] == stop else np.append(times[done:end], stop)
                )
                found = self._propagator.outward(wanted, point)
                states[done:end] = found.states[: end - done]
                if impact := found.impact:
                    self.impact, done = impact, int(times.searchsorted(impact.time)) - 1
                    break
                point, done = found.point(-1, stop), end
            if self._queue:
                what = heapq.heappop(self._queue)[2]
                if isinstance(what, Impulse):
                    state, along, across = what.fired(point.state, self._k)
                    self.fired.append(Fired(what, along, across))
                    point = Point(point.time, state)
                else:
                    for impulse in self._impulses(what, states[:done]):
                        self._enqueue(impulse.time, impulse)
        self._states = states[:done]
        self._go_back(self._end_row)

    def _impulses(self, manoeuvre: Manoeuvre, states: Array) -> list[Impulse]:
        """Return the impulses of a manoeuvre that begins at the last of some states."""
        (row, box, size, _), half = manoeuvre, self.row_time
        if isinstance(box, LongitudeBox):
            growth, drift = -size * self._a / (3 * math.pi), size / half / 2
            return [Impulse((row + n) * half, manoeuvre, growth, drift=drift) for n in (0, 1)]
        if isinstance(box, AltitudeBox):
            e, angle = self._eccentricity(states, row)
            wait, lean = wait_for(self._a * (self._first_eccentricity - e), angle)
            lean = min(max(lean, -0.9 * abs(size)), 0.9 * abs(size))
            parts = (size + lean) / 2, (size - lean) / 2
            return [Impulse((row + wait + n) * half, manoeuvre, parts[n]) for n in (0, 1)]
        r, v = self._of_date(states[-1:], np.array([row * half])).reshape(2, 3)
        if isinstance(box, TiltBox):
            wait, turn = wait_for(1j * size, math.atan2(r[1], r[0]))
        else:  # the sine and cosine of the argument of latitude are in the ratio of these two
            climb = (v[2] - r[2] * (r @ v) / (r @ r)) / math.sqrt(v @ v)
            wait, turn = wait_for(size, math.atan2(r[2] / math.sqrt(r @ r), climb))
        return [Impulse((row + wait) * half, manoeuvre, turn=turn)]

    def _eccentricity(self, states: Array, row: int) -> tuple[complex, float]:
        """Return the eccentricity vector over the day up to a row, and the argument of latitude."""
        rows = 2 * max(round(DAY / self.row_time / 2), 1)
        times = self._times(row - rows, row)[1:]
        equatorial = self._geostationary or is_equatorial(self.free[0, INCLINATION])
        return eccentricity_of(self._of_date(states[-len(times) :], times), self._k, equatorial)

    def _of_date(self, states: Array, times: Array) -> Array:
        """Return GCRS states, or positions, on the equator of the nearest day."""
        axes = self._axes[np.rint(times / DAY - self._days[0]).astype(int)]
        vectors = states.reshape(len(times), -1, 3)
        return (vectors @ axes.transpose(0, 2, 1)).reshape(len(times), -1)

    def _steps(self, times: Array) -> Array:
        """Return the sums of the steps that the impulses before some times have made."""
        impulses = [one.impulse for one in self.fired]
        made = np.searchsorted([one.time for one in impulses], times)
        steps = np.cumsum([np.zeros(elements.SAMPLE), *(one.steps() for one in impulses)], axis=0)[
            made
        ]
        steps[:, LONGITUDE] += np.cumsum([0, *(one.drift for one in impulses)])[made] * times
        return np.asarray(steps)

    def _osculating(self, states: Array, times: Array) -> Array:
        """Return a row of elements for each state."""
        states = self._of_date(states, times)
        axes = elements.upright(np.eye(3), states[0])
        samples, rows = (
            elements.samples_of(states, self._k, axes),
            np.zeros((len(times), elements.SAMPLE)),
        )
        x, y, z = samples[:, elements.NORMAL].T
        rows[:, AXIS] = samples[:, elements.AXIS]
        rows[:, INCLINATION] = np.arctan2(np.sqrt(x * x + y * y), z * axes[2, 2])
        if self._geostationary:
            with unwarned():  # the field has warned already
                greenwich = itrs_to_gcrs(self._instant, times, np.tile([1.0, 0, 0], (len(x), 1)))
            cos, sin, _ = self._of_date(greenwich, times).T
            east = samples[:, elements.LONGITUDE] - np.arctan2(sin, cos)
            self._station = east[0] if self._station is None else self._station
            rows[:, LONGITUDE] = elements.wrapped(east - self._station)
            rows[:, TILT_X], rows[:, TILT_Y] = x, y
        return rows

    def _average(self, first_row: int) -> None:
        """Bring the free elements up to date, from a row on."""
        done, first_time = len(self._samples), self.known < 0
        if len(times := self._times(self._first_row, self._end_row)[done:]):
            fresh = self._osculating(self._states[done:], times) - self._steps(times)
            self._samples = np.vstack([self._samples, fresh])
        self.known = min(self._end_row - self._reach, self.last_row)
        if self.known < first_row:
            return
        margin = self._reach - _BRIEF_ROWS
        rows = np.arange(first_row - margin, self.known + margin + 1.0) - self._first_row
        brief = _averaged(self._samples, rows * self._per_row, 2 * self._per_row, weights.FULL)
        means = _averaged(brief, np.arange(margin, len(rows) - margin), 2, self._revolutions)
        means[:, BRIEF_AXIS] = brief[margin:-margin, AXIS]
        self.free[first_row : self.known + 1] = means
        if first_time:
            row = round(DAY / self.row_time / 2)
            self._first_eccentricity = self._eccentricity(
                self._states[: (row - self._first_row) * self._per_row + 1], row
            )[0]


def _averaged(samples: Array, centres: Any, period: float, revolutions: float) -> Array:
    ones = np.ones(len(centres))
    return weights.average(samples, centres * ones, period * ones, revolutions * ones)
