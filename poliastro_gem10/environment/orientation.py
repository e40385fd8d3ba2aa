"""The two Earth rotations, as the columns that `core.harmonics.rotation` reads."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

import erfa
import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..errors import Once
from . import iers
from .timescales import Instant
from .windows import DailyTable


def _iers(whole: Array, part: Array, coarse: bool = False) -> list[Array]:
    """Sample GCRS to ITRS as astropy has it: IAU 2006/2000A, UT1 and polar motion."""
    ut1_tai, wobble_x, wobble_y = iers.parameters(whole - erfa.DJM0 + part)
    tt = whole, part + erfa.TTMTAI / DAY
    x, y, s = (erfa.xys00b if coarse else erfa.xys06a)(*tt)
    # All the turns about the pole are one angle. The last term is what remains when polar
    # motion's two successive tilts are made one.
    angle = erfa.era00(whole, part + ut1_tai / DAY) - s + erfa.sp00(*tt) - wobble_x * wobble_y / 2
    return [np.unwrap(angle), x, y, 1 / (1 + np.sqrt(1 - x * x - y * y)), wobble_x, wobble_y]


def _sidereal(whole: Array, part: Array) -> list[Array]:
    """Sample one turn about z by Greenwich mean sidereal time (IAU 2006): the report's Eq. 2.14."""
    ut1_tai, _, _ = iers.parameters(whole - erfa.DJM0 + part)
    angle = erfa.gmst06(whole, part + ut1_tai / DAY, whole, part + erfa.TTMTAI / DAY)
    return [np.unwrap(angle), *np.zeros((5, *angle.shape))]


ROTATIONS = {"iers": DailyTable(_iers), "sidereal": DailyTable(_sidereal)}
# The rotation by IAU 2000B, which is within 0.003″ of "iers" today and takes a tenth of the time.
COARSE_ROTATION = DailyTable(partial(_iers, coarse=True))
_unwarned = ContextVar("unwarned", default=False)
# The IERS predicts a year ahead, so a new astropy-iers-data reaches at least this many days ahead.
_PREDICTED = 335
_UNIX_MJD = 40587


@contextmanager
def unwarned() -> Iterator[None]:
    """Keep back the warning of missing data, in this thread, for trials and the like."""
    token = _unwarned.set(True)
    try:
        yield
    finally:
        _unwarned.reset(token)


class EarthRotation:
    """One of ROTATIONS for one force, which warns once where it has no data."""

    def __init__(self, name: str = "iers") -> None:
        self._table, self._once = ROTATIONS[name], Once()

    def window(self, epoch: Instant, days: range) -> Array:
        """Return the window of some consecutive MJDs, timed from `epoch`."""
        if (days[0] < iers.FIRST_DAY or days[-1] >= iers.end_of_table()) and not _unwarned.get():
            self._once.warn(_loss_of_accuracy(days), cause="no Earth orientation")
        return self._table.window(epoch, days)


def _loss_of_accuracy(days: range) -> str:
    """Return the warning for MJDs of which some have no Earth orientation data."""
    cause, remedy = "before 1962", ""
    if days[0] >= iers.FIRST_DAY:
        year, month, day, _ = erfa.jd2cal(erfa.DJM0, iers.end_of_table())
        cause = f"after {year}-{month:02}-{day:02}"
        if max(days[0], iers.end_of_table()) < _UNIX_MJD + time.time() / DAY + _PREDICTED:
            remedy = " For the coming year, pip install -U astropy-iers-data has predictions."
    return (
        f"There are no Earth orientation data {cause}, so UT1 and polar motion are assumed. "
        "Expect an error of about 2 metres a day in low orbit, and 1 more for each second that "
        f"UT1 is off (it drifts by up to a second a year).{remedy}"
    )
