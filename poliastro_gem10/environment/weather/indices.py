"""`space_weather`: the indices that NRLMSISE-00 takes, for any day from 1957 on."""

import os
from numbers import Real
from typing import IO, Any

import erfa
import numpy as np
from astropy.table import QTable

from ...core.lazy import cached_property
from ...core.vectors import Array
from ...support.pickles import public
from ...support.source import source_name
from ...support.tables import ResultTable
from ..timescales import utc_days
from ..when import MOST_STUDIED, When
from .activity import NAMED, activity_factor, scaled_flux, to_activity
from .celestrak import read_celestrak
from .flares import FURTHEST_FROM_MEAN, without_flares
from .record import AP, FLUX, MEAN, MOST_AP, OBSERVED, Record, bundled, iso
from .solar_cycle import average_cycle


@public
def space_weather(
    source: str | os.PathLike[str] | IO[Any] | None = None, *, activity: str | float = "mean"
) -> "SpaceWeather":
    """Return the Sun's and the Earth's activity day by day, for ``Drag(weather=...)``.

    The weather is CelesTrak's observed record from October 1957, then its forecast, and then an
    average solar cycle without end. Nothing is downloaded. The bundled Ap is that of GFZ Potsdam
    (Matzka et al., 2021), under the licence CC BY 4.0.

    Parameters
    ----------
    source : path or open file, optional
        A newer file from CelesTrak, such as ``SW-All.csv`` or ``SW-Last5Years.txt``, plain or
        packed with gzip or zip. Days before its first still come from the bundled record.
    activity : {"mean", "low", "high"} or float, optional
        For the days that are not yet observed: the forecast itself, or a solar cycle that is 35 %
        weaker or stronger. As numbers these are 0, -1 and 1, so a Monte Carlo can draw from a
        standard normal distribution. Beyond ±1 the change levels off, towards 75 %.

    Returns
    -------
    SpaceWeather

    Raises
    ------
    ValueError
        If the file is of another kind, is cut off or has a gap. The message gives the line.

    Warns
    -----
    GravityWarning
        If an absurd value in the file's forecast is replaced by that of the neighbouring days.

    Examples
    --------
    >>> float(space_weather().at(Time("2003-10-29"))["ap"][0])
    204.0
    """
    activity = to_activity(activity)
    is_name = isinstance(source, str) and source in NAMED and not os.path.exists(source)
    if is_name or isinstance(source, Real):
        raise ValueError(f"the first argument is a file: write space_weather(activity={source!r})")
    if source is None:
        return SpaceWeather(bundled(), "", activity)
    return SpaceWeather(
        read_celestrak(source).packed(), os.path.basename(source_name(source)), activity
    )


@public
class SpaceWeather:
    """What `space_weather` returns. A pickle of it holds the record, and so needs no file."""

    def __init__(self, packed: bytes, name: str, activity: str | float) -> None:
        self._packed, self._name, self._activity = packed, name, activity

    @property
    def activity(self) -> str | float:
        """The activity as it was given: "low", "mean", "high" or a number."""
        return self._activity

    def at(self, epochs: Any) -> QTable:
        """Tabulate the indices for the UTC day of each date, as a steady `Drag` takes them.

        Parameters
        ----------
        epochs : Time
            One date or a flat array of them, from October 1957 on.

        Returns
        -------
        QTable
            A row for each: ``epoch``; ``f107``, the solar flux at 10.7 cm on the *day before*, in
            1e-22 W/m²/Hz, or its mean if a flare spoilt it; ``f107a``, its mean over the 81 days
            about the day, without flares; ``ap``, the daily geomagnetic index; and ``observed``,
            which is False for a forecast, and for a day whose Ap is not yet published.
        """
        if isinstance(epochs, str) or (dates := When(epochs, "epochs", MOST_STUDIED).dates) is None:
            raise TypeError(f'epochs must be dates, such as Time("2026-01-01"), not {epochs!r:.60}')
        days = utc_days(dates := dates.reshape(-1).copy())
        check_covered(self, days.min())
        *indices, observed = indices_on(self, days)
        columns = dict(zip(("f107", "f107a", "ap"), indices, strict=True))
        return ResultTable({"epoch": dates, **columns, "observed": observed > 0})

    def __reduce__(self) -> tuple[Any, ...]:
        return SpaceWeather, (self._packed, self._name, self._activity)

    def __repr__(self) -> str:
        given = self._activity
        activity = f"{given} activity" if isinstance(given, str) else f"activity {given:.3g}"
        return (
            f"<SpaceWeather from {self._name or 'the bundled record'}, observed up to "
            f"{iso(self._records[-1].last_observed())}, and then of {activity}>"
        )

    @cached_property
    def _records(self) -> tuple[Record, Record]:
        """The bundled days that come before this weather's own record, and then that record."""
        own, (first, values) = without_flares(self._packed), without_flares(bundled())
        return Record(first, values[:, : max(own.first - first, 0)]), own

    def _values(self, days: Any) -> Array:
        """Return the rows of a `Record` for some MJDs, with the activity applied."""
        out = np.full((4, len(days)), np.nan)
        for first, values in self._records:
            inside = (days >= first) & (days < first + values.shape[1])
            out[:, inside] = values[:, days[inside] - first]
        flux_forecast = out[OBSERVED] != 1
        ap_forecast = flux_forecast | np.isnan(out[AP])
        flux, ap = average_cycle(days)
        out[:OBSERVED] = np.where(np.isnan(out[:OBSERVED]), [flux, flux, ap], out[:OBSERVED])
        out[OBSERVED] = ~ap_forecast
        if (factor := activity_factor(self._activity)) != 1:
            out[:AP, flux_forecast] = scaled_flux(out[:AP, flux_forecast], factor)
            out[AP, ap_forecast] = np.minimum(factor * out[AP, ap_forecast], MOST_AP)
        return out


def indices_on(weather: SpaceWeather, days: Any) -> Array:
    """Return rows of f107, f107a, ap and observed, for some MJDs.

    Days before the record get the indices of its first day.
    """
    both = np.maximum([days, days - 1], _first_day(weather))
    today, yesterday = np.hsplit(weather._values(both.ravel()), 2)
    # NRLMSISE-00 breaks down further from the mean, where a high activity could take a forecast.
    highest = np.nextafter(today[MEAN] + FURTHEST_FROM_MEAN, 0)  # within the limit despite rounding
    today[FLUX] = np.minimum(yesterday[FLUX], highest)
    return today


def check_covered(weather: SpaceWeather, day: int) -> None:
    """Refuse an MJD before the record."""
    if day < _first_day(weather):
        when = f"on {iso(day)}" if day > -erfa.DJM0 else "then"
        raise ValueError(
            f"there is no space weather {when}, since the record begins on "
            f"{iso(_first_day(weather))}: give Drag steady values of f107 and ap, and no weather"
        )


def forecast_warning(weather: SpaceWeather, day: int) -> str:
    """Return the warning for a propagation that reaches an MJD that is not observed."""
    earlier, own = weather._records
    known = own if day >= own.first else earlier
    advice = ", here scaled by the activity that you gave"
    if isinstance(weather.activity, str):
        advice = (
            f', here with activity="{weather.activity}", and the drag may be off by a factor of '
            'two: compare "low" and "high"'
        )
    return (
        f"Space weather is observed only up to {iso(known.last_observed())}. Later days are a "
        f"forecast{advice}. For the days observed since, save CelesTrak's "
        'SW-All.csv (celestrak.org/SpaceData) and pass space_weather("SW-All.csv").'
    )


def _first_day(weather: SpaceWeather) -> int:
    return min(record.first for record in weather._records)
