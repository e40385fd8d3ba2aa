"""The mean elements of a coast at any times.

The orbit is flown for half a window beyond the times asked for, on both sides, and its osculating
elements are averaged as vectors (`elements`) under the weights of `window`.

Near an impact there is no room for a whole window, and drag bends the elements too sharply for
one. The window is then no longer than the time that is left, and what such a short window fails to
remove is measured on the orbit's `airless` copy:

    mean = copy's whole average + (flight's short average - copy's short average).

The bracket holds only the short periods of the drag itself. It fades out in the last revolution,
where no window fits.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..environment.windows import day_of
from ..errors import ImpactError
from ..propagation.settings import Plan
from ..support.progress import Flown
from .drag_free import airless_copy, may_have_drag
from .elements import samples_of, upright, vectors_of
from .stretch import Sampler, not_closed

# A stretch has this many samples between its first and last time: 260 days in low orbit, which
# is 20 MB and overlaps the next by 2 %. Dense times are cut into stretches too, to show progress.
_SAMPLES, _ROWS = 100_000, 20_000


class Coast:
    """The mean elements of an orbit with no brief burn. Times are s from the orbit's epoch."""

    def __init__(self, plan: Plan, orbit: Any, flown: Flown) -> None:
        self._sampler, self._orbit, self._flown = Sampler(plan, orbit, flown), orbit, flown
        self._plan = plan
        # Drag spoils an average up to a whole window before the impact, so it must be seen coming.
        self._ahead = 2 if may_have_drag(plan.forces(orbit.epoch)) else 1

    def vectors(self, times: Array) -> Array:
        """Return a row of mean vectors for each time."""
        times, places = np.unique(np.where(np.abs(times) < 1e-9, 0.0, times), return_inverse=True)
        for extreme in times[0], times[-1]:
            day_of(self._sampler.instant, extreme)  # refuse an absurd time before any work
        out, rows, scales = np.empty((len(times), 10)), np.arange(len(times)), self._sampler.scales
        self._flown.expect(
            np.ptp([0, times[0], times[-1]]) + 2 * self._sampler.reach(scales.period)
        )
        for side in rows[times < 0][::-1], rows[times >= 0]:
            self._sampler.scales = scales
            while len(side):
                count = self._count(times[side[:_ROWS]])
                out[side[:count]], side = self._stretch(times[side[:count]]), side[count:]
        if (bad := ~np.isfinite(out).all(axis=1)).any():
            raise not_closed(times[bad][np.abs(times[bad]).argmin()])
        return out[places]

    def _count(self, times: Array) -> int:
        """Return how many of some times, which run away from the epoch, go in the next stretch."""
        return int(np.abs(times - times[0]).searchsorted(_SAMPLES * self._sampler.scales.step))

    def _stretch(self, times: Array) -> Array:
        stretch, periods = self._sampler.about(times, self._ahead)
        whole, left = self._sampler.revolutions(periods), stretch.room(times) / periods
        # Even the shortest window ends a quarter of a revolution before the impact.
        fit = np.minimum(left, 2 * left - 1.5)
        revolutions, share = np.clip(fit, 1, whole), np.clip(fit, 0, 1)
        out = stretch.averages(times, periods, revolutions)
        if not len(near := np.flatnonzero(left < whole)):
            return out

        near = near[np.argsort(times[near])]
        states = self._sampler.states(times[near])[0]
        # One copy serves for a revolution, as long as its short average is taken off in full.
        alone, lap = share[near] < 1, times[near] // self._sampler.scales.period
        firsts = np.flatnonzero(alone | np.roll(alone, 1) | (np.diff(lap, prepend=np.nan) != 0))
        self._flown.expect(2 * len(firsts) * self._sampler.reach(self._sampler.scales.period))
        for first, rows in zip(firsts, np.split(near, firsts[1:]), strict=True):
            long, short = self._airless(times[rows], states[first], revolutions[rows])
            out[rows] = long + share[rows, None] * (out[rows] - short) if share[rows[0]] else long
        return out

    def _airless(self, times: Array, state: Array, revolutions: Array) -> tuple[Array, Array]:
        """Return the whole and the short averages of the copy that starts at the first time."""
        with suppress(ImpactError):
            copy = airless_copy(times[0], state, self._orbit, self._plan, self._flown)
            stretch, periods = copy.about(times := times - times[0])
            fit = np.floor(2 * stretch.room(times) / periods)
            if fit.min() >= 1:
                long, short = np.minimum([copy.revolutions(periods), revolutions], fit)
                return stretch.averages(times, periods, long), stretch.averages(
                    times, periods, short
                )
        # In the last plunge even the copy falls, and there is nothing to average.
        axes = upright(np.eye(3), state)
        osculating = vectors_of(samples_of(state[None], self._sampler.k, axes), axes)
        return osculating, osculating
