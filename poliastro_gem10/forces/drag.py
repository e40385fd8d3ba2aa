"""Atmospheric drag on a sphere."""

from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.integrator import orbit_lanes
from ..core.interpolation import days_into, lanes_on, last_day
from ..core.jit.compiling import inlined
from ..core.terms import Term, acceleration, part
from ..core.vectors import Array, State, Vector, norm, times
from ..environment.atmosphere import daily, msis, patterns, place, slices, steady
from ..environment.atmosphere.nodes import NodeTable
from ..environment.orbits import Start
from ..environment.timescales import date_text
from ..environment.weather import SpaceWeather
from ..environment.weather.indices import (
    FURTHEST_FROM_MEAN,
    check_covered,
    forecast_warning,
    indices_on,
)
from ..errors import Once
from ..support.annotations import OrbitLike
from ..support.inputs import to_float
from ..support.pickles import public
from .protocol import CompiledForce, Force, description_of
from .sphere import M2_KG, to_area_over_mass, to_coefficient

_SFU = u.Unit(1e-22 * u.W / u.m**2 / u.Hz)


class _Default(int):
    """A default that can be told from the same number given on purpose."""


_F107, _AP = _Default(150), _Default(15)


@inlined
def _resistance(density: float, v: Vector, data: int) -> Vector:
    """Return -ρ cd (A/m) |v| v / 2, where v is the velocity relative to the atmosphere."""
    return times(-part(data, slices.PARTS)[0] * density * norm(v), v)


@acceleration
def _drag(t: float, state: State, k: float, data: int) -> Vector:
    frame = part(data, slices.FRAME)
    days = days_into(frame, t)
    day = min(int(days), last_day(frame, place.COLUMNS))
    height, up, v = place.place_on(frame, days, day, state)
    return _resistance(slices.density_at(days, day, height, up, data), v, data)


@orbit_lanes.acceleration
def _drag_in_lanes(lane_work: Array, active: int, data: int) -> None:
    (t, state), frame = orbit_lanes.trial(lane_work), part(data, slices.FRAME)
    days, last = days_into(frame, t), last_day(frame, place.COLUMNS)
    spare = lane_work[orbit_lanes.SPARE * orbit_lanes.SIZE :]
    for day in range(last + 1):
        today = lanes_on(days, day, last, active)
        if today:
            height, up, v = place.place_on(frame, days, day, state)
            density = slices.densities_at(days, day, height, up, today, spare, data)
            orbit_lanes.add(lane_work, _resistance(density, v, data), today)
            active ^= today


def _drag_term(table: NodeTable | daily.DailyAtmosphere, size: float) -> Term:
    return Term(_drag, (*slices.density_parts(table), size), in_lanes=_drag_in_lanes)


def _steady_drag_term(size: float, *indices: float) -> Term:
    def on(days: Any) -> Array:
        return np.outer([*indices, True], np.ones(len(days)))

    term = _drag_term(steady.steady_table(*indices), size)
    if not patterns.are_fit_for(msis.Day(0, *indices)):
        return term
    coarse = _drag_term(daily.DailyAtmosphere(on, patterns.COARSE), size)
    return term._replace(coarse=lambda _: coarse)


def _daily_term(size: float, weather: SpaceWeather) -> Term:
    msis.require()
    once = Once()

    def term(detail: patterns.Detail) -> Term:
        atmosphere = daily.DailyAtmosphere(
            partial(indices_on, weather),
            detail,
            partial(check_covered, weather),
            lambda day: once.warn(forecast_warning(weather, day), cause="forecast weather"),
        )
        return _drag_term(atmosphere, size)

    return term(patterns.FINE)._replace(coarse=lambda _: term(patterns.COARSE))


