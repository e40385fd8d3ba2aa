"""The state that best follows SGP4's positions over the last days.

A set holds SGP4's own mean elements, and SGP4 leaves out most of the field. Its state at any one
time is therefore off by some hundred metres and some dm/s, which a propagation would turn into tens
of kilometres a day. Over days those errors average out. So our orbit is fitted to SGP4's positions
over the last days, each taken from the nearest set. A set is itself fitted to the days before its
epoch, so no position is taken from beyond the newest.

The drag among the forces is seldom just what the sets show, and may be missing. That difference
would bend the fitted path, and spoil its end, which is the state that is wanted. So an *empirical
acceleration*, constant and along the velocity, is fitted too and then thrown away. One that is too
small to be real is left out, since it would add more noise than it removes.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ... import host
from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.frames import teme_to_gcrs
from ...environment.orbits import Start
from ...environment.timescales import to_instant
from ...errors import PropagationError
from ...forces.entry import resolve
from ...forces.force_model import ForceModel
from ...forces.protocol import CompiledForce
from ...forces.thrust import ALONG_VELOCITY, Thrust
from ..dynamics import Dynamics
from ..least_squares import Problem, Solution
from ..observations import Track
from .sets import ElementSet

SPAN = 3 * DAY  # a shorter span averages out less of SGP4's error, and a longer one gains nothing
# In km along the track over the span: the bend by which SGP4's own errors may pass for an
# acceleration, and the most that the decay may give before it is too unsteady for so long a span.
_LEAST_BEND, _MOST_BEND = 5.0, 100.0
_DISAGREEMENT = 3  # times the RMS that one set leaves
_POINTS, _FEWEST_POINTS = 16, 48  # a revolution, and in SPAN
_UNIT = 1e-10  # km/s², of the empirical acceleration
_GROWTH = 4  # of the span, from each piece of the fit to the next
_RTOL, _KM, _SHARE = 1e-8, 1e-3, 0.005  # the integrator's tolerance, and the two of `Problem.solve`


class _Empirical(CompiledForce):
    """A constant acceleration along the velocity, in units of _UNIT."""

    def __init__(self, epoch: Any, along: float = 0.0) -> None:
        term = Thrust(0.0, 1 / _UNIT, np.array([along, 0, 0]), ALONG_VELOCITY).term()
        super().__init__(Start.of(epoch), [term], {"along": along})


class StateFit(NamedTuple):
    """A solved problem, whose unknowns are the state and perhaps the empirical acceleration."""

    problem: Problem
    solution: Solution

    @property
    def acceleration(self) -> float:
        """The acceleration along the velocity that the sets show beyond the forces, in km/s²."""
        return float(self.solution.x[6:].sum()) * _UNIT

    def moved(self, state: Array, forces: ForceModel) -> "StateFit":
        """Return the same fit with the residuals of a slightly different state and forces."""
        x, track = np.r_[state, self.solution.x[6:]], self.problem.track
        problem = Problem(_dynamics(forces, track, len(x) > 6), track, 0.0, _RTOL)
        return StateFit(problem, problem.evaluate(x, self.solution.derivatives))


def bend(acceleration: float, span: float) -> float:
    """Return by how many km an acceleration along the velocity moves a satellite in a span."""
    return 1.5 * abs(acceleration) * span**2


def span_for(newest: ElementSet) -> float:
    """Return over how many seconds the state is fitted."""
    bent = bend(newest.acceleration, SPAN) if newest.meets_atmosphere else 0
    return min(max(SPAN / math.sqrt(max(bent / _MOST_BEND, 1)), newest.period), SPAN)


def fit_state(sets: list[ElementSet], forces: ForceModel) -> StateFit:
    """Fit the state to the recent sets, or to the newest alone if they do not agree."""
    newest, span = sets[-1], span_for(sets[-1])
    alone = _fit_to_track(_sgp4_track([newest], span), forces, newest)
    if len(sets) > 1:
        with suppress(PropagationError):
            together = _fit_to_track(_sgp4_track(sets, span), forces, newest)
            if together.solution.rms < _DISAGREEMENT * alone.solution.rms:
                return together
    return alone


def _fit_to_track(track: Track, forces: ForceModel, newest: ElementSet) -> StateFit:
    """Fit the state to a track's last points, with an empirical acceleration if one is needed."""
    vectors, span = newest.states(np.zeros(1)).reshape(2, 3), -track.times[0]
    state = teme_to_gcrs(to_instant(track.epoch), np.zeros(2), vectors).ravel()
    if newest.is_far:  # SGP4's errors there would pass for a huge acceleration
        return _in_pieces(_dynamics(forces, track, False), track, state, span / _GROWTH, span)
    empirical = _dynamics(forces, track, True)
    fit = _in_pieces(empirical, track, np.r_[state, 0], min(newest.period, span), span)
    x, bent = fit.solution.x, bend(fit.acceleration, span)
    if bent < _LEAST_BEND:
        return _in_pieces(_dynamics(forces, track, False), track, x[:6], span, span)
    if bent > 2 * _MOST_BEND:  # the drag among the forces is far too strong
        span = max(span * math.sqrt(_MOST_BEND / bent), newest.period)
        return _in_pieces(empirical, track, x, span, span)
    return fit


def _dynamics(forces: ForceModel, track: Track, empirical: bool) -> Dynamics:
    if not empirical:
        return Dynamics(host.Earth, forces, [])
    return Dynamics(host.Earth, ForceModel([*forces, resolve(_Empirical(track.epoch))]), ["along"])


def _sgp4_track(sets: list[ElementSet], span: float) -> Track:
    """Return SGP4's positions over a span up to the newest epoch, each from the nearest set."""
    newest, epoch = sets[-1], sets[-1].date()
    count = math.ceil(span * max(_POINTS / newest.period, _FEWEST_POINTS / SPAN))
    times = np.linspace(-span, 0, count + 1)
    epochs = np.array([one.since(newest) for one in sets])
    owners = ((epochs[1:] + epochs[:-1]) / 2).searchsorted(times)
    r = np.vstack([one.states(times[owners == i] - epochs[i])[:, :3] for i, one in enumerate(sets)])
    return Track(epoch, times, teme_to_gcrs(to_instant(epoch), times, r), np.arange(len(times)))


def _in_pieces(model: Dynamics, track: Track, x: Array, first: float, span: float) -> StateFit:
    """Fit ever longer pieces back from the epoch, from the `first` seconds up to `span`."""
    while True:
        rows = slice(int(track.times.searchsorted(-first)), None)
        problem = Problem(model, track.rows(rows), 0.0, _RTOL)
        solution = problem.solve(x, _KM * max(1, first / DAY) ** 2, _SHARE)
        if first >= span:
            return StateFit(problem, solution)
        x, first = solution.x, min(_GROWTH * first, span)
