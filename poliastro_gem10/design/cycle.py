"""Closing a ground track over its whole cycle, and putting it over a place.

Resonant terms of the field make the mean semi-major axis swing by metres over weeks, so no rate at
the epoch tells whether a track will close. The cycle is propagated, and its ascending nodes are
found on the Earth's own equator. Three corrections follow, of which each nearly leaves the others
alone:

- The semi-major axis sets how far the last node lies from the first.
- The starting point on the orbit sets when the first node comes.
- The longitude of a node is set by the plane, or if a local time has fixed that, by the starting
  point: the Earth turns a little further under a satellite that comes later.

For a place off the equator, a *pass* stands in for the node in the last of these: the northward
crossing of the place's latitude that follows the node.
"""

import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.polynomial import polynomial

from ..core.vectors import Array
from ..environment.bodies import WGS84_FLATTENING, WGS84_RADIUS
from ..mean_elements.elements import Elements, wrapped
from ..support import progress
from .first_guess import RADIUS, arglat_rate, orbits_a_day
from .trials import Trials, not_converged

_SAMPLES = 48  # in a revolution; eight of them about a node place it to a centimetre
_NEIGHBOURS = np.arange(-3, 5)
_FIT = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))
_CLOSE = 0.0005 / RADIUS  # rad, for each month of the cycle
_MOST_TRIALS = 20
_BISECTIONS = 32  # they place a pass to a centimetre
# A track runs due east or west at its highest latitude, so a pass must be this much lower.
_GRAZING = math.radians(0.05)


class _Crossings(NamedTuple):
    """Where the track crosses one latitude northward, in s and rad."""

    times: Array
    longitudes: Array


