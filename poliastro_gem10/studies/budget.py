"""Which forces an Earth orbit needs: how large each is, and how far it moves the orbit."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..core.vectors import Array
from ..environment.bodies import EARTH, WGS84_RADIUS
from ..environment.orbits import Start
from ..field.egm2008 import egm2008
from ..field.model import GravityModel
from ..forces import Drag, Geopotential, RadiationPressure, Relativity, ThirdBody
from ..forces.calls import perturbation
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..support.annotations import OrbitLike, Times
from ..support.inputs import KM_S2, has_units, to_array, to_list
from ..support.progress import progress_bar
from ..support.tables import ResultTable
from .common import M_S2, sample_times, states_at

_AREA = 0.01 * u.m**2 / u.kg
_POINTS = 500  # on each sphere


def force_sizes(
    epoch_or_orbit: Time | OrbitLike,
    altitudes: u.Quantity | None = None,
    forces: Mapping[str, Any] | None = None,
    *,
    area_over_mass: u.Quantity = _AREA,
) -> QTable:
    """Tabulate the size of each force against the height above the Earth.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The date.
    altitudes : Quantity, optional
        Heights above the equator's radius. By default they run from 150 to 100 000 km.
    forces, area_over_mass
        As for `force_effects`.

    Returns
    -------
    QTable
        ``label``, ``altitude`` in km, and ``size`` in m/s²: the root mean square over the whole
        sphere, shadow included, for circular orbits in all directions.
    """
    start, heights = Start.of(epoch_or_orbit), _to_heights(altitudes)
    groups = _groups(start, forces, area_over_mass)
    up, along = _directions()
    spheres = [np.hstack([r * up, np.sqrt(EARTH.gm / r) * along]) for r in WGS84_RADIUS + heights]
    sizes = []
    for group in groups.values():
        ready = ForceModel.of(group, whole=False).at_epoch(start.epoch)
        for states in spheres:
            each = [[perturbation(one, 0.0, state, EARTH.gm) for state in states] for one in ready]
            sizes.append(np.linalg.norm(np.sum(each, axis=0)) / np.sqrt(_POINTS))
    table = ResultTable({"label": np.repeat(list(groups), len(heights))})
    table["altitude"] = np.tile(heights, len(groups)) * u.km
    table["size"] = (sizes * KM_S2).to(M_S2)
    return table


def force_effects(
    orbit: OrbitLike,
    when: Times,
    forces: Mapping[str, Any] | None = None,
    *,
    area_over_mass: u.Quantity = _AREA,
    progress: bool | None = None,
) -> QTable:
    """Tabulate how far an Earth orbit strays when each force in turn is left out.

    The forces are "J2", "rest to degree 30" and "degrees 31 to 120" of EGM2008, "Moon", "Sun",
    "Venus and Jupiter", "solid tides", "relativity", "sunlight" and "drag", at their defaults.

    Parameters
    ----------
    orbit, when, progress
        As for `compare_models`.
    forces : dict, optional
        Changes to that set, by label. A force, or a list of them, is added under a new label or
        replaces the one under an old label. None drops a label, so with ``{"drag": None}`` the
        study runs without pymsis.
    area_over_mass : Quantity, optional
        The satellite's cross-section over its mass, for sunlight and drag; 0.01 m²/kg by default.

    Returns
    -------
    QTable
        ``label``, and ``distance`` in m: the greatest, at any sampled time, from the propagation
        with every force and the same first state.
    """
    times = sample_times(orbit, when)
    groups = _groups(Start.of(orbit), forces, area_over_mass)

    def positions(without: str | None) -> Array:
        rest = [force for label, group in groups.items() if label != without for force in group]
        return states_at(orbit, times, rest)[:, :3]

    whole, distances = positions(None), []
    with progress_bar(len(groups), "force", progress) as bar:
        for label in groups:
            distances.append(np.linalg.norm(positions(label) - whole, axis=1).max())
            bar.update()
    return ResultTable({"label": list(groups), "distance": (distances * u.km).to(u.m)})


def _groups(start: Start, changes: Any, area: u.Quantity) -> dict[str, list[Force]]:
    if start.attractor != EARTH:
        raise ValueError(
            f"this study is of the forces around the Earth, not around {start.attractor}: "
            "give compare_models a list of forces for each case"
        )
    changes = {} if changes is None else changes
    if not isinstance(changes, Mapping) or not all(isinstance(label, str) for label in changes):
        raise TypeError('forces must be a dict by label, such as {"drag": Drag(...)}')
    model = egm2008()
    low = model.truncated(30)
    high = (np.arange(model.degree + 1) > low.degree)[:, None]
    C, S = high * model.C, high * model.S
    C[0, 0] = 1
    usual: dict[str, Callable[[], Any]] = {
        "J2": lambda: Geopotential(start, model.truncated(2, 0)),
        "rest to degree 30": lambda: Geopotential(start, low.without((2, 0))),
        "degrees 31 to 120": lambda: Geopotential(
            start, GravityModel(C, S, model.gm, model.radius)
        ),
        "Moon": lambda: ThirdBody(start, "moon"),
        "Sun": lambda: ThirdBody(start, "sun"),
        "Venus and Jupiter": lambda: [ThirdBody(start, "venus"), ThirdBody(start, "jupiter")],
        "solid tides": lambda: Geopotential(start, model, degree=0, tides=True),
        "relativity": lambda: Relativity(start),
        "sunlight": lambda: RadiationPressure(start, area_over_mass=area),
        "drag": lambda: Drag(start, area_over_mass=area),
    }
    if unknown := [label for label in changes if changes[label] is None and label not in usual]:
        raise ValueError(f"there is no {unknown[0]!r} to drop: the labels are {list(usual)}")
    chosen = {label: None if label in changes else build() for label, build in usual.items()}
    chosen.update(changes)
    groups = {label: to_list(group) for label, group in chosen.items() if group is not None}
    if empty := [label for label, group in groups.items() if not group]:
        raise ValueError(f"{empty[0]!r} has no force: to drop a label, give None")
    return groups


def _to_heights(altitudes: Any) -> Array:
    if altitudes is None:
        return np.geomspace(150, 1e5, 45)
    if not has_units(altitudes):
        raise TypeError("altitudes needs a unit, as in [400, 800] * u.km")
    heights = np.ravel(to_array(altitudes, u.km, "altitudes"))
    if not (heights.size and ((heights > 0) & (heights < np.inf)).all()):
        raise ValueError(f"altitudes must be one or more heights above 0 km, not {heights} km")
    return heights


def _directions() -> tuple[Array, Array]:
    """Return points on a spiral that covers the unit sphere evenly, and a heading at each."""
    n = np.arange(_POINTS)
    z, longitude, heading = (2 * n + 1) / _POINTS - 1, np.pi * (3 - 5**0.5) * n, n[:, None]
    east = np.c_[-np.sin(longitude), np.cos(longitude), 0 * z]
    up = np.c_[np.sqrt(1 - z * z) * np.cos(longitude), np.sqrt(1 - z * z) * np.sin(longitude), z]
    return up, np.cos(heading) * east + np.sin(heading) * np.cross(up, east)
