"""The plot of an orbit's decay."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .axes import in_time_order, new_axes
from .time_axis import MJD_ZERO, TimeAxis


def plot_lifetime(table: QTable, ax: Any = None, *, label: str | None = None) -> Any:
    """Plot the mean heights of the perigee and the apogee against the date, and mark the re-entry.

    Parameters
    ----------
    table : QTable
        From `lifetime`.
    ax : Axes, optional
        Where to draw, such as the axes that an earlier call returned; by default, on a new figure.
    label : str, optional
        For the legend, which also gives the date of the re-entry.

    Returns
    -------
    Axes
    """
    table = in_time_order(table, ("epoch", "perigee", "apogee"), "lifetime")
    ax = new_axes(1, (8, 4.5)) if ax is None else ax
    dates, reentry = _dates(table["epoch"]), table.meta.get("reentry")
    low, high = (table[name].to_value(u.km) for name in ("perigee", "apogee"))
    end = dates[-1] if reentry is None else _dates(reentry)
    text = f"{'still up on' if reentry is None else 're-entry on'} {end.astype('datetime64[D]')}"
    (line,) = ax.plot(dates, low, linewidth=1.2, label=f"{label}: {text}" if label else text)
    colour = line.get_color()
    ax.plot(dates, high, linewidth=0.8, color=colour)
    # matplotlib 3.6.0 fails without `where` under numpy 1.24.
    ax.fill_between(dates, low, high, where=high >= low, color=colour, alpha=0.2, linewidth=0)
    if reentry is not None:
        ax.plot([dates[-1], end], [low[-1], 0], ":", color=colour, marker="v", markevery=[1])
    # On a transfer orbit, the perigee would be lost at the foot of an even scale.
    if high.max() > 10 * max(low.max(), 200):
        ax.set_yscale("symlog", linthresh=100, linscale=0.3)
        ax.yaxis.set_major_formatter("{x:g}")
    TimeAxis.of_dates(table["epoch"]).draw(ax)
    ax.set_ylabel("mean perigee and apogee height (km)")
    # The legend goes above the axes, clear of the curves.
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    rows = (len(ax.get_legend().get_texts()) + 1) // 2
    ax.set_title(ax.get_title() or "Orbital decay", pad=8 + 16 * rows)
    return ax


def _dates(epochs: Any) -> Any:
    return MJD_ZERO + np.rint(np.multiply(epochs.mjd, 86400)).astype("timedelta64[s]")
