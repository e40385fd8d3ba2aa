"""The mean elements of a propagated orbit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.orbits import constants_of
from ..environment.when import MOST_STUDIED
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..mean_elements.averager import Averager, Means
from ..propagation.trajectory import Impact
from ..support.annotations import OrbitLike, Times
from ..support.progress import propagation_bar
from .common import dated_table


def mean_elements(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    progress: bool | None = None,
) -> QTable:
    """Tabulate an orbit's mean elements, on the true equator and equinox of each date.

    They are the osculating elements of the propagation, averaged over five days about each time, or
    over four revolutions if that is longer. That removes what repeats with each revolution, and
    the daily terms of the turning field. What changes over a week or more is kept. The orbit
    is therefore propagated for some days before the first time and after the last, and a force of
    your own is called there too. Near an impact the window shrinks to the time that is left. A
    `Burn` of under a day is not averaged over, and shows as a step.

    Parameters
    ----------
    orbit : Orbit
        A closed orbit: osculating and on GCRS axes, as every Orbit of the host is.
    when : Quantity or Time
        An array of durations or dates, on either side of the epoch. A single one is a span, with a
        row for about each day but at least 201 rows; ``0 * u.s`` gives the one row at the epoch.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each time, in the order given: ``time`` in s, ``epoch``, ``a`` in km, ``ecc``,
        and ``inc``, ``raan``, ``argp`` and ``arglat`` in degrees. ``arglat`` is ``argp`` plus the
        mean anomaly. ``ltan`` is the mean solar time of the ascending node, in hours, and
        ``altitude`` is ``a`` less the equator's radius, in km. An exactly equatorial orbit has a
        ``raan`` of 0, and an exactly circular one an ``argp`` of 0.

        Around another body the angles count from its equator, and from that equator's ascending
        node on the ICRS equator, and there is no ``ltan``. The window is five Martian days at
        Mars, and four revolutions elsewhere.

    Raises
    ------
    ImpactError
        If a time lies beyond an impact. Its ``epoch`` is the last date that can be asked for.
    ValueError
        If the orbit is open.
    """
    table = dated_table(orbit, when, DAY, 100_000, MOST_STUDIED)
    with propagation_bar(progress):
        means = Averager(orbit, ForceModel.of(forces)).means(table["time"].value)
        if isinstance(means, Impact):
            raise means.error()
    add_elements(table, means)
    table["altitude"] = table["a"] - constants_of(orbit.attractor).equatorial * u.km
    return table


def add_elements(table: QTable, means: Means) -> None:
    """Add the columns for what an `Averager` gives."""
    mean, local = means
    table["a"], table["ecc"] = mean.a * u.km, np.abs(mean.e) * u.one
    table["inc"] = np.degrees(mean.inc) * u.deg
    for name, angle in ("raan", mean.raan), ("argp", np.angle(mean.e)), ("arglat", mean.arglat):
        table[name] = 360 * _turns(angle) * u.deg
    if local is not None:
        table["ltan"] = 24 * _turns(local) * u.h


def _turns(angle: Any) -> Array:
    """Return angles in turns from 0 up to 1, where a rounding below zero reads as 0."""
    turns = np.asarray(angle) / (2 * np.pi) % 1
    return np.where(turns > 1 - 1e-8, 0.0, turns)
