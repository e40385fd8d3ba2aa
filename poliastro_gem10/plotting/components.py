"""Plots of vectors over time, such as accelerations or differences of position."""

from typing import Any

import numpy as np
from astropy.table import QTable

from .axes import axis_label, by_label, new_axes, time_unit


def plot_components(table: QTable, ax: Any = None) -> Any:
    """Plot the radial, along-track and cross-track parts of a study over time.

    Parameters
    ----------
    table : QTable
        From `accelerations_along`, `compare_models` or `report_figures`.
    ax : sequence of three Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    sequence of three Axes
    """
    if ax is None:
        ax = new_axes(3, (8, 6.5))
    if np.shape(ax) != (3,):
        raise ValueError("ax must be three Axes, one for each component, as from plt.subplots(3)")
    for one, column in zip(ax, ("radial", "along_track", "cross_track"), strict=True):
        _draw_over_time(one, table, column)
        one.ticklabel_format(axis="y", scilimits=(-3, 5), useOffset=False)
    for one in ax[:2]:
        one.set_xlabel("")
    _legend_above(ax[0])
    return ax


def plot_totals(table: QTable, ax: Any = None) -> Any:
    """Plot the size of each vector in a study over time, on a logarithmic scale.

    Parameters
    ----------
    table : QTable
        As for `plot_components`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Axes
    """
    ax = new_axes(1, (8, 4)) if ax is None else ax
    _draw_over_time(ax, table, "total")
    totals = table["total"].value
    if totals.any():
        ax.set_yscale("log", nonpositive="mask")
        # Differences start from zero: leave those first moments out of the range.
        ax.set_ylim(np.percentile(totals[totals > 0], 1) / 2, totals.max() * 2)
    _legend_above(ax)
    return ax


def _legend_above(ax: Any) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)


def _draw_over_time(ax: Any, table: QTable, column: str) -> None:
    unit = time_unit(table)
    for label, rows in by_label(table, "time"):
        ax.plot(rows["time"].to_value(unit), rows[column].value, label=label, linewidth=1.2)
    name = column.replace("_", " ")
    ax.set(xlabel=axis_label("time", unit), ylabel=axis_label(name, table[column].unit))
    ax.grid(True, alpha=0.3)
