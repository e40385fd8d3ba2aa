"""The impulses that make up a manoeuvre on a nearly round orbit, by Gauss's equations.

An impulse along the velocity, at the argument of latitude u, that changes the semi-major axis by
Δa also adds (Δa / a) exp(iu) to the eccentricity vector. So a change of size is made in two
impulses, half a revolution apart. Equal ones leave the eccentricity alone, and unequal ones of one
sign steer it at no cost. An impulse across the track turns the plane about the satellite's
position, so it waits for a node, or for where the wanted turn has its axis.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...core.vectors import Array
from ...mean_elements.elements import ECCENTRICITY, NORMAL, samples_of, upright
from .boxes import AXIS, INCLINATION, LONGITUDE, TILT_X, TILT_Y, Manoeuvre, TiltBox

_EQUATORIAL = math.radians(0.2)  # nearer the equator, the node is too unsteady to count from


class Impulse(NamedTuple):
    """One impulse of a manoeuvre, in s, km and rad."""

    time: float
    manoeuvre: Manoeuvre
    growth: float = 0.0  # of the semi-major axis
    turn: float = 0.0  # of the plane, toward the orbit's normal
    drift: float = 0.0  # what it adds to the rate of the longitude

    def steps(self) -> Array:
        """Return what it adds to a row of elements, if the longitude's drift counts from t = 0."""
        row = np.zeros(8)
        row[AXIS], row[LONGITUDE] = self.growth, -self.drift * self.time
        if isinstance(self.manoeuvre.box, TiltBox):
            row[TILT_X], row[TILT_Y] = self.manoeuvre.size.real, self.manoeuvre.size.imag
        elif self.turn:
            row[INCLINATION] = self.manoeuvre.size
        return row

    def fired(self, state: Array, k: float) -> tuple[Array, float, float]:
        """Return the state after it, and its along-track and cross-track parts in km/s.

        A growth lies along the velocity itself. A turn keeps the speed.
        """
        r, v = state[:3], state[3:]
        if not self.turn:
            speed = math.sqrt(v @ v)
            inverse = 2 / math.sqrt(r @ r) - speed**2 / k
            dv = math.sqrt(speed**2 + k * (inverse - 1 / (1 / inverse + self.growth))) - speed
            return np.concatenate([r, v * (1 + dv / speed)]), dv, 0.0
        horizontal = v - r * (r @ v) / (r @ r)
        across = np.cross(r, horizontal) / math.sqrt(r @ r)
        cos, sin, speed = math.cos(self.turn), math.sin(self.turn), math.sqrt(across @ across)
        after = v + (cos - 1) * horizontal + sin * across
        return np.concatenate([r, after]), (cos - 1) * speed, sin * speed


def eccentricity_of(states: Array, k: float, equatorial: bool) -> tuple[complex, float]:
    """Return the average eccentricity vector of states, and the last argument of latitude.

    The states are on the equator of their date. Both results count from the node, or for an
    `equatorial` orbit from the x axis.
    """
    axes = upright(np.eye(3), states[-1])
    samples = samples_of(states, k, axes)
    e, (x, y, z) = samples[:, ECCENTRICITY], samples[:, NORMAL].T
    node = np.zeros(len(x)) if equatorial else np.arctan2(x, -y)
    cos, sin = np.cos(node), np.sin(node)
    plane = np.array([cos - 1j * z * sin, sin + 1j * z * cos, 1j * (x * sin - y * cos)]).T
    return complex((e * plane).sum() / len(e)), cmath.phase(axes @ states[-1, :3] @ plane[-1])


def is_equatorial(inclination: float) -> bool:
    """Tell whether an inclination, in rad, leaves no node to count the eccentricity from."""
    return math.sin(inclination) < _EQUATORIAL


def wait_for(change: complex, angle: float) -> tuple[float, float]:
    """Return how far a satellite at `angle` must go to be in line with a vector, in half turns.

    Also return the vector's length, which is negative if the satellite is then opposite to it.
    """
    halves, wait = divmod((cmath.phase(change) - angle) / math.pi, 1)
    return wait, -abs(change) if halves % 2 else abs(change)
