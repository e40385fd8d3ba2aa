"""What a compiled force is: terms, an epoch, and the ``(t0, state, k)`` call that runs them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from sys import _getframe
from typing import Any, NamedTuple, TypeVar

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy import empty, ndarray  # by name, as `np.` would show in the time for one call

from ..core.callback import ANSWERED, REFUSED, RESTARTED, answer, callback_term
from ..core.jit.compiling import Compiled
from ..core.terms import Bound, Term, tables_in
from ..core.vectors import Array
from ..environment import ephemeris
from ..environment.bodies import EARTH, GM_TOLERANCE, Body, body_with
from ..environment.orbits import Start
from ..environment.windows import bind, day_of, span
from ..support.inputs import KM3_S2, bad_position, to_float, to_state
from .calls import Force as Force  # for the author of a force
from .calls import perturbed, two_body
from .restarts import Restarts

_F = TypeVar("_F", bound=Callable[..., Any])

# Functions from the state that an earlier release pickled to today's: see `migration`.
UPGRADES: list[Callable[[dict[str, Any]], dict[str, Any]]] = []
_OWN = ("_start", "_terms", "_arguments", "_effects", "_ephemeris")
_RENEWED = ("_today", "_answer", "_rhs", "_restarts")  # the attributes that `_begin` sets afresh
_SOLVE_IVP = "scipy.integrate._ivp.ivp"  # from here the host calls its f
REBUILD = "build it from that orbit, not from a Time, and a Geopotential with that body's model"
_UNBOUND = Bound([], np.asarray)
_ANYWHERE: set[Compiled] = set()
_SUMS_OF_TERMS: set[Callable[..., Any]] = set()


def anywhere(function: Compiled) -> Compiled:
    """Mark an acceleration as fit for any attractor. One that is not marked is for the Earth."""
    _ANYWHERE.add(function)
    return function


def sums_terms(call: _F) -> _F:
    """Mark a ``__call__`` or ``rhs`` as adding nothing to the terms, which may stand for it."""
    _SUMS_OF_TERMS.add(call)
    return call


class Description(NamedTuple):
    """What a compiled force tells of itself. The names are those of its constructor."""

    terms: list[Term] | None  # None for a subclass whose own ``__call__`` may answer differently
    effects: frozenset[str]
    arguments: Mapping[str, Any]
    attractor: Body
    is_in_package: bool  # whether the class that made the terms is one of this package's


class Fitted(float):
    """A coefficient from a fit. A constructor lets it through, though it may be negative."""


class CompiledForce:
    """A force whose `t0` counts SI seconds from an epoch, and whose terms are compiled.

    The compiled callback does all the checking. Whatever it turns down, from a list in place of
    an array to the next day of a table, goes through `_call_slowly`.

    Parameters
    ----------
    start : Start
        Made from the subclass's first argument, ``epoch_or_orbit``, by `Start.of`. The force
        serves orbits around its attractor alone.
    terms : sequence of Term
        Accelerations to add up. Threads share them. Away from the Earth, each must be `anywhere`.
    arguments : dict
        The subclass's other arguments, by name. They are what a pickle holds.
    effects : collection of str
        What the force stands for, such as "the Moon's pull", for a warning if it counts twice.
    """

    def __init__(
        self,
        start: Start,
        terms: Sequence[Term],
        arguments: Mapping[str, Any],
        effects: Collection[str] = (),
    ) -> None:
        if start.attractor != EARTH and any(term.function not in _ANYWHERE for term in terms):
            others = sorted(set(effects) - {type(self).__name__.lower()})
            what = f" with {' and '.join(others)}" if others else ""
            raise ValueError(
                f"{type(self).__name__}{what} is for orbits around the Earth, not around "
                f"{start.attractor}: leave that out, or write it as a function (t0, state, k)"
            )
        self._terms, self._arguments, self._effects = (
            list(terms),
            dict(arguments),
            frozenset(effects),
        )
        self._ephemeris = ephemeris.selected()
        self._begin(start)
        # Whatever is wrong with the date shows now, not in the middle of a propagation.
        day = day_of(start.instant, 0.0)
        for table in tables_in(terms):
            table.window(start.instant, range(day, day + 1))

    @property
    def epoch(self) -> Time:
        """The time at which ``t0`` is 0."""
        return self._start.epoch

    @sums_terms
    def __call__(self, t0: float, state: Array, k: float) -> Array:
        """Return the perturbing acceleration, as the host's ``J2_perturbation`` does.

        Parameters
        ----------
        t0 : float
            SI seconds since `epoch`, of either sign.
        state : array_like, shape (6,)
            Position in km and velocity in km/s, from the attractor's centre on GCRS axes.
        k : float
            The attractor's gravitational parameter, in km³/s².

        Returns
        -------
        ndarray, shape (3,)
            GCRS acceleration in km/s², without the central term.
        """
        out, today = empty(3), self._today  # another thread may replace self._today
        try:
            # numba would take a Quantity for a plain array and drop its unit.
            if (
                type(state) is ndarray
                and self._answer(t0, state, k, out, today.address) == ANSWERED
                and (t0 or _getframe(1).f_globals.get("__name__") != _SOLVE_IVP)
            ):
                return out
        except TypeError:
            pass
        _refuse_as_whole_derivative(self)
        return self._call_slowly(t0, state, k, out)

    @sums_terms
    def rhs(self, t0: float, state: Array, k: float) -> Array:
        """Return the state's derivative, as ``CowellPropagator(f=...)`` wants it.

        Parameters
        ----------
        t0, state, k
            As for calling the force itself.

        Returns
        -------
        ndarray, shape (6,)
            Velocity in km/s and acceleration in km/s², the central term of `k` included.
        """
        # This repeats __call__, because a shared helper would add a tenth to the time of both.
        out, today = empty(6), self._today
        try:
            if type(state) is ndarray and self._rhs(t0, state, k, out, today.address) == ANSWERED:
                return out
        except TypeError:
            pass
        if _is_overridden(self):
            return perturbed(two_body, [self], t0, state, k)
        return self._call_slowly(t0, state, k, out)

    def __getstate__(self) -> dict[str, Any]:
        kind = _built_by(self)
        fitted = {name: float(x) for name, x in self._arguments.items() if isinstance(x, Fitted)}
        return {
            "epoch": self.epoch,
            "position": np.frombuffer(self._start.position).tolist(),
            "attractor": tuple(self._start.attractor),
            "ephemeris": self._ephemeris,
            "arguments": self._arguments | fitted,
            "fitted": list(fitted),
            # A subclass's constructor may take anything, so its attributes are stored as they are.
            "attributes": {
                name: value
                for name, value in vars(self).items()
                if name not in _OWN + _RENEWED and type(self) is not kind
            },
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for upgrade in UPGRADES:
            state = upgrade(state)
        arguments = state["arguments"]
        fitted = {name: Fitted(arguments[name]) for name in state["fitted"]}
        start = Start.of(state["epoch"], Body(*state["attractor"]))
        with ephemeris.using(state["ephemeris"]):
            _built_by(self).__init__(self, start, **arguments | fitted)
        self._begin(start._replace(position=np.array(state["position"], float).tobytes()))
        # A subclass's stored copy of a coefficient may be from before the fit.
        fresh = {name: one for name, one in vars(self).items() if isinstance(one, Fitted)}
        vars(self).update(state["attributes"] | fresh)

    def _begin(self, start: Start) -> None:
        self._start, self._today, self._restarts = start, _UNBOUND, Restarts(start.position)
        self._answer: Callable[..., int] = _refuse
        self._rhs: Callable[..., int] = _refuse

    def _call_slowly(self, t0: Any, state: Any, k: Any, out: Array) -> Array:
        t0, state, k = to_float(t0, u.s, "t0"), to_state(state), to_float(k, KM3_S2, "k")
        body = self._start.attractor
        if not body.has(k):
            raise _wrong_k(body, k)
        today = self._today
        if (outcome := self._answer(t0, state, k, out, today.address)) == REFUSED:
            day = day_of(self._start.instant, t0)
            days, spread = range(day, day + 1), GM_TOLERANCE * body.gm
            limits = span(self._start.instant, days), (body.gm - spread, body.gm + spread)
            terms = self._terms + [term.surface.alarm for term in self._terms if term.surface]
            callback = callback_term(terms, *limits, self._restarts.trace)
            self._today = today = bind([callback], self._start.instant, days)
            self._answer = answer.run
            self._rhs = _refuse if _is_overridden(self) else answer.run
            if (outcome := answer.run(t0, state, k, out, today.address)) == REFUSED:
                if np.isfinite(state[3:]).all():
                    raise bad_position(state[:3])
                raise ValueError(f"the state must be finite, not {state}")
        if outcome == RESTARTED:
            self._restarts.begin(state[:3].tolist(), type(self).__name__)
        return out


def _refuse(*arguments: Any) -> int:
    return REFUSED


def _refuse_as_whole_derivative(force: CompiledForce) -> None:
    """Raise if SciPy's integrator has called a force directly, and so wants six numbers of it."""
    frame = _getframe(1)
    while frame.f_back and (
        frame.f_code.co_name == "gem10_perturbation"
        or (frame.f_code.co_name == "__call__" and frame.f_locals.get("self") is force)
    ):
        frame = frame.f_back
    if frame.f_globals.get("__name__") == _SOLVE_IVP and not _is_overridden(force):
        raise TypeError(
            "CowellPropagator's f must give the state's whole derivative, but a force gives only "
            "its three accelerations: pass f=force.rhs, or f=cowell_rhs(force, ...)"
        )


