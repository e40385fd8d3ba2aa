"""A stretch of a flight, evenly sampled, and the averages about the times within it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.equator import axes_of_date, check_pole
from ..environment.orbits import body_of, constants_of
from ..environment.timescales import to_instant
from ..errors import PropagationError
from ..propagation.settings import Plan
from ..propagation.survey import Survey
from ..support.progress import Flown
from . import weights
from .elements import AXIS, ECCENTRICITY, LONGITUDE, samples_of, upright, vectors_of

# Five turns of the body, in s. Four would remove its daily terms as well, but leave more of the
# near resonances, with periods of two or three days. The Moon, Venus and Mercury turn in a month
# or more, and that is a long period.
_WINDOWS = {"Earth": 5 * DAY, "Mars": 5 * 88775.0}
# The angle that the satellite sweeps from one sample to the next at its perigee, in rad. Terms of
# 26 cycles a revolution, the first that could pass for a constant, are about a metre in a.
# They fade with height, so the angle grows with the perigee, to twice this.
_SWEEP = 0.24
_SLACK = 1.05  # for the difference between an osculating period and the mean one
# Two flights of one orbit, cut into other stretches, put an impact this part of its time apart.
_GRACE = 1e-6
_MOST_SAMPLES = 4_000_000  # in one window; 600 MB at the peak


class Scales(NamedTuple):
    """An orbit's period, and the time between samples that it needs, in s."""

    period: float
    step: float


class Stretch(NamedTuple):
    """Samples of a flight, and where the ground stopped it, if it did."""

    times: Array  # whole multiples of `step`
    step: float
    states: Array
    samples: Array
    axes: Array
    stops: list[Array]  # as in a `Leg`
    life: tuple[float, float]  # when it begins and ceases to be an orbit, or else infinite

    def holds(self, first: float, last: float, step: float) -> bool:
        """Tell whether it has all the samples that there are between two times, finely enough."""
        early = self.times[0] <= first or self.life[0] > -math.inf
        late = self.times[-1] >= last or self.life[1] < math.inf
        return early and late and self.step <= 1.25 * step

    def periods(self, times: Array, guess: float) -> Array:
        """Return the period about some times, from up to four turns of the mean longitude."""
        half = np.minimum(2 * guess, self.room(times) / 2)
        before, after = np.interp(
            [times - half, times + half], self.times, self.samples[:, LONGITUDE]
        )
        periods, known = np.full(len(times), guess), half > 2 * self.step
        return np.divide(2 * math.tau * half, np.abs(after - before), out=periods, where=known)

    def room(self, times: Array) -> Array:
        """Return how far each time is from the nearer end of the orbit's life, in s."""
        return np.maximum(np.minimum(times - self.life[0], self.life[1] - times), 0)

    def averages(self, times: Array, periods: Array, revolutions: Array) -> Array:
        """Return the vectors of elements, averaged over so many revolutions about each time."""
        centres = (times - self.times[0]) / self.step
        means = weights.average(self.samples, centres, periods / self.step, revolutions)
        return vectors_of(means, self.axes)


