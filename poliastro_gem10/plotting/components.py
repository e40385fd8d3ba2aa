"""Plots of vectors over time, such as accelerations or differences of position."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .axes import axis_label, by_label, check_columns, give_title, new_axes
from .time_axis import TimeAxis

_COMPONENTS = "radial", "along_track", "cross_track"
_GAP = 5  # times the usual wait between two rows


def plot_components(table: QTable, ax: Any = None, *, dates: bool = False) -> Any:
    """Plot the radial, along-track and cross-track parts of a study over time.

    Parameters
    ----------
    table : QTable
        From `accelerations_along`, `compare_models` or `report_figures`, or a fit's ``residuals``.
        No line is drawn across a gap in its times.
    ax : sequence of three Axes, optional
        Where to draw; by default, on a new figure.
    dates : bool, optional
        Whether to draw against dates, and not against the time since the epoch.

    Returns
    -------
    sequence of three Axes
    """
    if ax is None:
        ax = new_axes(3, (8, 6.5))
    if np.shape(ax) != (3,):
        raise ValueError("ax must be three Axes, one for each component, as from plt.subplots(3)")
    check_columns(table, ("label", "time", *_COMPONENTS), "compare_models")
    axis = TimeAxis.of(table, dates, ax[-1])
    for one, column in zip(ax, _COMPONENTS, strict=True):
        _draw_over_time(one, axis, table, column)
        one.ticklabel_format(axis="y", scilimits=(-3, 5), useOffset=False)
    for one in ax[:2]:
        one.set_xlabel("")
    _add_heading(ax[0], table)
    return ax


def plot_totals(table: QTable, ax: Any = None, *, dates: bool = False) -> Any:
    """Plot the size of each vector in a study over time, on a logarithmic scale.

    Parameters
    ----------
    table : QTable
        As for `plot_components`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.
    dates : bool, optional
        Whether to draw against dates, and not against the time since the epoch.

    Returns
    -------
    Axes
    """
    ax = new_axes(1, (8, 4)) if ax is None else ax
    check_columns(table, ("label", "time", "total"), "compare_models")
    _draw_over_time(ax, TimeAxis.of(table, dates, ax), table, "total")
    totals = table["total"].value
    if totals.any():
        ax.set_yscale("log", nonpositive="mask")
        # Differences start from zero: leave those first moments out of the range.
        ax.set_ylim(np.percentile(totals[totals > 0], 1) / 2, totals.max() * 2)
    _add_heading(ax, table)
    return ax


def _add_heading(ax: Any, table: QTable) -> None:
    """Put the legend above some axes, and the title above that."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    is_length = table["total" if "total" in table.colnames else "radial"].unit.is_equivalent(u.m)
    title = "Difference in position" if is_length else "Acceleration along the orbit"
    give_title(ax, title, above_legend=True)


def _draw_over_time(ax: Any, axis: TimeAxis, table: QTable, column: str) -> None:
    """Draw a column for each label as a line that breaks at gaps, with a dot for a lone row."""
    for label, rows in by_label(table, "time"):
        times, values = axis.places(rows), rows[column].value
        waits = np.diff(rows["time"].value)
        gaps = waits > (_GAP * np.median(waits[waits > 0]) if waits.any() else -1)
        breaks = np.flatnonzero(gaps) + 1
        curve = np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan)
        (line,) = ax.plot(*curve, label=label, linewidth=1.2)
        if (alone := np.append(gaps, True) & np.append(True, gaps)).any():
            ax.scatter(times[alone], values[alone], 8, color=line.get_color())
    ax.set_ylabel(axis_label(column.replace("_", " "), table[column].unit))
    axis.draw(ax)
