"""Integrating a small force that has edges, such as sunlight at the shadow's.

A polynomial through the last dozen steps cannot follow such a force. Starting the stepper again
at each edge would double the steps, and uneven steps stop the errors from the high degrees of the
field cancelling. So the force stays out of the polynomial. Its two integrals over each step are
taken by Gauss's rule, between its edges, and added to the predicted state:

    Δv = ∫ a dt,    Δr = ∫ (t₁ - t) a dt.

The other forces are then evaluated on the true path, and the steps stay as they were. The same
integrals, backward from the step's end, complete the interpolant. What the bend in that path does
to the polynomial is left to `history`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..jit.addresses import following, link
from ..jit.compiling import inlined, outlined
from ..jit.lanes import greater, lesser
from ..terms import Term, call_event, linked, part, total
from ..vectors import (
    Array,
    State,
    dot,
    moved,
    norm,
    plus,
    read_vector,
    times,
    write_vector,
)
from . import history, roots
from .history import Arc
from .hooks import CHANGED, QUADRATURE_SIGNATURE, STEP_RECORD

# The further parts of a quadrature's term, after those that `hooks` names.
_FORCES, _EDGES, _RULE, _STEADY, _MEMORY = range(STEP_RECORD + 1, STEP_RECORD + 6)
# The memory has the end of the last arc: its time, its least distance to an edge, and its position.
_LAST_TIME, _MARGIN, _LAST_PLACE = range(3)

_INSET = (1 - 3**-0.5) / 2  # the distance of Gauss's two points from the ends of [0, 1]
_LEAST_ADVANCE = 1 / 32  # of a step; a graze that is briefer hardly changes the force
_SHARP = 3e-6  # how closely an edge is found, as a part of a step
_UNMOVED = 1e-6  # km; a path that moves less than this meets the edges as it did


class QuadratureRule(NamedTuple):
    """The resolution with which discontinuous forces are integrated."""

    sweep: float  # rad; the widest angle that a step may cover
    points: int  # of Gauss's rule between edges
    steady: float  # two points will do for a force that changes by less than this between them


def rule_for(size: float, rtol: float) -> QuadratureRule:
    """Return the rule for a discontinuous force, given its size over the central attraction's.

    The cubic that stands for the path errs by the fourth power of the angle that a step sweeps. The
    two-point rule for a steady force leaves out how the force bends that path. Only a sail or a
    tight `rtol` feels either.
    """
    ratio = 2.0 ** round(math.log2(max(size / rtol, 100)))  # rounded, so that orbits share a rule
    sweep = 0.75 * ratio**-0.25  # the cubic then costs under 3 mm a day
    return (
        QuadratureRule(sweep, 32, 0.0)
        if ratio > 1e7
        else QuadratureRule(sweep, 16 if ratio > 1e5 else 8, 1e-4)
    )


@cache
def _gauss_points(points: int) -> Array:
    """Return Gauss's nodes and weights on [0, 1] in the variable u, where t = 3u² - 2u³.

    The force may go as a root of the time from an edge, and is then smooth in u.
    """
    u, du = np.array(np.polynomial.legendre.leggauss(points)) / 2 + [[0.5], [0]]
    return np.column_stack([u**2 * (3 - 2 * u), 6 * u * (1 - u) * du])


def quadrature_term(forces: list[Term], rule: QuadratureRule) -> Term:
    """Return the quadrature of forces with edges. It has memory, so threads cannot share it."""
    edges, hook = [edge for term in forces for edge in term.edges], history.amendment_term()
    amendments, record = hook.parts[history.AMENDMENTS], hook.parts[history.RECORD]
    own = forces, edges, _gauss_points(rule.points), rule.steady, np.zeros(_LAST_PLACE + 3)
    return Term(add_quadrature, ([hook], amendments, record, *own))


@inlined
def _part_way(arc: Arc, s: float) -> State:
    """Return the state on the cubic that joins the ends, at a fraction of the time between them."""
    t0, start, t1, end = arc
    h, chord, rest = t1 - t0, plus(end[:3], -1.0, start[:3]), 1 - s
    bend = plus(times(s * rest * rest, start[3:]), -s * s * rest, end[3:])
    r = plus(plus(start[:3], s * s * (3 - 2 * s), chord), h, bend)
    v = plus(times(rest * (1 - 3 * s), start[3:]), s * (3 * s - 2), end[3:])
    return r + plus(v, 6 * s * rest * (1 / h), chord)


@inlined
def _state_on_arc(arc: Arc, t: float) -> State:
    """Return the state at a time, on the cubic that joins an arc's ends."""
    return _part_way(arc, (t - arc[0]) * (1 / (arc[2] - arc[0])))


