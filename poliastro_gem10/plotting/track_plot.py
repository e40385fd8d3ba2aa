"""The plot of a ground track, on a map of the world."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from .axes import as_world_map, in_time_order, new_axes

_COAST = "coastlines"  # the id of the coasts' line, which shows that a map has them already
# Rows further apart than either of these are not joined, since the way between them is unknown.
# The first is an arc in degrees, and the second a time in s: half of the shortest revolution.
_LONGEST_ARC, _LONGEST_WAIT = 30, 2600


def plot_ground_track(table: QTable, ax: Any = None, *, label: str | None = None) -> Any:
    """Plot a ground track over longitude and latitude, with coastlines if it is on the Earth.

    The line breaks at the date line, and a dot marks its start. Rows that are too far apart to
    tell the way between them are drawn as points.

    Parameters
    ----------
    table : QTable
        From `ground_track`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.
    label : str, optional
        For the legend, when several tracks share the map.

    Returns
    -------
    Axes
    """
    table = in_time_order(table, ["longitude", "latitude"], "ground_track")
    ax = new_axes(1, (9, 4.8)) if ax is None else ax
    on_earth = table.meta.get("body", "Earth") == "Earth"
    if on_earth and not any(line.get_gid() == _COAST for line in ax.lines):
        ax.plot(*_coastlines(), color="0.45", linewidth=0.6, gid=_COAST, zorder=2.2)
    x, y = (table[name].to_value(u.deg) for name in ("longitude", "latitude"))
    x = np.where(np.abs(x) > 180, (x + 180) % 360 - 180, x)
    joined = _may_connect(table["time"].to_value(u.s), x, y)
    width = 1.0 if len(table) < 5000 else 0.4
    (line,) = ax.plot(*_broken(x, y, joined), linewidth=width, label=label)
    alone = ~(np.append(joined, False) | np.append(False, joined))
    ax.scatter(x[alone], y[alone], 4, color=line.get_color())
    ax.scatter(x[0], y[0], 30, color=line.get_color(), edgecolors="black", zorder=3)
    as_world_map(ax)
    ax.grid(True, alpha=0.3)
    if label:
        ax.legend(loc="lower left")
    return ax


def _may_connect(times: Array, x: Array, y: Array) -> Any:
    """Return, for each row but the last, whether a line may be drawn from it to the next."""
    east, north = np.radians(x), np.radians(y)
    level = np.cos(north[1:]) * np.cos(north[:-1]) * np.cos(np.diff(east))
    cosine = np.sin(north[1:]) * np.sin(north[:-1]) + level
    short, waits = cosine > np.cos(np.radians(_LONGEST_ARC)), np.diff(times)
    # A high orbit may be sampled slowly. A gap among its rows is longer than their usual spacing.
    usual = np.median(waits) if len(waits) and short.all() else 0
    return short & (waits <= max(_LONGEST_WAIT, 3 * usual))


def _broken(x: Array, y: Array, joined: Any) -> tuple[Array, Array]:
    """Return the track's points, with NaN at each break. At the date line it reaches both edges."""
    at = np.flatnonzero(~joined | (np.abs(np.diff(x)) > 180))
    edge = np.where(joined[at], np.copysign(180, x[at]), np.nan)
    across = x[at + 1] + 2 * edge - x[at]
    part = np.divide(edge - x[at], across, out=np.zeros(len(at)), where=across != 0)
    latitude, gap = y[at] + part * (y[at + 1] - y[at]), np.full(len(at), np.nan)
    places = np.repeat(at + 1, 3)
    return (
        np.insert(x, places, np.transpose([edge, gap, -edge]).ravel()),
        np.insert(y, places, np.transpose([latitude, gap, latitude]).ravel()),
    )


@cache
def _coastlines() -> Array:
    """Return the longitudes and the latitudes of all coasts, with NaN between them."""
    text = (resources.files(__package__) / "coastlines.txt").read_text(encoding="utf-8")
    coasts = [f"{line} nan nan" for line in text.splitlines() if not line.startswith("#")]
    return np.array(" ".join(coasts).split(), float).reshape(-1, 2).T
