"""Resolving one force: the only place that asks what kind of force a user has given.

    Kind                                       terms   smooth   thread-safe   tied to a date
    -----------------------------------------  ------  -------  ------------  --------------
    One of this package's                      yes     yes      yes           yes
    A CompiledForce from outside the package   yes     no       yes           yes
    A subclass with its own ``__call__``       no      no       no            yes
    The host's J2, J3 or exponential drag      yes     yes      yes           no
    The host's force on its own interpolant    yes     no       yes           no
    Any other function                         no      no       no            no

The terms of the host's functions are their *twins*, this package's compiled copies of them.
"""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from astropy.time import Time
from numba.extending import is_jitted

from ..core.clock import FREE_CLOCK, Clock
from ..core.terms import ACCELERATION, Term
from ..core.user_terms import DERIVATIVE, numba_term, python_term
from ..core.vectors import Array
from ..environment.bodies import BODIES, Body
from ..environment.timescales import Instant
from ..field.loading import gem10
from ..field.model import GravityModel
from ..support import hosts
from .burn import Burn, thrust_of
from .calls import Force, label, perturbation
from .drag import has_default_weather
from .gem10_function import gem10_perturbation
from .geopotential import Geopotential
from .host_ephemeris_forces import twin_on_clock
from .host_forces import in_our_units, interpolating_twin_of, twin_of
from .protocol import CompiledForce, aligned, description_of, refitted
from .third_body import pull_of
from .thrust import Thrust
from .tides import Tides
from .whole_derivative import LessCentralTerm, known_perturbations

HOST_EFFECTS = {
    "J2_perturbation": "J2",
    "J3_perturbation": "J3",
    "atmospheric_drag": "drag",
    "atmospheric_drag_exponential": "drag",
    "radiation_pressure": "radiation pressure",
}
_AT_REST = np.repeat([1, 1e-6], 3)  # times a state, it keeps the place and heading, but has no drag


class Entry(NamedTuple):
    """A force of a `ForceModel`, with all that is known of it.

    Attributes
    ----------
    force : callable
        The force as ``(t0, state, k)``, with any Quantities in its `partial` converted.
    terms : list of Term, or None
        Its compiled accelerations, or None if the integrator must call `force`.
    effects : frozenset of str
        What it stands for, such as "drag", as far as that can be told.
    parameters : mapping
        What a compiled force was built from, by name. A fit may estimate one of them.
    smooth : bool
        Whether it is known never to jump, except at the edges that its terms list.
    attractor : Body or None
        The body that a force with an epoch of its own is for. Any other force has None.
    field : GravityModel or None
        The gravity model, if the force is a field.
    thrust : callable or None
        For a burn, what gives its `Thrust` with times counted from an instant.
    default_weather : bool
        Whether it is a `Drag` that was told nothing of the space weather.
    clock : Clock
        What gives the force its t0, if it `reads_clock`.
    """

    force: Force
    terms: list[Term] | None = None
    effects: frozenset[str] = frozenset()
    parameters: Mapping[str, Any] = MappingProxyType({})
    smooth: bool = False
    attractor: Body | None = None
    field: GravityModel | None = None
    thrust: Callable[[Instant], Thrust] | None = None
    default_weather: bool = False
    clock: Clock = FREE_CLOCK

    @property
    def thread_safe(self) -> bool:
        """Whether it is known to keep no state between calls, as compiled terms keep none."""
        return self.terms is not None

    @property
    def tied_to_date(self) -> bool:
        """Whether it has an epoch of its own. Otherwise its t0 counts from the orbit's epoch."""
        return self.attractor is not None

    @property
    def reads_clock(self) -> bool:
        """Whether it takes its time from `clock`: it is a user's function, or interpolates one."""
        return self.terms is None or not (self.tied_to_date or self.smooth)

    @property
    def may_be_drag(self) -> bool:
        """Whether it is drag, or is a user's function, which might be."""
        return self.terms is None or "drag" in self.effects

    def at_epoch(self, epoch: Time) -> Force:
        """Return the force for an orbit of this epoch, from which its t0 then counts."""
        return self.clock.timing(aligned(self.force, epoch))

    def calling_term(self, epoch: Time) -> Term:
        """Return a term that calls the force: as machine code if numba compiled it."""
        if isinstance(self.force, LessCentralTerm):
            term = numba_term(self.force.derivative, DERIVATIVE, self.clock)
        else:
            term = numba_term(self.force, ACCELERATION, self.clock)
        in_python = partial(perturbation, aligned(self.force, epoch))
        return term or python_term(in_python, ACCELERATION, self.clock)

    def on_clock(self, clock: Clock) -> "Entry":
        """Return the entry with its t0 from another clock, which starts at 0 for a dated force."""
        if not self.reads_clock:
            return self
        if self.terms is not None:
            return self._replace(terms=[twin_on_clock(self.terms[0], clock)], clock=clock)
        return self._replace(clock=clock.from_zero() if self.tied_to_date else clock)

    def delayed(self, start: float) -> "Entry":
        """Return the entry for a propagation that begins `start` s later, with the same t0."""
        return self.on_clock(self.clock._replace(start=self.clock.start + start)) if start else self

    def drag_free(self, epoch: Time, start: float) -> "Entry | None":
        """Return the entry without its drag, for a propagation from `start` s after `epoch`.

        A user's function is called for a satellite almost at rest, which leaves gravity or thrust.
        """
        if self.terms is None:
            return Entry(partial(_at_rest, self.at_epoch(epoch), start))
        return None if "drag" in self.effects else self.delayed(start)

    def with_parameter(self, name: str, value: float) -> "Entry":
        """Return the entry with a value from a fit for one of its parameters."""
        return resolve(refitted(self.force, name, value))

    def brakes(self, epoch: Time, states: list[Array], k: float) -> bool:
        """Tell whether it is a drag that does something. A function is tried at some states."""
        if self.terms is not None:
            sizes = (self.parameters.get(name, 1) for name in ("cd", "area_over_mass"))
            return "drag" in self.effects and all(size > 0 for size in sizes)
        force = self.at_epoch(epoch)
        for state in states:  # not at t0 = 0, where a force of ours warns of another orbit's state
            moving = perturbation(force, 1.0, state.copy(), k)
            drag = np.subtract(moving, perturbation(force, 1.0, state * _AT_REST, k))
            if drag @ state[3:] < -1e-6 * np.linalg.norm(moving) - 1e-15:
                return True
        return False


