"""`fit_orbit`: the orbit that passes nearest to some positions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from .. import host
from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.orbits import body_of
from ..errors import PropagationError, told_once
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..propagation.orbit_axes import over_time
from ..support import hosts
from ..support.annotations import OrbitLike
from . import diagnostics, frame_check
from .dynamics import Dynamics, to_names
from .frame_check import FRAMES
from .least_squares import Problem, Solution, cause_of, every_unknown
from .manoeuvre_search import best_burn
from .observations import Track
from .orbit_fit import OrbitFit
from .pieces import clearly_wrong, rough_fit

_RTOL, _KM = 1e-12, 1e-7  # of the final fit; the integrator errs by under 0.1 mm a day


@told_once()
def fit_orbit(
    epochs: Time | Sequence[Time],
    positions: u.Quantity,
    forces: Sequence[Force] | None = None,
    *,
    frame: str = "gcrs",
    estimate: Sequence[str] = (),
    guess: OrbitLike | None = None,
) -> OrbitFit:
    """Fit an orbit to positions by least squares.

    Parameters
    ----------
    epochs : Time, shape (n,)
        The date of each position, in any order and with any gaps. There must be at least three,
        and at most five million.
    positions : Quantity, shape (n, 3)
        Vectors from the centre of the body that is orbited, in any unit of length. All have the
        same weight.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default. For a function of your own, ``t0`` counts from the
        earliest epoch.
    frame : {"gcrs", "itrs", "teme"}, optional
        Whether the positions are inertial, fixed to the Earth, or on the axes that SGP4 uses: the
        true equator and mean equinox of each date.
    estimate : sequence of str, optional
        The coefficients to fit beside the state: ``"cr"`` for that of the `RadiationPressure` among
        the forces, and ``"cd"`` for that of the `Drag`. Their given values need not be close.
    guess : Orbit, optional
        An orbit near the positions, at any epoch. It is needed only if no two of them are within
        0.4 of a revolution, or to name the body that is orbited if no force does.

    Returns
    -------
    OrbitFit
        Its ``orbit`` is at the earliest epoch, and its ``forces`` hold the fitted coefficients.

    Raises
    ------
    ValueError
        If the positions are too few or too many, are clearly in another unit or frame, or do not
        determine a coefficient in `estimate`.
    PropagationError
        If the fit does not converge.

    Warns
    -----
    GravityWarning
        If the positions fit better in another frame, or seem to hold a manoeuvre or wild points;
        if the fit is poor; or if a fitted coefficient is uncertain or negative.
    """
    if not isinstance(frame, str) or frame.lower() not in FRAMES:
        raise ValueError(f'frame must be "gcrs", "itrs" or "teme", not {frame!r:.40}')
    if guess is not None and not hosts.is_orbit(guess):
        raise TypeError(f"guess must be the host's Orbit, not {guess!r:.60}")
    frame, given = frame.lower(), ForceModel.of(forces)
    attractor = _attractor(given) if guess is None else guess.attractor
    given.check_attractor(body_of(attractor))
    frame_check.check_body(frame, body_of(attractor))
    track = Track.of(epochs, positions, attractor)
    model = Dynamics(attractor, given, to_names(estimate))
    as_given, track = track.thinned(), frame_check.on_gcrs(track, FRAMES[frame])
    try:
        solution = _judged_fit(model, track, as_given, frame, guess)
    except PropagationError as error:
        raise PropagationError(
            f"the fit to the positions does not converge: {cause_of(error)}. Check their unit, "
            "frame and epochs, that they are of one satellite with no manoeuvre, and any guess="
        ) from error

    x, rms, covariance = solution.x, solution.rms, diagnostics.covariance(solution)
    epoch, rows = track.epoch, np.argsort(track.order)
    times, states, residuals = track.times[rows], solution.states[rows], solution.residuals[rows]
    del solution, track  # to free memory for the table
    return OrbitFit(
        model.orbit(x, epoch),
        model.forces(x[6:]).at_epoch(epoch),
        rms * 1e3 * u.m,
        over_time(times, states, {"given less fitted": residuals}, 1e3 * u.m, epoch),
        covariance,
        coefficients=dict(zip(model.names, x[6:].tolist(), strict=True)),
    )


def _attractor(forces: ForceModel) -> Any:
    """Return the host's body that the forces are for."""
    body = forces.attractor
    if not body.known:
        raise ValueError(
            f"the forces are for orbits around {body}, which the host does not know: pass an orbit "
            "around it as guess="
        )
    return getattr(host, body.name)


def _judged_fit(model: Dynamics, track: Track, as_given: Track, frame: str, guess: Any) -> Solution:
    """Return the fit to a track, and warn of its faults. `as_given` is thinned, and in `frame`."""

    def fit_in(axes: frame_check.Frame, to_beat: float = math.inf) -> Solution:
        turned = frame_check.on_gcrs(as_given, axes)
        return _refined(model, turned, rough_fit(model, turned, guess, to_beat).x, clearly_wrong)

    def determined(solution: Solution) -> Any:
        diagnostics.check_determined(solution, model.names)
        return every_unknown(solution)

    has_field = any(entry.field is not None for entry in model.forces())
    rivals = frame_check.rivals_of(frame, body_of(model.attractor), has_field)
    try:
        sample = fit_in(FRAMES[frame])
    except PropagationError:
        frame_check.check_frame(frame, None, rivals, fit_in)
        raise
    doubted = frame_check.check_frame(frame, sample, rivals, fit_in)
    thinned = track.thinned()
    solution = _refined(model, track, sample if thinned is track else sample.x, determined)
    diagnostics.warn_of_coefficients(solution, model.names)
    if not doubted and not diagnostics.is_exact(solution, _tolerance(track)):
        # The search for a burn needs the transition matrices, which only a thinned track keeps.
        few = Problem(model, thinned, 0.0, _RTOL)
        sample = solution if thinned is track else few.evaluate(solution.x)
        diagnostics.warn_of_residuals(solution, track, best_burn(sample, thinned.times))
    return solution


def _tolerance(track: Track) -> float:
    """Return the km RMS to which a fit is made. An error along the track grows as time squared."""
    return _KM * max(1.0, float(track.times[-1]) / DAY) ** 2


def _refined(
    model: Dynamics, track: Track, first: Array | Solution, free: Callable[[Solution], Any]
) -> Solution:
    share = 0.1 / np.sqrt(track.positions.size)  # a tenth of a standard error
    return Problem(model, track, 0.0, _RTOL).solve(first, _tolerance(track), share, free)
