"""A rough fit to a whole track, reached through ever longer pieces of it.

Least squares converges only from nearby, and the orbit of one piece is near enough for a piece
that is some times longer. If it is not, a shorter one is tried. A coefficient keeps its given value
until a piece shows clearly that this is wrong, which it does long before the orbit is lost.
"""

import math
from typing import Any

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.orbits import constants_of, state_of
from ..environment.timescales import elapsed, shifted
from ..errors import PropagationError
from .diagnostics import is_wild
from .dynamics import Dynamics
from .initial_orbit import first_states
from .least_squares import HITS_THE_GROUND, Problem, Solution, cause_of
from .observations import Track

_GROWTH, _MOST_SETBACKS = 6, 4
_ROUGH_RTOL, _ROUGH_KM, _ROUGH_SHARE = 1e-8, 1e-3, 0.2
_UNEVEN = 2  # a piece may leave this many times the RMS of the whole
_SOUND = 8  # points that fit well show that the first state was right
_LOST = 0.03  # of the distance from the centre: a piece that is so far off has failed
# A coefficient is freed if a step in it would move the positions this many times further than
# the RMS that would be left, with at least so many degrees of freedom.
_CLEAR, _FEWEST_SPARE = 2, 4


class _Final(PropagationError):
    """A failure that another first state would not mend."""


def rough_fit(model: Dynamics, track: Track, guess: Any, to_beat: float = math.inf) -> Solution:
    """Return a fit to the whole track whose x is that at the track's epoch.

    The search is given up once it is clear that it would leave over `to_beat` km RMS.
    """
    if guess is not None:
        return _extended(model, track, *_from_guess(model, track, guess), to_beat)
    found, errors = [], []
    for i, j, state in first_states(track, constants_of(model.attractor).k):
        try:
            found.append(_extended(model, track, track.times[i], slice(i, j + 1), state, to_beat))
        except _Final:
            raise
        except PropagationError as error:
            errors.append(error)
            continue
        if not is_wild(found[-1]):
            break
    if not found:
        raise errors[0]
    return min(found, key=lambda solution: solution.rms)


def clearly_wrong(solution: Solution, noise: float = 0.0) -> Any:
    """Return a mask of the state and of each coefficient that the positions clearly change.

    What a step would leave is taken for an error of the forces, which does not average out.
    """
    inverse, count = solution.derivatives.inverse()[6:], len(solution.residuals)
    moves = np.abs(inverse @ solution.removable) / np.linalg.norm(inverse, axis=1) / count**0.5
    clear = moves > _CLEAR * (solution.least_rms + noise)
    return np.append([True] * 6, clear & (solution.spare >= _FEWEST_SPARE))


def _from_guess(model: Dynamics, track: Track, guess: Any) -> tuple[float, slice, Array]:
    """Return the time of the point that is nearest to a guess, those around it, and its state."""
    times, offset = track.times, float(elapsed(track.epoch, guess.epoch))
    start = times[np.abs(times - offset).argmin()]
    propagator = model.propagator(state_of(guess)[0], track.epoch, offset, _ROUGH_RTOL)
    if (trajectory := propagator.sample(np.array(start - offset))).impact:
        raise PropagationError(HITS_THE_GROUND)
    state = trajectory.states[0]
    turn = float(np.linalg.norm(state[:3]) / np.linalg.norm(state[3:]))
    return (
        start,
        _piece_within(times, start, max(turn, np.unique(np.abs(times - start))[:3][-1])),
        state,
    )


def _extended(
    model: Dynamics, track: Track, start: float, rows: slice, state: Array, to_beat: float
) -> Solution:
    """Fit some rows from a state at the time `start`, and then more and more of them."""
    times, x = track.times, np.r_[state, model.given]
    fitted, sound, setbacks = None, None, 0
    while True:
        piece = track.rows(rows)
        whole = len(piece.times) == len(times)
        try:
            problem = Problem(model, piece, start, _ROUGH_RTOL)
            solution = _fit_piece(problem, x, to_beat if whole else _UNEVEN * to_beat)
        except _Final:
            raise
        except PropagationError as error:
            setbacks += 1
            fewer = _grown(times, start, fitted, _GROWTH ** (0.5**setbacks)) if fitted else rows
            shorter = len(times[fewer]) < len(piece.times)
            if setbacks > _MOST_SETBACKS or not (shorter or "cd" in model.names):
                raise _unfitted_piece_error(error, sound) from error
            if shorter:
                rows = fewer
            else:  # across a gap, too much drag is the likeliest cause
                x[6 + model.names.index("cd")] /= 3
            continue
        if whole:
            return solution._replace(x=np.r_[solution.states[0], solution.x[6:]])
        if len(piece.times) >= _SOUND and not is_wild(solution):
            sound = piece
        x, fitted, rows = solution.x, rows, _grown(times, start, rows, _GROWTH)


def _fit_piece(problem: Problem, x: Array, to_beat: float) -> Solution:
    tolerance = _ROUGH_KM * max(1.0, np.ptp(problem.track.times) / DAY) ** 2

    def free(solution: Solution) -> Any:
        if solution.least_rms > _LOST * solution.distance:
            raise PropagationError(f"it stays {solution.least_rms:.4g} km RMS from them")
        return clearly_wrong(solution, tolerance)

    solution = problem.solve(x, tolerance, _ROUGH_SHARE, free)
    if solution.least_rms > to_beat + 3 * tolerance:
        raise _Final("it is beaten by the fit in another frame")
    return solution


def _unfitted_piece_error(error: PropagationError, sound: Track | None) -> PropagationError:
    """Return the error of a search, in which `sound` is the longest piece that fitted well."""
    if sound is None:
        return PropagationError(cause_of(error))
    first, last = (shifted(sound.epoch, t) for t in sound.times[[0, -1]])
    return _Final(
        f"{cause_of(error)}, though those from {first.isot} up to {last.isot} "
        f"{last.scale.upper()} fit one orbit"
    )


def _grown(times: Array, centre: float, rows: slice, factor: float) -> slice:
    """Return the rows that reach some times further from the centre, and at least one more."""
    nearest = np.abs(np.delete(times, rows) - centre).min()
    return _piece_within(times, centre, max(factor * np.abs(times[rows] - centre).max(), nearest))


def _piece_within(times: Array, centre: float, reach: float) -> slice:
    inside = np.flatnonzero(np.abs(times - centre) <= reach)
    return slice(inside[0], inside[-1] + 1)
