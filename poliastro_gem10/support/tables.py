"""The table that every study returns: short on the screen, and whole in a file or in pandas.

astropy's column formats would round what is written to a file too. So the columns have none, and a
copy of the table is given them when it is shown.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import erfa
import numpy as np
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import QTable
from astropy.table.connect import TableWrite
from astropy.time import Time

_DIGITS = 7  # a metre in a low orbit's radius
# Decimals of a second in a date. A satellite moves 8 m in a millisecond.
_SHOWN, _WRITTEN = 3, 9
_AXES = "xyz"
_OF_A_BURN = "start", "dv", "duration", "axes"


class _Write(TableWrite):
    """astropy's ``write``, with each date in ISO 8601 to the nanosecond."""

    def __init__(self, table: QTable, kind: type) -> None:
        super().__init__(table, kind)
        self._table = table

    def __call__(self, *arguments: Any, **options: Any) -> None:
        plain = _with_iso_dates(self._table, _WRITTEN)
        plain.meta = {name: _storable(value) for name, value in plain.meta.items()}
        if not len(plain):  # astropy cannot read back a column of vectors that has no rows
            for name in _vector_columns(plain):
                plain.replace_column(name, plain[name][:, 0])
        with _any_year():
            plain.write(*arguments, **options)


class ResultTable(QTable):
    """An astropy QTable that shows seven digits, and loses none when it is written."""

    write = UnifiedReadWriteMethod(_Write)

    def to_pandas(self, *arguments: Any, **options: Any) -> Any:
        """Return a DataFrame as astropy does, with a vector ``r`` as ``r_x``, ``r_y`` and ``r_z``.

        Its ``attrs["units"]`` gives the unit of each column, or the time scale of its dates.
        """
        plain = QTable(self, copy=False)
        for name in _vector_columns(plain):
            parts = [plain[name][:, i] for i in range(3)]
            names = [f"{name}_{axis}" for axis in _AXES]
            plain.add_columns(parts, [plain.colnames.index(name)] * 3, names)
            plain.remove_column(name)
        units = {name: unit for name in plain.colnames if (unit := _unit_text(plain[name]))}
        for name, column in list(plain.columns.items()):
            if isinstance(column, Time):
                plain.replace_column(name, _datetimes(column))
        frame = plain.to_pandas(*arguments, **options)
        frame.attrs["units"] = units
        return frame

    def __repr__(self) -> str:
        with _any_year():
            return repr(self._shown())

    def __str__(self) -> str:
        with _any_year():
            return str(self._shown())

    def _repr_html_(self) -> str:
        with _any_year():
            return str(self._shown()._repr_html_())

    def _shown(self) -> QTable:
        plain = _with_iso_dates(self, _SHOWN)
        for name, column in list(plain.columns.items()):
            if isinstance(column, Time):
                plain.rename_column(name, f"{name} ({_unit_text(column)})")
            elif np.issubdtype(getattr(column, "dtype", object), np.floating):
                column.info.format = column.info.format or _short_text
        return plain


def _short_text(number: Any) -> str:
    if number is np.ma.masked:
        return str(number)
    return str(float(f"{getattr(number, 'value', number):.{_DIGITS}g}"))


def _with_iso_dates(table: QTable, precision: int) -> QTable:
    """Return a plain QTable that shares a table's numbers, with its dates in ISO 8601."""
    plain = QTable(table, copy=False)
    for name, column in table.columns.items():
        if isinstance(column, Time):
            plain.replace_column(name, _in_iso(column, precision), copy=False)
    return plain


def _vector_columns(table: QTable) -> list[str]:
    return [name for name in table.colnames if table[name].shape[1:] == (len(_AXES),)]


def _in_iso(dates: Time, precision: int) -> Time:
    same = dates.replicate(format="isot")
    same.precision = precision
    return same


def _datetimes(dates: Time) -> Any:
    """Return dates in their own scale as NumPy's, for which a leap second is the second after it.

    astropy's own conversion fails on a leap second, and on an array of no dates.
    """
    scale = dates.scale.upper().encode()
    year, month, day, clock, _ = erfa.ufunc.d2dtf(scale, 6, dates.jd1, dates.jd2)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    seconds = (((day - 1) * 24 + clock["h"]) * 60 + clock["m"]) * 60 + clock["s"]
    return months + (seconds.astype(np.int64) * 1_000_000 + clock["f"]).astype("timedelta64[us]")


def _storable(value: Any) -> Any:
    """Return an item of ``meta`` as a file can hold it: a burn becomes a dict of its arguments."""
    if isinstance(value, Time):
        return _in_iso(value, _WRITTEN)
    if isinstance(value, list):
        return list(map(_storable, value))
    if callable(value) and all(hasattr(value, name) for name in _OF_A_BURN):
        return {name: _storable(getattr(value, name)) for name in _OF_A_BURN}
    return value


def _unit_text(column: Any) -> str:
    if isinstance(column, Time):
        return str(column.scale.upper())
    return str(getattr(column, "unit", None) or "")


@contextmanager
def _any_year() -> Iterator[None]:
    """Keep back ERFA's warning that leap seconds are not known a few years ahead."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*dubious year", erfa.ErfaWarning)
        yield
