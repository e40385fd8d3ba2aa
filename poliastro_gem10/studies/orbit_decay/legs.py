"""Following an orbit to the ground, in legs of some months, with a row of mean elements a day.

Until the last burn has ended, the orbit is propagated just as `propagate` would do it. A burn's
effect depends on where along the orbit it falls, and one that offsets the drag magnifies any error
in that. Each later leg starts from the end of the one before, with the `short_cuts` that hold for
the orbit as it then is. Those depend on whether it is long-lived, so an eccentric orbit that
proves to be is followed again from its last burn.

The re-entry is that of the propagation, whether or not the rows before it have mean elements.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.orbits import constants_of, orbit_like, state_of
from ...environment.timescales import shifted, to_instant
from ...errors import warn
from ...forces.force_model import ForceModel
from ...mean_elements.averager import JUST_AFTER, Averager, Means
from ...mean_elements.elements import Elements
from ...propagation.trajectory import Impact
from ...support import progress
from ...support.annotations import OrbitLike
from .short_cuts import LONG_LIFE, allows_short_cuts, is_eccentric, with_short_cuts

_YEAR = 365.25 * DAY
_LEG = 150 * DAY  # on any orbit, this is within one stretch of the averaging
_FEWEST_ROWS, _LAST_ROWS = 8, np.array([8, 3, 1]) * 5400.0  # s before the end
_REACH = 3 * DAY  # of an average on a low orbit
_MOST_MISSING = 2  # days with no row; a launch or a final plunge may take so many
_SCALE_HEIGHT = 50.0  # km, for the progress bar's guess at the time left


class Decay(NamedTuple):
    """Mean elements at rising times, and the time of the re-entry if any, in s from the epoch."""

    times: Array
    means: Means
    reentry: float | None


class _Rows(NamedTuple):
    """The rows that were found, the times that have none, and why the first of those has none."""

    times: Array
    means: Means
    missing: Array
    cause: Exception | None


class _Leg(NamedTuple):
    """A leg's rows, its last state, and how it ends the life, if it does."""

    rows: list[_Rows]
    state: Array
    reentry: float | None
    is_escaping: bool = False


def follow_decay(orbit: OrbitLike, forces: ForceModel, end: float) -> Decay:
    """Follow an orbit until it comes down or escapes, or for `end` s."""
    spacing = min(DAY, end / _FEWEST_ROWS)
    wanted = np.append(np.arange(0, end - 1, spacing), end)
    found, reentry = _rows_and_reentry(orbit, forces, wanted)
    times, means = _joined_rows(found)
    gaps = [
        (missing, rows.cause)
        for rows in found
        if len(missing := rows.missing[rows.missing < (reentry or np.inf)])
    ]
    if gaps and gaps[0][1] and not len(times) and reentry is None:
        raise gaps[0][1]
    if (days := sum(len(missing) for missing, _ in gaps) * spacing / DAY) > _MOST_MISSING:
        (first, *_), cause = max(gaps, key=lambda gap: len(gap[0]))
        warn(
            f"The table lacks {days:.0f} days or more, as on day {first / DAY:.0f}, because their "
            f"mean elements could not be found: {cause}.",
            cause="rows of a lifetime",
        )
    return Decay(times, means, reentry)


