"""Plots that help to choose the forces and the degree of the field."""

from typing import Any

from astropy import units as u
from astropy.table import QTable

from ..support.inputs import to_positive
from .axes import axis_label, by_label, give_title, new_axes


def plot_truncation(
    table: QTable, ax: Any = None, *, label: str | None = None, accuracy: u.Quantity | None = None
) -> Any:
    """Plot position error against degree.

    Parameters
    ----------
    table : QTable
        From `truncation_errors`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.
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
    give_title(ax, "Error in position from cutting the field")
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
        Where to draw; by default, on a new figure.

    Returns
    -------
    Axes
    """
    ax = new_axes(1, (8, 5)) if ax is None else ax
    for n, (label, rows) in enumerate(by_label(table, "altitude")):
        style = "o" if len(rows) == 1 else ("-", "--", ":")[n % 3]  # colours alone are too alike
        ax.plot(rows["altitude"].to_value(u.km), rows["size"].value, style, label=label)
    ax.set(xlabel=axis_label("height", u.km), xscale="log")
    ax.xaxis.get_major_locator().set_params(subs=(1, 3))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_ylabel(axis_label("acceleration", table["size"].unit))
    sizes = table["size"].value
    if sizes.any():
        ax.set_yscale("log", nonpositive="mask")
        # Drag and the high degrees fall towards zero with height, so the axis needs a lower limit.
        ax.set_ylim(max(sizes[sizes > 0].min() / 3, sizes.max() * 1e-11), sizes.max() * 3)
    ax.margins(x=0)
    give_title(ax, "Size of each force")
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
