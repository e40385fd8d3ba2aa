"""The plot of a ground track, on a map of the world."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from .axes import give_title, in_time_order, new_axes
from .world_map import WORLD, draw_map

# A track is shown close up if it spans under so many degrees of longitude, and spreads by fewer in
# an hour.
_REGION = 30
_LEAST = 1e-3  # degrees; the least margin about a track, so that rounding does not show
# Rows further apart than either of these are not joined, since the way between them is unknown.
# The first is an arc in degrees, and the second a time in s: half of the shortest revolution.
_LONGEST_ARC, _LONGEST_WAIT = 30, 2600


def plot_ground_track(table: QTable, ax: Any = None, *, label: str | None = None) -> Any:
    """Plot a ground track over longitude and latitude, with coastlines if it is on the Earth.

    The line breaks at the date line, and a dot marks its start. Rows that are too far apart to
    tell the way between them are drawn as points. A track that stays over one region, as a
    geostationary one does, is shown close up. To zoom, call ``ax.set(xlim=..., ylim=...)``.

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
    is_new = not ax.has_data()
    draw_map(ax, table)
    x, y = (table[name].to_value(u.deg) for name in ("longitude", "latitude"))
    x = (x + 180) % 360 - 180 if np.abs(x).max() > 180 else x
    width, hours = min(np.ptp(x), np.ptp(x % 360)), np.ptp(table["time"].to_value(u.h))
    stays = width < _REGION and width + np.ptp(y) < _REGION * hours
    # Close-up axes have no fixed aspect. A map of the world keeps whatever zoom it has been given.
    if stays and ax.get_aspect() == "auto":
        if np.ptp(x) > 180 or max(ax.get_xlim()) > 180:
            x = x % 360  # a track about the date line is kept whole
        _bring_into_view(ax, x, y, is_new)
    elif ax.get_aspect() == "auto":
        ax.set(xlim=WORLD[0], ylim=WORLD[1], aspect="equal")
    joined = _may_connect(table["time"].to_value(u.s), x, y)
    thickness = 1.0 if len(table) < 5000 else 0.4
    (line,) = ax.plot(*_broken(x, y, joined), linewidth=thickness, label=label)
    alone = ~(np.append(joined, False) | np.append(False, joined))
    ax.scatter(x[alone], y[alone], 4, color=line.get_color())
    ax.scatter(x[0], y[0], 30, color=line.get_color(), edgecolors="black", zorder=3)
    give_title(ax, "Ground track")
    ax.grid(True, alpha=0.3)
    if label:
        ax.legend(loc="lower left")
    return ax


def _bring_into_view(ax: Any, x: Array, y: Array, is_new: bool) -> None:
    """Set the limits of close-up axes to hold a track, and what they showed unless they are new."""
    for values, get, put in (x, ax.get_xlim, ax.set_xlim), (y, ax.get_ylim, ax.set_ylim):
        margin = max(np.ptp(values) / 10, _LEAST)
        ends = [values.min() - margin, values.max() + margin, *(() if is_new else get())]
        put(min(ends), max(ends))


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
