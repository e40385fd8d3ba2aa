"""The orbit that has given mean elements."""

import cmath
from collections.abc import Sequence

from astropy import units as u
from astropy.time import Time

from ..forces.protocol import Force
from ..mean_elements.elements import Elements
from ..support.annotations import Orbit, OrbitLike
from ..support.inputs import to_float
from . import arguments
from .first_guess import RADIUS
from .trials import trials_for


def from_mean_elements(
    epoch: Time | OrbitLike,
    *,
    a: u.Quantity | None = None,
    altitude: u.Quantity | None = None,
    ecc: float = 0,
    inc: u.Quantity,
    raan: u.Quantity | None = None,
    ltan: str | u.Quantity | None = None,
    ltdn: str | u.Quantity | None = None,
    argp: u.Quantity = 0 * u.deg,
    arglat: u.Quantity = 0 * u.deg,
    forces: Sequence[Force] | None = None,
    progress: bool | None = None,
) -> Orbit:
    """Return the Earth orbit that has these mean elements, on the true equator of its epoch.

    It undoes `studies.mean_elements`. The elements of a two-line set are of another kind.

    Parameters
    ----------
    epoch : Time
        The date of the orbit.
    a, altitude : Quantity
        One of the two lengths: the mean semi-major axis, or that less the equatorial radius.
    ecc : float, optional
        The mean eccentricity, from 0 to below 1.
    inc : Quantity
        The mean inclination, an angle from 0 to 180°.
    raan : Quantity, optional
        The right ascension of the ascending node, an angle from the true equinox.
    ltan, ltdn : str or Quantity, optional
        In place of `raan`, the mean solar time of the ascending or of the descending node, such
        as ``"09:45"`` or ``9.75 * u.h``. With none of the three, `raan` is 0.
    argp : Quantity, optional
        The argument of perigee, an angle.
    arglat : Quantity, optional
        The mean argument of latitude, an angle: `argp` plus the mean anomaly. To start at the
        perigee, make it `argp`.
    forces : sequence of callable, optional
        Those that the orbit will be propagated with, as for `propagate`: GEM10 by default.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    Orbit
        It is osculating and on GCRS axes, so its own elements differ from those given.

    Raises
    ------
    ValueError
        If there is no such orbit, or if it was not found.
    """
    if arguments.chosen(required=True, a=a, altitude=altitude) == "a":
        axis = arguments.to_length(a, "a")
    else:
        axis = RADIUS + arguments.to_length(altitude, "altitude")
    ecc = to_float(ecc, u.one, "ecc")
    _check_shape(axis, ecc)
    e = cmath.rect(ecc, arguments.to_angle(argp, "argp"))
    inc, arglat = arguments.to_inclination(inc), arguments.to_angle(arglat, "arglat")
    with trials_for(epoch, forces, progress) as trials:
        node = arguments.to_node(trials.midnight, raan=raan, ltan=ltan, ltdn=ltdn)
        return trials.orbit(trials.state_for(Elements(axis, e, inc, node, arglat)))


def _check_shape(a: float, ecc: float) -> None:
    if ecc < 0:
        raise ValueError(f"ecc must be from 0 to below 1, not {ecc:g}")
    if ecc >= 1 or a < 0:
        raise ValueError(
            f"a = {a:g} km with ecc = {ecc:g} is an open orbit, which has no mean elements: give a "
            "positive a and an ecc below 1, or use Orbit.from_classical for a flyby"
        )
    if (height := a * (1 - ecc) - RADIUS) < arguments.LOWEST_PERIGEE:
        raise ValueError(
            f"the perigee's height is {height:.0f} km, inside the "
            f"{'Earth' if height < 0 else 'atmosphere'}: a (1 - ecc) must be at least "
            f"{RADIUS + arguments.LOWEST_PERIGEE:.0f} km. a counts from the Earth's centre, and "
            "altitude from its equator"
        )
    arguments.check_apogee(a * (1 + ecc))
