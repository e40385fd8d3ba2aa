"""Whether a body whose pull is not among the forces would have changed a lifetime.

Averaged over a revolution, a body of parameter μ at a distance d in the direction b changes the
eccentricity vector e and the vector j = √(1 - e²) times the orbit's normal at the rates

    dj/dt = c (5 (e·b) e × b - (j·b) j × b),
    de/dt = c (5 (e·b) j × b - (j·b) e × b - 2 j × e),    c = 3 μ / (2 n d³),

where n is the mean motion. These are summed along the mean elements that were found without the
body, and change the drag in two ways:

- The perigee moves, and the density there changes by that distance over its scale height.
- The inclination drifts, and so the Earth's flattening turns the node at another rate. That
  matters if the node keeps pace with the Sun, since the orbit then stays on the dense or the thin
  side of the atmosphere.
"""

from contextlib import suppress

import numpy as np

from ...core.vectors import Array
from ...environment import ephemeris
from ...environment.bodies import BODIES, EARTH, MOON, SUN, Body
from ...environment.equator import axes_of_date
from ...environment.orbits import body_of, constants_of, state_of
from ...environment.timescales import to_instant
from ...errors import warn
from ...forces.calls import perturbation
from ...forces.force_model import ForceModel
from ...forces.third_body import pull_of
from ...mean_elements.averager import Means
from ...support.annotations import OrbitLike
from .short_cuts import J2

_PERTURBERS = {EARTH: ("sun", "moon"), MOON: ("earth",), SUN: ()}  # a planet has the Sun
_MOST_CHANGE = 0.015  # in the life; the estimate is good to about a factor of two
_SCALE_HEIGHT = 0.15  # of the atmosphere, as a part of the height
_LOWEST = 100.0  # km; a lower perigee is in its last revolutions
# The mean density along a polar orbit swings by about this part, twice as its node turns once
# through the local times.
_SWING = 0.12
# A user's function passes for a body's pull if it has this part of the body's tidal acceleration at
# so many radii of the attractor, where the field's harmonics have faded.
_WEAKEST_PULL, _FAR = 0.1, 15


def warn_of_omitted_bodies(
    orbit: OrbitLike, forces: ForceModel, times: Array, means: Means
) -> None:
    """Warn if the life that these mean elements trace would be another with more third bodies."""
    attractor, instant = body_of(orbit.attractor), to_instant(orbit.epoch)
    effects = {effect for entry in forces for effect in entry.effects}
    omitted = [one for one in _PERTURBERS.get(attractor, ("sun",)) if pull_of(one) not in effects]
    if not omitted or len(times) < 2:
        return
    axes = axes_of_date(attractor, instant, np.zeros(1))[0]
    places = [ephemeris.rough_positions(one, attractor, instant, times) @ axes.T for one in omitted]
    tides = [
        BODIES[one].gm / np.linalg.norm(place, axis=1) ** 3
        for one, place in zip(omitted, places, strict=True)
    ]
    if _has_own_pull(orbit, forces, min(tide[0] for tide in tides)):
        return
    radius = constants_of(orbit.attractor).equatorial
    perigee, node = _shifts(attractor, radius, times, means, places, tides)
    if _change_in_life(radius, times, means, perigee, node) > _MOST_CHANGE:
        how = f"the lowest point by up to {np.abs(perigee).max():.1f} km"
        if _change_in_life(radius, times, means, 0 * perigee, node) > _MOST_CHANGE:
            how = f"the node's local time by up to {np.abs(node).max() * 12 / np.pi:.1f} hours"
        names = " and ".join(str(BODIES[one]) for one in omitted)
        calls = " and ".join(f'ThirdBody(orbit, "{one}")' for one in omitted)
        other = ", or use standard_forces" if attractor == EARTH else ""
        warn(
            f"These forces lack the pull of {names}, which would move {how} and so may change the "
            f"lifetime: add {calls}{other}.",
            cause=f"a lifetime without {names}",
        )


def _has_own_pull(orbit: OrbitLike, forces: ForceModel, tide: float) -> bool:
    """Tell whether a user's function may be a body's pull, which acts at rest and grows outward."""
    (state, k), known = state_of(orbit), set(map(pull_of, BODIES))
    own = forces.only(lambda entry: entry.terms is None and not entry.effects & known)
    distance = _FAR * constants_of(orbit.attractor).equatorial
    state[:3] *= distance / np.linalg.norm(state[:3])
    # At t0 = 0, a force of ours inside the function would warn that the state is not its orbit's.
    for force in own.drag_free(orbit.epoch, 0.0).at_epoch(orbit.epoch):
        with suppress(Exception):  # as from a table of the density, which ends lower
            near, far = (np.linalg.norm(perturbation(force, 1.0, n * state, k)) for n in (1, 2))
            if far - near > _WEAKEST_PULL * tide * distance:
                return True
    return False


def _shifts(
    attractor: Body,
    radius: float,
    times: Array,
    means: Means,
    places: list[Array],
    tides: list[Array],
) -> tuple[Array, Array]:
    """Return how far some bodies would have moved the perigee, in km, and the node, in rad."""
    a, e, inc, raan, _ = means.elements
    ecc, motion = np.abs(e), np.sqrt(attractor.gm / a**3)
    minor = np.sqrt(1 - ecc**2)
    node = np.stack([np.cos(raan), np.sin(raan), 0 * raan], axis=1)
    normal = np.stack([np.sin(inc) * node[:, 1], -np.sin(inc) * node[:, 0], np.cos(inc)], axis=1)
    ahead, ecc_rate, inc_rate = np.cross(normal, node), 0 * a, 0 * a
    for place, tide in zip(places, tides, strict=True):
        unit = place / np.linalg.norm(place, axis=1, keepdims=True)
        x, y, z = ((unit * axis).sum(axis=1) for axis in (node, ahead, normal))
        # The body's direction in the plane, counted from the perigee.
        in_plane, c = (x + 1j * y) * np.exp(-1j * np.angle(e)), 1.5 * tide / motion
        ecc_rate -= 5 * c * ecc * minor * in_plane.real * in_plane.imag
        inc_rate += c * z * (minor * x + 5 * ecc * in_plane.real * e.real / minor)
    turning = 1.5 * J2 * motion * (radius / (a * minor**2)) ** 2 * np.sin(inc)
    node_shift = _integral(turning * _integral(inc_rate, times), times)
    return -a * _integral(ecc_rate, times), node_shift


def _change_in_life(
    radius: float, times: Array, means: Means, perigee: Array, node: Array
) -> float:
    """Return about the part by which shifts of the perigee and of the node change the life."""
    a, e, inc, *_ = means.elements
    height, span = a * (1 - np.abs(e)) - radius, times[-1] - times[0]
    if means.local_times is None:  # the life lasts until the height is used up
        return float(np.abs(perigee).max() / max(height.max(), 1.0))
    lower = perigee / (_SCALE_HEIGHT * np.maximum(height, _LOWEST))
    turned = _SWING * np.sin(inc) ** 2 * np.exp(2j * means.local_times) * np.expm1(2j * node)
    by_perigee = np.abs(_integral(np.expm1(-np.clip(lower, -5, 5)), times)).max()
    return float(by_perigee + abs(_integral(turned, times)[-1])) / span


def _integral(rate: Array, times: Array) -> Array:
    """Return the integral from the first time to each, by the trapezoidal rule."""
    return np.append(0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(times)))