@outlined
def _edge_at(arc: Arc, t: float, k: float, edge: int) -> float:
    """Return the distance to an edge at a time on an arc."""
    return call_event(t, _state_on_arc(arc, t), k, edge)


@inlined
def _first_bracket(
    arc: Arc, a: float, b: float, reach: float, k: float, edge: int
) -> roots.Bracket:
    """Return times and distances about an edge's first root between a and b, or two of one sign."""
    h, fa = arc[2] - arc[0], _edge_at(arc, a, k, edge)
    if abs(fa * h) > reach * abs(b - a):
        return a, fa, b, fa
    middle = (a + b) / 2
    f, fb = _edge_at(arc, middle, k, edge), _edge_at(arc, b, k, edge)
    # A distance that is so straight could turn only within _LEAST_ADVANCE of an end.
    if abs(fa + fb - 2 * f) < 2 * _LEAST_ADVANCE * abs(fb - fa):
        return (middle, f, b, fb) if (f < 0) == (fa < 0) else (a, fa, middle, f)
    while True:
        advance = h * greater(_LEAST_ADVANCE, abs(fa) / reach)  # no root can be nearer
        if not abs(advance) < abs(b - a) or a + advance == a:
            return a, fa, b, fb
        f = _edge_at(arc, a + advance, k, edge)
        if (f < 0) != (fa < 0):
            return a, fa, a + advance, f
        a, fa = a + advance, f


@outlined
def _first_root(arc: Arc, a: float, b: float, reach: float, k: float, edge: int) -> float:
    """Return the time just past an edge's first root between a and b, or else b."""
    before, fa, after, f = _first_bracket(arc, a, b, reach, k, edge)
    if (f < 0) == (fa < 0):
        return b
    side = math.copysign(1.0, fa - f)
    margin = _SHARP * abs((f - fa) / (after - before) * (arc[2] - arc[0]))
    if side * f > -margin:
        return after
    bracket, tries = (before, side * fa + margin / 2, after, side * f + margin / 2), 0
    while roots.is_open(bracket):
        t = roots.guess(bracket, tries)
        f = side * _edge_at(arc, t, k, edge)
        if -margin < f < 0:
            return t
        # Aim a little beyond the root, so that the first close guess is on the far side.
        bracket, tries = roots.narrowed(bracket, t, f + margin / 2), tries + 1
    return bracket[2]


@outlined
def _integrals(arc: Arc, a: float, b: float, k: float, data: int) -> tuple[State, State]:
    """Return the forces' Δr and Δv between a and b, and their next two integrals likewise."""
    low = high = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    rule, forces = part(data, _RULE), link(data, _FORCES)
    for i in range(0, len(rule), 2):
        t, weight = a + (b - a) * rule[i], (b - a) * rule[i + 1]
        dv, left = times(weight, total(t, _state_on_arc(arc, t), k, forces)), arc[2] - t
        low = moved(low, 1.0, times(left, dv) + dv)
        high = moved(high, left * left / 2, times(left / 3, dv) + dv)
    return low, high


