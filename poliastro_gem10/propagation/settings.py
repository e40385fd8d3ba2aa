"""All of a propagation but the orbit and the times, checked."""

import copy
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from astropy import units as u
from astropy.time import Time

from ..core.terms import ACCELERATION, EVENT, Term
from ..core.user_terms import numba_term, python_term
from ..environment.bodies import EARTH, Body
from ..environment.timescales import Instant
from ..forces.burn import is_burn, thrust_of
from ..forces.checks import check_for_field, checked, is_known, perturbation
from ..forces.geopotential import Geopotential, gem10_perturbation, model_for
from ..forces.host_forces import twin_of
from ..forces.protocol import (
    CompiledForce,
    Force,
    aligned,
    attractor_of,
    check_attractor,
    is_ours,
    terms_of,
)
from ..forces.thrust import Thrust
from ..support.inputs import to_duration, to_float, to_list
from .events import Event

DEFAULT_RTOL = 1e-10
DEFAULT_MAX_STEP = 60 * u.s
_TIGHTEST, _LOOSEST = 1e-15, 1e-4
_SHORTEST = 1e-3  # s; a day then takes 1e8 steps


class Plan:
    """The forces, the events and the limits on a step. It pickles if they do.

    Attributes
    ----------
    max_step : float
        The duration, in s, of the briefest event or force of a user's that must not be missed.
    longest : float
        The longest step, in s, with no force of a user's.
    """

    def __init__(
        self, forces: Any, rtol: Any = DEFAULT_RTOL, events: Any = None, max_step: Any = None
    ) -> None:
        self._forces = None if forces is None else list(map(_as_class, checked(to_list(forces))))
        if self._forces and self.attractor() == EARTH:
            check_for_field(self._forces)
        self.longest = math.inf
        self._coarse: tuple[int, int] | None = None
        self.events = [] if events is None else list(map(Event, to_list(events)))
        self.rtol = rtol if type(rtol) is float else to_float(rtol, u.one, "rtol")
        if not _TIGHTEST <= self.rtol <= _LOOSEST:
            raise ValueError(
                f"rtol must be from {_TIGHTEST:g} to {_LOOSEST:g} and finite, not {rtol:g}"
            )
        default = max_step is None or max_step is DEFAULT_MAX_STEP
        seconds = DEFAULT_MAX_STEP.value if default else to_duration(max_step, "max_step")
        if seconds < _SHORTEST:
            raise ValueError(
                f"max_step must be {_SHORTEST:g} s or more, not {seconds:g} s: for anything "
                "briefer, end one leg at its start and another at its end"
            )
        self.max_step = float(seconds)

    def check(self, attractor: Body) -> None:
        """Refuse forces, the default among them, that are for orbits around another body."""
        if self._forces is None and attractor != EARTH:
            model_for(attractor, None)
        for force in self._forces or ():
            check_attractor(force, attractor)

    def attractor(self) -> Body:
        """Return the body that the forces are for, which is the Earth unless one says otherwise."""
        return next(filter(None, map(attractor_of, self._forces or ())), EARTH)

    def suits_lanes(self) -> bool:
        """Tell whether orbits may share lanes: no burn, force of a user's or event but a height."""
        smooth = all(is_ours(force) or twin_of(force) for force in self._forces or ())
        burns = any(map(is_burn, self._forces or ()))
        return smooth and not burns and all(event.radius for event in self.events)

    def is_all_known(self) -> bool:
        """Tell whether every force has terms, and so promises to hide nothing between steps."""
        return all(map(is_known, self._forces or ()))

    def forces(self, epoch: Time) -> list[Force]:
        """Return the forces, ours with t0 counted from `epoch`."""
        return [aligned(force, epoch) for force in self._chosen(epoch)]

    def with_forces(self, forces: Iterable[Force]) -> "Plan":
        """Return the same plan for other forces, which have been checked already."""
        other = copy.copy(self)
        other._forces = list(forces)
        return other

    def users_functions(self) -> list[tuple[Any, str]]:
        """Return the forces and events that have no terms of ours, each with its signature."""
        forces = [(force, ACCELERATION) for force in self._forces or () if not is_known(force)]
        return forces + [(event.given, EVENT) for event in self.events if not event.is_known]

    def with_each(self, change: Callable[[Any], Any]) -> "Plan":
        """Return the same plan with what `change` makes of each force and event."""
        other = copy.copy(self)
        other._forces = self._forces and list(map(change, self._forces))
        other.events = [Event(change(event.given)) for event in self.events]
        return other

    def loosened(
        self, rtol: float, longest: float = math.inf, coarse: tuple[int, int] | None = None
    ) -> "Plan":
        """Return the same plan with other limits on a step, and perhaps its terms' coarse forms.

        `coarse` is the degree and the order of the field in those.
        """
        other = copy.copy(self)
        other.rtol, other.longest, other._coarse = rtol, longest, coarse
        return other

    def thrusts(self, epoch: Instant) -> list[Thrust]:
        """Return the burns, with their times in s from `epoch`."""
        return [thrust_of(force, epoch) for force in self._forces or () if is_burn(force)]

    def terms(self, epoch: Time) -> tuple[list[Term], list[Term]]:
        """Return the terms of all forces but burns: ours, and the user's, which may jump."""
        terms, users = list[Term](), list[Term]()
        for force in self._chosen(epoch):
            if is_burn(force):
                continue
            if (own := terms_of(force)) is not None:
                for term in map(self._form_of, own):
                    (terms if term.edges or is_ours(force) else users).append(term)
            elif twin := twin_of(force):
                terms.append(twin)
            else:
                in_python = partial(perturbation, aligned(force, epoch))
                users.append(
                    numba_term(force, ACCELERATION) or python_term(in_python, ACCELERATION)
                )
        return terms, users

    def _form_of(self, term: Term) -> Term:
        return term.coarse(self._coarse) if self._coarse and term.coarse else term

    def _chosen(self, epoch: Time) -> list[Force]:
        return [Geopotential(epoch)] if self._forces is None else self._forces


def later(forces: Iterable[Force], start: float) -> list[Force]:
    """Return forces for a flight from the time `start`, in which a user's keep their own t0."""

    def shift(force: Force) -> Force:
        return lambda t0, state, k: force(start + t0, state, k)

    return [
        force if not start or isinstance(force, CompiledForce) or twin_of(force) else shift(force)
        for force in forces
    ]


def _as_class(force: Force) -> Force:
    if type(force) is partial and force.func is gem10_perturbation:
        return Geopotential(force.keywords["epoch"], degree=force.keywords.get("degree"))
    return force
