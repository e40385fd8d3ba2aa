"""The plot of what station-keeping costs."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .axes import check_columns, give_title, new_axes
from .time_axis import TimeAxis, date_numbers


def plot_station_keeping(table: QTable, ax: Any = None, *, label: str | None = None) -> Any:
    """Plot the Δv that has been spent on each box against the date, with a step at each burn.

    Parameters
    ----------
    table : QTable
        From `station_keeping`. It may have no rows.
    ax : Axes, optional
        Where to draw, such as the axes that an earlier call returned; by default, on a new figure.
    label : str, optional
        For the legend, which also gives the total of each box.

    Returns
    -------
    Axes
    """
    check_columns(table, ("epoch", "box", "dv"), "station_keeping")
    if (span := table.meta.get("span")) is None:
        raise ValueError('this plots a table from studies.station_keeping, with its meta["span"]')
    ax = new_axes(1, (8, 4.5)) if ax is None else ax
    (first, last), prefix = date_numbers(span), f"{label}, " if label else ""
    for box in np.unique(np.asarray(table["box"], str)):
        rows = table[table["box"] == box]
        order = np.argsort(dates := date_numbers(rows["epoch"]))
        spent = np.cumsum(rows["dv"].to_value(u.m / u.s)[order])
        ax.step(
            [first, *dates[order], last],
            [0, *spent, spent[-1]],
            where="post",
            label=f"{prefix}{box}: {spent[-1]:.2f} m/s",
        )
    if not len(table):
        ax.plot([first, last], [0, 0], label=f"{prefix}no burn")
    ax.set_ylabel("Δv spent (m/s)")
    TimeAxis.of_dates(span).draw(ax)
    ax.legend(loc="upper left")
    give_title(ax, "Station-keeping")
    return ax
