"""The mean elements of a coast, which is an orbit with no brief burn, at any times.

The orbit is propagated for half a window beyond the times asked for, on both sides, and its
osculating elements are averaged as vectors (`elements`) under the `weights`.

Near an impact there is no time for a whole window, and drag bends the elements too sharply for
one. The window is then no longer than the time that is left, and what such a short window fails to
remove is measured on the orbit's `drag_free` copy:

    mean = copy's whole average + (orbit's short average - copy's short average).

The bracket holds only the short periods of the drag itself. It fades out in the last revolution,
where no window fits.
"""

from itertools import chain

import numpy as np

from ..core.vectors import Array
from ..environment.windows import day_of
from ..errors import ImpactError, PropagationError
from ..propagation.trajectory import Impact
from ..support import progress
from .drag_free import drag_free_copy
from .elements import samples_of, upright, vectors_of
from .sampler import Sampler, not_closed

# A stretch has this many samples between its first and last time: 260 days in low orbit, which
# is 20 MB and overlaps the next by 2 %. Dense times are cut into stretches too, to show progress.
_SAMPLES, _ROWS = 100_000, 20_000


def coast_vectors(sampler: Sampler, times: Array) -> Array | Impact:
    """Return a row of mean vectors for each of some times, in s from the orbit's epoch."""
    times, places = np.unique(np.where(np.abs(times) < 1e-9, 0.0, times), return_inverse=True)
    for extreme in times[0], times[-1]:
        day_of(sampler.instant, extreme)  # refuse an absurd time before any work
    out, rows, scales = np.empty((len(times), 10)), np.arange(len(times)), sampler.scales
    progress.expect(np.ptp([0, times[0], times[-1]]) + 2 * sampler.reach(scales.period))
    for side in rows[times < 0][::-1], rows[times >= 0]:
        sampler.scales = scales
        while len(side):
            reaches = np.abs(times[side[:_ROWS]] - times[side[0]])
            count = int(reaches.searchsorted(_SAMPLES * sampler.scales.step))
            if isinstance(found := _in_one_stretch(sampler, times[side[:count]]), Impact):
                return found
            out[side[:count]], side = found, side[count:]
    if (bad := ~np.isfinite(out).all(axis=1)).any():
        raise not_closed(times[bad][np.abs(times[bad]).argmin()])
    return out[places]


def defined_vectors(sampler: Sampler, times: Array) -> tuple[Array, Exception | None]:
    """Return the mean vectors at some rising times, NaN where there are none, and the first cause.

    An average reaches to both sides of its time. So it may meet the ground, or a time at which a
    user's force fails, or a perigee deep in the atmosphere that flings the orbit away backward.
    """
    out = np.full((len(times), 10), np.nan)
    if isinstance(found := _vectors_or_obstacle(sampler, times), np.ndarray):
        return found, None
    # The times that have mean elements come in long runs, so three of them tell if any has.
    half = len(times) // 2
    trials = (_vectors_or_obstacle(sampler, times[[row]]) for row in (0, half, -1) if half)
    for trial in chain([found], trials):
        if isinstance(trial, Impact) and times[0] < trial.time <= times[-1]:
            count = times.searchsorted(trial.time)
            out[:count], earlier = defined_vectors(sampler, times[:count])
            return out, earlier or trial.error()
        if isinstance(trial, np.ndarray):
            out[:half], earlier = defined_vectors(sampler, times[:half])
            out[half:], later = defined_vectors(sampler, times[half:])
            return out, earlier or later
    return out, found.error() if isinstance(found, Impact) else found


def _vectors_or_obstacle(sampler: Sampler, times: Array) -> Array | Impact | Exception:
    scales = sampler.scales
    try:
        return coast_vectors(sampler, times)
    except (PropagationError, ValueError) as error:
        sampler.scales = scales  # those of an orbit that was opening would spoil other times
        return error


def _in_one_stretch(sampler: Sampler, times: Array) -> Array | Impact:
    # Drag spoils an average up to a whole window before the impact, so it must be seen coming.
    ahead = 2 if any(entry.may_be_drag for entry in sampler.propagator.forces) else 1
    if isinstance(found := sampler.about(times, ahead), Impact):
        return found
    stretch, periods = found
    whole, left = sampler.revolutions(periods), stretch.time_left(times) / periods
    # Even the shortest window ends a quarter of a revolution before the impact.
    fit = np.minimum(left, 2 * left - 1.5)
    revolutions, share = np.clip(fit, 1, whole), np.clip(fit, 0, 1)
    out = stretch.averages(times, periods, revolutions)
    if not len(near := np.flatnonzero(left < whole)):
        return out

    near = near[np.argsort(times[near])]
    states = sampler.states(times[near])[0]
    # One copy serves for a revolution, as long as its short average is taken off in full.
    alone, lap = share[near] < 1, times[near] // sampler.scales.period
    firsts = np.flatnonzero(alone | np.roll(alone, 1) | (np.diff(lap, prepend=np.nan) != 0))
    progress.expect(2 * len(firsts) * sampler.reach(sampler.scales.period))
    for first, rows in zip(firsts, np.split(near, firsts[1:]), strict=True):
        averages = _drag_free_averages(sampler, times[rows], states[first], revolutions[rows])
        if averages is None:  # in the last plunge even the copy falls: take the osculating elements
            axes = upright(np.eye(3), states[first])
            averages = (vectors_of(samples_of(states[first][None], sampler.k, axes), axes),) * 2
        long, short = averages
        out[rows] = long + share[rows, None] * (out[rows] - short) if share[rows[0]] else long
    return out


def _drag_free_averages(
    sampler: Sampler, times: Array, state: Array, revolutions: Array
) -> tuple[Array, Array] | None:
    """Return the whole and the short averages of the copy that starts at the first time."""
    try:
        copy = drag_free_copy(sampler.propagator, times[0], state)
    except ImpactError:  # the state is on the ground already
        return None
    if isinstance(found := copy.about(times := times - times[0]), Impact):
        return None
    stretch, periods = found
    if (fit := np.floor(2 * stretch.time_left(times) / periods)).min() < 1:
        return None
    long, short = np.minimum([copy.revolutions(periods), revolutions], fit)
    return stretch.averages(times, periods, long), stretch.averages(times, periods, short)