class Cycle:
    """A track that repeats after so many orbits and days, over a place given in rad.

    With `free_plane`, the node's right ascension may be changed to put it there.
    """

    def __init__(
        self,
        trials: Trials,
        orbits: int,
        days: int,
        longitude: float | None,
        latitude: float,
        free_plane: bool,
    ) -> None:
        self._trials, self._orbits, self._days = trials, orbits, days
        self._longitude, self._latitude, self._free_plane = longitude, latitude, free_plane
        self._chosen: int | None = None  # the pass that lies on the longitude, from the first
        self._stiffness = 1.0  # how much more a change of size does than J2 theory says

    def close(self, mean: Elements) -> Elements:
        """Return elements near these whose track closes, and begins where it should."""
        tolerance, last = _CLOSE * max(self._days / 30, 1), None
        for _ in range(_MOST_TRIALS):
            # If the start is just past a node, the cycle is the one from the next.
            first = int(self._chosen is not None and mean.arglat > 0)
            (times, longitudes), passes = self._crossings(mean)
            miss = float(wrapped(longitudes[first + self._orbits] - longitudes[first]))
            slope = self._slope(mean)
            if last and abs(mean.a - last[0]) > 0.01:  # km; drag makes the slope less steep
                self._stiffness = np.clip((miss - last[1]) / (mean.a - last[0]) / slope, 0.5, 4)
            grown, last = -miss / (slope * self._stiffness), (mean.a, miss)
            # Where the passes will be once the track closes.
            elapsed = (passes.times - times[0]) / (times[self._orbits] - times[0])
            passes = passes._replace(longitudes=passes.longitudes - miss * elapsed)
            turned, advanced = self._placed(mean, times[0], passes)
            if max(abs(miss), abs(turned), abs(advanced) * self._days / self._orbits) < tolerance:
                return mean
            mean = mean._replace(
                a=mean.a + grown, raan=mean.raan + turned, arglat=mean.arglat + advanced
            )
        raise not_converged(
            f"the track still misses itself by {abs(miss) * RADIUS * 1000:.0f} m",
            "A force changes the orbit too much within one cycle, as strong drag does",
        )

    def _slope(self, mean: Elements) -> float:
        """Return how far east the cycle's last node moves for a km more of size, by J2 theory."""
        lower, higher = (1 / orbits_a_day(mean.a + step, mean.inc) for step in (-0.5, 0.5))
        return -math.tau * self._orbits * (higher - lower)

    def _placed(self, mean: Elements, first_time: float, passes: _Crossings) -> tuple[float, float]:
        """Return the changes of the node's right ascension and of the starting point."""
        rate = arglat_rate(mean.a, mean.inc)
        to_node = first_time * rate
        if self._longitude is None:
            return 0.0, to_node
        gaps, shift = wrapped(self._longitude - passes.longitudes), self._days / self._orbits
        if self._free_plane:
            return gaps[0] - to_node * shift, to_node
        if self._chosen is None:
            self._chosen = int(np.abs(gaps[: self._orbits]).argmin())
        # Pass 0 is before the epoch if the start is past it, and then its repeat must serve.
        ahead = (passes.times[0] - first_time) * rate - mean.arglat
        past = self._chosen == 0 and gaps[0] / shift > ahead
        return 0.0, gaps[self._orbits if past else self._chosen] / shift

    def _crossings(self, mean: Elements) -> tuple[_Crossings, _Crossings]:
        """Return the nodes from that at `arglat` 0 to one beyond a cycle, and the passes."""
        period = math.tau / arglat_rate(mean.a, mean.inc)
        step, start = period / _SAMPLES, -mean.arglat / math.tau * period
        revolutions = 1.002 * self._orbits + 2  # the period is only J2's
        while True:
            times = start + step * np.arange(-_SAMPLES // 2, revolutions * _SAMPLES)
            progress.expect(times[-1])
            r = self._trials.earth_fixed(self._trials.state_for(mean), times)
            below = np.flatnonzero((r[3:-5, 2] <= 0) & (r[4:-4, 2] > 0))[: self._orbits + 2] + 3
            if len(below) == self._orbits + 2:
                break
            if (revolutions := 1.1 * revolutions) > 2 * self._orbits + 4:
                raise not_converged("the orbit misses some nodes", "A force changes it too much")
        x, y, z = np.einsum("pk,nkc->cpn", _FIT, r[below[:, None] + _NEIGHBOURS])
        root, climb = np.full(len(below), 0.5), polynomial.polyder(z)
        for _ in range(4):  # Newton's method
            root -= polynomial.polyval(root, z, False) / polynomial.polyval(root, climb, False)
        east = np.arctan2(polynomial.polyval(root, y, False), polynomial.polyval(root, x, False))
        nodes = _Crossings(times[below] + step * root, east)
        if not self._latitude:
            return nodes, nodes
        rows, east = _passes_between_nodes(r, below + root, self._latitude)
        return nodes, _Crossings(times[0] + step * rows, east)


def check_latitude(latitude: float, highest: float) -> None:
    """Refuse a place that a track with that highest latitude does not cross. Both are in rad."""
    if abs(latitude) > (most := highest - _GRAZING):
        raise ValueError(
            f"the track does not reach a latitude of {math.degrees(latitude):g}°: at its "
            f"inclination it can pass over places up to {math.degrees(most) - 0.005:.2f}° north or "
            "south. Choose one of those, or give an inc that is nearer to 90°"
        )


def _passes_between_nodes(r: Array, nodes: Array, latitude: float) -> tuple[Array, Array]:
    """Return the fractional rows of `r`, and the longitudes, of the pass between each two nodes.

    Bisection searches the half revolution that lies in the latitude's hemisphere. Where the track
    turns back short of the latitude, it ends on the turning point.
    """
    middles = (nodes[:-1] + nodes[1:]) / 2
    near, far = nodes[:-1] if latitude > 0 else nodes[1:], middles
    sign = math.copysign(1, latitude)
    for _ in range(_BISECTIONS):
        rows = (near + far) / 2
        east, north = _ground_point(r, rows)
        poleward = sign * (_ground_point(r, rows + sign * 1e-3)[1] - north) > 0
        short = poleward & (sign * north < sign * latitude)
        near, far = np.where(short, rows, near), np.where(short, far, rows)
    if (reached := (sign * north).min()) < abs(latitude) - _CLOSE:
        check_latitude(latitude, reached)
    return rows, east


def _ground_point(r: Array, rows: Array) -> tuple[Array, Array]:
    """Return the longitudes and geodetic latitudes at fractional rows of ITRS positions."""
    whole = rows.astype(int)
    weights = np.vander(rows - whole, len(_NEIGHBOURS), increasing=True) @ _FIT
    points = np.einsum("nk,nkc->nc", weights, r[whole[:, None] + _NEIGHBOURS])
    east, north, _ = erfa.gc2gde(WGS84_RADIUS, WGS84_FLATTENING, points)
    return east, north
