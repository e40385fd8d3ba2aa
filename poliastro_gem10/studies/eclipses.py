"""A satellite's passes through its attractor's shadow.

The compiled search finds where the orbit crosses the edges of the penumbra and of the umbra. Each
edge is entered and left by turns, so the sense of the first crossing tells whether the span begins
inside. If an edge is never crossed, the geometry at the middle of the span tells which side it is.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..environment import ephemeris
from ..environment.bodies import SUN
from ..environment.orbits import Start, constants_of, state_of
from ..environment.timescales import shifted
from ..environment.when import MOST_STUDIED, When
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..propagation.events.eclipse import ShadowEdge
from ..propagation.propagator import Propagator
from ..propagation.settings import DEFAULT_RTOL, Settings
from ..support import hosts
from ..support.annotations import OrbitLike, Times
from ..support.tables import ResultTable
from .common import sampled_to_the_ground


class _Passes(NamedTuple):
    """Passes through one shadow, in time order. Axis 1 of each array is the start and the end."""

    times: Array  # in s from the orbit's epoch
    states: Array


def eclipses(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    progress: bool | None = None,
) -> QTable:
    """Tabulate a satellite's eclipses by its attractor.

    The shadow is that of the host's ``PenumbraEvent`` and ``UmbraEvent`` in `find_events`: it is
    cast by a sphere with the equator's radius and no atmosphere. Other bodies cast none.

    Parameters
    ----------
    orbit, forces, progress
        As for `ground_track`.
    when : Quantity or Time
        One duration or date gives the span from the orbit's epoch to then. An array gives the span
        from its earliest time to its latest.

    Returns
    -------
    QTable
        A row for each eclipse, in time order, and none if the satellite is always in full sunlight.
        ``start`` and ``end`` are the dates between which any of the Sun is hidden, and ``duration``
        is that time in s. ``umbra`` is the time, in s, for which all of the Sun is hidden.
        ``beta`` is the Sun's angle above the orbit's plane in degrees, positive on the side of the
        angular momentum. An eclipse that is under way at an end of the span is cut off there.
        ``meta["span"]`` holds the two dates of the span.

    Raises
    ------
    ImpactError
        If the span reaches beyond an impact.
    """
    state_of(orbit)
    start, asked = Start.of(orbit), When(when, most=MOST_STUDIED)
    given = asked.since(orbit.epoch)
    if start.attractor == SUN:
        raise ValueError("the orbit is around the Sun, so its attractor casts no shadow on it")
    given = given if given.size > 1 else np.append(given, 0.0)
    first, last = given.min(), given.max()
    if first == last:
        raise ValueError("when spans no time: give a duration, such as 1 * u.day, or two dates")
    radius, sun = constants_of(orbit.attractor).equatorial, constants_of(hosts.beside(orbit, "Sun"))
    edges = [ShadowEdge(start, radius, sign * sun.equatorial) for sign in (1, -1)]
    # The search passes over a crossing at the very epoch, so a span about it is taken in two parts.
    cuts = np.array([first, 0.0, last] if first < 0 < last else [first, last])
    times = np.insert(cuts, range(1, len(cuts)), (cuts[:-1] + cuts[1:]) / 2)
    model, settings = ForceModel.of(forces), Settings.of(DEFAULT_RTOL, edges, None)
    propagator = partial(Propagator, orbit, model, settings, asked=asked)
    found = sampled_to_the_ground(propagator, times, progress)
    penumbra, umbra = (
        _shadow_passes(edge, found.firings[found.firings["index"] == i], times, found.states)
        for i, edge in enumerate(edges)
    )
    begin, end = penumbra.times.T
    within = begin.searchsorted(umbra.times.mean(axis=1), "right") - 1
    columns = {
        "start": shifted(orbit.epoch, begin),
        "end": shifted(orbit.epoch, end),
        "duration": (end - begin) * u.s,
        "umbra": np.bincount(within, np.diff(umbra.times).ravel(), len(begin)) * u.s,
        "beta": _beta_angles(start, penumbra) * u.deg,
    }
    return ResultTable(columns, meta={"span": shifted(orbit.epoch, cuts[[0, -1]])})


def _shadow_passes(edge: ShadowEdge, firings: Any, times: Array, states: Array) -> _Passes:
    """Return the passes inside an edge. `times` has the ends and the middle of each part."""
    firings = firings[np.argsort(firings["time"], kind="stable")]
    points: list[tuple[float, Array]] = []  # starts and ends by turns
    for i in range(1, len(times), 2):
        own = firings[(firings["time"] > times[i - 1]) & (firings["time"] < times[i + 1])]
        if len(own):
            begins_inside = own["direction"][0] * own["time"][0] < 0
        else:
            begins_inside = edge(times[i], states[i], 0.0) > 0
        if begins_inside and points and points[-1][0] == times[i - 1]:
            points.pop()  # the pass goes on from the part before
        elif begins_inside:
            points.append((times[i - 1], states[i - 1]))
        points += zip(own["time"], own["state"], strict=True)
        if len(points) % 2:
            points.append((times[i + 1], states[i + 1]))
    return _Passes(
        np.reshape([t for t, _ in points], (-1, 2)),
        np.reshape([state for _, state in points], (-1, 2, 6)),
    )


def _beta_angles(start: Start, passes: _Passes) -> Array:
    """Return the Sun's angle above the orbit's plane at the middle of each pass, in degrees."""
    normal = np.cross(passes.states[..., :3], passes.states[..., 3:]).sum(axis=1)
    sun = ephemeris.positions("sun", start.attractor, start.instant, passes.times.mean(axis=1))
    across = np.linalg.norm(np.cross(normal, sun), axis=1)
    return np.degrees(np.arctan2((normal * sun).sum(axis=1), across))
