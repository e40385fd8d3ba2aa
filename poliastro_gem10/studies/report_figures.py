"""The figures of the 1983 report."""

import numpy as np
from astropy.table import QTable

from .. import report
from ..core.vectors import Array
from ..field.model import GravityModel
from ..forces.geopotential import earth_model
from ..propagation.orbit_axes import over_time
from .common import M_S2


def report_figures(model: GravityModel | None = None) -> dict[str, QTable]:
    """Tabulate Figures 5.2 to 5.7 of the 1983 report, with the report's own method.

    The orbit is circular and Keplerian: a = 7000 km, i = 42°, Ω = 176°, starting at its node at
    sidereal time 0, and sampled every 90 s for one revolution.

    Parameters
    ----------
    model : GravityModel, optional
        GEM10 by default.

    Returns
    -------
    dict of QTable
        A table for each figure, by its number from ``"5.2"`` to ``"5.7"``, with the columns of
        `accelerations_along`. The report's x, y and z are ``radial``, ``along_track`` and
        ``cross_track``, in m/s².
    """
    model = earth_model(model)
    times, a, gm = np.arange(0.0, 5761.0, 90.0), 7e6, model.gm.si.value
    inclination, node = np.radians([42, 176])
    to_node = np.array([np.cos(node), np.sin(node), 0])
    beyond = np.cross([0, 0, np.cos(inclination)], to_node) + np.array([0, 0, np.sin(inclination)])
    angle = np.sqrt(gm / a**3) * times[:, None]
    r = a * (np.cos(angle) * to_node + np.sin(angle) * beyond)
    states = np.hstack([r, np.cos(angle) * beyond - np.sin(angle) * to_node])
    sidereal = np.radians(report.EARTH_RATE) * times / 60

    def total(terms: GravityModel) -> Array:
        points = zip(sidereal, r, strict=True)
        return np.array([report.acetot(terms.degree, tsg, xi, terms) for tsg, xi in points])

    central, whole = total(model.truncated(0)), total(model)
    figures = {
        "5.2": ("total acceleration", whole),
        "5.3": ("all harmonics", whole - central),
        "5.4": ("J2", total(model.only((2, 0))) - central),
        "5.5": ("zonals without J2", total(model.zonal().without((2, 0))) - central),
        "5.6": ("all harmonics without J2", total(model.without((2, 0))) - central),
        "5.7": ("tesserals", total(model.tesseral()) - central),
    }
    return {
        number: over_time(times, states, {label: vectors}, 1 * M_S2)
        for number, (label, vectors) in figures.items()
    }
