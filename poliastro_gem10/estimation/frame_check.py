"""The frames that positions may be in, and whether they fit better in another than the stated one.

Two fits with f degrees of freedom, whose RMS differ by a factor q, have likelihoods that differ by
q to the power f, if the residuals are independent noise. Positions in the right frame then reach
odds of a thousand against it less than once in 4000 fits, at the very worst size of noise.

Residuals that come from a missing force are not independent. On a short arc they are the work of
one acceleration, which is three numbers, so they count as three degrees of freedom.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import erfa
import numpy as np

from ..core.vectors import Array
from ..environment.bodies import EARTH, Body
from ..environment.frames import itrs_to_gcrs, teme_to_gcrs
from ..environment.orientation import unwarned
from ..environment.spin import map_axes
from ..environment.timescales import Instant, to_instant
from ..errors import PropagationError, warn
from .diagnostics import INTEGRATOR_NOISE, is_noise, is_poor, is_wild
from .least_squares import Solution
from .observations import Track

_WARNING_ODDS, _REFUSAL_ODDS = 1e3, 1e6
# Factors of the RMS: the least that counts however many the points, and what refuses a poor fit.
_LEAST_GAIN, _CLEAR_GAIN = 1.2, 3
_FEW = 20  # points; with fewer, noise cannot be told from a smooth residual
_EXACT = 1e-6  # km RMS; no other frame is tried for a fit that leaves less
_BLOCK = 10_000  # points that are turned at once


class Frame(NamedTuple):
    """How to turn positions onto GCRS axes, and what to tell a user whose positions are in it."""

    to_gcrs: Callable[[Instant, Array, Array], Array]
    turning: bool
    description: str
    remedy: str


def _from_ecliptic(instant: Instant, times: Array, r: Array) -> Array:
    return np.asarray(r @ erfa.ecm06(erfa.DJ00, 0.0))


def _from_map_axes(body: Body, instant: Instant, times: Array, r: Array) -> Array:
    return np.asarray(erfa.trxp(map_axes(body, instant, times), r))


_PASS_GCRS = 'pass frame="gcrs", or "teme" if they come from SGP4'
_TURN_THEM = "turn them onto GCRS axes"
FRAMES = {
    "gcrs": Frame(lambda instant, times, r: r, False, "inertial", _PASS_GCRS),
    "itrs": Frame(itrs_to_gcrs, True, "Earth-fixed", 'pass frame="itrs"'),
    "teme": Frame(teme_to_gcrs, False, "TEME", 'pass frame="teme"'),
}
_ECLIPTIC = Frame(_from_ecliptic, False, "ecliptic", _TURN_THEM)


def check_body(name: str, body: Body) -> None:
    """Refuse one of the Earth's frames around another body."""
    if name != "gcrs" and body != EARTH:
        raise ValueError(
            f'frame="{name}" is {"fixed to" if name == "itrs" else "on the equator of"} the Earth, '
            f"but the orbit is around {body.name}: give positions from its centre on GCRS axes"
        )


def on_gcrs(track: Track, frame: Frame) -> Track:
    """Return a track whose positions were in some frame."""
    instant, r = to_instant(track.epoch), np.empty_like(track.positions)
    for first in range(0, len(r), _BLOCK):
        rows = slice(first, first + _BLOCK)
        r[rows] = frame.to_gcrs(instant, track.times[rows], track.positions[rows])
    return track._replace(positions=r)


def rivals_of(name: str, body: Body, has_field: bool) -> list[Frame]:
    """Return the frames that a fit could tell from the stated one, the likeliest first.

    Only the body's field tells one inertial frame from another.
    """
    if body == EARTH:
        frames = [*FRAMES.values(), _ECLIPTIC]
    elif body.known and body.name != "Sun":
        fixed = Frame(partial(_from_map_axes, body), True, f"{body.name}-fixed", _TURN_THEM)
        frames = [fixed, _ECLIPTIC]
    else:
        return []
    stated = FRAMES[name]
    return [
        frame
        for frame in frames
        if frame != stated
        and (has_field or frame.turning or (stated.turning and frame == FRAMES["gcrs"]))
    ]


def check_frame(
    name: str,
    solution: Solution | None,
    rivals: list[Frame],
    refit: Callable[[Frame, float], Solution],
) -> bool:
    """Refuse or warn of positions that fit better in another frame, and tell whether it warned.

    `solution` is the fit in the stated frame, or None if that failed. ``refit(frame, rms)`` fits
    the positions in another, and may give up if it cannot beat that RMS.
    """
    stated, rms = FRAMES[name], solution.least_rms if solution else math.inf
    if rms < _EXACT:
        return False
    frame, best = stated, solution
    for rival in rivals:
        turning = rival.turning != frame.turning
        if best is None and not turning:  # no fit fails for the want of a fixed rotation
            continue
        # A frame that gives the positions no start raises ValueError.
        with suppress(PropagationError, ValueError), unwarned():
            found = refit(rival, best.least_rms / _LEAST_GAIN if best else math.inf)
            beats = _log_odds(best, found, turning) > math.log(_WARNING_ODDS)
            if not is_wild(found) and (beats or (turning and _is_hopeless(best, found))):
                frame, best = rival, found
    if frame == stated or best is None:
        return False

    better = f"as {frame.description} ones they fit to {best.least_rms * 1e3:.3g} m"
    sure = _log_odds(solution, best, True) > math.log(_REFUSAL_ODDS) or _is_hopeless(solution, best)
    if solution is None or (sure and frame.turning != stated.turning):
        raise ValueError(
            f"the positions are no orbit in the frame {name.upper()}, but {better}: {frame.remedy}"
        ) from None
    warn(
        f"The positions leave {rms * 1e3:.3g} m RMS in the frame {name.upper()}, but {better}. "
        f"Check which frame they are in, and if it is that one, {frame.remedy}."
    )
    return True


def _is_hopeless(old: Solution | None, new: Solution) -> bool:
    return old is None or (is_poor(old) and old.least_rms > _CLEAR_GAIN * new.least_rms)


def _log_odds(old: Solution | None, new: Solution, turning: bool) -> float:
    """Return the logarithm of the odds for a new fit; `turning` if one of the two frames turns."""
    if old is None:
        return math.inf
    if (gain := old.least_rms / max(new.least_rms, INTEGRATOR_NOISE)) < _LEAST_GAIN:
        return 0.0
    # No force that might be missing is nearly as large as those of a turning frame.
    independent = turning if len(new.residuals) < _FEW else is_noise(new.residuals)
    return (new.spare if independent else min(new.spare, 3)) * math.log(gain)