@inlined
def _first_edge(arc: Arc, a: float, reach: float, k: float, edge: int) -> float:
    """Return the time just past the first edge after a, or else the arc's end."""
    b = arc[2]
    while edge:
        b, edge = _first_root(arc, a, b, reach, k, edge), following(edge)
    return b


@inlined
def _is_clear(arc: Arc, reach: float, k: float, data: int) -> bool:
    """Tell whether an arc meets no edge, given that an edge's distance changes by under `reach`.

    The least distance to an edge at the end of the last arc is remembered, which spares most steps
    the evaluation of the edges. That changes no result.
    """
    (t0, start, t1, end), memory, margin = arc, part(data, _MEMORY), 0.0
    if t0 == memory[_LAST_TIME]:
        x, y, z = plus(start[:3], -1.0, read_vector(memory, _LAST_PLACE))
        margin = memory[_MARGIN] - 2 * (abs(x) + abs(y) + abs(z)) - reach
    if not margin > 0:
        margin, edge, halfway = math.inf, link(data, _EDGES), _part_way(arc, 0.5)
        while edge:
            margin = lesser(abs(call_event((t0 + t1) / 2, halfway, k, edge)) - reach / 2, margin)
            edge = following(edge)
    memory[_LAST_TIME], memory[_MARGIN] = t1, margin
    write_vector(memory, _LAST_PLACE, end[:3])
    return margin > 0


@linked(QUADRATURE_SIGNATURE)
def add_quadrature(t0: float, start: State, t1: float, end: State, k: float, data: int) -> State:
    """Return the state `end`, plus what the discontinuous forces add on the way from `start`."""
    if t0 == t1:
        return end
    arc, h, forces = (t0, start, t1, end), t1 - t0, link(data, _FORCES)
    speed2 = greater(dot(start[3:], start[3:]), dot(end[3:], end[3:]))
    if 2 * speed2 * speed2 * dot(start[:3], start[:3]) < k * k:  # the edges may outrun a slow body
        speed2 = k / norm(start[:3])
    reach = 2 * math.sqrt(speed2) * abs(h)
    clear = _is_clear(arc, reach, k, data)
    b = t1 if clear else _first_edge(arc, t0, reach, k, link(data, _EDGES))
    if b == t1:
        first = total(t0 + _INSET * h, _part_way(arc, _INSET), k, forces)
        if dot(first, first) == 0:  # it is off, and comes on only at an edge
            part(data, STEP_RECORD)[CHANGED] = False
            return end
        second = total(t1 - _INSET * h, _part_way(arc, 1 - _INSET), k, forces)
        change, both = plus(second, -1.0, first), plus(second, 1.0, first)
        if not dot(change, change) > part(data, _STEADY)[0] ** 2 * dot(first, first):
            part(data, STEP_RECORD)[CHANGED] = False
            dr = times(h * h / 4, plus(both, 2 * _INSET - 1, change))
            return moved(end, 1.0, dr + times(h / 2, both))
    return _add_between_edges(arc, b, clear, reach, k, data)


@outlined
def _add_between_edges(arc: Arc, b: float, clear: bool, reach: float, k: float, data: int) -> State:
    """Return the end of an arc plus the integrals of a force that changes, and record them.

    `b` is the time of the first edge, or else of the end.
    """
    (t0, start, t1, end), edges = arc, link(data, _EDGES)
    for again in range(2):  # the force moves the path, and so the edges
        a = t0
        low = high = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        while a != t1:
            if (again or a != t0) and not clear:
                b = _first_edge(arc, a, reach, k, edges)
            more = _integrals(arc, a, b, k, data)
            a, low, high = b, moved(low, 1.0, more[0]), moved(high, 1.0, more[1])
        if norm(low[:3]) < _UNMOVED:
            break
        arc = t0, start, t1, moved(end, 1.0, low)
    history.record_change(part(data, STEP_RECORD), arc, low, high, k, link(data, _FORCES))
    return moved(end, 1.0, low)
