"""The least-squares problem: a state, and the coefficients of some forces, against positions.

It is solved by the method of Gauss and Newton. With r the residuals and J = Q R the derivatives of
the positions by the unknowns, a step solves R dx = Qᵀ r. The derivatives are most of the work, so
a step is tried without them, and the old ones judge whether another step is needed.

The valley of the minimum is narrow and curved, because a straight step in the state changes the
orbit's energy by its square. A step that fails is therefore first bent back into the valley, by a
second one with the same derivatives, and only then shortened.

SciPy's solvers keep several copies of J, and cannot stop at a fraction of the residuals. Here the
orbit is propagated in blocks, and Q takes the place of the only J.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..core.vectors import Array
from ..errors import ImpactError, PropagationError
from ..propagation.propagator import Propagator
from ..propagation.trajectory import Trajectory, assembled
from .dynamics import Dynamics
from .observations import THINNED, Track

HITS_THE_GROUND = "its orbit hits the ground"
_MOST_STEPS = 40
_SHORTENINGS = 4.0 ** -np.arange(5)
_BLOCK, _MOST_BLOCKS = 2048, 64  # the integrator starts afresh on each block of points
# A step that no longer helps is blamed on the integrator's noise if it is under this part of the
# RMS, or under this many tolerances for each _LOW_ORBIT km of distance from the centre.
_BLURRED, _NOISY, _LOW_ORBIT = 0.1, 100, 7000.0


class Derivatives(NamedTuple):
    """The derivatives of the flattened positions by the unknowns, as Q R."""

    q: Array
    r: Array
    matrices: Array | None  # the transition matrix at each point, if they are THINNED or fewer

    def inverse(self) -> Array:
        """Return the inverse of R, in which an unknown that moves nothing has a huge row."""
        sizes = np.maximum(np.linalg.norm(self.r, axis=0), 1e-100)
        left, singular, right = np.linalg.svd(self.r / sizes, full_matrices=False)
        return np.asarray((right / np.maximum(singular, 1e-16)[:, None] / sizes).T @ left.T)

    def step(self, change: Array, free: Any) -> Array:
        """Return the step in the `free` unknowns that best moves the positions by Q `change`."""
        sizes, step = np.maximum(np.linalg.norm(self.r, axis=0), 1e-100), np.zeros(self.r.shape[1])
        step[free] = np.linalg.lstsq((self.r / sizes)[:, free], change, rcond=1e-12)[0]
        return np.asarray(step / sizes)


class Solution(NamedTuple):
    """Unknowns, and what they give at the points of a track, in km and s."""

    x: Array
    states: Array
    residuals: Array  # given less fitted
    derivatives: Derivatives  # at x or near it
    rms: float
    removable: Array  # Qᵀ r

    @property
    def least_rms(self) -> float:
        """The RMS that a step in all unknowns would leave, if the problem were linear."""
        removed = float(self.removable @ self.removable) / len(self.residuals)
        return math.sqrt(max(self.rms**2 - removed, 0))

    @property
    def spare(self) -> int:
        """The degrees of freedom: how many more coordinates there are than unknowns."""
        return self.residuals.size - len(self.x)

    @property
    def distance(self) -> float:
        """The median distance from the centre."""
        return float(np.median(np.linalg.norm(self.states[:, :3], axis=1)))


def every_unknown(solution: Solution) -> Any:
    """Return the index that frees all unknowns, for `Problem.solve`."""
    return slice(None)


class Problem(NamedTuple):
    """The fit of a model to a track. The state is that at `start`, in s from the track's epoch."""

    model: Dynamics
    track: Track
    start: float
    rtol: float

    def solve(
        self,
        first: Array | Solution,
        tolerance: float,
        share: float,
        free: Callable[[Solution], Any] = every_unknown,
    ) -> Solution:
        """Improve an x, or a solution, until a step would move the positions by next to nothing.

        That is `tolerance` km RMS, plus a `share` of the residuals' RMS. Before each step,
        `free` gives the index of the unknowns that it may change.
        """
        best = first if isinstance(first, Solution) else self.evaluate(first)
        fresh = best is not first  # whether the derivatives are those at best.x
        for _ in range(2 * _MOST_STEPS):
            chosen = free(best)
            step = best.derivatives.step(best.removable, chosen)
            move = np.linalg.norm(best.derivatives.r @ step) / math.sqrt(len(best.residuals))
            if move < tolerance + share * best.rms:
                return best
            if not fresh:
                x = best.x
                del best  # so that two sets of derivatives are never held at once
                best, fresh = self.evaluate(x), True
                continue
            noise = _NOISY * tolerance * max(np.linalg.norm(best.x[:3]) / _LOW_ORBIT, 1)
            before = best.rms
            best, fresh = self._descend(best, step, chosen, 1 if move < noise else None), False
            if best.rms == before:
                if move < _BLURRED * best.rms + noise:
                    return best
                break
        raise PropagationError(f"it stops {best.rms:.4g} km RMS from them")

    def evaluate(self, x: Array, known: Derivatives | None = None) -> Solution:
        """Propagate from x through the track, with the derivatives unless they are `known`."""
        from scipy.linalg import qr  # slow to import, and unlike NumPy's it works in place

        propagator = self.model.propagator(
            x, self.track.epoch, self.start, self.rtol, derivatives=not known
        )
        count = len(self.track.times)
        states = np.empty((count, 6))
        jacobian = np.empty((0 if known else len(x), count, 3))
        matrices = None if known or count > THINNED else np.empty((count, 6, 6))
        for points, block in in_blocks(propagator, self.track.times - self.start):
            states[points] = block.states
            if (slopes := block.matrices) is not None:
                jacobian[:, points] = slopes[:, :3, : len(x)].transpose(2, 0, 1)
                if matrices is not None:
                    matrices[points] = slopes[:, :, :6]
        if not known:
            columns = jacobian.reshape(len(x), -1).T
            q, r = qr(columns, overwrite_a=True, mode="economic", check_finite=False)
            known = Derivatives(q, r, matrices)
        residuals = self.track.positions - states[:, :3]
        rms = float(np.linalg.norm(residuals)) / math.sqrt(count)
        return Solution(x, states, residuals, known, rms, residuals.ravel() @ known.q)

    def _descend(self, best: Solution, step: Array, free: Any, tries: int | None) -> Solution:
        """Return a better solution in the direction of a step, or else `best` itself."""
        known = best.derivatives
        for part in _SHORTENINGS[:tries]:
            x, foreseen = best.x + part * step, best.removable - part * known.r @ step
            with suppress(PropagationError):  # the trial orbit may hit the ground
                for _ in "straight", "bent":
                    if (trial := self.evaluate(x, known)).rms < best.rms:
                        return trial
                    x = x + known.step(trial.removable - foreseen, free)
                    del trial
        return best


