"""The Earth's tides: which of them, and the term that sums them with the static field."""

import os
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.harmonics.evaluation import ACCELERATION, GRADIENT, Field
from ..core.harmonics.rotation import tensor_to_inertial, to_fixed, to_inertial, turn_at
from ..core.harmonics.time_varying import PARTS, evaluate_at
from ..core.terms import Term, acceleration, gradient, part
from ..core.vectors import Array, State, Vector
from ..environment import ephemeris
from ..support.inputs import to_int
from ..support.pickles import public

_ARGUMENTS = "solid", "pole", "ocean", "ocean_degree"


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
            from ..field.tides.ocean import read

            self._doodson, self._coefficients = read(self._ocean, degree)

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
    """Return the term of a static field with its tides; `turning` is the table of `rotation`."""
    from ..field.tides import tables

    which = tides.solid, tides.pole, tuple(tides._doodson)
    weights = tables.weights(*which, tide_system, rotation, ephemeris.selected())

    field = field.with_room(tables.degree_of(tides._coefficients))

    def parts(derivatives: int) -> tuple[Any, ...]:
        bases = _bases(tides, field.radius, derivatives)
        pairs = zip(bases, field.tables(derivatives), strict=True)
        return turning, *(one for basis, table in pairs for one in basis.parts(weights, table))

    return Term(
        _attraction,
        parts(ACCELERATION),
        jacobian=lambda: Term(_gradient, parts(GRADIENT)),
        remembers=True,
    )


@lru_cache(maxsize=8)
def _bases(tides: Tides, radius: float, derivatives: int) -> list[Any]:
    from ..field.tides import tables

    return tables.bases(tides.solid, tides.pole, tides._coefficients, radius, derivatives)


@acceleration
def _attraction(t: float, state: State, k: float, data: int) -> Vector:
    turn = turn_at(part(data, 0), t)
    return to_inertial(turn, evaluate_at(t, to_fixed(turn, state[:3]), data, 1))


@gradient
def _gradient(t: float, state: State, k: float, data: int) -> tuple[float, ...]:
    turn = turn_at(part(data, 0), t)
    r = to_fixed(turn, state[:3])
    return tensor_to_inertial(turn, evaluate_at(t, r, data, 1), evaluate_at(t, r, data, 1 + PARTS))
