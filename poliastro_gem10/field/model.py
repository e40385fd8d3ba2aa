"""A gravity field's coefficients, their selection, and their values in the body-fixed frame."""

import math
import os
from functools import partial
from typing import IO, Any

import numpy as np
from astropy import units as u
from numpy import empty, ndarray  # imported by name, which speeds up a call for one point
from numpy.typing import ArrayLike, NDArray

from ..core.harmonics.evaluation import ACCELERATION, GRADIENT, POTENTIAL, Field, usable_cores
from ..core.harmonics.recursion import evaluate_one
from ..core.vectors import Array
from ..support.inputs import KM3_S2, KM_S2, bad_position, has_units, to_array, to_float, to_int
from ..support.pickles import public
from .coefficients import MAX_DEGREE, NOT_CENTRAL, Coefficients, is_central
from .io.formats.icgem import write_icgem
from .tide_systems import TIDE_SYSTEMS, evident_tide_system

_FLOAT = np.dtype(float)
# These limits exceed the Sun's GM and radius in km, so a larger plain number must be in SI.
_MOST = {"gm": 1e12, "radius": 1e6}
_UNITS = {POTENTIAL: u.km**2 / u.s**2, ACCELERATION: KM_S2, GRADIENT: u.s**-2}


@public
class GravityModel:
    """A gravity model: spherical-harmonic coefficients, with their GM and reference radius.

    Most users get one from `gem10`, `egm2008` or `load_model`, and give it to `Geopotential` to
    use it as a force. A model cannot be changed: each method that selects terms returns a new
    one. ``a + b`` adds the terms of two models that have the same constants.

    Parameters
    ----------
    C, S : array_like, shape (degree + 1, order + 1)
        Fully normalised coefficients, indexed ``[n, m]``, without the Condon-Shortley phase.
        ``C[0, 0]`` stands for the central mass, and must be within 1 % of 1. A 0 there is read
        as 1.
    gm : Quantity or float
        The gravitational parameter. A plain number is in km³/s².
    radius : Quantity or float
        The reference radius of the coefficients. A plain number is in km.
    name : str, optional
        A name of one line.
    tide_system : {"unknown", "tide_free", "zero_tide", "mean_tide"}, optional
        How much of the permanent tide ``C[2, 0]`` already holds. No coefficient is converted;
        `Geopotential` uses the label so as not to add that part twice.

    Examples
    --------
    >>> from poliastro_gem10 import gem10
    >>> gem10().truncated(8).without((2, 0))
    <GravityModel GEM10, degree 8, order 8, without (2, 0)>
    """

    def __init__(
        self,
        C: ArrayLike,
        S: ArrayLike,
        gm: u.Quantity | float,
        radius: u.Quantity | float,
        *,
        name: str = "unnamed",
        tide_system: str = "unknown",
    ) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"name must be one line of text, not {name!r}")
        if tide_system not in TIDE_SYSTEMS:
            raise ValueError(f"tide_system must be one of {TIDE_SYSTEMS}, not {tide_system!r}")
        self._name, self._tide_system = " ".join(name.split()), tide_system
        self._gm, self._radius = to_constant(gm, "gm"), to_constant(radius, "radius")
        self._C, self._S, self._order = _square_arrays(C, S)
        self._field = Field(self._C, self._S, self._gm, self._radius)
        self._selection = ""  # in words, which terms within the degree and order were kept
        self._for_one_point: tuple[Any, Array] | None = None

    @property
    def name(self) -> str:
        """The model's name."""
        return self._name

    @property
    def gm(self) -> u.Quantity:
        """Gravitational parameter, in km³/s²."""
        return self._gm * KM3_S2

    @property
    def radius(self) -> u.Quantity:
        """Reference radius, in km."""
        return self._radius * u.km

    @property
    def degree(self) -> int:
        """Highest degree n."""
        return len(self._C) - 1

    @property
    def order(self) -> int:
        """Highest order m."""
        return self._order

    @property
    def tide_system(self) -> str:
        """One of "tide_free", "zero_tide", "mean_tide" and "unknown"."""
        return self._tide_system

    @property
    def C(self) -> Array:
        """Fully normalised cosine coefficients ``C[n, m]``: square and read-only."""
        return self._C.view()

    @property
    def S(self) -> Array:
        """Fully normalised sine coefficients ``S[n, m]``: square and read-only."""
        return self._S.view()

    @property
    def J2(self) -> u.Quantity:
        """The oblateness, unnormalised like the host's ``Earth.J2``. It goes with `radius`."""
        return self._unnormalised_zonal(2)

    @property
    def J3(self) -> u.Quantity:
        """The zonal term of degree 3, unnormalised like the host's ``Earth.J3``."""
        return self._unnormalised_zonal(3)

    def truncated(self, degree: int, order: int | None = None) -> "GravityModel":
        """Return the terms up to a degree and order.

        Parameters
        ----------
        degree : int
            From 0 to the model's degree.
        order : int, optional
            From 0 to the lesser of `degree` and the model's order, which is the default.

        Returns
        -------
        GravityModel
        """
        has = f"{self.name} has degree {self.degree} and order {self.order}"
        degree = to_int(degree, "degree")
        if not 0 <= degree <= self.degree:
            raise ValueError(f"degree must be from 0 to {self.degree}, not {degree}: {has}")
        highest = min(degree, self.order)
        order = highest if order is None else to_int(order, "order")
        if not 0 <= order <= highest:
            raise ValueError(
                f"order must be from 0 to {highest} at degree {degree}, not {order}: {has}"
            )
        if (degree, order) == (self.degree, self.order):
            return self
        return self._select(np.ones((degree + 1, order + 1), bool))

    def zonal(self) -> "GravityModel":
        """Return a model of the zonal terms alone: those of order 0, such as J2 and J3."""
        return self.truncated(self.degree, 0)

    def tesseral(self) -> "GravityModel":
        """Return a model of the terms that depend on longitude: those of order 1 and above."""
        keep = np.ones((self.degree + 1, self.order + 1), bool)
        keep[:, 0] = False
        return self._select(keep, "without zonal terms")

    def only(self, *terms: tuple[int, int]) -> "GravityModel":
        """Return the given terms alone.

        Parameters
        ----------
        *terms : (int, int)
            Degree and order of each, as in ``only((2, 0), (3, 0))``.

        Returns
        -------
        GravityModel
        """
        keep = self._mark(terms)
        n, m = np.nonzero(keep)
        return self._select(
            keep[: n.max(initial=0) + 1, : m.max(initial=0) + 1], f"only {_listed(terms)}"
        )

    def without(self, *terms: tuple[int, int]) -> "GravityModel":
        """Return all but the given terms.

        Parameters
        ----------
        *terms : (int, int)
            Degree and order of each, as in ``without((2, 0))``.

        Returns
        -------
        GravityModel
        """
        return self._select(~self._mark(terms), f"without {_listed(terms)}" if terms else "")

    def __add__(self, other: "GravityModel") -> "GravityModel":
        """Add the terms of two models with equal constants; the central term counts once."""
        if not isinstance(other, GravityModel):
            return NotImplemented
        mine, theirs = (self._gm, self._radius), (other._gm, other._radius)
        if not np.allclose(mine, theirs, rtol=1e-15, atol=0):  # a change of unit may round them
            raise ValueError(
                f"only models with equal constants can be added, but (gm, radius) in km and s are "
                f"{mine} and {theirs}: rescale one by (gm1 / gm2) * (radius1 / radius2)**n"
            )
        size, order = max(self.degree, other.degree) + 1, max(self.order, other.order)
        C, S = np.zeros((2, size, size))
        for model in self, other:
            C[: len(model._C), : len(model._C)] += model._C
            S[: len(model._S), : len(model._S)] += model._S
        C[0, 0] -= 1
        total = GravityModel(
            C[:, : order + 1],
            S[:, : order + 1],
            self.gm,
            self.radius,
            name=self.name if self.name == other.name else f"{self.name}+{other.name}",
            tide_system=self.tide_system if self.tide_system == other.tide_system else "unknown",
        )
        if self._selection or other._selection:
            total._selection = " + ".join(f"[{one._selection or 'whole'}]" for one in (self, other))
        return total

    def acceleration(
        self, r: ArrayLike, central: bool = False, *, threads: int | None = None
    ) -> Any:
        """Return the acceleration ∇U in the body-fixed frame.

        That frame turns with the body; for the Earth it is the ITRS. For the acceleration on
        inertial axes, use `Geopotential`.

        Parameters
        ----------
        r : Quantity or array_like, shape (..., 3)
            Body-fixed positions. Plain numbers are in km.
        central : bool, optional
            Whether to include the attraction of a point mass with the model's `gm`. By default
            the result is the perturbation alone.
        threads : int, optional
            The most threads to use on many points; by default one for each core.

        Returns
        -------
        Quantity or ndarray, shape (..., 3)
            In km/s²; a Quantity if `r` is one.
        """
        if type(r) is ndarray and r.dtype is _FLOAT and r.ndim == 1 and threads is None:
            run, table = self._for_one_point or self._prepare_one_point()
            out = empty(3)
            if run(table, r, self._gm if central else 0.0, out):
                return out
        return self._evaluate(ACCELERATION, r, central, threads)

    def potential(self, r: ArrayLike, central: bool = False, *, threads: int | None = None) -> Any:
        """Return the gravitational potential U, with the sign that makes its central term +GM/r.

        Parameters
        ----------
        r, central, threads
            As for `acceleration`.

        Returns
        -------
        Quantity or ndarray, shape (...)
            In km²/s²; a Quantity if `r` is one.
        """
        return self._evaluate(POTENTIAL, r, central, threads)

    def gradient(self, r: ArrayLike, central: bool = False, *, threads: int | None = None) -> Any:
        """Return the gravity gradient, ``[i, j]`` = ∂aᵢ/∂rⱼ, in the body-fixed frame.

        Parameters
        ----------
        r, central, threads
            As for `acceleration`.

        Returns
        -------
        Quantity or ndarray, shape (..., 3, 3)
            In 1/s²; a Quantity if `r` is one.
        """
        return self._evaluate(GRADIENT, r, central, threads)

    def save(self, target: str | os.PathLike[str] | IO[Any]) -> None:
        """Write the model as an ICGEM file, which `load_model` reads back bit for bit.

        Parameters
        ----------
        target : path or open file
            A path that ends in ``.gz`` is compressed with gzip. An existing file is replaced only
            once the new one is complete. An open file stays open.
        """
        C, S = self._C[:, : self.order + 1], self._S[:, : self.order + 1]
        write_icgem(Coefficients(C, S, self._gm, self._radius, self.name, self.tide_system), target)

    def __repr__(self) -> str:
        terms = f", {self._selection}" if self._selection else ""
        return f"<GravityModel {self.name}, degree {self.degree}, order {self.order}{terms}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Packed tables depend on the processor, so only the coefficients are pickled.
        C, S = self._C[:, : self.order + 1], self._S[:, : self.order + 1]
        # Plain numbers unpickle under any version of astropy. A constant above _MOST needs its
        # unit.
        small = self._gm <= _MOST["gm"] and self._radius <= _MOST["radius"]
        plain = (self._gm, self._radius) if small else (self.gm, self.radius)
        build = partial(GravityModel, name=self.name, tide_system=self.tide_system)
        return build, (C, S, *plain), {"selection": self._selection} if self._selection else None

    def __setstate__(self, state: dict[str, str]) -> None:
        self._selection = state["selection"]

    def _unnormalised_zonal(self, n: int) -> u.Quantity:
        return (0.0 - math.sqrt(2 * n + 1) * self._C[n, 0] if n <= self.degree else 0.0) * u.one

    def _prepare_one_point(self) -> tuple[Any, Array]:
        self._for_one_point = evaluate_one.run_unchecked, self._field.tables(ACCELERATION)[0]
        return self._for_one_point

    def _evaluate(self, derivatives: int, r: Any, central: bool, threads: int | None) -> Any:
        positions = to_array(r, u.km, "r")
        if positions.shape[-1:] != (3,):
            raise ValueError(f"r must have shape (..., 3), not {positions.shape}")
        threads = usable_cores() if threads is None else to_int(threads, "threads")
        if threads < 1:
            raise ValueError(f"threads must be 1 or more, not {threads}")
        points = positions.reshape(-1, 3)
        values, finite = self._field.evaluate(derivatives, points, central, threads)
        if not finite:
            good = np.isfinite(np.c_[points, values.reshape(len(points), -1)]).all(axis=1)
            raise bad_position(points[good.argmin()])
        values = values.reshape(positions.shape[:-1] + values.shape[1:])[()]
        return values << _UNITS[derivatives] if has_units(r) else values

    def _mark(self, terms: tuple[Any, ...]) -> NDArray[np.bool_]:
        marked = np.zeros((self.degree + 1, self.order + 1), bool)
        for term in terms:
            if np.shape(term) != (2,):
                raise TypeError(f"each term is a pair (degree, order) such as (2, 0), not {term!r}")
            n, m = to_int(term[0], "degree"), to_int(term[1], "order")
            if not (0 <= n <= self.degree and 0 <= m <= min(n, self.order)):
                raise ValueError(
                    f"there is no term ({n}, {m}): {self.name} has degree {self.degree} and "
                    f"order {self.order}, and a term's order cannot pass its degree"
                )
            if n == 0:
                raise ValueError("the central term (0, 0) is chosen with central=True or False")
            marked[n, m] = True
        return marked

    def _select(self, keep: NDArray[np.bool_], selection: str = "") -> "GravityModel":
        part = np.s_[: keep.shape[0], : keep.shape[1]]
        C, S = np.where(keep, self._C[part], 0.0), np.where(keep, self._S[part], 0.0)
        # A selection without C[2, 0] cannot show its tide system, so the system is recorded now.
        system = self.tide_system if len(keep) > 2 and keep[2, 0] else tide_system_of(self)
        model = GravityModel(C, S, self.gm, self.radius, name=self.name, tide_system=system)
        model._selection = ", ".join(filter(None, [self._selection, selection]))
        return model


