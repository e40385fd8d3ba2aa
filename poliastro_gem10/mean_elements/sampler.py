"""Sampling an orbit stretch by stretch, at a step and over a span that suit its period."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.equator import axes_of_date, check_pole
from ..environment.orbits import body_of, constants_of
from ..environment.timescales import to_instant
from ..errors import PropagationError
from ..forces.force_model import ForceModel
from ..propagation.output_times import OutputTimes
from ..propagation.propagator import Propagator
from ..propagation.settings import Settings
from ..propagation.trajectory import Impact, Point
from ..support.annotations import OrbitLike
from . import weights
from .elements import AXIS, ECCENTRICITY, samples_of, upright
from .stretch import Stretch

# Five turns of the body, in s. Four would remove its daily terms as well, but leave more of the
# near resonances, with periods of two or three days. The Moon, Venus and Mercury turn in a month
# or more, and that is a long period.
_WINDOWS = {"Earth": 5 * DAY, "Mars": 5 * 88775.0}
# The angle that the satellite sweeps from one sample to the next at its perigee, in rad. Terms of
# 26 cycles a revolution, the first that could pass for a constant, are about a metre in a.
# They fade with height, so the angle grows with the perigee, to twice this.
_SWEEP = 0.24
_SLACK = 1.05  # for the difference between an osculating period and the mean one
# Two propagations of one orbit, cut into other stretches, put an impact this part of its time
# apart.
_GRACE = 1e-6
_MOST_SAMPLES = 4_000_000  # in one window; 600 MB at the peak
_NO_REVOLUTION = "it completes no revolution, and so has no mean elements"


class Scales(NamedTuple):
    """An orbit's period, and the time between samples that it needs, in s."""

    period: float
    step: float


class Sampler:
    """Propagates stretches of one orbit, each from a point of the last, so that memory stays flat.

    Attributes
    ----------
    scales : Scales
        The period and the step of the orbit where it was last sampled.
    """

    def __init__(
        self, orbit: OrbitLike, forces: ForceModel, settings: Settings, depth: float = 0.0
    ) -> None:
        self.body, self.instant = body_of(orbit.attractor), to_instant(orbit.epoch)
        check_pole(self.body)
        settings = settings._replace(returns_states=False)
        self.propagator = Propagator(orbit, forces, settings, depth=depth)
        self.k, self._radius = constants_of(orbit.attractor)[:2]
        self._equator = axes_of_date(self.body, self.instant, np.zeros(1))[0]
        self._window = _WINDOWS.get(self.body.name, 0.0)
        # The last stretch that served, and the last one made, which may have met the ground.
        self._last: Stretch | None = None
        self._newest: Stretch | None = None
        state = self.propagator.start.state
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

    def about(self, times: Array, ahead: float = 1.0) -> tuple[Stretch, Array] | Impact:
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
                if isinstance(found := self._stretch(*span, step), Impact):
                    return found
                self._newest = found
            stretch = self._newest
            for impact in stretch.impacts:
                if (times * np.sign(impact.time) > abs(impact.time) * (1 + _GRACE)).any():
                    return impact
            if len(stretch.impacts) == 2:
                launch, fall = stretch.impacts
                if fall.time - launch.time < period:
                    return replace(fall, remedy=_NO_REVOLUTION)
            periods = stretch.periods(times, period)
            if not (periods > 0).all():
                raise not_closed(times[~(periods > 0)][0])
            # The scales were a forecast. If the orbit has outgrown them, it is sampled again.
            whole = periods[stretch.time_left(times) > 3 * periods]
            longest = whole.max() if len(whole) else period
            finest = self._scales_of(stretch.samples[::16]).step
            if self.reach(longest) <= reach and stretch.step < 1.3 * finest:
                self.scales, self._last = Scales(longest, finest), stretch
                return stretch, periods
            self.scales = Scales(max(longest, period), min(finest, step))

    def states(self, times: Array) -> tuple[Array, list[Impact]]:
        """Return the states at some times, and the impacts, whose states stand for later times."""
        output, sides = OutputTimes(times, self.instant), []
        for side in output.sides:
            sides.append(found := self.propagator.outward(side, self.last_point_before(side[0])))
            if impact := found.impact:
                found.states[np.isnan(found.states[:, 0])] = impact.state
        states = output.gathered(self.propagator.start, sides).states
        return states, [impact for side in sides if (impact := side.impact)]

    def last_point_before(self, t: float) -> Point:
        """Return the last known point on the way from the epoch to `t`."""
        if self._last is not None:
            part_way = self._last.times / t
            part_way[part_way >= 1] = 0
            if part_way[best := part_way.argmax()] > 0:
                return Point(self._last.times[best], self._last.states[best])
        return self.propagator.start

    def _stretch(self, first: float, last: float, step: float) -> Stretch | Impact:
        times: Array = np.arange(math.floor(first / step), math.ceil(last / step) + 1.0) * step
        try:
            states, impacts = self.states(times)
        except Exception as error:  # such as from a user's table of the Moon that starts at t0 = 0
            if hasattr(error, "add_note") and not isinstance(error, PropagationError):
                error.add_note(
                    "Mean elements are averages about each time, so the forces were needed from "
                    f"t0 = {first / DAY:.1f} to {last / DAY:.1f} days."
                )
            raise
        for impact in impacts:
            reached = times * np.sign(impact.time) < abs(impact.time)
            if impact.body or not reached.any():
                return impact
            times, states = times[reached], states[reached]
        axes = upright(self._equator, states[len(states) // 2])
        samples, life = samples_of(states, self.k, axes), [-math.inf, math.inf]
        for impact in impacts:
            # A light body sinks for hours, but its orbit is over once a is under the ground.
            aloft = times[~((samples[:, AXIS] > 0) & (samples[:, AXIS] < self._radius))]
            side = int(impact.time > 0)
            life[side] = aloft[-side] if len(aloft) else 0.0
        return Stretch(times, step, states, samples, axes, impacts, (life[0], life[1]))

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
