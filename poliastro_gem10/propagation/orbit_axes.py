"""The layout of every table over time: vectors on an orbit's own axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..core.vectors import Array
from ..support.tables import ResultTable


def over_time(
    times: Array, states: Array, vectors: Mapping[str, Array], scale: Any, epoch: Time | None = None
) -> QTable:
    """Return labelled inertial vectors, times `scale`, on the axes of the orbit `states`.

    `epoch` is the date from which the times count. It goes in ``meta``, for plots against dates.
    """
    radial, normal = states[:, :3], np.cross(states[:, :3], states[:, 3:])
    if not normal.any(axis=1).all():
        raise ValueError("the orbit is a straight line, so it has no along-track direction")
    radial, normal = (axis / np.linalg.norm(axis, axis=1)[:, None] for axis in (radial, normal))
    axes = {"radial": radial, "along_track": np.cross(normal, radial), "cross_track": normal}
    stacked = np.array(list(vectors.values()))
    table = ResultTable({"label": np.repeat(list(map(str, vectors)), len(times))})
    table["time"] = np.tile(times, len(vectors)) * u.s
    for name, axis in axes.items():
        table[name] = (stacked * axis).sum(axis=-1).ravel() * scale
    table["total"] = np.linalg.norm(stacked, axis=-1).ravel() * scale
    table.meta["epoch"] = epoch
    return table