def has_warned_of_its_date(function: Any) -> bool:
    """Tell whether a force, or that of a method, has said that its present leg is misdated."""
    force = getattr(function, "__self__", function)
    return isinstance(force, CompiledForce) and force._restarts.told


def callback_of(function: Any) -> Bound | None:
    """Return the callback now bound for a force or a method of one, if it may stand for that."""
    force = getattr(function, "__self__", function)
    if not isinstance(force, CompiledForce) or _is_overridden(force):
        return None
    return force._today if function is force or function.__func__ in _SUMS_OF_TERMS else None


def _is_overridden(force: CompiledForce) -> bool:
    return type(force).__call__ not in _SUMS_OF_TERMS


def _built_by(force: CompiledForce) -> Any:
    """Return the class that gave a force its terms."""
    return next(kind for kind in type(force).__mro__ if CompiledForce in kind.__bases__)


def description_of(force: CompiledForce) -> Description:
    """Return what a compiled force tells of itself."""
    return Description(
        None if _is_overridden(force) else force._terms,
        force._effects,
        force._arguments,
        force._start.attractor,
        _built_by(force).__module__.partition(".")[0] == __name__.partition(".")[0],
    )


def _wrong_k(body: Body, k: float) -> ValueError:
    if body.has(k / 1e9):
        hint = "it looks like m³/s²"
    else:
        hint = f"this force is for {body.name} orbits. For one around {body_with(k)}, {REBUILD}"
    return ValueError(f"k must be the GM of {body}, {body.gm} km³/s², not {k:g}: {hint}")


def refitted(force: Any, name: str, value: float) -> Force:
    """Return a compiled force with a value from a fit for one of its arguments."""
    state, other = force.__getstate__(), object.__new__(type(force))
    state["arguments"][name], state["fitted"] = float(value), [*state["fitted"], name]
    other.__setstate__(state)
    return other


def aligned(force: _F, epoch: Time) -> _F:
    """Return a force with `t0` counted from `epoch`, if it is compiled, and any other as it is."""
    if not isinstance(force, CompiledForce):
        return force
    other = object.__new__(type(force))
    vars(other).update(vars(force))
    other._begin(Start.of(epoch, force._start.attractor))
    return other
