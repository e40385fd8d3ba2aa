"""What the maps share: axes of longitude and latitude, and the Earth's coastlines."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from astropy.table import QTable

from ..core.vectors import Array

WORLD = (-180.0, 180.0), (-90.0, 90.0)
_COAST = "coastlines"  # the id of the coasts' line, which shows that a map has them already


def draw_map(ax: Any, table: QTable) -> None:
    """Give axes their names, ticks that suit any zoom, and coasts if the table is of the Earth."""
    from matplotlib.ticker import MaxNLocator

    on_earth = table.meta.get("body", "Earth") == "Earth"
    if on_earth and not any(line.get_gid() == _COAST for line in ax.lines):
        style = {"color": "0.35", "linewidth": 0.6, "zorder": 2.2}
        ax.plot(*_coastlines(), gid=_COAST, scalex=False, scaley=False, **style)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 6, 10]))
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.set(xlabel="east longitude (deg)", ylabel="latitude (deg)")


@cache
def _coastlines() -> Array:
    """Return the longitudes and the latitudes of all coasts, with NaN between them."""
    text = (resources.files(__package__) / "coastlines.txt").read_text(encoding="utf-8")
    coasts = [f"{line} nan nan" for line in text.splitlines() if not line.startswith("#")]
    return np.array(" ".join(coasts).split(), float).reshape(-1, 2).T
