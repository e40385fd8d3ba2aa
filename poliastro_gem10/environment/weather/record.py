"""A record of consecutive days, and the compact form in which it is bundled and pickled."""

import io
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import erfa
import numpy as np

FLUX, MEAN, AP, OBSERVED = range(4)
LEAST_FLUX, MOST_FLUX = 50, 400  # outside a flare, in 1e-22 W/m²/Hz
MOST_AP = 400  # the top of its scale


class Record(NamedTuple):
    """Indices from the MJD `first` on.

    The rows of `values` are the day's own FLUX, its MEAN over 81 days, AP (NaN where the file
    has none), and 1 if the flux is OBSERVED or else 0. All are whole tenths.
    """

    first: int
    values: Any

    def packed(self) -> bytes:
        """Return a NumPy archive of the values in tenths, as changes from the day before."""
        tenths = np.rint(10 * np.nan_to_num(self.values, nan=-1)).astype("<i2")
        changes, file = np.diff(tenths, prepend=0).astype("<i2"), io.BytesIO()
        np.savez_compressed(file, first=self.first, changes=changes)
        return file.getvalue()

    def last_observed(self) -> int:
        """Return the MJD of the last day for which both the flux and Ap are observed."""
        observed = (self.values[OBSERVED] > 0) & ~np.isnan(self.values[AP])
        return self.first + int(np.flatnonzero(observed)[-1])


@lru_cache(4)
def unpacked(packed: bytes) -> Record:
    """Return the record that `Record.packed` made an archive of."""
    with np.load(io.BytesIO(packed)) as archive:
        values = archive["changes"].cumsum(axis=1) / 10
        return Record(int(archive["first"]), np.where(values < 0, np.nan, values))


@cache
def bundled() -> bytes:
    """Return the packed record that comes with the package. NOTICE.txt gives its sources."""
    return (files(__package__) / "celestrak.npz").read_bytes()


def iso(day: int) -> str:
    """Return an MJD as a date."""
    year, month, date, _ = erfa.jd2cal(erfa.DJM0, day)
    return f"{year}-{month:02}-{date:02}"
