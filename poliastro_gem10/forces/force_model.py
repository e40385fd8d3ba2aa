"""`ForceModel`: a list of forces, checked and resolved once, for all that propagates an orbit."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from astropy.time import Time

from ..core.clock import Clock
from ..core.terms import Term
from ..environment.bodies import EARTH, Body
from ..environment.orbits import Start
from ..environment.timescales import Instant
from ..errors import warn
from ..support.inputs import to_list
from .burn import Burn
from .calls import Force
from .double_counting import warn_of_double_counting
from .drag import Drag
from .entry import Entry, resolve
from .gem10_function import gem10_perturbation
from .geopotential import Geopotential, model_for
from .protocol import REBUILD
from .radiation import RadiationPressure
from .relativity import Relativity
from .third_body import ThirdBody
from .thrust import Thrust

_BESIDE_A_FIELD = Burn, Drag, RadiationPressure, Relativity, ThirdBody


class Terms(NamedTuple):
    """The accelerations of a force model, by how the integrator must treat them.

    Attributes
    ----------
    smooth : list of Term
        Those that the stepper integrates, at its longest steps.
    with_edges : list of Term
        Those, such as sunlight, that are integrated by quadrature between their discontinuities.
    users : list of Term
        Those that may jump anywhere, whose share of each step's error is judged apart.
    """

    smooth: list[Term]
    with_edges: list[Term]
    users: list[Term]


class ForceModel:
    """The perturbations on an orbit, each as an `Entry`. It pickles if the forces do.

    `of` makes one from what a user passes. The other methods that give a force model leave this
    one as it is, and check nothing again.
    """

    def __init__(self, entries: Iterable[Entry], is_default: bool = False) -> None:
        self.entries, self._is_default = tuple(entries), is_default

    @classmethod
    def of(cls, forces: Any, *, whole: bool = True) -> "ForceModel":
        """Check and resolve an argument ``forces``, where None stands for GEM10.

        A list that is meant as the `whole` model is warned of if it lacks a gravity field.
        """
        if forces is None:
            return cls([resolve(Geopotential(_any_start()))], is_default=True)
        model = cls(map(_as_geopotential, checked_entries(to_list(forces))))
        if whole and model.entries and model.attractor == EARTH:
            _warn_without_field(model)
        return model

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __reduce__(self) -> tuple[Any, ...]:
        return _resolved_again, ([entry.force for entry in self], self._is_default)

    @property
    def attractor(self) -> Body:
        """The body that the forces are for, which is the Earth unless one says otherwise."""
        return next((entry.attractor for entry in self if entry.attractor), EARTH)

    @property
    def is_compiled(self) -> bool:
        """Whether no force takes a user's function or interpolant, which may hide a brief push."""
        return not any(entry.reads_clock for entry in self)

    @property
    def suits_lanes(self) -> bool:
        """Whether several orbits may be stepped together: all is smooth, and nothing is a burn."""
        return all(entry.smooth and not entry.thrust for entry in self)

    def check_attractor(self, body: Body) -> None:
        """Refuse forces, the default among them, that are for orbits around another body."""
        if self._is_default and body != EARTH:
            model_for(body, None)
        for entry in self:
            if entry.attractor and not entry.attractor.has(body.gm):
                raise ValueError(
                    f"the orbit is around {body}, but this {type(entry.force).__name__} is for "
                    f"orbits around {entry.attractor}: {REBUILD}"
                )

    def at_epoch(self, epoch: Time) -> list[Force]:
        """Return the forces as functions whose t0 counts from `epoch`."""
        return [entry.at_epoch(epoch) for entry in self]

    def thrusts(self, epoch: Instant) -> list[Thrust]:
        """Return the burns, with their times in s from `epoch`."""
        return [entry.thrust(epoch) for entry in self if entry.thrust]

    def terms(self, epoch: Time) -> Terms:
        """Return the terms of all forces but the burns, for one propagator from `epoch`."""
        found = Terms([], [], [])
        for entry in self:
            if entry.terms is None:
                found.users.append(entry.calling_term(epoch))
            elif not entry.thrust:
                stepped = found.smooth if entry.smooth else found.users
                for term in entry.terms:
                    (found.with_edges if term.edges else stepped).append(term)
        return found

    def only(self, keep: Callable[[Entry], Any]) -> "ForceModel":
        """Return the model of the entries for which `keep` is true."""
        return ForceModel(filter(keep, self))

    def on_clock(self, clock: Clock) -> "ForceModel":
        """Return the model with the t0 of the user's functions from a clock."""
        return ForceModel((entry.on_clock(clock) for entry in self), self._is_default)

    def delayed(self, start: float) -> "ForceModel":
        """Return the model for a propagation that begins `start` s later, with the same t0."""
        return ForceModel(entry.delayed(start) for entry in self)

    def drag_free(self, epoch: Time, start: float) -> "ForceModel":
        """Return the model without its drag, for a propagation from `start` s after `epoch`."""
        return ForceModel(filter(None, (entry.drag_free(epoch, start) for entry in self)))

    def coarse(self, degree: int, order: int) -> "ForceModel":
        """Return the model with the quicker form of each term, and the field cut at this size."""

        def quicker(term: Term) -> Term:
            return term.coarse((degree, order)) if term.coarse else term

        return ForceModel(
            entry._replace(terms=entry.terms and list(map(quicker, entry.terms))) for entry in self
        )


def checked_entries(forces: list[Any]) -> list[Entry]:
    """Resolve each force, refusing what is none, and warn of what counts twice."""
    entries = list(map(resolve, forces))
    warn_of_double_counting(forces, entries)
    return entries


@cache
def _any_start() -> Start:
    """Return a start for the default field, which serves orbits of any epoch as all ours do."""
    return Start.of(Time("J2000", scale="tai"))


def _resolved_again(forces: list[Force], is_default: bool) -> ForceModel:
    return ForceModel(map(resolve, forces), is_default)


def _as_geopotential(entry: Entry) -> Entry:
    """Return the compiled force for a `partial` of `gem10_perturbation`, and any other as it is."""
    force = entry.force
    if type(force) is partial and force.func is gem10_perturbation:
        return resolve(Geopotential(force.keywords["epoch"], degree=force.keywords.get("degree")))
    return entry


def _warn_without_field(model: ForceModel) -> None:
    if all(type(entry.force) in _BESIDE_A_FIELD for entry in model):
        warn(
            "These forces have no gravity field. A list of forces replaces GEM10, so the Earth is "
            "now a point mass, and a low orbit is hundreds of km off after a day: add "
            "Geopotential(orbit) to the list. If a point mass is meant, add "
            "Geopotential(orbit, degree=0)."
        )
