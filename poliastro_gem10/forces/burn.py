"""A burn: a change of velocity that is tied to a date."""

import math
import traceback
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.orbits import Start, state_of
from ..environment.timescales import Instant, date_text, shifted, to_instant
from ..environment.when import When
from ..environment.windows import day_of
from ..errors import warn
from ..support import hosts
from ..support.annotations import Duration, ManeuverLike, OrbitLike
from ..support.inputs import KM_S, has_units, to_array, to_seconds, to_state
from ..support.pickles import public
from .protocol import CompiledForce, sums_terms
from .thrust import ALONG_VELOCITY, GCRS, ORBIT, Thrust

_SHORTEST = 1e-3  # s, for a burn with a duration
_FASTEST = 1000.0  # km/s
# At its usual tolerances the host steps by up to a third of a radian of the orbit, so it cannot
# pass over a burn that lasts this many radians.
_SEEN_BY_THE_HOST = 0.5
_ALWAYS_SHORT = 400.0  # s; the time for that angle just above the Earth, the densest planet
_OUR_ROUTE = "use propagate(orbit, when, forces) or method=AdamsPropagator(orbit, forces)"


@public
class Burn(CompiledForce):
    """A manoeuvre on a given date, as a force for `propagate` and all that is built on it.

    It fires once, however a propagation is cut into legs, and a backward one undoes it. The state
    at the very instant of an impulse, to a microsecond, is the one before it: a leg that ends
    there, at a given time or at an event, leaves the impulse to the leg that starts there.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated. For an Earth orbit, its epoch will do.
    start : Quantity or Time
        When the burn begins: a duration from that epoch, or a date.
    dv : Quantity
        The change of velocity. A scalar lies along the velocity, and brakes if it is negative.
        A vector of three is on `axes`.
    duration : Quantity, optional
        How long it lasts, at the steady acceleration ``dv / duration``. By default the burn is an
        impulse.
    axes : {"orbit", "gcrs"}, optional
        "orbit" is radial (outward), along-track and cross-track (along the angular momentum).
        Those axes, like the velocity, turn with the satellite during a long burn; an impulse
        takes them from the state before it.

    Notes
    -----
    The host's ``CowellPropagator`` cannot take an impulse, which is refused there, and may step
    over a short burn, which gets a warning. `AdamsPropagator` takes both.

    Examples
    --------
    >>> Burn(Time("2026-12-21"), 1 * u.h, -20 * u.m / u.s).start.isot
    '2026-12-21T01:00:00.000'
    """

    def __init__(
        self,
        epoch_or_orbit: Time | OrbitLike,
        start: Duration | Time,
        dv: u.Quantity,
        *,
        duration: Duration = 0 * u.s,
        axes: str = "orbit",
    ) -> None:
        origin = Start.of(epoch_or_orbit)
        self._date, self._seconds = _to_date(start, origin), _to_burn_duration(duration)
        self._axes = axes.lower() if isinstance(axes, str) else axes
        self._dv, self._kind = _to_change(dv, self._axes)
        self._instant, self._gm, self._told = to_instant(self._date), origin.attractor.gm, False
        timing = _Timing(self._instant, self._seconds)
        terms = [self._thrust(0.0).term(timing)] if self._seconds else []
        arguments = {"start": self._date, "dv": self.dv, "duration": self.duration}
        super().__init__(origin, terms, arguments | {"axes": self._axes})

    @classmethod
    def from_maneuver(cls, orbit: OrbitLike, maneuver: ManeuverLike) -> list["Burn"]:
        """Return the impulses of one of the host's manoeuvres, such as a Hohmann transfer.

        Their dates and GCRS vectors are those that ``orbit.apply_maneuver`` would use. The host
        plans them for a Kepler orbit, so in a real field they arrive near the target, not on it.

        Parameters
        ----------
        orbit : Orbit
            The one that the manoeuvre was planned from.
        maneuver : Maneuver

        Returns
        -------
        list of Burn

        Warns
        -----
        GravityWarning
            If the first impulse is before the orbit's epoch, as the host's Hohmann transfer is
            when the perigee has just been passed. All are then put off by whole revolutions.
        """
        if not hosts.is_orbit(orbit):
            raise TypeError(f"orbit must be the host's Orbit, not {orbit!r:.60}")
        if not hosts.is_instance(maneuver, "Maneuver"):
            raise TypeError(
                "maneuver must be the host's Maneuver, such as host.Maneuver.hohmann(orbit, "
                f"radius), not {maneuver!r:.60}"
            )
        waits = [to_seconds(wait, "each impulse's time") for wait, _ in maneuver.impulses]
        if min(waits[1:], default=0) < 0:
            raise ValueError(
                "the manoeuvre goes back in time between its impulses, as no orbit does: each "
                "time counts from the impulse before"
            )
        if waits[0] < -_SHORTEST:
            waits[0] = _next_pass(orbit, waits[0])
        waits[0] = max(waits[0], 0.0)
        pairs = zip(np.cumsum(waits), maneuver.impulses, strict=True)
        return [cls(orbit, t * u.s, dv, axes="gcrs") for t, (_, dv) in pairs]

    @property
    def start(self) -> Time:
        """The date at which it begins."""
        return self._date

    @property
    def dv(self) -> u.Quantity:
        """The change of velocity, in km/s."""
        return self._dv * KM_S

    @property
    def duration(self) -> u.Quantity:
        """How long it lasts, in s: 0 for an impulse."""
        return self._seconds * u.s

    @property
    def axes(self) -> str:
        """Either "orbit" or "gcrs"."""
        return self._axes

    @sums_terms
    def __call__(self, t0: float, state: Array, k: float) -> Array:
        """Return the acceleration in km/s², as `Geopotential` does. An impulse has none."""
        self._check_caller(state)
        return super().__call__(t0, state, k)

    @sums_terms
    def rhs(self, t0: float, state: Array, k: float) -> Array:
        """Return the state's derivative in km/s and km/s², as `Geopotential.rhs` does."""
        self._check_caller(state)
        return super().rhs(t0, state, k)

    def __repr__(self) -> str:
        where = "along the velocity" if self._kind == ALONG_VELOCITY else f"on {self._axes} axes"
        size = ", ".join(f"{1000 * one:g}" for one in np.ravel(self._dv))
        when = date_text(self._date)
        length = f", for {self._seconds:g} s" if self._seconds else ""
        return f"<Burn of {size} m/s {where} at {when}{length}>"

    def _thrust(self, begin: float) -> Thrust:
        return Thrust(begin, begin + self._seconds, np.append(self._dv, [0, 0])[:3], self._kind)

    def _check_caller(self, state: Any) -> None:
        self._refuse_impulse()
        if not self._told and self._is_short(to_state(state)[:3]) and _is_under_scipy():
            self._warn_of_steps()

    def _refuse_impulse(self) -> None:
        if not self._seconds:
            raise ValueError(
                "an impulse has no acceleration, so the host's CowellPropagator cannot take it, "
                f"nor can a function that calls it: {_OUR_ROUTE}, with the Burn itself among the "
                "forces, or give it a duration"
            )

    def _is_short(self, r: Array) -> bool:
        return self._seconds < _SEEN_BY_THE_HOST * math.sqrt(math.hypot(*r) ** 3 / self._gm)

    def _warn_of_steps(self) -> None:
        self._told = True
        warn(
            f"The host's CowellPropagator may step over a burn of {self._seconds:g} s, or over a "
            f"part of it, and would not say so: {_OUR_ROUTE}.",
            cause="short burn under Cowell",
        )


