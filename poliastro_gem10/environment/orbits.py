"""Between the host's orbits and plain arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..support import hosts
from ..support.inputs import KM3_S2, KM_S, in_unit
from .bodies import EARTH, Body, body_with
from .timescales import Instant, to_instant


class Start(NamedTuple):
    """When `t0` is 0, which the host tells neither a force nor a method, and where, if known."""

    epoch: Time
    instant: Instant
    position: bytes  # empty if only a date was given
    attractor: Body = EARTH

    @classmethod
    def of(cls, epoch_or_orbit: Any, attractor: Body = EARTH) -> "Start":
        """Return the start of an Orbit, one at a Time around `attractor`, or a Start as it is."""
        if isinstance(epoch_or_orbit, Start):
            return epoch_or_orbit
        if hosts.is_orbit(epoch_or_orbit):
            (state, k), epoch = state_of(epoch_or_orbit), epoch_or_orbit.epoch
            attractor = body_with(k, epoch_or_orbit.attractor.name)
            return cls(epoch, to_instant(epoch), state[:3].tobytes(), attractor)
        if not isinstance(epoch_or_orbit, Time):
            raise TypeError(
                "this needs the epoch at which t0 = 0, since the host never passes it: "
                f"give the orbit or an astropy Time, not {epoch_or_orbit!r:.60}"
            )
        return cls(epoch_or_orbit, to_instant(epoch_or_orbit), b"", attractor)


class Constants(NamedTuple):
    """The constants of one of the host's bodies, in km³/s² and km. A radius that it lacks is 0."""

    k: float
    equatorial: float
    polar: float


# The constants found so far, by id, since a body does not hash. Each entry keeps its body alive, so
# that the id is not reused.
_known: dict[int, tuple[Constants, Any]] = {}


def constants_of(attractor: Any) -> Constants:
    """Return a body's constants as plain numbers; astropy is slow to convert them."""
    if (found := _known.get(id(attractor))) is None:
        if len(_known) >= 64:
            _known.clear()
        radii = (float(radius.to_value(u.km)) for radius in (attractor.R, attractor.R_polar))
        constants = Constants(float(attractor.k.to_value(KM3_S2)), *radii)
        found = _known[id(attractor)] = constants, attractor
    return found[0]


def state_of(orbit: Any) -> tuple[Array, float]:
    """Return an orbit's state on GCRS axes in km and km/s, and its attractor's k in km³/s²."""
    if not hosts.is_orbit(orbit):
        raise TypeError(f"orbit must be the host's Orbit, not {orbit!r:.60}")
    k = constants_of(orbit.attractor).k
    if not 0 < k < np.inf:
        raise ValueError(f"the k of {orbit.attractor.name} must be positive and finite, not {k:g}")
    if orbit.plane.name != "EARTH_EQUATOR":
        raise ValueError(
            f"the orbit is in the plane {orbit.plane.name}, but the forces need GCRS axes: "
            "use orbit.change_plane(Planes.EARTH_EQUATOR)"
        )
    state = np.concatenate(_vectors(orbit, k), dtype=float)
    if not all(map(math.isfinite, state.tolist())):
        raise ValueError(f"the orbit's position and velocity must be finite, not {state}")
    return state, k


def _vectors(orbit: Any, k: float) -> Any:
    # For an orbit made from elements, `orbit.r` has the host compile for 3 s, in every process.
    elements: Any = vars(orbit).get("state") or vars(orbit).get("_state")
    if hosts.is_instance(elements, "ClassicalState"):
        return hosts.uncompiled(hosts.beside(orbit, "coe2rv", "core.elements"))(
            k, *elements.to_value()
        )
    return in_unit(orbit.r, u.km), in_unit(orbit.v, KM_S)


def body_of(attractor: Any) -> Body:
    """Return which body one of the host's is."""
    return body_with(constants_of(attractor).k, attractor.name)


def orbit_like(orbit: Any, state: Array, epoch: Time) -> Any:
    """Return an Orbit of the same class, attractor and plane as `orbit`."""
    r, v = u.Quantity(state[:3], u.km), u.Quantity(state[3:], KM_S)
    if hosts.name_of(kind := type(orbit)):  # what from_vectors does, after slow checks of the units
        vectors = hosts.beside(orbit, "RVState", "twobody.states")
        return kind(vectors(orbit.attractor, (r, v), orbit.plane), epoch)
    return kind.from_vectors(orbit.attractor, r, v, epoch, orbit.plane)


def ephem_like(orbit: Any, states: Array, epochs: Time) -> Any:
    """Return an Ephem of the host that `orbit` belongs to."""
    from astropy.coordinates import CartesianDifferential, CartesianRepresentation  # slow to import

    velocities = CartesianDifferential(states[:, 3:] << KM_S, xyz_axis=1)
    positions = CartesianRepresentation(states[:, :3] << u.km, differentials=velocities, xyz_axis=1)
    return hosts.beside(orbit, "Ephem")(positions, epochs, orbit.plane)
