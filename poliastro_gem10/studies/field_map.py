"""A field over a sphere."""

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..environment.bodies import body_with
from ..field.loading import model_or_gem10
from ..field.model import GravityModel
from ..support.inputs import KM3_S2, has_units, to_positive
from ..support.tables import ResultTable
from .common import M_S2

_MOST_STEPS = 3600  # from pole to pole
_BLOCK = 100_000  # points that are evaluated at once


def field_map(
    model: GravityModel | None = None,
    *,
    altitude: u.Quantity = 0 * u.km,
    step: u.Quantity = 2 * u.deg,
) -> QTable:
    """Tabulate a field, without its central term, over a sphere.

    Parameters
    ----------
    model : GravityModel, optional
        By default GEM10 without J2, which would hide all else.
    altitude : Quantity, optional
        Height above the model's reference radius.
    step : Quantity, optional
        The grid's spacing, which is shortened if need be to divide 180°. The finest is 0.05°, whose
        table has 26 million rows and takes 1.2 GB.

    Returns
    -------
    QTable
        A row for each point, by latitude and then longitude: geocentric ``latitude`` and east
        ``longitude`` in degrees, ``potential`` in m²/s², and ``up``, ``east``, ``north`` in m/s².
        ``meta["body"]`` names the body that has the model's GM.
    """
    model = model_or_gem10(None).without((2, 0)) if model is None else model_or_gem10(model)
    if not has_units(altitude):
        raise TypeError("altitude needs a unit, as in 400 * u.km")
    radius = to_positive(model.radius + altitude, u.km, "radius plus altitude")
    body = body_with(model.gm.to_value(KM3_S2))
    steps = np.ceil(180 / to_positive(step, u.deg, "step") - 1e-9)
    if steps > _MOST_STEPS:
        raise ValueError(f"a step of {step} gives over 25 million points: use 0.05 deg or more")
    rows = max(int(steps), 1)
    grid = np.linspace(-90, 90, rows + 1), np.linspace(-180, 180, 2 * rows + 1)
    latitude, longitude = (one.ravel() for one in np.meshgrid(*grid, indexing="ij"))
    values = np.empty((4, len(latitude)))
    for first in range(0, len(latitude), _BLOCK):
        some = slice(first, first + _BLOCK)
        values[:, some] = _values(model, radius, *np.radians([latitude[some], longitude[some]]))
    columns = {"latitude": latitude << u.deg, "longitude": longitude << u.deg}
    columns["potential"] = values[0] << u.m**2 / u.s**2
    columns |= dict(zip(("up", "east", "north"), values[1:] << M_S2, strict=True))
    return ResultTable(columns, copy=False, meta={"body": body.name})


def _values(model: GravityModel, radius: float, latitude: Array, longitude: Array) -> list[Array]:
    """Return the potential, and the acceleration up, east and north, in SI units."""
    sin, cos, level = np.sin(longitude), np.cos(longitude), np.cos(latitude)
    up, east = np.c_[cos * level, sin * level, np.sin(latitude)], np.c_[-sin, cos, 0 * sin]
    acceleration = 1e3 * model.acceleration(radius * up)
    parts = ((acceleration * axis).sum(axis=1) for axis in (up, east, np.cross(up, east)))
    return [1e6 * model.potential(radius * up), *parts]