def _rows_and_reentry(
    orbit: OrbitLike, forces: ForceModel, times: Array
) -> tuple[list[_Rows], float | None]:
    """Return the rows for some times that rise from zero, and the time of the re-entry."""
    (state, k), instant, end = state_of(orbit), to_instant(orbit.epoch), float(times[-1])
    forces = forces.only(lambda entry: not entry.thrust or entry.thrust(instant).end > -JUST_AFTER)
    burns, found = [burn for burn in forces.thrusts(instant) if burn.begin < end], []
    if any(burn.begin < 0 for burn in burns):
        # Followed backward, this burn may take the orbit anywhere. So each row whose average would
        # reach before the epoch is that of the orbit which coasts from there.
        early, times = np.split(times, [times.searchsorted(_REACH)])
        found.append(_rows_at(Averager(orbit, forces, long_burn=np.inf), 0.0, early))
    coasting = forces.only(lambda entry: not entry.thrust)
    coast_begins = min(max([0.0, *(burn.end + JUST_AFTER for burn in burns)]), end)
    cuts = np.unique([*np.arange(0, end, _LEG), coast_begins, end]).tolist()
    spans = [(a, b, times[(times >= a) & ((times < b) | (b == end))]) for a, b in pairwise(cuts)]
    whole = cuts.index(coast_begins) if allows_short_cuts(coasting, k) else len(spans)

    averager, legs = Averager(orbit, forces), []
    for start, stop, wanted in spans[:whole]:
        legs.append(leg := _follow_leg(averager, 0.0, stop, wanted, end))
        if leg.reentry is not None or (leg.is_escaping and start >= coast_begins):
            break
        state = leg.state
    else:
        coast = partial(_coast_legs, orbit, coasting, state, spans[whole:])
        legs += coast(long_lived=False) or coast(long_lived=True)
    return found + [rows for leg in legs for rows in leg.rows], legs[-1].reentry


def _coast_legs(
    orbit: OrbitLike,
    forces: ForceModel,
    state: Array,
    spans: list[tuple[float, float, Array]],
    *,
    long_lived: bool,
) -> list[_Leg]:
    """Follow a state with short cuts over some spans, each a start, a stop and the rows' times.

    Return no legs if the orbit proves to be eccentric and long-lived, and was not taken to be.
    """
    legs, was_eccentric = [], False
    for start, stop, wanted in spans:
        if was_eccentric and not long_lived and start - spans[0][0] > LONG_LIFE:
            return []
        moved = orbit_like(orbit, state, shifted(orbit.epoch, start))
        averager = Averager(moved, *with_short_cuts(moved, forces, long_lived=long_lived))
        legs.append(leg := _follow_leg(averager, start, stop, wanted, spans[-1][1]))
        if leg.reentry is not None or leg.is_escaping:
            break
        state, was_eccentric = leg.state, was_eccentric or is_eccentric(moved)
    return legs


def _follow_leg(averager: Averager, origin: float, stop: float, times: Array, end: float) -> _Leg:
    """Follow an averager, whose own times count from `origin`, up to `stop` or to the ground."""
    rows, point = _rows_at(averager, origin, times), averager.point_at(stop - origin)
    if isinstance(point, Impact):
        last = (reentry := origin + float(point.time)) - _LAST_ROWS
        last_rows = _rows_at(averager, origin, last[last > origin])._replace(missing=np.empty(0))
        return _Leg([rows, last_rows], point.state, reentry)
    k, radius, _ = constants_of(averager.propagator.orbit.attractor)
    if len(rows.times) > 1:
        _show_progress(rows, end, radius)
    r, v = point.state.reshape(2, 3)
    is_leaving = bool(r @ v > 0 and v @ v >= 2 * k / np.linalg.norm(r))
    return _Leg([rows], point.state, None, is_leaving and len(rows.missing) > 1)


def _rows_at(averager: Averager, origin: float, times: Array) -> _Rows:
    """Return the rows from an averager whose own times count from `origin`."""
    means, defined, cause = averager.means_where_defined(times - origin)
    return _Rows(times[defined], means, times[~defined], cause)


def _show_progress(rows: _Rows, end: float, radius: float) -> None:
    times, mean = rows.times, rows.means.elements
    a, ecc, fall = mean.a[-1], abs(mean.e[-1]), max(mean.a[0] - mean.a[-1], 1e-9)
    progress.expect(min(end - times[-1], (_SCALE_HEIGHT + a * ecc) / fall * np.ptp(times)))
    progress.describe(f"{times[-1] / _YEAR:.1f} yr, perigee {a * (1 - ecc) - radius:.0f} km")


def _joined_rows(found: list[_Rows]) -> tuple[Array, Means]:
    """Join some rows in the order of their times, each time once."""
    times, order = np.unique(np.concatenate([rows.times for rows in found]), return_index=True)
    elements, local = zip(*(rows.means for rows in found), strict=True)
    columns = (np.concatenate(column)[order] for column in zip(*elements, strict=True))
    local_times = None if local[0] is None else np.concatenate(local)[order]
    return times, Means(Elements(*columns), local_times)
