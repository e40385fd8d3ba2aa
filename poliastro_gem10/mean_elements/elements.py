"""Elements as vectors, which stay defined on circular, equatorial and retrograde orbits.

A row of *vectors* holds the semi-major axis, the eccentricity vector, the unit normal of the
orbit, and the *mean direction*: the unit vector that is as far past the perigee as the mean
anomaly says. Small differences between such rows may be added to others.

The mean direction turns too fast to be averaged, so a row of *samples* has the mean longitude in
its place, counted on from one sample to the next without wrapping. That angle runs from the
equinoctial axis f (Broucke and Cefola, 1972), which is undefined only for a normal along -z. A
retrograde orbit is therefore sampled on axes that are turned over.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ..core.jit.compiling import compiled
from ..core.vectors import Array, cross, dot, norm, plus, times

AXIS, ECCENTRICITY, NORMAL, DIRECTION = 0, slice(1, 4), slice(4, 7), slice(7, 10)
LONGITUDE, SAMPLE = 7, 8  # the last column of a sample, and its width
# Under this value, an eccentricity or the sine of an inclination is a design's rounding, and the
# angle that would count from it is set to zero.
_NONE = 1e-7


class Elements(NamedTuple):
    """Classical elements in km and rad, as numbers or as arrays.

    `e` is the complex number ``ecc * exp(1j * argp)``, and `arglat` is argp plus the mean anomaly.
    """

    a: Any
    e: Any
    inc: Any
    raan: Any
    arglat: Any


@compiled("void(f8[:, ::1], f8, f8[:, ::1])")
def _sample_elements(states: Array, k: float, out: Array) -> None:
    last = 0.0
    for i in range(len(states)):
        r = states[i, 0], states[i, 1], states[i, 2]
        v = states[i, 3], states[i, 4], states[i, 5]
        h, distance = cross(r, v), norm(r)
        a = 1 / (2 / distance - dot(v, v) / k)
        e = plus(times(1 / k, cross(v, h)), -1 / distance, r)
        x, y, z = normal = times(1 / norm(h), h)
        f = 1 - x * x / (1 + z), -x * y / (1 + z), -x
        true_longitude = math.atan2(dot(r, cross(normal, f)), dot(r, f))
        # The true less the mean anomaly, from e sin E and e cos E. It is NaN on an open orbit.
        e_sin, e_cos = dot(r, v) / math.sqrt(k * a), 1 - distance / a
        centre = e_sin + 2 * math.atan(e_sin / (1 + norm(h) / math.sqrt(k * a) - e_cos))
        longitude = true_longitude - centre
        if math.isfinite(longitude):
            last = longitude = longitude + math.tau * round((last - longitude) / math.tau)
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = a, e[0], e[1], e[2]
        out[i, 4], out[i, 5], out[i, 6], out[i, 7] = x, y, z, longitude


def upright(axes: Array, state: Array) -> Array:
    """Return some axes (rows), turned over if the orbit is retrograde on them."""
    prograde = np.linalg.det([axes[2], state[:3], state[3:]]) >= 0
    return axes if prograde else axes * [[1], [-1], [-1]]


def samples_of(states: Array, k: float, axes: Array) -> Array:
    """Return the samples, on `upright` axes, of GCRS states under half a revolution apart."""
    out = np.empty((len(states), SAMPLE))
    _sample_elements.run((states.reshape(-1, 3) @ axes.T).reshape(-1, 6), k, out)
    return out


def vectors_of(samples: Array, axes: Array) -> Array:
    """Return the GCRS vectors for samples on those axes, or for their averages."""
    x, y, z = (normal := _unit(samples[:, NORMAL])).T
    f = np.stack([1 - x * x / (1 + z), -x * y / (1 + z), -x], axis=1)
    g = np.stack([-x * y / (1 + z), 1 - y * y / (1 + z), -y], axis=1)
    direction = f * np.cos(samples[:, LONGITUDE:]) + g * np.sin(samples[:, LONGITUDE:])
    three = samples[:, ECCENTRICITY], normal, direction
    return np.hstack([samples[:, :1], *(vector @ axes for vector in three)])


def to_elements(vectors: Array, axes: Array) -> Elements:
    """Return arrays of elements for rows of vectors, each row on its own equatorial axes."""
    turned = vectors[:, 1:].reshape(-1, 3, 3) @ axes.transpose(0, 2, 1)
    e, normal, direction = turned.swapaxes(0, 1)
    x, y, z = _unit(normal).T
    sine = np.hypot(x, y)
    raan = np.where(sine < _NONE, 0.0, np.arctan2(x, -y))
    node = np.stack([np.cos(raan), np.sin(raan), 0 * raan], axis=1)
    ahead = np.stack([-z * node[:, 1], z * node[:, 0], x * node[:, 1] - y * node[:, 0]], axis=1)
    plane = node + 1j * ahead
    e, direction = (e * plane).sum(axis=1), (direction * plane).sum(axis=1)
    e = np.where(np.abs(e) < _NONE, np.abs(e), e)
    return Elements(vectors[:, AXIS], e, np.arctan2(sine, z), raan, np.angle(direction))


def from_elements(elements: Elements, axes: Array) -> Array:
    """Return the row of vectors for one set of elements on some equatorial axes."""
    a, e, inc, raan, arglat = elements
    cos, sin = math.cos(raan), math.sin(raan)
    node = np.array([cos, sin, 0]) @ axes
    ahead = np.array([-sin * math.cos(inc), cos * math.cos(inc), math.sin(inc)]) @ axes
    normal = np.array([sin * math.sin(inc), -cos * math.sin(inc), math.cos(inc)]) @ axes
    direction = math.cos(arglat) * node + math.sin(arglat) * ahead
    return np.concatenate([[a], e.real * node + e.imag * ahead, normal, direction])


def osculating_eccentricity(state: Array, k: float) -> float:
    """Return the eccentricity of the Kepler orbit through a state."""
    r, v = state.reshape(2, 3)
    return float(np.linalg.norm(np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r)))


def state_from_row(vectors: Array, k: float) -> Array:
    """Return the state whose osculating elements are one row of vectors."""
    a, normal = vectors[AXIS], _unit(vectors[NORMAL])
    first = _unit(vectors[DIRECTION] - normal * (vectors[DIRECTION] @ normal))
    plane = first + 1j * np.cross(normal, first)
    e = complex(vectors[ECCENTRICITY] @ plane)
    ecc, to_perigee = abs(e), cmath.rect(1, cmath.phase(e))
    # Kepler's equation by Newton's method, which cannot fail from an eccentric anomaly of π.
    mean, anomaly = -cmath.phase(e) % math.tau, math.pi
    for _ in range(100):
        step = (anomaly - ecc * math.sin(anomaly) - mean) / (1 - ecc * math.cos(anomaly))
        anomaly -= step
        if abs(step) < 1e-13:
            break
    cos, sin, minor = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - ecc * ecc)
    r = a * complex(cos - ecc, minor * sin)
    v = math.sqrt(k / a) / (1 - ecc * cos) * complex(-sin, minor * cos)
    return np.concatenate([(one * to_perigee * plane.conj()).real for one in (r, v)])


def wrapped(angle: Array) -> Array:
    """Return angles from -π to π."""
    return (angle + math.pi) % math.tau - math.pi


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
