"""The Earth's tides: which of them, and the term that sums them with the static field."""

import os
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.harmonics import time_varying
from ..core.harmonics.evaluation import ACCELERATION, GRADIENT, Field
from ..core.harmonics.recursion import evaluate, evaluate_each
from ..core.harmonics.rotation import tensor_to_inertial, to_fixed, to_inertial, turn_at, turns_at
from ..core.integrator import orbit_lanes
from ..core.terms import Spectrum, Term, acceleration, gradient, part
from ..core.vectors import Array, State, Vector, plus
from ..environment import ephemeris
from ..support.inputs import to_int
from ..support.pickles import public

_ARGUMENTS = "solid", "pole", "ocean", "ocean_degree"
_TURNING, _TIDES, _SHAPE, _STEADY = range(4)  # the parts of the term


@public
class Tides:
    """Which tides a `Geopotential` adds, by chapter 6 of the IERS Conventions (2010).

    It is immutable. The ocean file is read at once, and a pickle holds its coefficients.

    Parameters
    ----------
    solid : bool, optional
        The solid Earth's tide, with both steps of section 6.2.
    pole : bool, optional
        The pole tide of whichever of the solid Earth and the ocean is on.
    ocean : str or path, optional
        An IERS file of ocean-tide coefficients, such as ``fes2004_Cnm-Snm.dat``; it may be packed
        with gzip or zip. Without it there are no ocean tides.
    ocean_degree : int, optional
        The degree and order at which to cut the ocean tides, from 2 to the file's own.

    Raises
    ------
    ModelFileError
        If the ocean file is damaged, of another kind, or ends below `ocean_degree`, or if its
        title gives a unit that its numbers are not in.

    Examples
    --------
    >>> Tides(pole=False)
    Tides(solid=True, pole=False, ocean=None, ocean_degree=8)
    """

    def __init__(
        self,
        solid: bool = True,
        pole: bool = True,
        ocean: str | os.PathLike[str] | None = None,
        ocean_degree: int = 8,
    ) -> None:
        for name, value in ("solid", solid), ("pole", pole):
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {value!r:.60}")
        if not isinstance(ocean, str | os.PathLike | None):
            raise TypeError(
                "ocean must be the path of an IERS coefficient file, such as fes2004_Cnm-Snm.dat, "
                f"or None, not {ocean!r:.60}: no ocean model is bundled"
            )
        if (degree := to_int(ocean_degree, "ocean_degree")) < 2:
            raise ValueError(f"ocean_degree must be 2 or more, not {degree}")
        self._solid, self._pole, self._ocean_degree = bool(solid), bool(pole), degree
        self._ocean = None if ocean is None else os.fsdecode(ocean)
        self._doodson: list[int] = []
        self._coefficients: Array | None = None
        if self._ocean is not None:
            from ..field.tides.ocean import read_ocean_tides

            self._doodson, self._coefficients = read_ocean_tides(self._ocean, degree)

    @property
    def solid(self) -> bool:
        """Whether the solid Earth's tide is on."""
        return self._solid

    @property
    def pole(self) -> bool:
        """Whether the other tides come with their pole tides."""
        return self._pole

    @property
    def ocean(self) -> str | None:
        """The path that the ocean tides were read from."""
        return self._ocean

    @property
    def ocean_degree(self) -> int:
        """The degree and order at which the ocean tides are cut."""
        return self._ocean_degree

    def __repr__(self) -> str:
        return f"Tides({', '.join(f'{name}={getattr(self, name)!r}' for name in _ARGUMENTS)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tides) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash((self._solid, self._pole, *self._doodson))

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in _ARGUMENTS}
        return state | {"doodson": self._doodson, "coefficients": self._coefficients}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({f"_{name}": value for name, value in state.items()})

    def _content(self) -> tuple[Any, ...]:
        ocean = None if self._coefficients is None else self._coefficients.tobytes()
        return self._solid, self._pole, self._doodson, ocean


def to_tides(tides: Any) -> Tides | None:
    """Return what ``tides=`` asks for, or None if that is no tide at all."""
    if tides is None or isinstance(tides, bool | np.bool_):
        return Tides() if tides else None
    if not isinstance(tides, Tides):
        raise TypeError(
            f"tides must be True, False or Tides(...), not {tides!r:.60}: "
            "an ocean-tide file goes in Tides(ocean=path)"
        )
    return tides if tides.solid or tides.ocean is not None else None


def tidal_effects(tides: Tides) -> list[str]:
    """Return what some tides stand for."""
    return ["the solid tide"] * tides.solid + ["the ocean tide"] * (tides.ocean is not None)


def tidal_term(tides: Tides, field: Field, tide_system: str, rotation: str, turning: Any) -> Term:
    """Return the term of a steady field with its tides; `turning` is the table of `rotation`."""
    table = _tide_table(tides, tide_system, rotation, ephemeris.selected())

    def parts(derivatives: int) -> tuple[Any, ...]:
        return turning, table, table.shape, *field.tables(derivatives)

    return Term(
        _tidal_attraction,
        parts(ACCELERATION),
        jacobian=lambda: Term(_tidal_gradient, parts(GRADIENT)),
        in_lanes=_attraction_in_lanes,
        spectra=(field.spectrum, *_ocean_spectra(tides, field.radius)),
    )


def _ocean_spectra(tides: Tides, radius: float) -> list[Spectrum]:
    """Return the spectrum of all the ocean's waves together, if there are any."""
    if (waves := tides._coefficients) is None:
        return []
    return [Spectrum(radius, tuple(np.sqrt(np.einsum("wknm,wknm->n", waves, waves)).tolist()))]


@lru_cache(maxsize=16)  # forces with the same tides share one table
def _tide_table(tides: Tides, tide_system: str, rotation: str, source: str) -> Any:
    from ..field.tides.tide_table import TideTable

    ocean = tuple(tides._doodson), tides._coefficients
    return TideTable(tides.solid, tides.pole, *ocean, tide_system, rotation, source)


@acceleration
def _tidal_attraction(t: float, state: State, k: float, data: int) -> Vector:
    turn = turn_at(part(data, _TURNING), t)
    x, y, z = r = to_fixed(turn, state[:3])
    tide = time_varying.attraction(part(data, _TIDES), part(data, _SHAPE), t, r, True)
    return to_inertial(turn, plus(evaluate(part(data, _STEADY), x, y, z), 1.0, tide))


@orbit_lanes.acceleration
def _attraction_in_lanes(space: Array, aboard: int, data: int) -> None:
    (t, state), spare = orbit_lanes.trial(space), orbit_lanes.rows_of(space)[orbit_lanes.SPARE :]
    turn, times = turns_at(part(data, _TURNING), t, aboard, spare), orbit_lanes.trial_times(space)
    r = to_fixed(turn, state[:3])
    tide = time_varying.attractions(part(data, _TIDES), part(data, _SHAPE), t, r, aboard, times)
    steady = evaluate_each(part(data, _STEADY), r, spare)
    orbit_lanes.add(space, to_inertial(turn, plus(steady, 1.0, tide)), aboard)


@gradient
def _tidal_gradient(t: float, state: State, k: float, data: int) -> tuple[float, ...]:
    turn = turn_at(part(data, _TURNING), t)
    x, y, z = r = to_fixed(turn, state[:3])
    first, last = time_varying.gradient(part(data, _TIDES), part(data, _SHAPE), t, r)
    first = plus(first, 1.0, evaluate(part(data, _STEADY), x, y, z))
    last = plus(last, 1.0, evaluate(part(data, _STEADY + 1), x, y, z))
    return tensor_to_inertial(turn, first, last)
