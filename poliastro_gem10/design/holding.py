"""Holding the eccentricity still, and the local time if that is wanted, over a long trial.

Counted from the node, a small change δe of the mean eccentricity vector at the start has become
Φⁿ δe after n days. The 2 by 2 matrix Φ is nearly a rotation, and two short propagations measure it.
So one long propagation tells what every other start would have done, and least squares picks the
start whose vector moves least. That needs no theory of the forces, and it finds the best
compromise where sunlight, drag or the Moon leave no vector at rest. Far out, the Moon and the
resonances make Φ change from week to week, and the two propagations are then as long as the one.

The node's rate is in proportion to cos(inc). A change of inclination therefore adds a straight
line to the local time, and the line is chosen that leaves the least worst error.

The propagation is repeated until it shows that little is left to gain, so the orbit that is
returned has itself been propagated.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..errors import warn
from ..mean_elements.elements import Elements
from ..propagation.trajectory import Impact
from ..support import progress
from .arguments import LOWEST_PERIGEE, ROUND
from .first_guess import RADIUS, SUN_RATE, orbits_a_day
from .minimax import minimax
from .trials import Trials, not_converged, too_short_lived

YEAR = 365  # days; the eccentricity is frozen for no longer, as drag changes Φ over the years
_FROZEN_DAYS, _PROBE_DAYS = 200, 6
# What a design promises: the range of the eccentricity vector, and the local time's error in s.
_STILL, _ON_TIME = 3e-5, 10.0
# Drag, the Sun and the resonances move every real orbit further than that. These two are beyond
# what missions accept, and get a warning.
_UNSTEADY, _OFF_TIME = 5e-4, 1800.0
_WANDERING = 1e-3  # an orbit whose vector ranges further is refused as not frozen
_NUDGE = 3e-4  # of the eccentricity, to measure Φ
# The least squares also weigh the eccentricity itself: 0.001 of it costs as much as a motion of
# 1e-6, so an orbit that nothing disturbs stays round. Far out, under the Moon or sunlight, no
# vector stands still, and the weight is ten times this.
_DAMPING = 1e-3
_EQUATORIAL = math.radians(0.2)  # nearer the equator, the node is too unsteady to count from
_CRITICAL = math.degrees(math.acos(0.2**0.5))
_SECONDS = DAY / math.tau  # of local time in a radian
_FAR = 2 * RADIUS
_MOST_TRIALS = 8


class _History(NamedTuple):
    """The mean elements of a trial, day by day."""

    e: Array  # the eccentricity vector, (days + 1, 2), for up to a year
    late: Array  # the local time less that at the start, in s

    @property
    def spread(self) -> float:
        """The greatest distance between two of the eccentricity vectors."""
        e = self.e @ [1, 1j]
        return float(np.abs(e[:, None] - e).max())

    @property
    def worst(self) -> float:
        """The greatest error of the local time."""
        return float(np.abs(self.late).max())


def hold(
    trials: Trials,
    mean: Elements,
    *,
    sun_days: int,
    tie: Callable[[Elements], Elements] = lambda mean: mean,
) -> Elements:
    """Return the elements with a frozen eccentricity, and a local time that holds for `sun_days`.

    With 0 for those days, the inclination stays as it is.
    `tie` adjusts the other elements before each long propagation, as a repeat track needs.
    """
    sun, days = sun_days > 0, max(sun_days, _FROZEN_DAYS)
    progress.expect((2 * days + 80) * DAY)
    mean, response = _probe(trials, mean, sun)
    life, far = None, mean.a > _FAR
    damping = _DAMPING * (10 if far and not trials.field_alone else 1)
    for count in range(_MOST_TRIALS):
        mean = tie(mean)
        history = _history_or_impact(trials, mean, trials.state_for(mean), days)
        if isinstance(history, Impact):
            # In the second half of its life, an orbit falls too fast for any start to matter.
            life = history.time / DAY
            if (days := int(life / 2)) < _PROBE_DAYS:
                raise too_short_lived(history.time)
            continue
        history = history._replace(late=history.late[: sun_days + 1])
        if far and count % 2 == 0 and history.spread > _STILL / 3:
            others = (trials.state_for(tie(one)) for one in _with_change(mean))
            response = _response(history.e, [_history(trials, mean, one, days) for one in others])
        e_step, e_then = _stillest(history.e, response, damping)
        drift = _best_drift(history.late) if sun else 0.0
        then = _History(e_then, history.late + drift * np.arange(len(history.late)))
        # Little is left to gain: a twentieth of the error, and of what is promised.
        still = history.spread < max(1.05 * then.spread + _STILL / 20, far * _STILL / 3)
        if still and (not sun or history.worst < 1.05 * then.worst + _ON_TIME / 20):
            _judge(history, mean, life, trials.field_alone)
            return mean
        mean = _checked(mean._replace(e=mean.e + e_step, inc=_tilted(mean, drift)))
    raise not_converged(
        "the eccentricity and the local time did not settle" if sun else "it did not freeze",
        "A force changes the orbit too much in the months of a trial, as strong drag does",
    )


def _history(trials: Trials, mean: Elements, state: Array, days: int) -> _History:
    if isinstance(found := _history_or_impact(trials, mean, state, days), Impact):
        raise too_short_lived(found.time)
    return found


def _history_or_impact(
    trials: Trials, mean: Elements, state: Array, days: int
) -> _History | Impact:
    """Return the daily history of the orbit through a state, which has the elements `mean`."""
    times: Array = DAY * np.arange(days + 1.0)
    progress.expect(days * DAY)
    if isinstance(means := trials.means(state, times), Impact):
        return means
    e = np.asarray(means.elements.e)
    if math.sin(mean.inc) < _EQUATORIAL:
        e = e * np.exp(1j * np.sign(math.cos(mean.inc)) * (means.elements.raan - mean.raan))
    local = np.unwrap(np.asarray(means.local_times))
    return _History(np.stack([e.real, e.imag], axis=1)[: YEAR + 1], (local - local[0]) * _SECONDS)


def _probe(trials: Trials, mean: Elements, sun: bool, retries: int = 4) -> tuple[Elements, Array]:
    """Return better elements, by trials of a few days, and Φⁿ for every day of a year."""
    history = _history(trials, mean, trials.state_for(mean), _PROBE_DAYS)
    others = (trials.state_for(one, roughly=True) for one in _with_change(mean))
    response = _response(history.e[:2], [_history(trials, mean, one, 1) for one in others])
    while len(response) <= YEAR:
        response = np.concatenate([response, response[1:] @ response[-1]])
    if sun:
        inc = _tilted(mean, -history.late[-1] / _PROBE_DAYS)
        if retries and abs(math.cos(inc) / math.cos(mean.inc) - 1) > 0.02:  # far from J2's guess
            return _probe(trials, mean._replace(inc=inc), sun, retries - 1)
        mean = mean._replace(inc=inc)
    step = _stillest(history.e, response, _DAMPING)[0]
    # A few days are too few to trust for a long step, or for the slow motion of a far orbit.
    trusted = abs(step) < 0.004 and mean.a < _FAR
    return mean._replace(e=mean.e + step * trusted), response


def _with_change(mean: Elements) -> list[Elements]:
    return [mean._replace(e=mean.e + _NUDGE * way) for way in (1, 1j)]


def _response(e: Array, nudged: list[_History]) -> Array:
    """Return the derivatives of each day's eccentricity vector `e` by the first."""
    changes = np.stack([history.e for history in nudged], axis=2) - e[:, :, None]
    return changes @ np.linalg.inv(changes[0])


