"""The states of a propagated orbit, as vectors in a frame or as osculating elements."""

from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..environment.bodies import EARTH
from ..environment.frames import gcrs_to_itrs, gcrs_to_teme, states_in_frame
from ..environment.orbits import Start, state_of
from ..environment.when import MOST_STUDIED
from ..forces.protocol import Force
from ..support import hosts
from ..support.annotations import OrbitLike, Times
from ..support.inputs import KM_S
from .common import dated_table, propagated_states

_ROTATIONS = {"gcrs": None, "itrs": gcrs_to_itrs, "teme": gcrs_to_teme}


def states(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    frame: str = "gcrs",
    progress: bool | None = None,
) -> QTable:
    """Tabulate a satellite's position and velocity.

    Parameters
    ----------
    orbit, when, forces, progress
        As for `ground_track`. A single `when` is a span, with a row for about each minute.
    frame : {"gcrs", "itrs", "teme"}, optional
        "gcrs" has the inertial axes of every Orbit, with the origin at the attractor's centre. The
        others are for Earth orbits, as astropy defines them: "itrs" turns with the Earth, and
        "teme" is the frame of two-line sets. The velocity is the one seen in that frame.

    Returns
    -------
    QTable
        A row for each time, in the order given: ``time`` in s, ``epoch``, ``x``, ``y`` and ``z`` in
        km, and ``vx``, ``vy`` and ``vz`` in km/s. ``meta["frame"]`` names the frame.

    Raises
    ------
    ImpactError
        If a time lies beyond an impact. Its ``epoch`` is the last date that can be asked for.
    """
    if not isinstance(frame, str) or (frame := frame.lower()) not in _ROTATIONS:
        raise ValueError(f'frame must be "gcrs", "itrs" or "teme", not {frame!r:.40}')
    table, start = dated_table(orbit, when, 60, 1_000_000, MOST_STUDIED), Start.of(orbit)
    if (rotation := _ROTATIONS[frame]) and start.attractor != EARTH:
        raise ValueError(
            f'the frame "{frame}" is the Earth\'s, but the orbit is around {start.attractor}: use '
            '"gcrs", or ground_track for the place above that body'
        )
    found = propagated_states(orbit, when, times := table["time"].value, forces, progress)
    if rotation:
        found = states_in_frame(rotation, start.instant, times, found)
    table["x"], table["y"], table["z"] = found.T[:3] * u.km
    table["vx"], table["vy"], table["vz"] = found.T[3:] * KM_S
    table.meta["frame"] = frame
    return table


def osculating_elements(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    progress: bool | None = None,
) -> QTable:
    """Tabulate an orbit's osculating elements, on GCRS axes.

    They are those of the Kepler orbit through each state, just as the host's Orbit gives them. So
    they swing within each revolution, by up to 20 km in ``a``. For trends, use `mean_elements`.

    Parameters
    ----------
    orbit, when, forces, progress
        As for `ground_track`. A single `when` is a span, with a row for about each minute.

    Returns
    -------
    QTable
        A row for each time, in the order given: ``time`` in s, ``epoch``, ``a`` in km, ``ecc``, and
        ``inc``, ``raan``, ``argp`` and the true anomaly ``nu`` in degrees. On an open orbit, ``a``
        is negative.

    Raises
    ------
    ImpactError
        If a time lies beyond an impact. Its ``epoch`` is the last date that can be asked for.
    """
    table, k = dated_table(orbit, when, 60, 1_000_000, MOST_STUDIED), state_of(orbit)[1]
    found = propagated_states(orbit, when, table["time"].value, forces, progress)
    if not np.cross(found[:, :3], found[:, 3:]).any(axis=1).all():
        raise ValueError("the orbit is a straight line, so it has no elements: use studies.states")
    to_elements = hosts.beside(orbit, "rv2coe", "core.elements")
    p, ecc, *angles = np.transpose([to_elements(k, one[:3], one[3:]) for one in found])
    with np.errstate(divide="ignore"):  # a parabola's a is infinite
        table["a"], table["ecc"] = p / (1 - ecc**2) * u.km, ecc * u.one
    table["inc"], table["raan"], table["argp"], table["nu"] = np.degrees(angles) * u.deg
    return table
