"""Plots of accelerations, and of what leaving them out does."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..support.inputs import to_positive
from .axes import as_world_map, axis_label, new_axes, time_unit

_MOST_CELLS = 2000  # across a map; more would not show, and take gigabytes to draw


def plot_components(table: QTable, ax: Any = None) -> Any:
    """Plot the radial, along-track and cross-track parts of a study over time.

    Parameters
    ----------
    table : QTable
        From `accelerations_along`, `compare_models` or `report_figures`.
    ax : sequence of three Axes, optional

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


def plot_truncation(
    table: QTable, ax: Any = None, *, label: str | None = None, accuracy: u.Quantity | None = None
) -> Any:
    """Plot position error against degree.

    Parameters
    ----------
    table : QTable
        From `truncation_errors`.
    ax : Axes, optional
    label : str, optional
        For the legend, when several orbits share the axes.
    accuracy : Quantity, optional
        A length to mark with a line.

    Returns
    -------
    Axes
    """
    level = None if accuracy is None else to_positive(accuracy, u.m, "accuracy")
    ax = new_axes(1, (8, 4)) if ax is None else ax
    errors = table["error"].to_value(u.m)
    ax.semilogy(table["degree"][errors > 0], errors[errors > 0], ".-", label=label)
    if level:
        ax.axhline(level, color="grey", linestyle="--", linewidth=1)
    ax.set(xlabel="degree and order", ylabel=axis_label("greatest error", u.m))
    ax.grid(True, alpha=0.3)
    if label:
        ax.legend()
    return ax


def plot_force_sizes(table: QTable, ax: Any = None) -> Any:
    """Plot the size of each force against height, on logarithmic scales.

    Parameters
    ----------
    table : QTable
        From `force_sizes`.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ax = new_axes(1, (8, 5)) if ax is None else ax
    for n, (label, rows) in enumerate(_by_label(table, "altitude")):
        style = "o" if len(rows) == 1 else ("-", "--", ":")[n % 3]  # colours alone are too alike
        ax.plot(rows["altitude"].to_value(u.km), rows["size"].value, style, label=label)
    ax.set(xlabel=axis_label("height", u.km), xscale="log")
    ax.xaxis.get_major_locator().set_params(subs=(1, 3))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_ylabel(axis_label("acceleration", table["size"].unit))
    sizes = table["size"].value
    if sizes.any():
        ax.set_yscale("log", nonpositive="mask")
        # The air and the high degrees fall without end.
        ax.set_ylim(max(sizes[sizes > 0].min() / 3, sizes.max() * 1e-11), sizes.max() * 3)
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def plot_map(table: QTable, ax: Any = None, *, column: str = "up") -> Any:
    """Plot one quantity of a field over longitude and latitude.

    Parameters
    ----------
    table : QTable
        From `field_map`.
    ax : Axes, optional
    column : {"up", "east", "north", "potential"}, optional

    Returns
    -------
    Axes
    """
    if column not in table.colnames[2:]:
        raise ValueError(f"column must be one of {table.colnames[2:]}, not {column!r}")
    ax = new_axes(1, (8, 3.8)) if ax is None else ax
    x, y = (np.unique(table[name].to_value(u.deg)) for name in ("longitude", "latitude"))
    values = table[column].value.reshape(len(y), len(x))
    every = -(-len(x) // _MOST_CELLS)
    x, y, values = x[::every], y[::every], values[::every, ::every]
    most = np.abs(values).max()
    mesh = ax.pcolormesh(x, y, values, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True)
    name = column if column == "potential" else f"acceleration, {column}"
    bar = ax.figure.colorbar(mesh, ax=ax, label=axis_label(name, table[column].unit), shrink=0.85)
    bar.formatter.set_powerlimits((-3, 5))
    as_world_map(ax)
    return ax


def _legend_above(ax: Any) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)


def _draw_over_time(ax: Any, table: QTable, column: str) -> None:
    unit = time_unit(table)
    for label, rows in _by_label(table, "time"):
        ax.plot(rows["time"].to_value(unit), rows[column].value, label=label, linewidth=1.2)
    name = column.replace("_", " ")
    ax.set(xlabel=axis_label("time", unit), ylabel=axis_label(name, table[column].unit))
    ax.grid(True, alpha=0.3)


def _by_label(table: QTable, order: str) -> Iterator[tuple[str, QTable]]:
    for label in dict.fromkeys(table["label"]):
        rows = table[table["label"] == label]
        yield label, rows[np.argsort(rows[order])]