def _stillest(e: Array, response: Array, damping: float) -> tuple[complex, Array]:
    """Return the change of the first eccentricity vector that keeps them all nearest their mean.

    Also return the vectors as they would then be.
    """
    response = response[: len(e)]
    slopes, motion = (response - response.mean(axis=0)).reshape(-1, 2), (e - e.mean(axis=0)).ravel()
    price = len(e) * damping**2
    step = -np.linalg.solve(slopes.T @ slopes + price * np.eye(2), slopes.T @ motion + price * e[0])
    return complex(*step), e + response @ step


def _best_drift(late: Array) -> float:
    """Return the drift to add to the local time, in s a day."""
    return float(minimax(late, np.arange(len(late), dtype=float)[:, None])[0])


def _tilted(mean: Elements, drift: float) -> float:
    """Return the inclination at which the local time gains so many more seconds a day."""
    if not drift:
        return mean.inc
    wanted = SUN_RATE * DAY * _SECONDS
    present = wanted - drift
    if not present > wanted * abs(math.cos(mean.inc)):
        most = max(present / abs(math.cos(mean.inc)), 0) / 240
        raise ValueError(
            f"at an altitude of {mean.a - RADIUS:.0f} km, these forces turn the node by at most "
            f"{most:.4f}° a day, and a sun-synchronous orbit needs {wanted / 240:.4f}°: choose a "
            "lower orbit, and have a field with J2 among the forces"
        )
    return math.acos(math.cos(mean.inc) * wanted / present)


