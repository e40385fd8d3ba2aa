"""`AdamsPropagator`: the compiled integrator as one of the host's methods."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..core.vectors import Array
from ..environment.orbits import Start, state_of
from ..environment.timescales import shifted
from ..environment.when import When
from ..errors import warn
from ..forces.calls import Force, short_name
from ..forces.force_model import ForceModel
from ..forces.whole_derivative import perturbations_in
from ..support import hosts
from ..support.annotations import Duration, EventFunction, OrbitLike
from ..support.inputs import KM_S, to_list
from ..support.pickles import public
from .host_results import propagate_for_user, rows_reached
from .leg_starts import LegStart, LegStarts
from .propagator import Propagator
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, DEFAULTS, Settings


class _EveryKind:
    """Meets any host's test of ``method.kind & PropagatorKind.ELLIPTIC``, and the others."""

    def __and__(self, kind: Any) -> Any:
        return kind

    __rand__ = __and__


@public
class AdamsPropagator:
    """The integrator of `propagate` as a ``method=`` for ``orbit.propagate`` and ``EpochsArray``.

    One serves a whole loop of ``orbit = orbit.propagate(step, method=method)``. It knows the date
    of each state that it has returned, even after an impulse there, so the legs add up to one
    propagation: the ``t0`` of your forces and events runs on from the first epoch.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated, or its epoch, which the host does not pass on. A state
        that this method has not returned is taken to be at that epoch. If you gave an orbit, any
        other such state brings a warning.
    forces, rtol, events, max_step
        As for `propagate`. A terminal event ends the result as it ends ``CowellPropagator``'s. The
        host then dates the event's state by a time that was asked for, which brings a warning.
        A Python function is called at least once in 0.75 `max_step`, so on a high orbit raise that.
    f : callable, optional
        The whole derivative ``f(t0, state, k)``, as ``CowellPropagator`` takes it, in place of
        `forces`. Nothing is added to it, not even GEM10. It runs as machine code if it is a numba
        function, and so do this package's forces in ``force.rhs`` or ``cowell_rhs(...)``.
    """

    kind = _EveryKind()

    def __init__(
        self,
        epoch_or_orbit: Time | OrbitLike,
        forces: Sequence[Force] | None = None,
        *,
        rtol: float = DEFAULT_RTOL,
        events: Sequence[EventFunction] | None = None,
        max_step: Duration = DEFAULT_MAX_STEP,
        f: Force | None = None,
    ) -> None:
        forces, events = (None if some is None else to_list(some) for some in (forces, events))
        options: dict[str, Any] = {"rtol": rtol, "events": events, "max_step": max_step}
        if f is not None:
            if forces is not None:
                raise TypeError(
                    "f is the whole derivative, and nothing is added to it: give f or forces, "
                    "not both"
                )
            options["f"] = f
        self._arguments, self._f = ((epoch_or_orbit, forces), options), f
        self._forces = ForceModel.of(forces if f is None else perturbations_in(f), whole=f is None)
        self._settings = Settings.of(rtol, events, max_step)
        is_orbit = hosts.is_orbit(epoch_or_orbit)
        first = self._on_our_axes(epoch_or_orbit) if is_orbit else epoch_or_orbit
        self._epoch = Start.of(first).epoch
        self._legs = LegStarts(state_of(first)[0][:3] if is_orbit else None)

    def propagate(self, state: Any, tof: Duration) -> Any:
        """Return the host's state after a duration.

        Parameters
        ----------
        state : BaseState
            The host's: one at the epoch, or one that this method has returned.
        tof : TimeDelta or Quantity

        Returns
        -------
        RVState
        """
        rows, end = self._rows_after(state, tof)
        vectors = rows[-1, :3] * u.km, rows[-1, 3:] * KM_S
        kind = hosts.beside(state, "RVState", "twobody.states")
        result = kind(state.attractor, vectors, state.plane)
        self._legs.note(end, rows[-1, :3], result)
        return result

    def propagate_many(self, state: Any, tofs: Duration) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities after several durations, in any order.

        Parameters
        ----------
        state : BaseState
            The host's: one at the epoch, or one that this method has returned.
        tofs : TimeDelta or Quantity, shape (n,)

        Returns
        -------
        Quantity, Quantity
            Each of shape (n, 3), in km and km/s. After a terminal event, the rows are those that
            were reached, and then the event's.
        """
        rows, end = self._rows_after(state, tofs)
        self._legs.note(end, rows[-1, :3])
        return rows[:, :3] * u.km, rows[:, 3:] * KM_S

    def __repr__(self) -> str:
        forces, settings = self._arguments[0][1], self._settings
        if self._f is not None:
            what = f"f={short_name(self._f)}"
        else:
            what = "GEM10" if forces is None else f"[{', '.join(map(short_name, forces))}]"
        words = [f"{what} from {self._epoch}", f"rtol={settings.rtol:g}"]
        if settings.events:
            words.append(f"events=[{', '.join(short_name(one.given) for one in settings.events)}]")
        if settings.max_step != DEFAULTS.max_step:
            words.append(f"max_step={settings.max_step:g} s")
        return f"<AdamsPropagator with {', '.join(words)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        places = {place: tuple(start) for place, start in self._legs.places.items()}
        return partial(type(self), **self._arguments[1]), self._arguments[0], places or None

    def __setstate__(self, places: dict[Any, tuple[Fraction, Fraction]]) -> None:
        self._legs.places.update((place, LegStart(*start)) for place, start in places.items())

    def _rows_after(self, state: Any, tofs: Duration) -> tuple[Array, LegStart]:
        """Return the states that are reached after some durations, and the time of the last."""
        times = When(tofs, "tof")
        orbit = self._on_our_axes(hosts.beside(state, "Orbit")(state, self._epoch))
        start = self._legs.start_of(state, state_of(orbit)[0][:3])
        if start.elapsed:
            epoch = shifted(self._epoch, float(start.elapsed))
            orbit = self._on_our_axes(type(orbit)(state, epoch))
        # The host adds a duration to the epoch in the epoch's own scale. CowellPropagator also
        # takes it for f's time, whatever the scale.
        wanted = asked = times.since(orbit.epoch) if times.dates is not None else times.durations
        if self._f is None:
            wanted = times.since(orbit.epoch, orbit.epoch.scale)
        clock = start.clock(*times.reach_from(orbit.epoch))
        propagator = Propagator(orbit, self._forces.on_clock(clock), self._settings.on_clock(clock))
        trajectory = propagate_for_user(propagator, wanted)
        if not trajectory.stops:
            return trajectory.states, start.after(wanted.flat[-1], asked.flat[-1])
        reached, rows = rows_reached(wanted, trajectory)
        warn(
            f"A terminal event ended the propagation at {reached[-1]:.3f} s, but the host dates "
            "that state by the whole duration, or by another of the epochs: use "
            "propagate(orbit, when, events=...), which gives it the event's epoch.",
            cause="the host misdates a terminal event",
        )
        return rows, start.after(reached[-1], reached[-1])

    def _on_our_axes(self, orbit: Any) -> Any:
        """Return an orbit of another plane as one of the GCRS, if only `f` gives its axes a sense.

        Any other orbit is returned as it is, and one of another plane is then refused.
        """
        if self._f is None or orbit.plane.name == "EARTH_EQUATOR":
            return orbit
        if any(entry.tied_to_date for entry in self._forces) or any(
            hosts.is_instance(event.given, "EclipseEvent") for event in self._settings.events
        ):
            return orbit
        return type(orbit).from_vectors(orbit.attractor, orbit.r, orbit.v, orbit.epoch)
