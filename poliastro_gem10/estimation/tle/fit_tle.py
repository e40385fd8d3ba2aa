"""`fit_tle`: the orbit that two-line sets stand for, in the forces that it will be propagated with.

A set holds SGP4's own mean elements, and SGP4 leaves out most of the field. Its state at any one
time is therefore off by some hundred metres and some dm/s, which a propagation would turn into tens
of kilometres a day. Over days those errors average out. So our orbit is fitted to SGP4's positions
over the last days, each taken from the nearest set. A set is itself fitted to the days before its
epoch, so no position is taken from beyond the newest.

The drag among the forces is seldom just what the sets show, and may be missing. That difference
would bend the fitted path, and spoil its end, which is the state that is wanted. So a steady push
along the path is fitted too, and then thrown away. A push that is too small to be real is left
out, since it would add more noise than it removes.

Coefficients need a longer time than the state does. They come from the whole history: from its
`decay` where that is clear, and else from its positions.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from astropy import units as u

from ... import host
from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.frames import teme_to_gcrs
from ...environment.orbits import Start
from ...environment.timescales import to_instant
from ...errors import PropagationError, told_once, warn
from ...forces.entry import resolve
from ...forces.force_model import ForceModel
from ...forces.protocol import CompiledForce, Force
from ...forces.thrust import ALONG_VELOCITY, Thrust
from ...propagation.orbit_axes import over_time
from .. import diagnostics
from ..dynamics import Dynamics, to_names
from ..fit_orbit import OrbitFit
from ..least_squares import Problem, Solution, cause_of
from ..observations import Track
from .drag_coefficient import matching_cd
from .manoeuvres import last_manoeuvre
from .sets import ElementSet
from .two_line_format import read_sets

# A shorter span averages out less of SGP4's error, and a longer one gains nothing.
_SPAN, _LONGEST = 3 * DAY, 30 * DAY
# In km along the path over the span: the bend by which SGP4's own errors may pass for a push, and
# the most that the decay may give, beyond which it is too unsteady and the span is shortened.
_LEAST_BEND, _MOST_BEND = 5.0, 100.0
_DISAGREEMENT = 3  # times the RMS that one set leaves
_POINTS = 16  # a revolution
_PUSH = 1e-10  # km/s²
_GROWTH = 4  # from each piece of the fit to the next
_RTOL, _KM, _SHARE = 1e-8, 1e-3, 0.02
# In km. A set's a is uncertain by some metres, and by what the orbit loses in _BLUR.
_LEAST_DECAY, _CLEAR_DECAY, _BLUR = 0.02, 0.2, 0.3 * DAY


class _Push(CompiledForce):
    """A steady acceleration along the velocity, in units of _PUSH."""

    def __init__(self, epoch: Any, push: float = 0.0) -> None:
        term = Thrust(0.0, 1 / _PUSH, np.array([push, 0, 0]), ALONG_VELOCITY).term()
        super().__init__(Start.of(epoch), [term], {"push": push})


@told_once()
def fit_tle(
    lines: Any, forces: Sequence[Force] | None = None, *, estimate: Sequence[str] = ()
) -> OrbitFit:
    """Fit an orbit to a two-line element set (TLE), or to a history of them.

    A set holds the mean elements of the SGP4 theory, which are no state to propagate from. So the
    orbit is fitted to the positions that SGP4 gives for the last days. It is only as good as the
    sets: to about a kilometre in low orbit, and several far out.

    Parameters
    ----------
    lines : str, sequence of str, path or open file
        One set, or several of one satellite in any order, with or without name lines. Of a
        history, the last 30 days are used, and only the sets after its last manoeuvre.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default. They may be built from any epoch. For a function of
        your own, ``t0`` counts from the epoch of the newest set. For a propagation of more than
        hours, add `Drag` below about 800 km, and the Sun and the Moon above about 2000 km.
    estimate : sequence of str, optional
        The coefficients to fit beside the state: ``"cd"`` for that of the `Drag` among the forces,
        and ``"cr"`` for that of the `RadiationPressure`. Three weeks of sets, with
        ``Drag(weather=space_weather())``, give a good ``cd``.

    Returns
    -------
    OrbitFit
        Its ``orbit`` is at the epoch of the newest set, and its ``forces`` are ready to propagate
        it. Its ``residuals`` are SGP4's positions less the fitted ones, over the last days.

    Raises
    ------
    ValueError
        For a damaged set, sets of two satellites, or a set that SGP4 rejects, with its line.
    PropagationError
        If the fit does not converge.

    Warns
    -----
    GravityWarning
        If the sets show a manoeuvre, the fit is poor, or a coefficient is uncertain or negative.
    """
    if isinstance(forces, str):
        raise TypeError("the second argument is the forces: pass fit_tle([line1, line2])")
    given, names = ForceModel.of(forces), to_names(estimate)
    given.check_attractor(EARTH)
    sets = read_sets(lines)
    epoch = sets[-1].date()
    # The sets after a burn tell of the orbit after it, however far back SGP4 is run.
    model = Dynamics(host.Earth, given.only(lambda entry: not entry.thrust), names)
    sets = _since_manoeuvre(sets, given.thrusts(to_instant(epoch)))

    try:
        solution, coefficients, errors = _fit(model, sets)
    except PropagationError as error:
        raise PropagationError(
            f"the fit to the sets does not converge: {cause_of(error)}. Check the forces, above "
            "all the area over mass of a Drag, or pass the newest set alone"
        ) from error
    if diagnostics.is_wild(solution):
        warn(
            f"The fit leaves {solution.rms:.3g} km RMS from SGP4, so the start may be as far off: "
            "add the forces that are missing, such as the Sun and the Moon on a high orbit, or "
            "leave out a faulty set."
        )

    covariance = np.pad(diagnostics.covariance(solution)[:6, :6], (0, len(names)))
    covariance[6:, 6:], fitted = errors, iter(model.forces(coefficients))
    times = _times(sets[-1], _span_for(sets[-1]))[-len(solution.states) :]
    return OrbitFit(
        model.orbit(solution.x, epoch),
        [(entry if entry.thrust else next(fitted)).at_epoch(epoch) for entry in given],
        solution.rms * 1e3 * u.m,
        over_time(times, solution.states, {"SGP4 less fitted": solution.residuals}, 1e3 * u.m),
        covariance,
    )


def _fit(model: Dynamics, sets: list[ElementSet]) -> tuple[Solution, Array, Array]:
    """Return the fit of the state, the coefficients and their covariance."""
    newest, span = sets[-1], _span_for(sets[-1])
    solution, whole = _state_from(sets, model.forces()), max(span, newest.since(sets[0]))
    if not model.names:
        return solution, np.zeros(0), np.zeros((0, 0))

    decay = (sets[0].mean_orbit(newest.since(sets[0]) - whole) or sets[0].mean).a - newest.mean.a
    if decay < _CLEAR_DECAY:
        long = _fitted(model, _track(sets, whole), np.r_[solution.x[:6], model.given], span, whole)
        _check_coefficients(long, model.names, decay, len(sets))
        coefficients, errors = long.x[6:], diagnostics.covariance(long)[6:, 6:]
    elif model.names == ["cd"]:
        orbit = model.orbit(solution.x, newest.date())
        coefficients = np.array([matching_cd(model, orbit, whole, decay)])
        errors = np.diag(coefficients * _BLUR / whole) ** 2
    else:
        raise ValueError(
            f"these sets cannot determine cr, since a decay of {decay:.2g} km hides what the "
            "sunlight does: leave it out of estimate"
        )
    return _state_from(sets, model.forces(coefficients)), coefficients, errors


def _state_from(sets: list[ElementSet], forces: ForceModel) -> Solution:
    """Fit the state to the recent sets, or to the newest alone if they do not agree."""
    newest, span = sets[-1], _span_for(sets[-1])
    alone = _state_on(_track([newest], span), forces, newest)
    if len(sets) > 1:
        with suppress(PropagationError):
            together = _state_on(_track(sets, span), forces, newest)
            if together.rms < _DISAGREEMENT * alone.rms:
                return together
    return alone


def _state_on(track: Track, forces: ForceModel, newest: ElementSet) -> Solution:
    """Fit the state to a track's last points, with a push if one is needed."""
    vectors, span = newest.states(np.zeros(1)).reshape(2, 3), -track.times[0]
    state = teme_to_gcrs(to_instant(track.epoch), np.zeros(2), vectors).ravel()
    pushed = Dynamics(host.Earth, ForceModel([*forces, resolve(_Push(track.epoch))]), ["push"])
    solution = _fitted(pushed, track, np.r_[state, 0], newest.period, span)
    bend = 1.5 * abs(solution.x[6]) * _PUSH * span**2
    if bend < _LEAST_BEND:
        return _fitted(Dynamics(host.Earth, forces, []), track, solution.x[:6], span, span)
    if bend > 2 * _MOST_BEND:  # the drag among the forces is far too strong
        span = max(span * math.sqrt(_MOST_BEND / bend), newest.period)
        return _fitted(pushed, track, solution.x, span, span)
    return solution


