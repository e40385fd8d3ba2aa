"""What the plots share: new axes, their labels and titles, and the order of the rows."""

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


def give_title(ax: Any, title: str, *, above_legend: bool = False) -> None:
    """Give axes a title, unless they or their figure have one."""
    if not ax.get_title() and not ax.figure.texts:
        ax.set_title(title, pad=24 if above_legend else None)


def check_columns(table: Any, columns: Iterable[str], study: str) -> None:
    """Refuse a table that lacks some of a study's columns."""
    present = getattr(table, "colnames", [])
    if missing := [name for name in columns if name not in present]:
        raise ValueError(
            f"this plots a table from studies.{study}, but there is no column {missing[0]!r}"
            + (f" among {present}" if present else f" in {table!r:.60}")
        )


def in_time_order(table: Any, columns: Iterable[str], study: str) -> QTable:
    """Return the rows of a study by time, and refuse a table that lacks some of its columns."""
    check_columns(table, ("time", *columns), study)
    if not len(table):
        raise ValueError("the table has no rows to plot")
    return table[np.argsort(table["time"], kind="stable")]


def by_label(table: QTable, order: str) -> Iterator[tuple[str, QTable]]:
    """Yield each label of a table with its rows, sorted by the column `order`."""
    for label in dict.fromkeys(table["label"]):
        rows = table[table["label"] == label]
        yield label, rows[np.argsort(rows[order])]