def cause_of(error: PropagationError) -> str:
    """Return why a fit has failed, without the advice that is meant for a user of `propagate`."""
    return HITS_THE_GROUND if isinstance(error, ImpactError) else str(error)


def in_blocks(propagator: Propagator, times: Array) -> Iterator[tuple[Any, Trajectory]]:
    """Yield the indices of some rising times, a block at a time, with the trajectory there."""
    zero, size = int(times.searchsorted(0)), max(_BLOCK, len(times) // _MOST_BLOCKS)
    for side in range(zero)[::-1], range(zero, len(times)):
        start = propagator.start
        for first in range(0, len(side), size):
            block = side[first : first + size]
            points = np.arange(block.start, block.stop, block.step)
            reaches = np.abs(np.append(start.time, times[points]))
            reaches, places = np.unique(reaches, return_inverse=True)
            parts: list[tuple[Any, Trajectory]] = [(0, Trajectory(start.state, start.matrix))]
            if len(reaches) > 1:
                parts.append((slice(1, None), propagator.outward(reaches[1:] * block.step, start)))
            found = assembled(start, len(reaches), parts)
            if found.impact:
                raise PropagationError(HITS_THE_GROUND)
            start = found.point(-1, times[points[-1]])
            if start.matrix is not None and not np.isfinite(start.matrix).all():
                raise PropagationError("a force is NaN or infinite just beside its orbit")
            yield points, found.rows(places[1:])