class Sampler:
    """Flies stretches of one orbit, each from where the last has been, so that memory stays flat.

    Attributes
    ----------
    scales : Scales
        Those of the orbit where it was last seen.
    """

    def __init__(self, plan: Plan, orbit: Any, flown: Flown) -> None:
        self.body, self.instant = body_of(orbit.attractor), to_instant(orbit.epoch)
        check_pole(self.body)
        self.flight = Survey(plan, orbit, flown)
        self.k, self._radius = constants_of(orbit.attractor)[:2]
        self._equator = axes_of_date(self.body, self.instant, np.zeros(1))[0]
        self._window = _WINDOWS.get(self.body.name, 0.0)
        # The last stretch that served, and the last that was flown, which may have met the ground.
        self._last: Stretch | None = None
        self._newest: Stretch | None = None
        state = self.flight.state
        first = samples_of(state[None], self.k, upright(self._equator, state))
        if not np.isfinite(first).all():
            raise not_closed(0.0)
        self.scales = self._scales_of(first)

    def revolutions(self, periods: Any) -> Any:
        """Return how many revolutions make a whole window."""
        return np.maximum(self._window / periods, weights.FULL)

    def reach(self, periods: Any) -> Any:
        """Return how far a whole window may reach to either side of its centre, in s."""
        return (self.revolutions(periods) + 1) * periods / 2

    def about(self, times: Array, ahead: float = 1.0) -> tuple[Stretch, Array]:
        """Return a stretch that holds the windows of some times, and the period at each time.

        It runs on for `ahead` reaches after the latest time, unless it meets the ground.
        """
        while True:
            period, step = self.scales
            reach = _SLACK * self.reach(period)
            if 2 * reach > _MOST_SAMPLES * step:
                raise not_closed(times[0])
            span = times.min() - reach, times.max() + ahead * reach
            if not (self._newest and self._newest.holds(*span, step)):
                self._newest = self._stretch(*span, step)
            stretch = self._newest
            for stop in stretch.stops:
                if (times * np.sign(stop[1]) > abs(stop[1]) * (1 + _GRACE)).any():
                    raise self.flight.impact(stop)
            if len(stretch.stops) == 2 and stretch.stops[1][1] - stretch.stops[0][1] < period:
                raise self.flight.impact(
                    stretch.stops[1], "it completes no revolution, and so has no mean elements"
                )
            periods = stretch.periods(times, period)
            if not (periods > 0).all():
                raise not_closed(times[~(periods > 0)][0])
            # The scales were a forecast. If the orbit has outgrown them, it is flown again.
            whole = periods[stretch.room(times) > 3 * periods]
            longest = whole.max() if len(whole) else period
            finest = self._scales_of(stretch.samples[::16]).step
            if self.reach(longest) <= reach and stretch.step < 1.3 * finest:
                self.scales, self._last = Scales(longest, finest), stretch
                return stretch, periods
            self.scales = Scales(max(longest, period), min(finest, step))

    def states(self, times: Array) -> tuple[Array, list[Array]]:
        """Return the states at rising times, and the stops at the ground, whose states hold on."""
        (states, sides), stops = self.flight.outward(times), []
        for side, out in sides:
            leg = self.flight.fly_from(*self._start_for(side[0]), side)
            out[: len(leg.states)] = leg.states
            if leg.stop is not None:
                out[len(leg.states) :] = leg.stop[3:]
                stops.append(leg.stop)
        return states, stops

    def _start_for(self, t: float) -> tuple[float, Array]:
        """Return the last known time and state on the way from the epoch to `t`."""
        if self._last is not None:
            part_way = self._last.times / t
            part_way[part_way >= 1] = 0
            if part_way[best := part_way.argmax()] > 0:
                return self._last.times[best], self._last.states[best]
        return 0.0, self.flight.state

    def _stretch(self, first: float, last: float, step: float) -> Stretch:
        times: Array = np.arange(math.floor(first / step), math.ceil(last / step) + 1.0) * step
        try:
            states, stops = self.states(times)
        except Exception as error:  # such as from a user's table of the Moon that starts at t0 = 0
            if hasattr(error, "add_note") and not isinstance(error, PropagationError):
                error.add_note(
                    "Mean elements are averages about each time, so the forces were needed from "
                    f"t0 = {first / DAY:.1f} to {last / DAY:.1f} days."
                )
            raise
        for stop in stops:
            if not (flown := times * np.sign(stop[1]) < abs(stop[1])).any():
                raise self.flight.impact(stop)
            times, states = times[flown], states[flown]
        axes = upright(self._equator, states[len(states) // 2])
        samples, life = samples_of(states, self.k, axes), [-math.inf, math.inf]
        for stop in stops:
            # A light body sinks for hours, but its orbit is over once a is under the ground.
            aloft = times[~((samples[:, AXIS] > 0) & (samples[:, AXIS] < self._radius))]
            side = int(stop[1] > 0)
            life[side] = aloft[-side] if len(aloft) else 0.0
        return Stretch(times, step, states, samples, axes, stops, (life[0], life[1]))

    def _scales_of(self, samples: Array) -> Scales:
        """Return the longest period and the shortest step that any closed sample has."""
        a, ecc = samples[:, AXIS], np.linalg.norm(samples[:, ECCENTRICITY], axis=1)
        perigee = max(np.min(a * (1 - ecc), where=ecc < 1, initial=np.inf), self._radius)
        size = max(np.max(a, where=ecc < 1, initial=0), perigee)
        speed = math.sqrt(self.k * (2 / perigee - 1 / size))
        sweep = _SWEEP * min(perigee / self._radius, 2)
        return Scales(math.tau * math.sqrt(size**3 / self.k), sweep * perigee / speed)


def not_closed(t: float) -> ValueError:
    """Return the error for an orbit that has no revolutions to average about a time."""
    when = f" about {t / DAY:.6g} days from its epoch" if t else ""
    return ValueError(
        f"the orbit is open{when}, or the forces open it within a few revolutions, or it is so "
        "nearly open that it has no steady period. Mean elements are averages over revolutions, so "
        "they need a closed orbit: use the osculating elements of Orbit and propagate instead"
    )
