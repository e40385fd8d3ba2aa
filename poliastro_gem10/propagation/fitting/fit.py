"""`fit_orbit`: from a short piece of a track to all of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ... import host
from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.orbits import body_of, state_of
from ...environment.timescales import elapsed
from ...errors import ImpactError, PropagationError, told_once
from ...forces.protocol import Force, aligned
from ...support import hosts
from ...support.pickles import public
from ..components import over_time
from ..plan import Plan
from . import verdict
from .problem import Model, Solution, solve, to_names
from .track import FRAMES, Track

# Each piece is this much longer than the last, whose orbit is then still a good guess for it.
_GROWTH = 6
_ROUGH_RTOL, _ROUGH_KM, _ROUGH_SHARE = 1e-8, 1e-3, 0.2  # for the pieces
_RTOL, _KM = 1e-12, 1e-7  # for the whole; the integrator then errs by under 0.1 mm a day
_LOST = 0.03  # of the distance from the centre: a piece that is so far off ends the search


@public
@dataclass(frozen=True, eq=False)
class OrbitFit:
    """What `fit_orbit` and `fit_tle` return.

    Attributes
    ----------
    orbit : Orbit
        At the earliest epoch of the positions, or at that of the newest two-line set.
    forces : list of callable
        Those of the fit, with the fitted coefficients and ``t0`` counted from that epoch.
    rms : Quantity
        The root mean square distance between given and fitted positions, in m.
    residuals : QTable
        Given less fitted, in m and in the order given, as `plotting.plot_components` takes it.
    covariance : ndarray
        Of the state, in km and km/s, and then the coefficients in the order of ``estimate``. It is
        formal: it takes the residuals for independent noise, and so flatters a precise orbit.
    """

    orbit: Any
    forces: list[Force]
    rms: u.Quantity
    residuals: QTable
    covariance: Array

    def __repr__(self) -> str:
        return f"<OrbitFit of {len(self.residuals)} positions, {self.rms:.4g} RMS>"


@told_once()
def fit_orbit(
    epochs: Any,
    positions: u.Quantity,
    forces: Sequence[Force] | None = None,
    *,
    frame: str = "gcrs",
    estimate: Sequence[str] = (),
    guess: Any = None,
) -> OrbitFit:
    """Fit an orbit to positions by least squares.

    Parameters
    ----------
    epochs : Time, shape (n,)
        In any order, with any gaps.
    positions : Quantity, shape (n, 3)
        Lengths from the attractor's centre. All weigh the same.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default. A user's own gets ``t0`` from the earliest epoch.
    frame : {"gcrs", "itrs", "teme"}, optional
        Whether the positions are inertial, fixed to the Earth, or on the axes that SGP4 uses: the
        true equator and mean equinox of each date.
    estimate : sequence of str, optional
        "cr" for that of the `RadiationPressure` among the forces, "cd" for that of the `Drag`.
    guess : Orbit, optional
        An orbit near the positions, at any epoch. It is needed only if no two of them are within
        0.4 of a revolution, or to name an attractor that the forces do not.

    Returns
    -------
    OrbitFit

    Raises
    ------
    ValueError
        If the positions are too few, or in another unit or frame, or say nothing of a coefficient.
    PropagationError
        If the fit does not converge.

    Warns
    -----
    GravityWarning
        Of a manoeuvre, wild points, a poor fit, or a coefficient that is doubtful or negative.
    """
    if not isinstance(frame, str) or frame.lower() not in FRAMES:
        raise ValueError(f'frame must be "gcrs", "itrs" or "teme", not {frame!r:.40}')
    if guess is not None and not hosts.is_orbit(guess):
        raise TypeError(f"guess must be the host's Orbit, not {guess!r:.60}")
    frame, plan = frame.lower(), Plan(forces)
    attractor = _attractor(plan) if guess is None else guess.attractor
    plan.check(body_of(attractor))
    track = Track.of(epochs, positions, frame, attractor)
    model = Model(attractor, plan.forces(track.epoch), to_names(estimate))

    try:
        rough = _roughly(model, track, guess)
    except PropagationError as error:
        _check_frame(model, (epochs, positions), frame, guess, np.inf)
        raise _no_convergence(error) from error
    # A coefficient that is still to be fitted may explain a poor fit, but not a wild one.
    if verdict.is_wild(rough) if model.names else verdict.is_poor(rough):
        _check_frame(model, (epochs, positions), frame, guess, rough.rms)

    evaluate = partial(model.evaluate, track=track, start=0.0, rows=slice(None), rtol=_RTOL)
    try:
        first = evaluate(np.r_[rough.states[0], model.given], None)
        verdict.check_determined(first, model.names)
        share = 0.1 / np.sqrt(first.residuals.size)  # a tenth of a standard error
        solution = solve(evaluate, first, _KM * max(1.0, track.times[-1] / DAY) ** 2, share)
    except PropagationError as error:
        raise _no_convergence(error) from error
    verdict.warn_of_doubts(solution, track, model.names)

    given = np.argsort(track.order)
    residuals = {"given less fitted": solution.residuals[given]}
    return OrbitFit(
        model.orbit(solution.x, track.epoch),
        [aligned(force, track.epoch) for force in model.forces(solution.x[6:])],
        solution.rms * 1e3 * u.m,
        over_time(track.times[given], solution.states[given], residuals, 1e3 * u.m),
        verdict.covariance(solution),
    )


def _attractor(plan: Plan) -> Any:
    """Return the host's body that the forces are for."""
    body = plan.attractor()
    if not body.known:
        raise ValueError(f"the forces are for orbits around {body}: pass one such as guess=")
    return getattr(host, body.name)


