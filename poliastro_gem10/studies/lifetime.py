"""An orbit's lifetime.

It is a propagation like any other, to the ground. What makes it quick is that only the orbit's size
and shape need be right, and not the place along it. So it takes long steps, and each force in its
coarse form: the field without the terms that do not matter, the density from fewer samples, and the
Sun and the Moon from short series.

A very eccentric orbit gets no such short cut. The Sun and the Moon move its perigee, at a rate
that depends on how far it has decayed, and so a small error in the drag can grow large.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import constants_of, orbit_like, state_of
from ..environment.orientation import unwarned
from ..environment.timescales import elapsed, in_tai, is_defined, shifted, to_instant
from ..environment.when import When
from ..environment.windows import day_of
from ..errors import PropagationError, warn
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..mean_elements.averager import Averager, Means
from ..mean_elements.elements import Elements
from ..propagation.settings import Settings
from ..propagation.trajectory import Impact
from ..support.annotations import Duration, OrbitLike
from ..support.progress import describe, expect, propagation_bar
from .mean_elements import add_elements

_YEAR = 365.25 * DAY
_ROWS_AT_ONCE = 150  # days, which on any orbit are within one stretch of the averaging
_FEWEST_ROWS, _LAST_ROWS = 8, np.array([8, 3, 1]) * 5400.0  # s before the end
_LONGEST_PLUNGE = 2 * DAY  # rows that are missing for longer than this are warned of
# Up to each eccentricity, an rtol at which the steps change a by some centimetres a day at most.
_RTOLS = {0.1: 1e-5, 0.3: 1e-6}
# A body with more area than this, times cd, sinks through the lower atmosphere for many hours. It
# is then so slow that it needs a tighter rtol.
_LIGHT, _LIGHT_RTOL = 50 * u.m**2 / u.kg, 1e-7
# The degree of the field. Its higher zonal terms move the perigee by some hundred metres, which a
# round orbit hardly feels. Near the critical inclination, where 1 - 5 cos²i is small, they add up.
_DEGREE, _ROUND_DEGREE, _ROUND, _CRITICAL = 30, 14, 0.005, 0.5
# The order of the field. Higher orders move the perigee as the orbit sinks through their
# resonances, which matters once drag acts only there.
_LOW_ORDER, _NEARLY_ROUND = 4, 0.03
# The most that a step may sweep at the perigee, in rad: of the orbit, and of a cycle of the field's
# highest term. Steps of half that cycle would alias it, and lower a polar orbit by metres a day.
_SWEEP, _SWEEP_OF_WAVE = 0.16, 2.7
_SCALE_HEIGHT = 50.0  # km, for the progress bar's guess at the time left


def lifetime(
    orbit: OrbitLike,
    forces: Sequence[Force],
    *,
    limit: Duration | Time = 100 * u.yr,
    progress: bool | None = None,
) -> QTable:
    """Follow an orbit's decay until it re-enters, and tabulate its mean elements.

    The date is within 2 % of that at which `propagate` would meet the ground. The real date is less
    certain: the time left is good to some 15 % with a fitted ``cd`` and observed space weather, and
    to a factor of two with a forecast.

    Parameters
    ----------
    orbit : Orbit
        A closed orbit, such as one from `fit_tle` or `design`.
    forces : sequence of callable
        As for `propagate`, with a drag among them, such as
        ``[Geopotential(orbit), Drag(orbit, area_over_mass=..., weather=space_weather())]``. Add
        the Sun and the Moon for an eccentric orbit, and a `Burn` for a disposal.
    limit : Quantity or Time, optional
        The duration or the date at which to give up.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each day, and more near the end. It has the columns of `mean_elements`, and
        ``perigee`` and ``apogee``: mean heights above the equator's radius, in km. Do not rely
        on ``arglat``, the place along the orbit.
        ``meta["reentry"]`` is the Time at which the satellite reaches the ground, or None if it
        is still up at the limit. Dates are in the scale of the orbit's epoch, but in TAI if they
        run past the years for which UTC is known.

    Raises
    ------
    ValueError
        If no force is a drag.

    Warns
    -----
    GravityWarning
        If a `Drag` was given no weather, or the weather is a forecast.
    """
    state, k = state_of(orbit)
    model, end = ForceModel.of(forces), _to_limit(limit, orbit)
    radius = constants_of(orbit.attractor).equatorial
    _check_drag(model, orbit.epoch, state, k, radius)

    in_tai_orbit = orbit_like(orbit, state, in_tai(orbit.epoch))
    with propagation_bar(progress), unwarned():
        rows, reentry = _follow(Averager(in_tai_orbit, model, short_cuts=_short_cuts), end, radius)
    times, means = _joined(rows)
    last = end if reentry is None else reentry
    epoch = orbit.epoch if is_defined(orbit.epoch, last) else in_tai_orbit.epoch
    table = QTable({"time": times * u.s, "epoch": shifted(epoch, times)})
    add_elements(table, means)
    for name, sign in ("perigee", -1), ("apogee", 1):
        table[name] = (means.elements.a * (1 + sign * np.abs(means.elements.e)) - radius) * u.km
    table["altitude"] = table["a"] - radius * u.km
    table.meta["reentry"] = None if reentry is None else shifted(epoch, reentry)
    # A light body sinks for hours after its orbit is over.
    return table[(table["perigee"] > 0) | (times == 0)]


class _Rows(NamedTuple):
    """Some rows of the table."""

    times: Array
    means: Means


def _follow(averager: Averager, end: float, radius: float) -> tuple[list[_Rows], float | None]:
    """Return the rows up to a time, and the time of the re-entry if that comes first."""
    times, found = np.append(np.arange(0, end - 1, min(DAY, end / _FEWEST_ROWS)), end), []
    for some in np.split(times, range(_ROWS_AT_ONCE, len(times), _ROWS_AT_ONCE)):
        means = _means_or_obstacle(averager, some)
        if isinstance(means, Means):
            found.append(_Rows(some, means))
            _show_progress(found[-1], end, radius)
            continue
        if isinstance(means, Impact):
            reentry = float(elapsed(averager.propagator.orbit.epoch, means.epoch))
        elif impact := averager.propagator.outward(some[-1:]).impact:
            reentry = float(impact.time)  # the orbit comes down, though it has no mean elements
        else:
            raise means
        done = found[-1].times[-1] if found else 0.0
        return found + _last_rows(averager, some, done, reentry), reentry
    return found, None


def _means_or_obstacle(averager: Averager, times: Array) -> Means | Impact | Exception:
    """Return the mean elements, or the impact before the last time, or why there are none.

    An average reaches back in time, where a perigee deep in the atmosphere flings the orbit away.
    """
    try:
        return averager.means(times)
    except (PropagationError, ValueError) as error:
        return error


def _show_progress(rows: _Rows, end: float, radius: float) -> None:
    times, mean = rows.times, rows.means.elements
    a, ecc, fall = mean.a[-1], abs(mean.e[-1]), max(mean.a[0] - mean.a[-1], 1e-9)
    expect(min(end - times[-1], (_SCALE_HEIGHT + a * ecc) / fall * np.ptp(times)))
    describe(f"{times[-1] / _YEAR:.1f} yr, perigee {a * (1 - ecc) - radius:.0f} km")


def _last_rows(averager: Averager, times: Array, done: float, reentry: float) -> list[_Rows]:
    """Return rows for those of some times that are before a re-entry, and a few that lead to it."""
    last = reentry - _LAST_ROWS
    daily = times[(times < last[0]) | (times == 0)]
    found, cause = _first_rows(averager, daily)
    if cause and reentry - daily[0] > _LONGEST_PLUNGE:
        warn(
            f"The table lacks the last {(reentry - daily[0]) / DAY:.3g} days before the "
            f"re-entry, because their mean elements could not be found: {cause}."
        )
    return found + _first_rows(averager, last[last > done])[0]


def _first_rows(averager: Averager, times: Array) -> tuple[list[_Rows], Exception | None]:
    """Return the rows for the first of some times that have mean elements, or why none has."""
    cause = None
    while len(times):
        if isinstance(means := _means_or_obstacle(averager, times), Means):
            return [_Rows(times, means)], None
        # A path that completes no revolution, as after a large burn, has no mean elements.
        cause = means.error() if isinstance(means, Impact) else means
        times = times[: 3 * len(times) // 4]
    return [], cause


def _joined(rows: list[_Rows]) -> _Rows:
    if not rows:
        return _Rows(np.empty(0), Means(Elements(*np.empty((5, 0))), None))
    elements, local = zip(*(one.means for one in rows), strict=True)
    means = Means(
        Elements(*map(np.concatenate, zip(*elements, strict=True))),
        None if local[0] is None else np.concatenate(local),
    )
    return _Rows(np.concatenate([one.times for one in rows]), means)


def _short_cuts(
    orbit: OrbitLike, forces: ForceModel, settings: Settings
) -> tuple[ForceModel, Settings]:
    state, k = state_of(orbit)
    r, v = state.reshape(2, 3)
    ecc = np.linalg.norm(np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r))
    rtol = next((rtol for most, rtol in _RTOLS.items() if ecc <= most), None)
    if rtol is None or not EARTH.has(k):  # the short cuts are tried on the Earth alone
        return forces, settings
    drags = [entry.parameters for entry in forces if "drag" in entry.effects]
    if any(drag.get("cd", 0) * drag.get("area_over_mass", 0 * _LIGHT) > _LIGHT for drag in drags):
        rtol = _LIGHT_RTOL
    size = np.linalg.norm(momentum := np.cross(r, v))
    sine = math.hypot(*momentum[:2]) / size
    degree = _ROUND_DEGREE if ecc < _ROUND and abs(5 * sine**2 - 4) > _CRITICAL else _DEGREE
    order = _LOW_ORDER if ecc < _NEARLY_ROUND else degree
    sweep = min(_SWEEP_OF_WAVE / max(degree * sine, order), _SWEEP)
    step = float(sweep * size**3 / (k * (1 + ecc)) ** 2)
    return forces.coarse(degree, order), settings._replace(rtol=rtol, longest_step=step)


def _to_limit(limit: Any, orbit: OrbitLike) -> float:
    end = When(limit, "limit").since(orbit.epoch)
    if end.ndim or not end >= 60:
        raise ValueError(
            "limit must be one duration or date, a minute or more after the orbit's epoch, "
            f"not {limit}"
        )
    day_of(to_instant(orbit.epoch), float(end))
    return float(end)


def _check_drag(forces: ForceModel, epoch: Time, state: Array, k: float, radius: float) -> None:
    # A user's drag is looked for on the orbit, and on a circle low in the atmosphere.
    r, v = state.reshape(2, 3)
    up, along = r / np.linalg.norm(r), np.cross(np.cross(r, v), r)
    low = np.r_[1.03 * radius * up, math.sqrt(k / radius) * along / (np.linalg.norm(along) or 1)]
    if not any(entry.brakes(epoch, [state, low], k) for entry in forces):
        raise ValueError(
            "the forces have no drag, or one with no area or no positive cd, so the orbit would "
            "not decay: add Drag(orbit, area_over_mass=..., weather=space_weather())"
        )
    if any(entry.default_weather for entry in forces):
        warn(
            "This Drag has the default steady weather, so the lifetime may be wrong by a factor of "
            "five or more: pass weather=space_weather(). If steady weather is meant, give f107."
        )
