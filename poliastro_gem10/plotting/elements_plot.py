"""The plot of mean elements over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..support.inputs import to_list
from .axes import axis_label, in_time_order, new_axes, time_unit

# The period of each column that wraps.
_PERIODS = {"raan": 360, "argp": 360, "arglat": 360, "ltan": 24}
# The least range of an axis, so that an element that stands still does not show its rounding.
_LEAST = {"a": 1e-3, "ecc": 1e-6, "inc": 1e-4, "raan": 1e-4, "argp": 1e-2, "ltan": 1e-4}


def plot_mean_elements(
    table: QTable, ax: Any = None, *, columns: Sequence[str] | None = None, label: str | None = None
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
    label : str, optional
        For the legend, when several orbits share the axes.

    Returns
    -------
    sequence of Axes
    """
    if columns is None:
        local = ["ltan"] if "ltan" in getattr(table, "colnames", []) else []
        columns = ["a", "ecc", "inc", "argp", "raan", *local]
    if not (columns := to_list(columns)):
        raise ValueError('columns must name at least one element, such as ["a", "ecc"]')
    table, count = in_time_order(table, columns, "mean_elements"), len(columns)
    if ax is None:
        ax = new_axes(3, (9, 6.5), 2) if count == 6 else new_axes(count, (8, 1.2 + 1.5 * count))
    if len(ax := np.ravel(ax)) != count:
        raise ValueError(f"ax must be {count} Axes, one for each of {columns}, not {len(ax)}")
    # Axes that hold a curve already keep its unit of time.
    used = [one for one in (u.day, u.h, u.min) if ax[-1].get_xlabel() == axis_label("time", one)]
    unit = used[0] if used else time_unit(table)
    for one, name in zip(ax, columns, strict=True):
        times, values = _curve(table["time"].to_value(unit), table[name].value, _PERIODS.get(name))
        one.plot(times, values, "-" if len(table) > 1 else "o", label=label, linewidth=1.2)
        one.set(ylabel=axis_label(name, table[name].unit), autoscaley_on=True)
        if one.dataLim.height < (least := _LEAST.get(name, 0)):
            middle = one.dataLim.intervaly.mean()
            one.set_ylim(middle - 0.55 * least, middle + 0.55 * least, auto=None)
        one.ticklabel_format(axis="y", style="plain", useOffset=False)
        one.grid(True, alpha=0.3)
        if one is ax[-1] or one.get_subplotspec() is None or one.get_subplotspec().is_last_row():
            one.set_xlabel(axis_label("time", unit))
    if label:
        ax[0].legend()
    return ax


def _curve(times: Any, values: Any, turn: float | None) -> tuple[Any, Any]:
    """Return an angle's curve, broken where it wraps, unless it only oscillates about zero."""
    if turn is None:
        return times, values
    if abs(mean := np.exp(2j * np.pi * values / turn).mean()) > 0.5:
        lowest = turn * ((np.angle(mean) / (2 * np.pi) + 0.02) % 1 - 0.52)  # so 359° reads as -1°
        values = values - turn * ((values - lowest) // turn)
    breaks = np.flatnonzero(np.abs(np.diff(values)) > turn / 2) + 1
    return np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
