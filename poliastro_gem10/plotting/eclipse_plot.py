"""The plot of eclipse seasons."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .axes import check_columns, give_title, new_axes
from .time_axis import TimeAxis, date_numbers


def plot_eclipses(table: QTable, ax: Any = None, *, label: str | None = None) -> Any:
    """Plot the length of each eclipse, and its beta angle, against the date.

    Parameters
    ----------
    table : QTable
        From `eclipses`. It may have no rows.
    ax : sequence of two Axes, optional
        Where to draw, such as the axes that an earlier call returned; by default, on a new figure.
    label : str, optional
        For the legend, when several orbits share the axes.

    Returns
    -------
    sequence of two Axes
    """
    check_columns(table, ("start", "duration", "umbra", "beta"), "eclipses")
    ax = new_axes(2, (8, 5.5)) if ax is None else ax
    if np.shape(ax) != (2,):
        raise ValueError("ax must be two Axes, for the length and the beta angle of the eclipses")
    top, bottom = ax
    dates, prefix = date_numbers(table["start"]), f"{label}: " if label else ""
    size = 6 if len(table) < 100 else 2
    shadow, umbra = (table[name].to_value(u.min) for name in ("duration", "umbra"))
    (line,) = top.plot(dates, shadow, "o", markersize=size, label=f"{prefix}any shadow")
    top.plot(dates, umbra, ".", markersize=size / 2, color="black", label=f"{prefix}umbra")
    bottom.plot(dates, table["beta"].to_value(u.deg), "o", markersize=size, color=line.get_color())
    if (span := table.meta.get("span")) is not None:  # so that the seasons without eclipses show
        for one in ax:
            one.update_datalim(np.c_[date_numbers(span), [0, 0]], updatey=one is top)
            one.autoscale_view()
    if not len(table) and len(top.lines) == 2:
        top.text(0.5, 0.5, "no eclipse", ha="center", va="center", transform=top.transAxes)
        top.set_ylim(0, 1, auto=None)
    top.set_ylabel("length of eclipse (min)")
    bottom.set_ylabel("beta angle (deg)")
    axis = TimeAxis.of_dates(table["start"])
    axis.draw(top, labelled=False)
    axis.draw(bottom)
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    give_title(top, "Eclipses", above_legend=True)
    return ax
