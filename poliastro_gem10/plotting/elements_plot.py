"""The plots of mean and of osculating elements over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import QTable

from ..support.inputs import to_list
from .axes import axis_label, give_title, in_time_order, new_axes
from .time_axis import TimeAxis

_NAMES = {
    "a": "semi-major axis",
    "ecc": "eccentricity",
    "inc": "inclination",
    "raan": "ascending node",
    "argp": "argument of perigee",
    "arglat": "argument of latitude",
    "nu": "true anomaly",
    "ltan": "local time of node",
}
# The period of each column that wraps.
_PERIODS = {"raan": 360, "argp": 360, "arglat": 360, "nu": 360, "ltan": 24}
# The least range of an axis, so that an element that stands still does not show its rounding.
_LEAST = {"a": 1e-3, "ecc": 1e-6, "inc": 1e-4, "raan": 1e-4, "argp": 1e-2, "ltan": 1e-3}
_LEAST["altitude"] = _LEAST["a"]
_CLOCK_STEPS = 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600  # s


def plot_mean_elements(
    table: QTable,
    ax: Any = None,
    *,
    columns: Sequence[str] | None = None,
    label: str | None = None,
    dates: bool = False,
) -> Any:
    """Plot mean elements over time, each on axes of its own.

    Parameters
    ----------
    table : QTable
        From `mean_elements`.
    ax : sequence of Axes, optional
        One for each column, such as those that an earlier call returned.
    columns : sequence of str, optional
        By default ``a``, ``ecc``, ``inc``, ``argp``, ``raan`` and, around the Earth, ``ltan``.
        For the height and the local time, give ``["altitude", "ltan"]``.
    label : str, optional
        For the legend, when several orbits share the axes.
    dates : bool, optional
        Whether to draw against dates, and not against the time since the epoch.

    Returns
    -------
    sequence of Axes
    """
    if columns is None:
        local = ["ltan"] if "ltan" in getattr(table, "colnames", []) else []
        columns = ["a", "ecc", "inc", "argp", "raan", *local]
    return _plot_elements(table, ax, columns, label, dates, "mean_elements")


def plot_osculating_elements(
    table: QTable,
    ax: Any = None,
    *,
    columns: Sequence[str] | None = None,
    label: str | None = None,
    dates: bool = False,
) -> Any:
    """Plot osculating elements over time, each on axes of its own.

    Parameters
    ----------
    table : QTable
        From `osculating_elements`.
    ax, label, dates
        As for `plot_mean_elements`.
    columns : sequence of str, optional
        By default ``a``, ``ecc``, ``inc``, ``argp``, ``raan`` and ``nu``.

    Returns
    -------
    sequence of Axes
    """
    columns = ["a", "ecc", "inc", "argp", "raan", "nu"] if columns is None else columns
    return _plot_elements(table, ax, columns, label, dates, "osculating_elements")


def _plot_elements(
    table: QTable, ax: Any, columns: Any, label: str | None, dates: bool, study: str
) -> Any:
    if not (columns := to_list(columns)):
        raise ValueError('columns must name at least one element, such as ["a", "ecc"]')
    table, count = in_time_order(table, columns, study), len(columns)
    title = study.replace("_", " ").capitalize()
    if ax is None:
        ax = new_axes(3, (9, 7), 2) if count == 6 else new_axes(count, (8, 1 + 2 * count))
        if np.ndim(ax) == 2:
            ax[0, 0].figure.suptitle(title)
    if len(ax := np.ravel(ax)) != count:
        raise ValueError(f"ax must be {count} Axes, one for each of {columns}, not {len(ax)}")
    give_title(ax[0], title)
    axis = TimeAxis.of(table, dates, ax[-1])
    for one, name in zip(ax, columns, strict=True):
        times, values = _curve(axis.places(table), table[name].value, _PERIODS.get(name))
        one.plot(times, values, "-" if len(table) > 1 else "o", label=label, linewidth=1.2)
        one.set(ylabel=axis_label(_NAMES.get(name, name), table[name].unit), autoscaley_on=True)
        if one.dataLim.height < (least := _LEAST.get(name, 0)):
            middle = one.dataLim.intervaly.mean()
            one.set_ylim(middle - 0.55 * least, middle + 0.55 * least, auto=None)
        if name == "ltan":
            _tick_as_a_clock(one)
        else:
            one.ticklabel_format(axis="y", style="plain", useOffset=False)
        place = one.get_subplotspec()
        axis.draw(one, labelled=one is ax[-1] or place is None or place.is_last_row())
    if label:
        ax[0].legend()
    return ax


def _clock_time(hours: float, _: Any) -> str:
    """Return a tick of hours as 10:30, or as 10:30:15 if it has seconds."""
    minutes, seconds = divmod(round(hours * 3600) % 86400, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * (seconds > 0)


def _tick_as_a_clock(ax: Any) -> None:
    """Tick an axis of hours at round times of the day."""
    from matplotlib.ticker import MultipleLocator

    seconds = 3600 * np.ptp(ax.get_ylim())
    step = next((one for one in _CLOCK_STEPS if seconds <= 6 * one), _CLOCK_STEPS[-1])
    ax.yaxis.set_major_locator(MultipleLocator(step / 3600))
    ax.yaxis.set_major_formatter(_clock_time)
    ax.set_ylabel(_NAMES["ltan"])


def _curve(times: Any, values: Any, turn: float | None) -> tuple[Any, Any]:
    """Return an angle's curve, broken where it wraps, unless it only oscillates about zero."""
    if turn is None:
        return times, values
    if abs(mean := np.exp(2j * np.pi * values / turn).mean()) > 0.5:
        lowest = turn * ((np.angle(mean) / (2 * np.pi) + 0.02) % 1 - 0.52)  # so 359° reads as -1°
        values = values - turn * ((values - lowest) // turn)
    breaks = np.flatnonzero(np.abs(np.diff(values)) > turn / 2) + 1
    return np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
