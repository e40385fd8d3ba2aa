"""`space_weather`: the indices that NRLMSISE-00 takes, for any day from 1957 on."""

import os
from typing import Any

import erfa
import numpy as np
from astropy.table import QTable

from ...core.lazy import cached_property
from ...core.vectors import Array
from ...support.pickles import public
from ...support.source import name_of
from ..timescales import utc_days
from ..when import MOST_STUDIED, When
from .celestrak import read
from .record import AP, FLUX, MEAN, OBSERVED, Record, bundled, iso, unpacked
from .solar_cycle import average_cycle

# What multiplies Ap, and the flux above a spotless Sun's. The peaks of cycles 20 to 25 all lie
# between about these multiples of their mean.
_ACTIVITY = {"low": 0.65, "mean": 1.0, "high": 1.35}
_SPOTLESS = 60.0
# A flux above this, or this far above its mean, is a flare during the day's measurement. It does
# not heat the air as a steady flux would, so the mean stands in for it.
_FLARE, FURTHEST_FROM_MEAN = 400, 250


@public
def space_weather(source: Any = None, *, activity: str = "mean") -> "SpaceWeather":
    """Return the Sun's and the Earth's activity day by day, for ``Drag(weather=...)``.

    It is CelesTrak's observed record from October 1957, then its forecast, and then an average
    solar cycle without end. Nothing is downloaded.

    Parameters
    ----------
    source : path or open file, optional
        A newer file from CelesTrak, such as ``SW-All.csv`` or ``SW-Last5Years.txt``, plain or
        packed with gzip or zip. Days before its first still come from the bundled record.
    activity : {"mean", "low", "high"}, optional
        For the days that are not yet observed: the forecast itself, or a solar cycle that is 35 %
        weaker or stronger.

    Returns
    -------
    SpaceWeather

    Raises
    ------
    ValueError
        If the file is of another kind, is cut off or has a gap. The message gives the line.

    Examples
    --------
    >>> float(space_weather().at(Time("2003-10-29"))["ap"][0])
    204.0
    """
    if not isinstance(activity, str) or activity not in _ACTIVITY:
        raise ValueError(f'activity must be "low", "mean" or "high", not {activity!r:.40}')
    if isinstance(source, str) and source in _ACTIVITY and not os.path.exists(source):
        raise ValueError(f"the first argument is a file: write space_weather(activity={source!r})")
    if source is None:
        return SpaceWeather(bundled(), "", activity)
    return SpaceWeather(read(source).packed(), os.path.basename(name_of(source)), activity)


@public
class SpaceWeather:
    """What `space_weather` returns. A pickle of it holds the record, and so needs no file."""

    def __init__(self, packed: bytes, name: str, activity: str) -> None:
        self._packed, self._name, self._activity = packed, name, activity

    @property
    def activity(self) -> str:
        """One of "low", "mean" and "high"."""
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
            about the day; ``ap``, the daily geomagnetic index; and ``observed``, which is False
            for a forecast.
        """
        if isinstance(epochs, str) or (dates := When(epochs, "epochs", MOST_STUDIED).dates) is None:
            raise TypeError(f'epochs must be dates, such as Time("2026-01-01"), not {epochs!r:.60}')
        days = utc_days(dates := dates.reshape(-1).copy())
        check_covered(self, days.min())
        *indices, observed = indices_on(self, days)
        columns = dict(zip(("f107", "f107a", "ap"), indices, strict=True))
        return QTable({"epoch": dates, **columns, "observed": observed > 0})

    def __reduce__(self) -> tuple[Any, ...]:
        return SpaceWeather, (self._packed, self._name, self._activity)

    def __repr__(self) -> str:
        return (
            f"<SpaceWeather from {self._name or 'the bundled record'}, observed up to "
            f"{iso(self._records[-1].last_observed())}, and then of {self._activity} activity>"
        )

    @cached_property
    def _records(self) -> tuple[Record, Record]:
        """The bundled days before its own record, and that record."""
        own, (first, values) = unpacked(self._packed), unpacked(bundled())
        return Record(first, values[:, : max(own.first - first, 0)]), own

    def _values(self, days: Any) -> Array:
        flux, ap = average_cycle(days)
        out = np.array([flux, flux, ap, 0 * ap])
        for first, values in self._records:
            inside = (days >= first) & (days < first + values.shape[1])
            found = values[:, days[inside] - first]
            out[:, inside] = np.where(np.isnan(found), out[:, inside], found)
        factor, forecast = _ACTIVITY[self._activity], out[OBSERVED] == 0
        if factor != 1:
            out[:AP, forecast] = _SPOTLESS + factor * (out[:AP, forecast] - _SPOTLESS)
            out[AP, forecast] = np.minimum(factor * out[AP, forecast], 400)
        return out


def indices_on(weather: SpaceWeather, days: Any) -> Array:
    """Return rows of f107, f107a, ap and observed, for some MJDs. The first day holds before it."""
    both = np.maximum([days, days - 1], _first_day(weather))
    today, yesterday = np.hsplit(weather._values(both.ravel()), 2)
    flux, mean = yesterday[FLUX], today[MEAN]
    today[FLUX] = np.where((flux > _FLARE) | (flux - mean > FURTHEST_FROM_MEAN), mean, flux)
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
    """Return what to tell a flight that comes to an MJD that is not observed."""
    earlier, own = weather._records
    known = own if day >= own.first else earlier
    return (
        f"Space weather is observed only up to {iso(known.last_observed())}. Later days are a "
        f'forecast, here with activity="{weather.activity}", and the drag may be off by a factor '
        'of two: compare "low" and "high". For the days observed since, save CelesTrak\'s '
        'SW-All.csv (celestrak.org/SpaceData) and pass space_weather("SW-All.csv").'
    )


def _first_day(weather: SpaceWeather) -> int:
    return min(record.first for record in weather._records)
