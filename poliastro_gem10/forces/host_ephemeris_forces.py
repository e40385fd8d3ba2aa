"""Compiled twins of the host's ``third_body`` and ``radiation_pressure``.

Each takes the body's path as a function of ``t0``. The host's ``build_ephem_interpolant`` returns
SciPy's linear ``interp1d`` for that, whose knots the twins read. With any other function there is
no twin. The path has a corner at each knot, so the steps are kept as short as for a user's force:
long ones would cost centimetres a day.

The host's sunlight is all or nothing. Its Sun is a point, so the shadow is one cone, which touches
the attractor's sphere. That cone is the force's edge.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..core.clock import FREE_CLOCK, Clock, reading
from ..core.jit.addresses import call_python
from ..core.jit.compiling import inlined, outlined
from ..core.terms import Term, acceleration, event, part
from ..core.vectors import Array, State, Vector, dot, norm, plus, times

# The parts of each term. The PLACES are all the knots' x, then their y, then their z.
_NUMBERS, _CLOCK, _KNOTS, _PLACES, _REFUSAL = range(5)
# Knots come from Julian dates, and so may miss the end of the span by this many seconds.
_DATE_ROUNDING = 1e-4


@outlined
def _place_on_path(t: float, data: int) -> Vector:
    """Return the body's position, on the straight line between two knots."""
    t0, knots, places = reading(part(data, _CLOCK), t), part(data, _KNOTS), part(data, _PLACES)
    count = len(knots)
    low, high = 0, count - 1
    if t0 < knots[low] - _DATE_ROUNDING or t0 > knots[high] + _DATE_ROUNDING:
        call_python(data, _REFUSAL)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if knots[middle] < t0 else (low, middle)
    before = places[low], places[count + low], places[2 * count + low]
    after = places[high], places[count + high], places[2 * count + high]
    return plus(before, (t0 - knots[low]) / (knots[high] - knots[low]), plus(after, -1.0, before))


@acceleration
def _third_body(t: float, state: State, k: float, data: int) -> Vector:
    gm, body = part(data, _NUMBERS)[0], _place_on_path(t, data)
    apart = plus(body, -1.0, state[:3])
    return plus(times(gm / norm(apart) ** 3, apart), -gm / norm(body) ** 3, body)


@inlined
def _distance_from_shadow(r: Vector, star: Vector, radius: float) -> float:
    """Return about how far a point is from the shadow or the sphere, which is negative inside."""
    r2, inverse = dot(r, r), 1 / norm(star)
    behind, sine = -dot(r, star) * inverse, radius * inverse
    to_cone = math.sqrt(max(r2 - behind**2, 0.0) * (1 - sine**2)) - radius - behind * sine
    # The cone goes on past where it touches the sphere, but the shadow does not.
    return min(to_cone + 1.5 * max(-radius * sine - behind, 0.0), math.sqrt(r2) - radius)


@event
def _shadow_edge(t: float, state: State, k: float, data: int) -> float:
    return _distance_from_shadow(state[:3], _place_on_path(t, data), part(data, _NUMBERS)[1])


@acceleration
def _radiation_pressure(t: float, state: State, k: float, data: int) -> Vector:
    (strength, radius), star = part(data, _NUMBERS), _place_on_path(t, data)
    is_lit = _distance_from_shadow(state[:3], star, radius) > 0
    return times(-strength / norm(star) ** 3 if is_lit else 0.0, star)


def third_body_twin(gm: float, path: Any) -> Term | None:
    """Return the term of the host's ``third_body``, or None if `path` must be called."""
    if (knots := _knots_of(path)) is None:
        return None
    refusal = partial(_refuse_time, "third_body", knots[0])
    return Term(_third_body, (gm, FREE_CLOCK, *knots, refusal))


def radiation_twin(strength: float, radius: float, path: Any) -> Term | None:
    """Return the term of the host's ``radiation_pressure``, or None if `path` must be called.

    In the light, the force is `strength` over the square of the star's distance.
    """
    if (knots := _knots_of(path)) is None:
        return None
    if not 0 < radius < (nearest := float(np.linalg.norm(knots[1], axis=0).min())):
        return None
    refusal = partial(_refuse_time, "radiation_pressure", knots[0])
    parts = (strength, radius), FREE_CLOCK, *knots, refusal
    edges = (Term(_shadow_edge, parts),)
    return Term(_radiation_pressure, parts, edges, size=abs(strength) / nearest**2)


def twin_on_clock(twin: Term, clock: Clock) -> Term:
    """Return one of these twins, and its edge, with the path's time from another clock."""
    parts = *twin.parts[:_CLOCK], clock, *twin.parts[_CLOCK + 1 :]
    return twin._replace(parts=parts, edges=tuple(Term(one.function, parts) for one in twin.edges))


def _knots_of(path: Any) -> tuple[Array, Array] | None:
    """Return the times and the (3, n) positions of a linear ``interp1d`` that keeps to its span."""
    kind = type(path)
    if kind.__name__ != "interp1d" or not kind.__module__.startswith("scipy."):
        return None
    if vars(path).get("_kind") != "linear" or not path.bounds_error:
        return None
    knots, places = path.x, np.moveaxis(path.y, path.axis, -1)
    if places.shape != (3, len(knots)) or places.dtype != float or len(knots) < 2:
        return None
    if not (np.diff(knots) > 0).all():
        return None
    return np.ascontiguousarray(knots, float), np.ascontiguousarray(places)


def _refuse_time(name: str, knots: Array) -> None:
    raise ValueError(
        f"the interpolant of {name} is needed outside its range, which is from t0 = {knots[0]:.4f} "
        f"to {knots[-1]:.4f} s: build it for the whole span, or use ThirdBody and "
        "RadiationPressure, which need none"
    )
