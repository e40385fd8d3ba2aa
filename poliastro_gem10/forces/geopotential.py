"""The gravity field beyond the central term."""

from collections.abc import Callable
from functools import partial
from typing import Any

from astropy.time import Time

from ..core.harmonics.evaluation import ACCELERATION, GRADIENT, Field
from ..core.harmonics.recursion import evaluate, evaluate_each
from ..core.harmonics.rotation import tensor_to_inertial, to_fixed, to_inertial, turn_at, turns_at
from ..core.integrator import orbit_lanes
from ..core.terms import Term, acceleration, gradient, part
from ..core.vectors import Array, State, Vector
from ..environment import ephemeris
from ..environment.bodies import EARTH, Body, body_with
from ..environment.orbits import Start
from ..environment.orientation import COARSE_ROTATION, ROTATIONS, EarthRotation
from ..environment.spin import rotation_of
from ..environment.timescales import date_text
from ..field.loading import model_or_gem10
from ..field.model import GravityModel, field_of, tide_system_of
from ..support.annotations import OrbitLike
from ..support.pickles import public
from .protocol import CompiledForce, anywhere
from .tides import Tides, tidal_effects, tidal_term, to_tides

# The giant planets are left out: they turn too fast for a table of one polynomial a day, and the
# host's GM of Jupiter or Neptune includes the moons'.
_MODELLED = ("Earth", "Moon", "Mars", "Venus", "Mercury")


@anywhere
@acceleration
def harmonics(t: float, state: State, k: float, data: int) -> Vector:
    """Return the attraction of a packed field, turned by a rotation table."""
    turn = turn_at(part(data, 1), t)
    x, y, z = to_fixed(turn, state[:3])
    return to_inertial(turn, evaluate(part(data, 0), x, y, z))


@orbit_lanes.acceleration
def _harmonics_in_lanes(space: Array, aboard: int, data: int) -> None:
    (t, state), spare = orbit_lanes.trial(space), orbit_lanes.rows_of(space)[orbit_lanes.SPARE :]
    turn = turns_at(part(data, 1), t, aboard, spare)
    fixed = evaluate_each(part(data, 0), to_fixed(turn, state[:3]), spare)
    orbit_lanes.add(space, to_inertial(turn, fixed), aboard)


@gradient
def _harmonics_gradient(t: float, state: State, k: float, data: int) -> tuple[float, ...]:
    turn = turn_at(part(data, 2), t)
    x, y, z = to_fixed(turn, state[:3])
    first, last = evaluate(part(data, 0), x, y, z), evaluate(part(data, 1), x, y, z)
    return tensor_to_inertial(turn, first, last)


def _gradient_term(field: Field, rotation: Any) -> Term:
    return Term(_harmonics_gradient, (*field.tables(GRADIENT), rotation))


def _static_field_term(field: Field, rotation: Any) -> Term:
    parts = *field.tables(ACCELERATION), rotation
    jacobian = partial(_gradient_term, field, rotation)
    return Term(
        harmonics, parts, jacobian=jacobian, in_lanes=_harmonics_in_lanes, spectra=(field.spectrum,)
    )


def _coarse_term(
    model: GravityModel, term_of: Callable[[Field], Term], made: dict[Any, Term], highest: Any
) -> Term:
    if highest not in made:
        degree = min(model.degree, highest[0])
        cut = model.truncated(degree, min(model.order, degree, highest[1]))
        with ephemeris.using(ephemeris.COARSE):  # for the tides
            made[highest] = term_of(field_of(cut))
    return made[highest]


