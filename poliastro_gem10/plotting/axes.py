"""What the plots share: new axes, their labels and their units."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable


def new_axes(rows: int, size: tuple[float, float], columns: int = 1) -> Any:
    """Return the axes of a new pyplot figure, whose size is in inches."""
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, sharex=True, figsize=size, layout="constrained")[1]


def axis_label(name: str, unit: u.UnitBase) -> str:
    """Return a name with its unit, if it has one."""
    text = unit.to_string().replace(" ", "").replace("2", "²")
    return f"{name} ({text})" if text else name


def time_unit(table: QTable) -> u.UnitBase:
    """Return the unit that suits a table's times."""
    span = np.abs(table["time"]).max()
    return u.day if span > 3 * u.day else u.h if span > 3 * u.h else u.min


def as_world_map(ax: Any) -> None:
    """Make axes show every longitude and latitude."""
    ax.set(xlabel="east longitude (deg)", xticks=range(-180, 181, 60), xlim=(-180, 180))
    ax.set(ylabel="latitude (deg)", yticks=range(-90, 91, 30), ylim=(-90, 90), aspect="equal")


def in_time_order(table: Any, columns: Iterable[str], study: str) -> QTable:
    """Return the rows of a study by time, and refuse a table that lacks some of its columns."""
    have = getattr(table, "colnames", [])
    if missing := [name for name in ("time", *columns) if name not in have]:
        raise ValueError(
            f"this plots a table from studies.{study}, but there is no column {missing[0]!r}"
            + (f" among {have}" if have else f" in {table!r:.60}")
        )
    if not len(table):
        raise ValueError("the table has no rows to plot")
    return table[np.argsort(table["time"], kind="stable")]


def by_label(table: QTable, order: str) -> Iterator[tuple[str, QTable]]:
    """Yield each label of a table with its rows, sorted by the column `order`."""
    for label in dict.fromkeys(table["label"]):
        rows = table[table["label"] == label]
        yield label, rows[np.argsort(rows[order])]