def _since_manoeuvre(sets: list[ElementSet], burns: list[Thrust]) -> list[ElementSet]:
    """Return the recent sets since the last burn, whether it is among the forces or is found."""
    ended = max((one.end for one in burns if one.end < 0), default=-math.inf)
    sets = [one for one in sets if (one.epoch - sets[-1].epoch) * DAY >= max(-_LONGEST, ended)]
    if not (found := last_manoeuvre(sets)):
        return sets
    before, after = sets[found.after - 1 : found.after + 1]
    warn(
        f"There is a manoeuvre of about {1000 * found.dv:.2g} m/s, or a faulty set, between "
        f"{before.date().isot[:16]} and {after.date().isot[:16]} UTC (lines {before.line} and "
        f"{after.line}). The fit uses only what comes after it: {len(sets) - found.after} of "
        f"{len(sets)} sets. Pass those alone, or add it to the forces as a Burn."
    )
    return sets[found.after :]


def _span_for(newest: ElementSet) -> float:
    """Return over how many seconds the state is fitted."""
    span = _SPAN
    bending = 0.75 * math.tau / newest.period * abs(newest.decay)  # km/s²
    if bending * span**2 > _MOST_BEND:
        span = math.sqrt(_MOST_BEND / bending)
    return max(span, newest.period)