@public
class Drag(CompiledForce):
    """The drag on a sphere in the co-rotating NRLMSISE-00 atmosphere, called like `Geopotential`.

    It needs pymsis, from the extra ``drag``, and downloads nothing. The space weather is steady
    unless `weather` is given, which any study of more than a few days should do. The density is
    tabulated where the orbit goes.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The time at which ``t0`` is 0, or the orbit that is to be propagated.
    area_over_mass : Quantity
        The cross-section over the mass, up to 1000 m²/kg.
    cd : float
        The drag coefficient, up to 10.
    f107 : float
        The previous day's solar flux at 10.7 cm, from 50 to 500, in 1e-22 W/m²/Hz.
    f107a : float, optional
        Its mean over the 81 days about the date, from 50 to 400 and within 250 of `f107`, which
        is the default.
    ap : float
        The daily geomagnetic index, from 0 to 400. Above 200, the model itself may fail at a
        height of about 110 km.
    weather : SpaceWeather, optional
        From `space_weather`, in place of those three. Each day's indices hold at its noon, and
        the density changes evenly from one noon to the next.

    Warns
    -----
    GravityWarning
        Once, when a propagation comes to days whose weather is not yet observed.
    """

    _f107: float | None = None
    _f107a: float | None = None
    _ap: float | None = None

    def __init__(
        self,
        epoch_or_orbit: Time | OrbitLike,
        *,
        area_over_mass: u.Quantity,
        cd: float = 2.2,
        f107: float = _F107,
        f107a: float | None = None,
        ap: float = _AP,
        weather: SpaceWeather | None = None,
    ) -> None:
        start, self._area = Start.of(epoch_or_orbit), to_area_over_mass(area_over_mass)
        self._cd = to_coefficient(cd, "cd", 10, "it is about 2.2 in orbit")
        size = self._cd * self._area * 1000 / 2  # 1000 turns the density into 1/km
        indices = {"f107": f107, "f107a": f107a, "ap": ap}
        given = [name for name, x in indices.items() if x is not None and type(x) is not _Default]
        arguments: dict[str, Any] = {"area_over_mass": self.area_over_mass, "cd": self._cd}
        self._weather = weather
        if weather is None:
            self._f107, self._f107a, self._ap = values = _to_indices(f107, f107a, ap)
            term = _steady_drag_term(size, *values)
            arguments.update(zip(indices, values, strict=True) if given else ())
        else:
            _check_weather(weather, given)
            term, arguments["weather"] = _daily_term(size, weather), weather
        super().__init__(start, [term], arguments, ["drag"])

    @property
    def area_over_mass(self) -> u.Quantity:
        """The cross-section over the mass, in m²/kg."""
        return self._area * M2_KG

    @property
    def cd(self) -> float:
        """The drag coefficient."""
        return self._cd

    @property
    def f107(self) -> float | None:
        """The daily solar flux at 10.7 cm, in 1e-22 W/m²/Hz, or None with `weather`."""
        return self._f107

    @property
    def f107a(self) -> float | None:
        """The mean of that flux over 81 days, or None with `weather`."""
        return self._f107a

    @property
    def ap(self) -> float | None:
        """The daily geomagnetic index, or None with `weather`."""
        return self._ap

    @property
    def weather(self) -> SpaceWeather | None:
        """The weather that the density follows, or None if it is steady."""
        return self._weather

    def __repr__(self) -> str:
        weather = self._weather or f"f107={self._f107:g}, f107a={self._f107a:g}, ap={self._ap:g}"
        size = f"{self._area:g} m²/kg, cd={self._cd:g}"
        return f"<Drag on {size}, {weather}, from {date_text(self.epoch)}>"


def has_default_weather(force: Force) -> bool:
    """Tell whether a force is a Drag that was told nothing of the weather."""
    given = description_of(force).arguments.keys() if isinstance(force, Drag) else None
    return given is not None and not given & {"f107", "weather"}


def _check_weather(weather: Any, given: list[str]) -> None:
    if not isinstance(weather, SpaceWeather):
        raise TypeError(
            "weather must be what space_weather() returns, or space_weather(path) for a file, "
            f"not {weather!r:.60}"
        )
    if given:
        raise ValueError(
            f"give either weather or {' and '.join(given)}, not both: the weather has its own "
            "f107, f107a and ap for each day"
        )


def _to_indices(f107: Any, f107a: Any, ap: Any) -> tuple[float, float, float]:
    sun = "it is about 70 for a quiet Sun and 250 for an active one, in 1e-22 W/m²/Hz"
    flux = _to_index(f107, _SFU, "f107", 50, 500, sun)
    if f107a is None:
        f107a, sun = f107, "give it, since by default it is f107"
    mean = _to_index(f107a, _SFU, "f107a", 50, 400, sun)
    if abs(flux - mean) > FURTHEST_FROM_MEAN:
        raise ValueError(
            f"f107 must be within {FURTHEST_FROM_MEAN} of its mean f107a, not {flux:g} beside "
            f"{mean:g}: NRLMSISE-00 breaks down beyond that"
        )
    calm = "it is about 4 when calm, and 100 in a storm"
    return flux, mean, _to_index(ap, u.one, "ap", 0, 400, calm)


def _to_index(value: Any, unit: u.UnitBase, name: str, least: int, most: int, hint: str) -> float:
    index = to_float(value, unit, name)
    if not least <= index <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {index:g}: {hint}")
    return index