def _checked(mean: Elements) -> Elements:
    """Refuse an eccentricity that is too large for a round orbit above the atmosphere."""
    most = min(ROUND, 1 - (RADIUS + LOWEST_PERIGEE) / mean.a)
    if abs(mean.e) > most:
        raise _none_frozen(
            mean,
            f"it would take an eccentricity of about {abs(mean.e):.2g}, and {most:.2g} is the most",
        )
    return mean


def _none_frozen(mean: Elements, evidence: str) -> ValueError:
    inc = math.degrees(mean.inc)
    critical = _CRITICAL if inc < 90 else 180 - _CRITICAL
    if abs(inc - critical) < 1.5:
        cause = (
            f"Near the critical inclination, {critical:.2f}°, the perigee stops turning, and "
            "nothing balances the odd zonals: keep the inclination a degree or two away from it"
        )
    else:
        cause = (
            "A force keeps pushing it, such as sunlight on a large area, the Moon on a high orbit, "
            "or a resonance with the field: design without that force, or at another altitude"
        )
    return ValueError(
        f"there is no round frozen orbit at an altitude of {mean.a - RADIUS:.0f} km and an "
        f"inclination of {inc:.2f}° in these forces: {evidence}. {cause}, or set the elements "
        "yourself with from_mean_elements."
    )


def _judge(history: _History, mean: Elements, life: float | None, field_alone: bool) -> None:
    """Refuse the best orbit, or warn of it, if it does much less than its user would expect."""
    if history.spread > _WANDERING:
        raise _none_frozen(
            mean, f"at best its eccentricity vector ranges over {history.spread:.2g}"
        )
    faults = []
    if history.worst > _OFF_TIME:
        faults.append(
            f"its local time strays by up to {history.worst / 60:.0f} minutes in "
            f"{len(history.late) - 1} days"
        )
    if history.spread > _UNSTEADY:
        faults.append(
            f"its mean eccentricity vector ranges over {history.spread:.1e} in "
            f"{len(history.e) - 1} days"
        )
    if life is not None:
        faults.append(f"it is on its way to a re-entry after about {life:.0f} days")
    if field_alone:
        cause = (
            f"At {orbits_a_day(mean.a, mean.inc):.2f} revolutions a day, the field itself moves "
            "it, as in a resonance: another altitude may do better"
        )
    else:
        cause = (
            "Drag, sunlight, the pull of the Sun and the Moon, and resonances with the field "
            "cannot be designed away: holding the orbit closer takes burns, which "
            "studies.station_keeping plans"
        )
    if faults:
        warn(
            f"This is about the steadiest round orbit that these forces allow, but "
            f"{', and '.join(faults)}. {cause}."
        )
