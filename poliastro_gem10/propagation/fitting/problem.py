"""The least-squares problem: a state, and the coefficients of some forces, against positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.time import Time

from ...core.vectors import Array
from ...environment.timescales import shifted
from ...errors import PropagationError
from ...forces.protocol import Force, arguments_of, refitted
from ...support import hosts
from ...support.inputs import KM_S, to_list
from ..flight import Flight
from ..plan import Plan, later
from ..transition import VariedFlight
from .track import Track

_OWNERS = {"cr": "RadiationPressure", "cd": "Drag"}
_MOST_FLIGHTS = 40


class Solution(NamedTuple):
    """Unknowns, and what they give at the points in hand, in km and s."""

    x: Array  # the state, then the coefficients
    states: Array
    derivatives: Array  # of those states by x
    residuals: Array  # given less fitted

    @property
    def rms(self) -> float:
        """The root mean square distance."""
        return float(np.sqrt(np.sum(self.residuals**2) / len(self.residuals)))

    @property
    def jacobian(self) -> Array:
        """The derivatives of the flattened positions."""
        return self.derivatives[:, :3].reshape(-1, len(self.x))

    def next_move(self) -> float:
        """Return the RMS distance by which a step of Gauss and Newton would move the positions."""
        axes = np.linalg.qr(self.jacobian)[0]
        return float(np.linalg.norm(self.residuals.ravel() @ axes) / np.sqrt(len(self.residuals)))


def to_names(estimate: Any) -> list[str]:
    """Return the names of the coefficients that a user wants estimated."""
    names = [] if estimate is None else to_list(estimate)
    if not all(isinstance(one, str) and one in _OWNERS and names.count(one) == 1 for one in names):
        raise ValueError(f'estimate may hold "cr" and "cd", each once, not {names!r:.60}')
    return names


class Model:
    """Forces around an attractor, some with a coefficient to estimate."""

    def __init__(self, attractor: Any, forces: Sequence[Force], names: Sequence[str]) -> None:
        self.attractor, self._forces = attractor, list(forces)
        self.names = list(names)
        self._owners = [self._owner_of(name) for name in self.names]
        self.given = [arguments_of(self._forces[i])[name] for name, i in self._pairs()]
        self._sources = [Plan([refitted(self._forces[i], name, 1.0)]) for name, i in self._pairs()]

    def forces(self, coefficients: Array) -> list[Force]:
        """Return the forces with other coefficients; with none, as they were given."""
        forces = list(self._forces)
        for (name, i), value in zip(self._pairs(), coefficients, strict=False):
            forces[i] = refitted(forces[i], name, value)
        return forces

    def orbit(self, state: Array, epoch: Time) -> Any:
        """Return the host's Orbit."""
        r, v = state[:3] * u.km, state[3:6] * KM_S
        return hosts.beside(self.attractor, "Orbit").from_vectors(self.attractor, r, v, epoch)

    def state_after(
        self, state: Array, track: Track, start: float, end: float, rtol: float
    ) -> Array:
        """Return a state moved from one time to another, in s from a track's epoch."""
        orbit = self.orbit(state, shifted(track.epoch, start))
        flight = Flight(Plan(later(self._forces, start), rtol), orbit)
        return flight.sample(np.array(end - start))[0][0]

    def evaluate(
        self, x: Array, near: Solution | None, track: Track, start: float, rows: slice, rtol: float
    ) -> Solution:
        """Fly from a state at the time `start` through some of a track's points.

        The derivatives, which are most of the work, are those of `near` if it is given.
        """
        orbit, times = self.orbit(x, shifted(track.epoch, start)), track.times[rows] - start
        plan = Plan(later(self.forces(x[6:]), start), rtol)
        if near:
            states, derivatives = Flight(plan, orbit).sample(times)[0], near.derivatives
        else:
            flight = VariedFlight(plan, orbit, self._sources[: len(x) - 6])
            states, derivatives = flight.derivatives(times)
        return Solution(x, states, derivatives, track.positions[rows] - states[:, :3])

    def _pairs(self) -> list[tuple[str, int]]:
        return list(zip(self.names, self._owners, strict=True))

    def _owner_of(self, name: str) -> int:
        owners = [i for i, force in enumerate(self._forces) if name in arguments_of(force)]
        if len(owners) != 1:
            raise ValueError(
                f"to estimate {name}, forces must hold one {_OWNERS[name]}, not {len(owners)}"
            )
        return owners[0]


class _Settled(Exception):
    """Ends the search with a Solution; SciPy has no tolerance that is relative to the residuals."""


def solve(evaluate: Any, first: Solution, enough: float, share: float) -> Solution:
    """Improve a solution until a step would move the positions by next to nothing.

    That is `enough` km and a `share` of its RMS. `evaluate(x, near)` is `Model.evaluate`.
    """
    from scipy.optimize import least_squares  # slow to import

    # Unknowns y in which the problem is round: each moves the positions by its own size, in km RMS.
    scale = 1 / np.sqrt(len(first.residuals))
    sizes = np.linalg.norm(first.jacobian, axis=0)
    _, singular, axes = np.linalg.svd(scale * first.jacobian / sizes, full_matrices=False)
    to_x = (axes / np.maximum(singular, 1e-10 * singular[0])[:, None] / sizes).T
    # The first step may be as long as the first guess, which is its only use.
    origin = np.full(len(sizes), 2 * first.rms + enough)
    found, latest = {origin.tobytes(): first}, first

    def residuals(y: Array) -> Array:
        if y.tobytes() not in found:
            try:
                found[y.tobytes()] = evaluate(first.x + to_x @ (y - origin), latest)
            except PropagationError:  # into the ground, say: a shorter step is tried
                return np.full(first.residuals.size, np.inf)
        return -scale * found[y.tobytes()].residuals.ravel()

    def jacobian(y: Array) -> Array:
        nonlocal latest
        best = found[y.tobytes()]
        if best.next_move() < enough + share * best.rms:
            raise _Settled(best)
        found.clear()
        latest = found[y.tobytes()] = best if best is first else evaluate(best.x, None)
        return scale * latest.jacobian @ to_x

    xtol = min(enough / np.linalg.norm(origin), 1e-2)
    limits = {"ftol": 1e-6, "xtol": xtol, "gtol": None, "max_nfev": _MOST_FLIGHTS}
    try:
        result = least_squares(residuals, origin, jacobian, x_scale=1.0, **limits)
    except _Settled as settled:
        return settled.args[0]
    best = found[result.x.tobytes()]
    # At a minimum that is blurred by the integrator's own noise, another step still gains little.
    if best.next_move() > 0.1 * best.rms + 100 * enough:
        raise PropagationError(f"it stops {best.rms:.4g} km RMS from them")
    return best
