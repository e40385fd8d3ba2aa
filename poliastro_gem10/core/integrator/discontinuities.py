"""Integrating a small force that has edges, such as sunlight at the shadow's.

A polynomial through the last dozen steps cannot follow such a force. Starting the stepper again
at each edge would double the steps, and uneven steps stop the errors from short waves in the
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

from ..jit.calls import following, link
from ..jit.compiling import inlined, outlined
from ..terms import Term, call_event, linked, part, total
from ..vectors import Array, State, dot, moved, norm, plus, times, write_state
from . import history, roots
from .loop import CHANGED, KICK, NOTES

_FORCES, _EDGES, _RULE, _STEADY = range(NOTES + 1, NOTES + 5)  # the other parts of `kick` as a term

_INSET = (1 - 3**-0.5) / 2  # of Gauss's two points from the ends of [0, 1]
_LEAST_ADVANCE = 1 / 32  # of a step; a graze that is briefer hardly changes the force
_SHARP = 1e-4  # how closely an edge is found, against the advance that passed it
_UNMOVED = 1e-6  # km; a path that moves less than this meets the edges as it did

Arc = tuple[float, State, float, State]  # time and state at each end


class Care(NamedTuple):
    """How closely a kick is taken."""

    sweep: float  # rad; the widest of a step
    points: int  # of Gauss's rule between edges
    steady: float  # two points will do for a force that changes by less than this between them


def care_for(size: float, rtol: float) -> Care:
    """Return the care that a force needs, given its size over the central term's.

    The cubic that stands for the path errs by the fourth power of the sweep. The short cut for a
    steady force leaves out how it bends that path. Only a sail or a tight `rtol` feels either.
    """
    burden = 2.0 ** round(math.log2(max(size / rtol, 100)))  # in steps, so that orbits can share it
    sweep = burden**-0.25
    return Care(sweep, 32, 0.0) if burden > 1e7 else Care(sweep, 16 if burden > 1e5 else 8, 1e-4)


@cache
def _rule(points: int) -> Array:
    """Return Gauss's nodes and weights on [0, 1] in the variable u, where t = 3u² - 2u³.

    The force may go as a root of the time from an edge, and is then smooth in u.
    """
    u, du = np.array(np.polynomial.legendre.leggauss(points)) / 2 + [[0.5], [0]]
    return np.column_stack([u**2 * (3 - 2 * u), 6 * u * (1 - u) * du])


def term_for(forces: list[Term], care: Care) -> Term:
    """Return the kick of forces with edges. It keeps notes, so it serves one flight at a time."""
    edges, reckon = [edge for term in forces for edge in term.edges], history.term_for(forces)
    amendments, notes = reckon.parts[history.AMENDMENTS], reckon.parts[history.NOTES]
    return Term(kick, ([reckon], amendments, notes, forces, edges, _rule(care.points), care.steady))


@inlined
def _along(arc: Arc, t: float) -> State:
    """Return the state on the cubic that joins the ends."""
    t0, start, t1, end = arc
    inverse = 1 / (t1 - t0)
    s, chord = (t - t0) * inverse, times(inverse, plus(end[:3], -1.0, start[:3]))
    early, late = plus(start[3:], -1.0, chord), plus(end[3:], -1.0, chord)
    r = plus(start[:3], t - t0, plus(plus(chord, (1 - s) ** 2, early), s * (s - 1), late))
    return r + plus(plus(chord, (1 - s) * (1 - 3 * s), early), s * (3 * s - 2), late)


@outlined
def _first_root(arc: Arc, a: float, b: float, reach: float, k: float, edge: int) -> float:
    """Return the time just past an edge's first root between a and b, or else b."""
    h = arc[2] - arc[0]
    fa = call_event(a, _along(arc, a), k, edge)
    side = math.copysign(1.0, fa)
    while True:
        if abs(fa * h) > reach * abs(b - a):
            return b
        advance = h * max(_LEAST_ADVANCE, abs(fa) / reach)  # no root can be nearer
        t = a + advance if abs(advance) < abs(b - a) and a + advance != a else b
        f = call_event(t, _along(arc, t), k, edge)
        if side * f < 0:
            break
        if t == b:
            return b
        a, fa = t, f
    margin = _SHARP * abs(f)
    bracket, tries = (a, side * fa + margin / 2, t, side * f + margin / 2), 0
    while roots.is_open(bracket):
        t = roots.guess(bracket, tries)
        f = side * call_event(t, _along(arc, t), k, edge)
        if -margin < f < 0:
            return t
        # Aim a little beyond the root, so that the first close guess is on the far side.
        bracket, tries = roots.narrowed(bracket, t, f + margin / 2), tries + 1
    return bracket[2]


@outlined
def _integrals(arc: Arc, a: float, b: float, k: float, data: int) -> tuple[State, State]:
    """Return Δr and Δv, and the next two integrals in the same order."""
    low = high = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    rule, forces = part(data, _RULE), link(data, _FORCES)
    for i in range(0, len(rule), 2):
        t, weight = a + (b - a) * rule[i], (b - a) * rule[i + 1]
        dv, left = times(weight, total(t, _along(arc, t), k, forces)), arc[2] - t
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


@linked(KICK)
def kick(t0: float, start: State, t1: float, end: State, k: float, data: int) -> State:
    """Return `end` with what the forces add to it on the way from `start`."""
    if t0 == t1:
        return end
    arc, h, forces, edges = (t0, start, t1, end), t1 - t0, link(data, _FORCES), link(data, _EDGES)
    speed2 = max(dot(start[3:], start[3:]), dot(end[3:], end[3:]), k / norm(start[:3]))
    reach, notes = 2 * math.sqrt(speed2) * abs(h), part(data, NOTES)
    early, late, middle = t0 + _INSET * h, t1 - _INSET * h, t0 + h / 2

    clear, edge, halfway = True, edges, _along(arc, middle)
    while edge and clear:
        clear, edge = not abs(call_event(middle, halfway, k, edge)) < reach / 2, following(edge)
    b = t1 if clear else _first_edge(arc, t0, reach, k, edges)
    if b == t1:
        first = total(early, _along(arc, early), k, forces)
        second = total(late, _along(arc, late), k, forces)
        change, both = plus(second, -1.0, first), plus(second, 1.0, first)
        if not dot(change, change) > part(data, _STEADY)[0] ** 2 * dot(first, first):
            notes[CHANGED] = False
            dr = times(h * h / 4, plus(both, 2 * _INSET - 1, change))
            return moved(end, 1.0, dr + times(h / 2, both))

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
    notes[CHANGED] = True
    write_state(notes, history.START, start)
    write_state(notes, history.END, arc[3])
    write_state(notes, history.MOMENTS, low)
    write_state(notes, history.MOMENTS + 6, high)
    return moved(end, 1.0, low)