def _listed(terms: tuple[Any, ...]) -> str:
    """Return some terms in words: each of a few, or else their number."""
    pairs = sorted({(int(n), int(m)) for n, m in terms})
    return " ".join(map(str, pairs)) if 0 < len(pairs) <= 4 else f"{len(pairs)} terms"


def field_of(model: GravityModel) -> Field:
    """Return a model's packed tables, and its constants as plain numbers."""
    return model._field


def tide_system_of(model: GravityModel) -> str:
    """Return the tide system that a model states, or failing that, the one its C[2, 0] shows."""
    if model.tide_system != "unknown":
        return model.tide_system
    return evident_tide_system(model.C, model._gm, model._radius)


def to_constant(value: Any, name: str) -> float:
    """Return a constant as a plain number: in km³/s² if `name` is "gm", in km if "radius"."""
    unit = KM3_S2 if name == "gm" else u.km
    number = to_float(value, unit, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    if number > _MOST[name] and not has_units(value):
        raise ValueError(
            f"{name}={number:g} looks like SI, but plain numbers are in {unit}: pass a Quantity"
        )
    return number


def _square_arrays(cosines: Any, sines: Any) -> tuple[Array, Array, int]:
    C, S = to_array(cosines, u.one, "C"), to_array(sines, u.one, "S")
    if C.shape != S.shape or C.ndim != 2 or not 1 <= C.shape[1] <= C.shape[0]:
        raise ValueError(
            f"C and S must both have shape (degree + 1, order + 1), not {C.shape} and {S.shape}"
        )
    if len(C) - 1 > MAX_DEGREE:
        raise ValueError(
            f"degree {len(C) - 1} is beyond {MAX_DEGREE}, the tested limit: cut the arrays there"
        )
    square = np.zeros((2, len(C), len(C)))
    square[0, :, : C.shape[1]], square[1, :, : C.shape[1]] = C, S
    if not np.isfinite(square).all():
        raise ValueError("C and S must be finite: use 0 for a term that the model lacks")
    if any(np.triu(one, 1).any() for one in square):
        raise ValueError("C or S has a term with m > n: index them [n, m], or transpose them")
    if not is_central(square[0, 0, 0]):
        raise ValueError(f"{NOT_CENTRAL}, not {square[0, 0, 0]:g}")
    if square[0, 0, 0] == 0:
        square[0, 0, 0] = 1
    square.flags.writeable = False
    return square[0], square[1], C.shape[1] - 1
