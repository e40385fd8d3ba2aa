"""Leap seconds and Earth orientation parameters, from the astropy-iers-data package.

astropy's own look-ups may download, and which table they use is a global setting. So the files
are opened here, and nothing is left behind in astropy.
"""

from functools import cache
from pathlib import Path
from typing import Any

import astropy_iers_data as files
import erfa
import numpy as np
from astropy import units as u

from ..core.interpolation import DAY
from ..core.vectors import Array

FIRST_DAY = 37665  # MJD of 1962-01-01, where IERS-B starts
_TAI_ORIGIN = 36204.0  # MJD of 1958-01-01, when TAI was set to UT1
# First and last columns in finals2000A, from 1: UT1 - UTC, x and y, each in Bulletins A and B.
_MJD, _LINE = (8, 15), 187
_BULLETINS = ((59, 68), (155, 165)), ((19, 27), (135, 144)), ((38, 46), (145, 154))


@cache
def know_leap_seconds() -> None:
    """Teach ERFA any leap second that is newer than its own table, if the data has one."""
    rows = np.loadtxt(files.IERS_LEAP_SECOND_FILE, usecols=(3, 2, 4))
    known = erfa.leap_seconds.get()
    if tuple(rows[-1, :2]) > (known[-1]["year"], known[-1]["month"]):
        erfa.leap_seconds.update(np.array([tuple(row) for row in rows], dtype=known.dtype))


def end_of_table() -> int:
    """Return the MJD at whose start the table ends, predictions included."""
    return int(_finals()[0, -1])


def parameters(mjd: Array) -> tuple[Array, Array, Array]:
    """Return UT1 - TAI in s and polar motion x, y in rad at TAI dates.

    Linear between the daily values, as in astropy; constant beyond the table's ends.
    """
    table = _finals()
    if np.min(mjd, initial=np.inf) < table[0, 0]:
        table = _since_1958()
    days = table[0]
    ut1_tai, x, y = (np.interp(mjd, days, column) for column in table[1:])
    return ut1_tai, x, y


@cache
def _finals() -> Array:
    """Read finals2000A as astropy does, Bulletin B before A, in a twentieth of its time."""
    lines = np.array(Path(files.IERS_A_FILE).read_bytes().splitlines(), f"S{_LINE}")
    text = lines.view(np.uint8).reshape(-1, _LINE)

    def column(first: int, last: int, rows: Any) -> Array:
        cells = np.ascontiguousarray(text[rows, first - 1 : last])
        return cells.view(f"S{cells.shape[1]}").ravel().astype(float)

    def filled(first: int, last: int) -> Any:
        return (text[:, first - 1 : last] > ord(" ")).any(axis=1)

    values = np.full((len(_BULLETINS), len(text)), np.nan)
    for row, (a, b) in zip(values, _BULLETINS, strict=True):
        for place, rows in (b, final := filled(*b)), (a, filled(*a) & ~final):
            row[rows] = column(*place, rows)
    known = np.isfinite(values).all(axis=0)
    ut1_utc, x, y = values[:, known]
    return _continuous_rows(column(*_MJD, known), ut1_utc, x * erfa.DAS2R, y * erfa.DAS2R)


@cache
def _since_1958() -> Array:
    from astropy.utils import iers  # slow to import

    table = iers.IERS_B.read(files.IERS_B_FILE, files.IERS_B_README)
    units = {"MJD": u.day, "UT1_UTC": u.s, "PM_x": u.rad, "PM_y": u.rad}
    early = _continuous_rows(
        *(np.asarray(table[name].to_value(unit)) for name, unit in units.items())
    )
    early = early[:, early[0] < _finals()[0, 0] - 0.5]
    return np.hstack([[[_TAI_ORIGIN], [0.0], [0.0], [0.0]], early, _finals()])


def _continuous_rows(mjd: Array, ut1_utc: Array, x: Array, y: Array) -> Array:
    """Return rows of TAI date, UT1 - TAI, x and y: all continuous across leap seconds."""
    know_leap_seconds()
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(erfa.DJM0, mjd)
    tai_utc, _ = erfa.ufunc.dat(year, month, day, fraction)
    return np.array([mjd + tai_utc / DAY, ut1_utc - tai_utc, x, y])
