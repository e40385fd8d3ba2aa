"""How far apart the orbits under several force models are."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import body_of, orbit_like, state_of
from ..environment.timescales import in_tai, shifted, to_instant
from ..environment.when import MOST_STUDY_ROWS, check_total
from ..errors import ImpactError
from ..forces.cowell import cowell_rhs
from ..forces.geopotential import Geopotential
from ..forces.protocol import Force
from ..propagation.components import over_time
from ..propagation.events import ground_for
from ..propagation.plan import Plan
from ..support import hosts
from ..support.inputs import to_list
from ..support.progress import progress_bar
from .common import RTOL, fly, model_around, sample_times, states_in

_LEG_REVOLUTIONS = 1000


def compare_models(
    orbit: Any,
    when: Any,
    models: Mapping[str, Sequence[Force]] | None = None,
    *,
    reference: Sequence[Force] | None = None,
    cowell: bool = False,
    progress: bool | None = None,
) -> QTable:
    """Tabulate how far the orbit under each of several force models is from a reference.

    Parameters
    ----------
    orbit : Orbit
    when : Quantity or Time
        A span to sample evenly, or an array of durations or dates.
    models : dict of sequence of callable, optional
        The forces of each, by label, as for `propagate`. By default: two-body motion, the host's
        J2, and its J2 and J3. Those lie about the Earth's pole, so around another body they are
        the terms of the field in `reference`.
    reference : sequence of callable, optional
        The forces to compare with; GEM10 by default.
    cowell : bool, optional
        Go through the host's ``CowellPropagator`` in place of `propagate`; forwards only.
    progress : bool, optional
        Whether to show a bar; by default only for long work on a terminal or in a notebook.

    Returns
    -------
    QTable
        Each model's position less the reference's, on the reference's axes, in km, in the layout
        for studies over time.
    """
    times = sample_times(orbit, when)
    if reference is None:
        reference = [Geopotential(orbit, model_around(orbit, None, "reference"))]
    reference = to_list(reference)
    models = _simpler_models(orbit, reference) if models is None else models
    if not isinstance(models, Mapping) or not models:
        raise TypeError('models must be a dict of forces by label, such as {"two-body": []}')
    check_total(len(times), len(models), "models", MOST_STUDY_ROWS)
    runs = [("reference", reference), *models.items()]
    flown: list[Array] = []
    with progress_bar(len(runs), "model", progress, fractional=True) as bar:

        def show(fraction: float) -> None:
            bar.update(max(len(flown) + fraction - bar.n, 0))

        for label, forces in runs:
            bar.set_description(f"{label} ({len(flown) + 1} of {len(runs)})", refresh=False)
            flown.append(
                _host_route(orbit, times, forces, show) if cowell else fly(orbit, times, forces)
            )
            show(0)
    states, *others = flown
    differences = {label: (one - states)[:, :3] for label, one in zip(models, others, strict=True)}
    return over_time(times, states, differences, 1 * u.km)


def _simpler_models(orbit: Any, reference: Sequence[Force]) -> dict[str, list[Force]]:
    if body_of(orbit.attractor) == EARTH:
        return _host_models(orbit)
    fields = [force.model for force in reference if isinstance(force, Geopotential)]
    if len(fields) != 1:
        raise ValueError(
            "away from the Earth, the default models take J2 and J3 from the one Geopotential in "
            f"reference, but it has {len(fields)}: give models="
        )
    terms = [(n, 0) for n in (2, 3) if n <= fields[0].degree]
    j2, j2_j3 = (Geopotential(orbit, fields[0].only(*terms[:count])) for count in (1, 2))
    return {"two-body": [], "J2": [j2], "J2+J3": [j2_j3]}


def _host_models(orbit: Any) -> dict[str, list[Force]]:
    earth, radius = orbit.attractor, orbit.attractor.R.to_value(u.km)
    j2 = partial(hosts.beside(orbit, "J2_perturbation"), J2=float(earth.J2), R=radius)
    j3 = partial(hosts.beside(orbit, "J3_perturbation"), J3=float(earth.J3), R=radius)
    return {"two-body": [], "J2": [j2], "J2+J3": [j2, j3]}


def _host_route(
    orbit: Any, times: Array, forces: Sequence[Force], show: Callable[[float], None]
) -> Array:
    """Fly with the host's propagator, telling `show` what fraction of the time is done."""
    if times.min() < 0 or times.max() == 0:
        raise ValueError("the host's CowellPropagator samples only forwards: leave out cowell=True")
    epoch, (state, k) = in_tai(orbit.epoch), state_of(orbit)
    plan, ground = Plan(forces), ground_for(orbit.attractor, state, [], to_instant(epoch))
    plan.check(body_of(orbit.attractor))
    rhs, calls, reach = cowell_rhs(*plan.forces(epoch)), itertools.count(), ground.reach
    times, places = np.unique(times, return_inverse=True)

    def f(start: float, t0: float, state: Array, k: float) -> Array:
        if next(calls) % 32 == 0:
            show(min((start + t0) / times[-1], 1))
        # The host flies on through the ground, where a field's series means nothing.
        distance = math.hypot(*state[:3].tolist())
        if distance < reach and distance < ground.radius_below(state):
            date = shifted(orbit.epoch, start + t0)
            raise ImpactError(
                f"the orbit hits the surface near {date.isot} {date.scale.upper()}, "
                f"{(start + t0) / 3600:.1f} h from its epoch: fly for less time, or higher",
                date,
            )
        return rhs(start + t0, state, k)

    # The host keeps every step of a flight in memory, so a long one is flown in legs.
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