def _roughly(model: Model, track: Track, guess: Any) -> Solution:
    """Fit the state alone to ever longer pieces of the track, and return the fit of all of it."""
    times = track.times
    if guess is None:
        i, j, state = track.first_state(model.attractor)
        start, rows = times[i], slice(i, j + 1)
    else:
        offset = float(elapsed(track.epoch, guess.epoch))
        start = times[np.abs(times - offset).argmin()]
        state = model.state_after(state_of(guess)[0], track, offset, start, _ROUGH_RTOL)
        turn = float(np.linalg.norm(state[:3]) / np.linalg.norm(state[3:]))
        rows = _within(times, start, max(turn, np.unique(np.abs(times - start))[:3][-1]))
    while True:
        evaluate = partial(model.evaluate, track=track, start=start, rows=rows, rtol=_ROUGH_RTOL)
        span = times[rows][-1] - times[rows][0]
        solution = solve(
            evaluate, evaluate(state, None), _ROUGH_KM * max(1.0, span / DAY) ** 2, _ROUGH_SHARE
        )
        if solution.rms > _LOST * np.linalg.norm(state[:3]):
            raise PropagationError(f"it stays {solution.rms:.4g} km RMS from them")
        if len(solution.residuals) == len(times):
            return solution
        nearest = np.abs(np.delete(times, rows) - start).min()
        state, rows = solution.x, _within(times, start, max(_GROWTH * span, nearest))


def _within(times: Array, centre: float, reach: float) -> slice:
    inside = np.flatnonzero(np.abs(times - centre) <= reach)
    return slice(inside[0], inside[-1] + 1)


def _check_frame(model: Model, given: tuple[Any, Any], frame: str, guess: Any, rms: float) -> None:
    """Refuse positions that fit far better in the other frame."""
    if body_of(model.attractor) != EARTH:
        return
    other = "gcrs" if frame == "itrs" else "itrs"
    try:
        found = _roughly(model, Track.of(*given, other, model.attractor), guess)
    except PropagationError:
        return
    if found.rms < rms / 3 and not verdict.is_wild(found):
        raise ValueError(
            f"the positions are no orbit in the frame {frame.upper()}, but as "
            f"{'Earth-fixed' if other == 'itrs' else 'inertial'} ones they fit to "
            f'{found.rms * 1e3:.3g} m: pass frame="{other}"'
        ) from None


def _no_convergence(error: PropagationError) -> PropagationError:
    cause = "its orbit hits the ground" if isinstance(error, ImpactError) else error
    return PropagationError(
        f"the fit to the positions does not converge: {cause}. Check their unit, frame and epochs, "
        "that they are of one satellite with no manoeuvre, and any guess="
    )
