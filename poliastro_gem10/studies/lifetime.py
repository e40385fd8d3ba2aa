"""An orbit's lifetime: the arguments and the table. `orbit_decay` does the work."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from ..environment.equator import check_pole
from ..environment.orbits import body_of, constants_of, orbit_like, state_of
from ..environment.orientation import unwarned
from ..environment.timescales import in_tai, is_defined, shifted, to_instant
from ..environment.when import When
from ..environment.windows import day_of
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..support.annotations import Duration, OrbitLike
from ..support.progress import propagation_bar
from ..support.tables import ResultTable
from .mean_elements import add_elements
from .orbit_decay.drag_check import check_drag
from .orbit_decay.legs import follow_decay
from .orbit_decay.omitted_bodies import warn_of_omitted_bodies


def lifetime(
    orbit: OrbitLike,
    forces: Sequence[Force],
    *,
    limit: Duration | Time = 100 * u.yr,
    progress: bool | None = None,
) -> QTable:
    """Follow an orbit until it comes down, and tabulate its mean elements.

    The date is within 2 % of that at which `propagate` would meet the ground. The real date is less
    certain: the time left is good to some 15 % with a fitted ``cd`` and observed space weather, and
    to a factor of two with a forecast.

    Parameters
    ----------
    orbit : Orbit
        An orbit around the Earth, such as one from `fit_tle` or `design`, or around another body.
    forces : sequence of callable
        As for `propagate`, such as ``standard_forces(orbit, area_over_mass=...)``, with a `Burn`
        for a disposal. Around the Earth there must be a drag among them.
    limit : Quantity or Time, optional
        The duration or the date at which to give up.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each day that has mean elements, and more near the end. It has the columns of
        `mean_elements`, and ``perigee`` and ``apogee``: mean heights above the equator's radius,
        in km. Do not rely on ``arglat``, the place along the orbit.
        ``meta["reentry"]`` is the Time at which the satellite hits the ground, or the body of a
        `ThirdBody`. It is None if the satellite is still up at the limit, or has escaped. Dates
        are in the scale of the orbit's epoch, but in TAI if they run past the years for which UTC
        is known.

    Raises
    ------
    ValueError
        If no force on an Earth orbit is a drag, or the orbit is open and never comes down.

    Warns
    -----
    GravityWarning
        If a `Drag` was given no weather, or the weather is a forecast. If the forces lack the Sun
        or the Moon, and that may change the life by some 2 %. If over two days have no rows.

    Notes
    -----
    No short cut is taken until the last burn has ended, with a force of your own, or around another
    body. Otherwise the Earth's rotation and the tides come from shorter series. That is all for a
    sun-synchronous orbit with tides, and for an eccentricity over 0.005 on an orbit that lasts well
    over three years. Other orbits get further short cuts, chosen anew every 150 days:

    - Up to an eccentricity of 0.3, with the perigee 120 to 2000 km high: long steps, a field of
      degree 14 to 30, a coarser table of the density, and short series for the Sun and the Moon.
    - Above that eccentricity: a tolerance of 1e-8.
    - With an eccentric orbit's perigee below 300 km: no drag above 1000 km in the first case, or
      2000 km in the second.
    """
    state, _ = state_of(orbit)
    model, end = ForceModel.of(forces), _to_limit(limit, orbit)
    check_pole(body_of(orbit.attractor))
    check_drag(orbit, model)

    in_tai_orbit = orbit_like(orbit, state, in_tai(orbit.epoch))
    with propagation_bar(progress), unwarned():
        times, means, reentry = follow_decay(in_tai_orbit, model, end)
    warn_of_omitted_bodies(in_tai_orbit, model, times, means)
    last = end if reentry is None else reentry
    epoch = orbit.epoch if is_defined(orbit.epoch, last) else in_tai_orbit.epoch
    table = ResultTable({"time": times * u.s, "epoch": shifted(epoch, times)})
    add_elements(table, means)
    radius = constants_of(orbit.attractor).equatorial
    for name, sign in ("perigee", -1), ("apogee", 1):
        table[name] = (means.elements.a * (1 + sign * np.abs(means.elements.e)) - radius) * u.km
    table["altitude"] = table["a"] - radius * u.km
    table.meta["reentry"] = None if reentry is None else shifted(epoch, reentry)
    # A light body sinks for hours after its orbit is over.
    return table[(table["perigee"] > 0) | (times == 0)]


def _to_limit(limit: Any, orbit: OrbitLike) -> float:
    end = When(limit, "limit").since(orbit.epoch)
    if end.ndim or not end >= 60:
        raise ValueError(
            "limit must be one duration or date, a minute or more after the orbit's epoch, "
            f"not {limit}"
        )
    day_of(to_instant(orbit.epoch), float(end))
    return float(end)
