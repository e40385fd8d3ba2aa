"""An orbit's lifetime.

It is a flight like any other, to the ground. What makes it quick is that only the orbit's size
and shape need be right, and not the place along it. So it takes long steps, and each force in its
coarse form: the field without the terms that do not matter, the air from fewer samples, and the
Sun and the Moon from short series.

A very eccentric orbit gets no such short cut. The Sun and the Moon move its perigee, at a pace
that depends on how far it has decayed, and so a small error in the drag can grow large.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import constants_of, orbit_like, state_of
from ..environment.orientation import unwarned
from ..environment.timescales import elapsed, in_tai, is_defined, shifted, to_instant
from ..environment.when import When
from ..environment.windows import day_of
from ..errors import ImpactError, PropagationError, warn
from ..forces.checks import brakes
from ..forces.drag import Drag, has_default_weather
from ..forces.protocol import Force
from ..mean_elements.averager import Averager
from ..mean_elements.elements import Elements
from ..propagation.settings import Plan
from ..propagation.survey import Survey
from ..support.progress import Flown, flight_progress
from .mean_elements import add_elements

_YEAR = 365.25 * DAY
_ROWS_AT_ONCE = 150  # days, which on any orbit are within one stretch of the averaging
_FEWEST_ROWS, _LAST_ROWS = 8, np.array([8, 3, 1]) * 5400.0  # s before the end
_LONGEST_PLUNGE = 2 * DAY  # rows that are missing for longer than this are warned of
# Up to each eccentricity, an rtol at which the steps change a by some centimetres a day at most.
_RTOLS = {0.1: 1e-5, 0.3: 1e-6}
# A body with more area than this, times cd, sinks through the low air for many hours. It is then so
# slow that it needs a tighter rtol.
_LIGHT, _LIGHT_RTOL = 50 * u.m**2 / u.kg, 1e-7
# The degree of the field. Its higher zonal terms move the perigee by some hundred metres, which a
# round orbit hardly feels. Near the critical inclination, where 1 - 5 cos²i is small, they add up.
_DEGREE, _ROUND_DEGREE, _ROUND, _CRITICAL = 30, 14, 0.005, 0.5
# Its order. The higher ones move the perigee as the orbit sinks through their resonances, which
# matters once the air is met only there.
_LOW_ORDER, _NEARLY_ROUND = 4, 0.03
# The most that a step may sweep at the perigee, in rad: of the orbit, and of a cycle of the field's
# highest term. Steps of half that cycle would alias it, and lower a polar orbit by metres a day.
_SWEEP, _SWEEP_OF_WAVE = 0.16, 2.7
_SCALE_HEIGHT = 50.0  # km, for the progress bar's guess at the time left


def lifetime(
    orbit: Any, forces: Sequence[Force], *, limit: Any = 100 * u.yr, progress: bool | None = None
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
    plan, end = Plan(forces), _to_limit(limit, orbit)
    radius = constants_of(orbit.attractor).equatorial
    _check_drag(plan.forces(orbit.epoch), state, k, radius)

    flown_orbit = orbit_like(orbit, state, in_tai(orbit.epoch))
    with flight_progress(0, progress) as flown, unwarned():
        rows = _Rows(plan, flown_orbit, flown)
        reentry = rows.follow(end, radius)
    times, mean, local = rows.joined()
    last = end if reentry is None else reentry
    epoch = orbit.epoch if is_defined(orbit.epoch, last) else flown_orbit.epoch
    table = QTable({"time": times * u.s, "epoch": shifted(epoch, times)})
    add_elements(table, mean, local)
    for name, sign in ("perigee", -1), ("apogee", 1):
        table[name] = (mean.a * (1 + sign * np.abs(mean.e)) - radius) * u.km
    table.meta["reentry"] = None if reentry is None else shifted(epoch, reentry)
    # A light body sinks for hours after its orbit is over.
    return table[(table["perigee"] > 0) | (times == 0)]


class _Rows:
    """The mean elements that have been found so far."""

    def __init__(self, plan: Plan, orbit: Any, flown: Flown) -> None:
        self._averager, self._epoch = Averager(plan, orbit, flown, _quickened), orbit.epoch
        self._flight, self._flown = Survey(plan, orbit, flown), flown
        self._found: list[tuple[Array, Elements, Any]] = []

    def follow(self, end: float, radius: float) -> float | None:
        """Add rows up to a time, and return the time of the impact if that comes first."""
        times = np.append(np.arange(0, end - 1, min(DAY, end / _FEWEST_ROWS)), end)
        for some in np.split(times, range(_ROWS_AT_ONCE, len(times), _ROWS_AT_ONCE)):
            try:
                mean = self._add(some)
            except (PropagationError, ValueError) as error:
                self._finish(some, impact := self._impact_behind(error, some[-1]))
                return impact
            a, ecc, fall = mean.a[-1], abs(mean.e[-1]), max(mean.a[0] - mean.a[-1], 1e-9)
            self._flown.expect(min(end - some[-1], (_SCALE_HEIGHT + a * ecc) / fall * np.ptp(some)))
            perigee = a * (1 - ecc) - radius
            self._flown.describe(f"{some[-1] / _YEAR:.1f} yr, perigee {perigee:.0f} km")
        return None

    def joined(self) -> tuple[Array, Elements, Array | None]:
        """Return the times, the elements and the local times of all rows."""
        if not self._found:
            return np.empty(0), Elements(*np.empty((5, 0))), None
        times, means, local = zip(*self._found, strict=True)
        elements = Elements(*map(np.concatenate, zip(*means, strict=True)))
        return np.concatenate(times), elements, None if local[0] is None else np.concatenate(local)

    def _add(self, times: Array) -> Elements:
        self._found.append((times, *self._averager.elements(times)))
        return self._found[-1][1]

    def _impact_behind(self, error: Exception, end: float) -> float:
        """Return the time of the impact that has stopped the averaging, if that is the cause."""
        if isinstance(error, ImpactError):
            return float(elapsed(self._epoch, error.epoch))
        # An average reaches back in time, where a perigee deep in the air flings the orbit away.
        stop = self._flight.fly_from(0.0, self._flight.state, np.array([end])).stop
        if stop is None:
            raise error
        return float(stop[1])

    def _finish(self, times: Array, impact: float) -> None:
        """Add those of some times that are before an impact, and a few more that lead up to it."""
        last = impact - _LAST_ROWS
        done = self._found[-1][0][-1] if self._found else 0.0
        daily = times[(times < last[0]) | (times == 0)]
        if (cause := self._add_most(daily)) and impact - daily[0] > _LONGEST_PLUNGE:
            warn(
                f"The table lacks the last {(impact - daily[0]) / DAY:.3g} days before the "
                f"re-entry, because their mean elements could not be found: {cause}."
            )
        self._add_most(last[last > done])

    def _add_most(self, times: Array) -> Exception | None:
        """Add the first of some times that have mean elements; if none has, return the cause."""
        cause = None
        while len(times):
            try:
                self._add(times)
            except (PropagationError, ValueError) as error:
                # A path that completes no revolution, as after a large burn, has no mean elements.
                cause, times = error, times[: 3 * len(times) // 4]
            else:
                return None
        return cause


def _quickened(plan: Plan, orbit: Any) -> Plan:
    state, k = state_of(orbit)
    r, v = state.reshape(2, 3)
    ecc = np.linalg.norm(np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r))
    rtol = next((rtol for most, rtol in _RTOLS.items() if ecc <= most), None)
    if rtol is None or not EARTH.has(k):  # the short cuts are tried on the Earth alone
        return plan
    drags = [force for force in plan.forces(orbit.epoch) if isinstance(force, Drag)]
    if any(drag.cd * drag.area_over_mass > _LIGHT for drag in drags):
        rtol = _LIGHT_RTOL
    size = np.linalg.norm(momentum := np.cross(r, v))
    sine = math.hypot(*momentum[:2]) / size
    degree = _ROUND_DEGREE if ecc < _ROUND and abs(5 * sine**2 - 4) > _CRITICAL else _DEGREE
    order = _LOW_ORDER if ecc < _NEARLY_ROUND else degree
    sweep = min(_SWEEP_OF_WAVE / max(degree * sine, order), _SWEEP)
    return plan.loosened(rtol, float(sweep * size**3 / (k * (1 + ecc)) ** 2), (degree, order))


def _to_limit(limit: Any, orbit: Any) -> float:
    end = When(limit, "limit").since(orbit.epoch)
    if end.ndim or not end >= 60:
        raise ValueError(
            "limit must be one duration or date, a minute or more after the orbit's epoch, "
            f"not {limit}"
        )
    day_of(to_instant(orbit.epoch), float(end))
    return float(end)


def _check_drag(forces: list[Force], state: Array, k: float, radius: float) -> None:
    # A user's drag is looked for on the orbit, and on a circle low in the air below it.
    r, v = state.reshape(2, 3)
    up, along = r / np.linalg.norm(r), np.cross(np.cross(r, v), r)
    low = np.r_[1.03 * radius * up, math.sqrt(k / radius) * along / (np.linalg.norm(along) or 1)]
    if not any(brakes(force, [state, low], k) for force in forces):
        raise ValueError(
            "the forces have no drag, or one with no area or no positive cd, so the orbit would "
            "not decay: add Drag(orbit, area_over_mass=..., weather=space_weather())"
        )
    if any(map(has_default_weather, forces)):
        warn(
            "This Drag has the default steady weather, so the lifetime may be wrong by a factor of "
            "five or more: pass weather=space_weather(). If steady weather is meant, give f107."
        )