class _Timing:
    """A table that gives a burn's beginning and end, in s from whichever epoch is in use."""

    def __init__(self, instant: Instant, seconds: float) -> None:
        self._instant, self._seconds = instant, seconds

    def window(self, epoch: Instant, days: range) -> Array:
        return self._instant.since(epoch) + np.array([0, self._seconds])


def thrust_of(burn: Any, epoch: Instant) -> Thrust:
    """Return a burn with its times in s from `epoch`."""
    return burn._thrust(burn._instant.since(epoch))


def check_for_cowell(burn: Burn) -> None:
    """Refuse an impulse, and warn of a burn that is short on any orbit around its body."""
    burn._refuse_impulse()
    if burn._seconds < _ALWAYS_SHORT:
        burn._warn_of_steps()


def _next_pass(orbit: Any, wait: float) -> float:
    """Return the first time from the epoch on at which a Kepler orbit is where it was earlier."""
    state, k = state_of(orbit)
    inverse = 2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / k
    past = f"first impulse is {-wait:.0f} s before the orbit's epoch, where no propagation goes"
    if inverse <= 0:
        raise ValueError(f"the manoeuvre's {past}: plan it from an earlier state")
    later = float(wait % (math.tau / math.sqrt(k * inverse**3)))
    warn(
        f"The manoeuvre's {past}. It is put off to the next pass, so it ends {later - wait:.0f} s "
        "later than apply_maneuver says. To avoid that, plan it from a state before the perigee.",
        cause="manoeuvre before the epoch",
    )
    return later


def _is_under_scipy() -> bool:
    """Tell whether the caller is one of SciPy's integrators, which the host's propagator runs."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(name.startswith("scipy.integrate") for name in modules)


def _to_date(start: Any, origin: Start) -> Time:
    when = When(start, "start")
    if (seconds := when.since(origin.epoch)).ndim:
        raise ValueError("start must be one duration or date: make a Burn for each")
    day_of(origin.instant, float(seconds))
    return shifted(origin.epoch, float(seconds)) if when.dates is None else when.dates.copy()


def _to_burn_duration(duration: Any) -> float:
    seconds = to_seconds(duration, "duration")
    if seconds and seconds < _SHORTEST:
        raise ValueError(
            f"duration must be {_SHORTEST:g} s or more, not {seconds:g} s: "
            "leave it out for an impulse"
        )
    return seconds


def _to_change(dv: Any, axes: Any) -> tuple[Array, int]:
    if axes not in ("orbit", "gcrs"):
        raise ValueError(f'axes must be "orbit" or "gcrs", not {axes!r:.40}')
    if not has_units(dv):
        raise TypeError(f"dv needs a unit, as in 10 * u.m / u.s, not {dv!r:.60}")
    change = np.array(to_array(dv, KM_S, "dv"))
    if change.shape not in ((), (3,)):
        raise ValueError(f"dv must be one speed or a vector of three, not of shape {change.shape}")
    if not np.abs(change).max() < _FASTEST:
        raise ValueError(f"dv must be finite and under {_FASTEST:g} km/s, not {dv}: check its unit")
    if not change.ndim and axes == "gcrs":
        raise ValueError(
            'axes="gcrs" needs a vector of three for dv: a scalar lies along the velocity'
        )
    return change, (GCRS if axes == "gcrs" else ORBIT) if change.ndim else ALONG_VELOCITY