def resolve(given: Any) -> Entry:
    """Return the entry for what a user gives as a force, or refuse it."""
    if isinstance(given, CompiledForce):
        own = description_of(given)
        is_burn = isinstance(given, Burn) and own.terms is not None
        return Entry(
            given,
            own.terms,
            own.effects,
            own.arguments,
            smooth=own.terms is not None and own.is_in_package,
            attractor=own.attractor,
            field=given.model if isinstance(given, Geopotential) else None,
            thrust=partial(thrust_of, given) if is_burn else None,
            default_weather=has_default_weather(given),
        )
    _check_callable(given)
    force = in_our_units(given)
    smooth_twin, field = twin_of(force), None
    if getattr(force, "func", None) is gem10_perturbation:
        field = gem10().truncated(_keywords(force).get("degree", 30))
    twin = smooth_twin or interpolating_twin_of(force)
    terms = None if twin is None else [twin]
    return Entry(force, terms, _host_effects(force), smooth=smooth_twin is not None, field=field)


def _at_rest(force: Force, start: float, t0: float, state: Array, k: float) -> Any:
    return force(start + t0, state * _AT_REST, k)


def _check_callable(force: Any) -> None:
    if known_perturbations(getattr(force, "func", force)) is not None:
        raise TypeError(
            "force.rhs and cowell_rhs(...) hold the central term too: pass the forces themselves, "
            "or give it to AdamsPropagator as f="
        )
    if isinstance(force, GravityModel):
        raise TypeError("a GravityModel is not yet a force: pass Geopotential(orbit, model)")
    if isinstance(force, Tides):
        raise TypeError("Tides are part of the field: pass Geopotential(orbit, tides=Tides(...))")
    if not callable(force):
        raise TypeError(f"each force must be callable as (t0, state, k), not {force!r:.60}")
    try:
        # A wrapper may bind arguments itself, so its own signature counts.
        jitted = is_jitted(getattr(force, "func", force))
        inspect.signature(force, follow_wrapped=jitted).bind(0.0, None, 0.0)
    except ValueError:  # a function written in C may have no signature to check
        pass
    except TypeError as error:
        raise TypeError(
            f"{label(force)} cannot be called as (t0, state, k) ({error}): "
            "bind its other arguments by name with functools.partial"
        ) from None


def _host_effects(force: Force) -> frozenset[str]:
    """Return what a function stands for, judged by the host's functions that it uses."""
    names = set(_host_functions(force))
    effects = {HOST_EFFECTS[name] for name in names & HOST_EFFECTS.keys()}
    if "third_body" in names and isinstance(gm := _keywords(force).get("k_third"), float | int):
        for name, body in BODIES.items():
            if math.isclose(gm, body.gm, rel_tol=0.02):  # the Earth's GM may hold the Moon's
                effects.add(pull_of(name))
    return frozenset(effects)


def _keywords(force: Any) -> dict[str, Any]:
    return force.keywords if isinstance(force, partial) else {}


def _host_functions(force: Any) -> Iterator[str]:
    """Yield the names of the host's functions that `force` binds, wraps or calls."""
    while isinstance(force, partial):
        force = force.func
    if name := hosts.name_of(force) or hosts.name_of(getattr(force, "__wrapped__", None)):
        yield name
    elif inspect.isfunction(force := getattr(force, "py_func", force)):
        code = force.__code__
        yield from {*code.co_names, *code.co_freevars} | {
            hosts.name_of(force.__globals__.get(name)) or "" for name in code.co_names
        }
