"""The drag of the air on a sphere."""

from typing import Any

from astropy import units as u

from ..core.lanes import Vector
from ..core.terms import Term, acceleration, part
from ..core.vectors import State, cross, norm, plus, times
from ..environment import air
from ..environment.orbits import Start
from ..support.inputs import to_float
from ..support.pickles import public
from .protocol import CompiledForce
from .sphere import M2_KG, to_area_over_mass, to_coefficient

_SPIN = 7.292115e-5  # rad/s
_FURTHEST = 250
_SFU = u.Unit(1e-22 * u.W / u.m**2 / u.Hz)


@acceleration
def _drag(t: float, state: State, k: float, data: int) -> Vector:
    """Return -ρ cd (A/m) |v| v / 2, where v is the velocity through the air."""
    v = plus(state[3:], -_SPIN, cross(air.pole_at(t, data), state[:3]))
    return times(-part(data, air.PARTS)[0] * air.density(t, state[:3], data) * norm(v), v)


@public
class Drag(CompiledForce):
    """The drag on a sphere in co-rotating NRLMSISE-00 air, called like `Geopotential`.

    It needs pymsis, from the extra ``drag``, and downloads nothing: the space weather is steady,
    at the values given. The density is tabulated where the orbit goes.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The time at which ``t0`` is 0, or the orbit that is to be propagated.
    area_over_mass : Quantity
        The cross-section over the mass, up to 1000 m²/kg.
    cd : float
        The drag coefficient, up to 10.
    f107 : float
        The previous day's solar flux at 10.7 cm, from 50 to 500, in 1e-22 W/m²/Hz.
    f107a : float, optional
        Its mean over the 81 days about the date, from 50 to 400 and within 250 of `f107`, which
        is the default.
    ap : float
        The daily geomagnetic index, from 0 to 400. Above 200, the model itself may fail at a
        height of about 110 km.
    """

    def __init__(
        self,
        epoch_or_orbit: Any,
        *,
        area_over_mass: u.Quantity,
        cd: float = 2.2,
        f107: float = 150,
        f107a: float | None = None,
        ap: float = 15,
    ) -> None:
        start, self._area = Start.of(epoch_or_orbit), to_area_over_mass(area_over_mass)
        self._cd = to_coefficient(cd, "cd", 10, "it is about 2.2 in orbit")
        sun = "it is about 70 for a quiet Sun and 250 for an active one, in 1e-22 W/m²/Hz"
        self._f107 = _to_index(f107, _SFU, "f107", 50, 500, sun)
        if f107a is None:
            f107a, sun = f107, "give it, since by default it is f107"
        self._f107a = _to_index(f107a, _SFU, "f107a", 50, 400, sun)
        if abs(self._f107 - self._f107a) > _FURTHEST:
            raise ValueError(
                f"f107 must be within {_FURTHEST} of its mean f107a, not {self._f107:g} beside "
                f"{self._f107a:g}: NRLMSISE-00 breaks down beyond that"
            )
        self._ap = _to_index(ap, u.one, "ap", 0, 400, "it is about 4 when calm, and 100 in a storm")
        indices = {"f107": self._f107, "f107a": self._f107a, "ap": self._ap}
        size = self._cd * self._area * 1000 / 2  # the metres in a km
        term = Term(_drag, (*air.parts_for(*indices.values()), size))
        arguments = {"area_over_mass": self.area_over_mass, "cd": self._cd, **indices}
        super().__init__(start, [term], arguments, ["drag"])

    @property
    def area_over_mass(self) -> u.Quantity:
        """The cross-section over the mass, in m²/kg."""
        return self._area * M2_KG

    @property
    def cd(self) -> float:
        """The drag coefficient."""
        return self._cd

    @property
    def f107(self) -> float:
        """The daily solar flux at 10.7 cm, in 1e-22 W/m²/Hz."""
        return self._f107

    @property
    def f107a(self) -> float:
        """The mean of that flux over 81 days."""
        return self._f107a

    @property
    def ap(self) -> float:
        """The daily geomagnetic index."""
        return self._ap

    def __repr__(self) -> str:
        return (
            f"<Drag on {self._area:g} m²/kg, cd={self._cd:g}, f107={self._f107:g}, "
            f"f107a={self._f107a:g}, ap={self._ap:g}, from {self.epoch}>"
        )


def _to_index(value: Any, unit: u.UnitBase, name: str, least: int, most: int, hint: str) -> float:
    index = to_float(value, unit, name)
    if not least <= index <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {index:g}: {hint}")
    return index