def _times(newest: ElementSet, span: float) -> Array:
    return np.linspace(-span, 0, math.ceil(_POINTS * span / newest.period) + 1)


def _track(sets: list[ElementSet], span: float) -> Track:
    """Return SGP4's positions over a span up to the newest epoch, each from the nearest set."""
    newest, epoch = sets[-1], sets[-1].date()
    times = _times(newest, span)
    epochs = np.array([one.since(newest) for one in sets])
    owners = ((epochs[1:] + epochs[:-1]) / 2).searchsorted(times)
    r = np.vstack([one.states(times[owners == i] - epochs[i])[:, :3] for i, one in enumerate(sets)])
    return Track(epoch, times, teme_to_gcrs(to_instant(epoch), times, r), np.arange(len(times)))


def _fitted(model: Dynamics, track: Track, x: Array, reach: float, span: float) -> Solution:
    """Fit ever longer pieces back from the epoch, from `reach` up to `span` seconds."""
    while True:
        rows = slice(int(track.times.searchsorted(-reach)), None)
        solution = Problem(model, track.rows(rows), 0.0, _RTOL).solve(
            x, _KM * max(1, reach / DAY) ** 2, _SHARE
        )
        if reach >= span:
            return solution
        x, reach = solution.x, min(_GROWTH * reach, span)


def _check_coefficients(solution: Solution, names: list[str], decay: float, count: int) -> None:
    """Refuse or warn of coefficients that the sets cannot give, whatever the formal errors say."""
    diagnostics.check_determined(solution, names)
    if "cd" in names and decay < _LEAST_DECAY:
        warn(
            f"These sets hardly determine cd, since they show a decay of under "
            f"{1000 * _LEAST_DECAY:g} m. Do not use its fitted value of "
            f"{solution.x[6 + names.index('cd')]:.2g}: leave it out of estimate, or pass a longer "
            "history."
        )
    else:
        diagnostics.warn_of_coefficients(solution, names)
    if "cr" in names and count == 1:
        warn(
            "One set cannot determine cr, since SGP4 knows nothing of sunlight: leave it out of "
            "estimate, or pass weeks of sets."
        )
