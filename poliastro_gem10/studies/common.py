"""What the studies share: the times, the model and the propagation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import body_of, state_of
from ..environment.timescales import shifted
from ..environment.when import MOST_STUDIED, When
from ..field.model import GravityModel
from ..forces.force_model import ForceModel
from ..forces.geopotential import model_for
from ..forces.protocol import Force
from ..propagation.propagate import propagate
from ..propagation.propagator import Propagator
from ..propagation.trajectory import Trajectory
from ..support.annotations import OrbitLike, Times
from ..support.inputs import KM_S
from ..support.progress import propagation_bar
from ..support.tables import ResultTable

M_S2 = u.m / u.s**2
RTOL = 1e-12  # keeps the integration's own error under a millimetre a day in low orbit
# A part of the body's radius. The date of an impact moves by some 0.01 s with the times that are
# asked for, and a fall through this depth takes longer.
_DEPTH = 1e-6


def model_around(orbit: OrbitLike, model: GravityModel | None, argument: str) -> GravityModel:
    """Return a model of the orbit's attractor, or GEM10 for None around the Earth."""
    state_of(orbit)
    body = body_of(orbit.attractor)
    if model is None and body != EARTH:
        raise ValueError(
            f"the orbit is around {body}, and the default, GEM10, is a model of the Earth: "
            f"give {argument}="
        )
    return model_for(body, model)


def sample_times(orbit: OrbitLike, when: Times) -> Array:
    """Return seconds since the epoch: those given, or a span evenly sampled."""
    state_of(orbit)
    times = When(when, most=MOST_STUDIED).since(orbit.epoch)
    return times if times.ndim else _evenly(times, 60, 20000)  # a minute follows a low orbit


def dated_table(orbit: OrbitLike, when: Times, step: float, most: int, limit: int) -> QTable:
    """Return the columns ``time`` and ``epoch`` for up to `limit` times, or for a span.

    A span, which may be zero, gets up to `most` steps of about `step` seconds.
    """
    state_of(orbit)
    given = When(when, most=limit)
    times, dates = given.since(orbit.epoch), given.dates
    if not times.ndim:
        times, dates = _evenly(times, step, most) if times else np.zeros(1), None
    dates = shifted(orbit.epoch, times) if dates is None else dates.copy()
    return ResultTable({"time": times * u.s, "epoch": dates}, copy=False)


def _evenly(span: Array, step: float, most: int) -> Array:
    """Return times about `step` apart, in 200 steps for a smooth plot, or more up to `most`."""
    return np.linspace(0, span, int(np.clip(abs(span) / step, 200, most)) + 1)


def propagated_states(
    orbit: OrbitLike,
    when: Times,
    times: Array,
    forces: Sequence[Force] | None,
    progress: bool | None,
) -> Array:
    """Return the states at `times`, which sample `when`. The other arguments are a study's own."""
    propagator = partial(Propagator, orbit, ForceModel.of(forces), asked=When(when))
    return sampled_to_the_ground(propagator, times, progress).states


def sampled_to_the_ground(
    propagator: Callable[..., Propagator], times: Array, progress: bool | None
) -> Trajectory:
    """Return the trajectory at some times, which may reach the very date of an impact.

    `propagator` builds a Propagator from its keyword ``depth``.
    """
    with propagation_bar(progress, np.ptp(np.append(times, 0))):
        trajectory = propagator().sample(times)
        if impact := trajectory.impact:
            trajectory = propagator(depth=_DEPTH).sample(times)
            if trajectory.impact:
                raise impact.error()  # with the date at the true surface, which can be reached
    return trajectory


def states_in(ephem: Any) -> Array:
    """Return the states of an Ephem, in km and km/s."""
    r, v = ephem.rv()
    return np.hstack([r.to_value(u.km), v.to_value(KM_S)])


def states_at(orbit: OrbitLike, times: Array, forces: Sequence[Force]) -> Array:
    """Return the states at some times, by `propagate`."""
    return states_in(propagate(orbit, times * u.s, forces, rtol=RTOL))
