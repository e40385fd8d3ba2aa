"""A study's states from the host's own `CowellPropagator`, as a check on ours."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..core.vectors import Array
from ..environment.orbits import body_of, orbit_like, state_of
from ..environment.timescales import date_text, in_tai, shifted, to_instant
from ..errors import ImpactError
from ..forces.cowell import cowell_rhs
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..propagation.events import ground_for
from ..support import hosts
from ..support.annotations import OrbitLike
from .common import RTOL, states_in

_LEG_REVOLUTIONS = 1000


def states_by_cowell(
    orbit: OrbitLike, times: Array, forces: Sequence[Force], show: Callable[[float], None]
) -> Array:
    """Return the states at some times, telling `show` what fraction of the time is done."""
    if times.min() < 0 or times.max() == 0:
        raise ValueError("the host's CowellPropagator goes only forwards: leave out cowell=True")
    epoch, (state, k) = in_tai(orbit.epoch), state_of(orbit)
    model, ground = ForceModel.of(forces), ground_for(orbit.attractor, state, [], to_instant(epoch))
    model.check_attractor(body_of(orbit.attractor))
    rhs, calls, reach = cowell_rhs(*model.at_epoch(epoch)), itertools.count(), ground.reach
    times, places = np.unique(times, return_inverse=True)

    def f(start: float, t0: float, state: Array, k: float) -> Array:
        if next(calls) % 32 == 0:
            show(min((start + t0) / times[-1], 1))
        # The host goes on through the ground, where a field's series means nothing.
        distance = math.hypot(*state[:3].tolist())
        if distance < reach and distance < ground.radius_below(state):
            date = shifted(orbit.epoch, start + t0)
            raise ImpactError(
                f"the orbit hits the surface near {date_text(date)}, "
                f"{(start + t0) / 3600:.1f} h from its epoch: ask for less time, or start higher",
                date,
            )
        return rhs(start + t0, state, k)

    # The host keeps every step of a propagation in memory, so a long one is propagated in legs.
    inverse_a = np.maximum(2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / k, 0)
    revolutions = times * np.sqrt(k * inverse_a**3) / (2 * np.pi)
    breaks = np.flatnonzero(np.diff(revolutions // _LEG_REVOLUTIONS)) + 1
    start, legs = 0.0, []
    for leg in np.split(times, breaks[times[breaks - 1] > 0]):
        method = hosts.beside(orbit, "CowellPropagator")(f=partial(f, start), rtol=RTOL)
        strategy = hosts.beside(orbit, "EpochsArray")(shifted(epoch, leg - start), method=method)
        legs.append(states_in(orbit_like(orbit, state, epoch).to_ephem(strategy)))
        start, state = float(leg[-1]), legs[-1][-1]
    return np.concatenate(legs)[places]
