"""The path of a propagated orbit over the ground."""

from collections.abc import Sequence

import erfa
import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..environment.bodies import EARTH, WGS84_FLATTENING, WGS84_RADIUS
from ..environment.equator import check_pole
from ..environment.frames import gcrs_to_itrs
from ..environment.orbits import Start, constants_of
from ..environment.orientation import unwarned
from ..environment.spin import map_axes
from ..environment.when import MOST_TIMES
from ..forces.protocol import Force
from ..support.annotations import OrbitLike, Times
from .common import dated_table, propagated_states


def ground_track(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    progress: bool | None = None,
) -> QTable:
    """Tabulate the point beneath a satellite, and its height above that point.

    Parameters
    ----------
    orbit : Orbit
        The orbit to start from.
    when : Quantity or Time
        An array of durations or dates, on either side of the epoch. A single one is a span, with a
        row for about each minute, from 201 up to a million; ``0 * u.s`` gives one row.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each time, in the order given: ``time`` in s, ``epoch``, east ``longitude`` from
        -180 to 180 degrees, geodetic ``latitude`` in degrees, and ``height`` in km. The Earth's
        are in the ITRS, on the WGS84 ellipsoid. Another body's are on the IAU's axes, as its maps
        are, and on the host's ellipsoid. ``meta["body"]`` is the body's name.

    Raises
    ------
    ImpactError
        If a time lies beyond an impact. Its ``epoch`` is the last date that can be asked for.
    """
    table, start = dated_table(orbit, when, 60, 1_000_000, MOST_TIMES), Start.of(orbit)
    times, body = table["time"].value, start.attractor
    check_pole(body)
    # Turning the track onto the Earth warns of missing data, so the propagation need not.
    with unwarned():
        r = propagated_states(orbit, when, times, forces, progress)[:, :3]
    if body == EARTH:
        r, ellipsoid = gcrs_to_itrs(start.instant, times, r), (WGS84_RADIUS, WGS84_FLATTENING)
    else:
        _, equatorial, polar = constants_of(orbit.attractor)
        r = np.einsum("nij,nj->ni", map_axes(body, start.instant, times), r)
        ellipsoid = equatorial, 1 - (polar or equatorial) / equatorial
    longitude, latitude, height = erfa.gc2gde(*ellipsoid, r)
    table["longitude"], table["latitude"] = np.degrees([longitude, latitude]) * u.deg
    table["height"], table.meta["body"] = height * u.km, body.name
    return table
