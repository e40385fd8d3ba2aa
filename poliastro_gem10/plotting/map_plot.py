"""The plot of a field over a sphere."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .axes import axis_label, give_title, new_axes
from .world_map import WORLD, draw_map

_MOST_CELLS = 2000  # the most across a map; more would not show, and would take gigabytes to draw


def plot_map(table: QTable, ax: Any = None, *, column: str = "up") -> Any:
    """Plot one quantity of a field over longitude and latitude, with the Earth's coastlines.

    Parameters
    ----------
    table : QTable
        From `field_map`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.
    column : {"up", "east", "north", "potential"}, optional
        The column to draw.

    Returns
    -------
    Axes
    """
    if column not in table.colnames[2:]:
        raise ValueError(f"column must be one of {table.colnames[2:]}, not {column!r}")
    ax = new_axes(1, (8, 4)) if ax is None else ax
    x, y = (np.unique(table[name].to_value(u.deg)) for name in ("longitude", "latitude"))
    values = table[column].value.reshape(len(y), len(x))
    every = -(-len(x) // _MOST_CELLS)
    x, y, values = x[::every], y[::every], values[::every, ::every]
    most = np.abs(values).max()
    mesh = ax.pcolormesh(x, y, values, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True)
    name = column if column == "potential" else f"acceleration, {column}"
    bar = ax.figure.colorbar(mesh, ax=ax, label=axis_label(name, table[column].unit), shrink=0.85)
    bar.formatter.set_powerlimits((-3, 5))
    draw_map(ax, table)
    ax.set(xlim=WORLD[0], ylim=WORLD[1], aspect="equal")
    give_title(ax, "Gravity field")
    return ax