@public
class Geopotential(CompiledForce):
    """A gravity field beyond the central term, turning with its body.

    Call it as ``force(t0, state, k)`` for the perturbation, or hand ``force.rhs`` to the host's
    ``CowellPropagator``. It pickles, and threads may share it.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The time at which ``t0`` is 0, in any scale, or the orbit that is to be propagated.
    model : GravityModel, optional
        A model of the Earth, the Moon, Mars, Venus or Mercury, which its GM tells apart. The
        orbit must be around that body. GEM10 by default.
    degree, order : int, optional
        Where to cut the model; all of it by default. Degree 0 adds nothing, and says in a list of
        forces that a point mass is meant.
    rotation : {"iers", "sidereal"}, optional
        "iers" is the full rotation from GCRS to ITRS. "sidereal" is one turn about z by mean
        sidereal time: it shares the fixed pole of the host's J2 and J3, and like them is
        kilometres a day off in low orbit. Leave it out for other bodies, which turn by the IAU's
        elements.
    tides : bool or Tides, optional
        The Earth's tides to add; True means ``Tides()``. Cutting the model does not cut them.
        The part of the permanent tide that the model already holds, by its ``tide_system``, is
        not added again. If that is "unknown", the model counts as zero-tide or mean-tide where
        its ``C[2, 0]`` is within 1.5e-9 of the Earth's in that system, and otherwise as tide-free.
        The Sun and the Moon come from astropy's ephemeris, as for `ThirdBody`.

    Examples
    --------
    >>> force = Geopotential(Time("2024-03-20"), degree=8)
    >>> force(0.0, [7000, 0, 0, 0, 7.5, 0], 398600.4418).shape
    (3,)
    """

    def __init__(
        self,
        epoch_or_orbit: Time | OrbitLike,
        model: GravityModel | None = None,
        *,
        degree: int | None = None,
        order: int | None = None,
        rotation: str = "iers",
        tides: bool | Tides = False,
    ) -> None:
        start = Start.of(epoch_or_orbit, body_with(field_of(model_or_gem10(model)).gm))
        model, body = model_for(start.attractor, model), start.attractor
        if body != EARTH:
            if rotation not in ("iers", "iau"):
                raise ValueError(f"{body} turns by the IAU's elements: leave out {rotation=}")
            rotation = "iau"
        elif not isinstance(rotation, str) or rotation not in ROTATIONS:
            raise ValueError(f'rotation must be "iers" or "sidereal", not {rotation!r}')
        self._model = model.truncated(model.degree if degree is None else degree, order)
        self._rotation = rotation
        field = field_of(self._model)
        turning = EarthRotation(rotation) if body == EARTH else rotation_of(body)
        arguments: dict[str, Any] = {"model": self._model, "rotation": rotation}
        self._tides, effects = to_tides(tides), []
        quick = COARSE_ROTATION if rotation == "iers" else turning
        if self._tides is None:
            term, coarse = (
                _static_field_term(field, turning),
                partial(_static_field_term, rotation=quick),
            )
        elif body != EARTH:
            raise ValueError(f"only the Earth's tides are modelled: around {body}, leave out tides")
        else:
            system = tide_system_of(model)
            tidal = partial(tidal_term, self._tides, tide_system=system, rotation=rotation)
            term, coarse = tidal(field, turning=turning), partial(tidal, turning=quick)
            arguments["tides"], effects = self._tides, tidal_effects(self._tides)
        term = term._replace(coarse=partial(_coarse_term, self._model, coarse, {}))
        # A point mass needs no rotation, and so does not warn of dates for which that is unknown.
        is_point = self._tides is None and self._model.degree == 0 and self._model.C[0, 0] == 1
        super().__init__(start, [] if is_point else [term], arguments, effects)

    @property
    def model(self) -> GravityModel:
        """The model, cut at the chosen degree and order."""
        return self._model

    @property
    def rotation(self) -> str:
        """Either "iers" or "sidereal" for the Earth, and "iau" for other bodies."""
        return self._rotation

    @property
    def tides(self) -> Tides | None:
        """The tides that are added, if any."""
        return self._tides

    def __repr__(self) -> str:
        how = f"rotation {self.rotation}" + (f", {self.tides}" if self.tides else "")
        return f"<Geopotential of {self.model!r} from {date_text(self.epoch)}, {how}>"


def body_modelled_by(model: GravityModel) -> Body:
    """Return the body whose GM a model has, if its rotation is modelled."""
    body = body_with(field_of(model).gm)
    if body.name not in _MODELLED:
        raise ValueError(
            f"{model.name} has GM = {model.gm:g}, which is not the Earth's, the Moon's, Mars's, "
            "Venus's or Mercury's, and only their rotations are modelled: use model.acceleration "
            "in that body's fixed frame"
        )
    return body


def model_for(attractor: Body, model: Any) -> GravityModel:
    """Return `model`, or GEM10 for None, if it is a model of the attractor."""
    model = model_or_gem10(model)
    if (body := body_modelled_by(model)) != attractor:
        remedy = (
            f"give a model of {attractor}, as in Geopotential(orbit, load_model(file))"
            if attractor.name in _MODELLED
            else "its rotation is not modelled, so pass forces of your own, or [] for none"
        )
        raise ValueError(
            f"the orbit is around {attractor}, but {model.name} is a model of {body}: {remedy}"
        )
    return model


def earth_model(model: Any) -> GravityModel:
    """Return `model`, or GEM10 for None, if it is a model of the Earth."""
    return model_for(EARTH, model)
