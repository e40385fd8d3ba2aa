"""The field's acceleration along an orbit."""

from collections.abc import Mapping

import numpy as np
from astropy.table import QTable

from ..environment.orbits import Start, body_of, state_of
from ..environment.when import MOST_STUDY_ROWS, check_total
from ..field.model import GravityModel
from ..forces.geopotential import Geopotential
from ..propagation.orbit_axes import over_time
from ..support.annotations import OrbitLike, Times
from ..support.inputs import KM_S2
from .common import M_S2, model_around, sample_times, states_at


def accelerations_along(
    orbit: OrbitLike,
    when: Times,
    groups: Mapping[str, GravityModel] | None = None,
    *,
    model: GravityModel | None = None,
) -> QTable:
    """Tabulate the acceleration along an orbit, by group of terms.

    Parameters
    ----------
    orbit : Orbit
        It is propagated under `model`.
    when : Quantity or Time
        An array of durations or dates. A single one is a span from the orbit's epoch, with a row
        for about each minute, but from 201 to 20,001 rows.
    groups : dict of GravityModel, optional
        The groups of terms, each a model, by label. The default splits `model` into J2, the other
        zonal terms and the tesseral ones.
    model : GravityModel, optional
        A model of the orbit's attractor; GEM10 by default.

    Returns
    -------
    QTable
        A row for each group and time: ``label``, ``time`` in s, and the acceleration as ``radial``,
        ``along_track``, ``cross_track`` and ``total``, in m/s².
    """
    model, times = model_around(orbit, model, "model"), sample_times(orbit, when)
    if groups is None:
        groups = {
            "J2": model.only((2, 0)),
            "other zonals": model.zonal().without((2, 0)),
            "tesserals": model.tesseral(),
        }
    if not isinstance(groups, Mapping) or not groups:
        raise TypeError('groups must be a dict of models by label, such as {"all": gem10()}')
    check_total(len(times), len(groups), "groups", MOST_STUDY_ROWS)
    start = Start.of(orbit.epoch, body_of(orbit.attractor))
    forces = {label: Geopotential(start, group) for label, group in groups.items()}
    states, k = states_at(orbit, times, [Geopotential(orbit, model)]), state_of(orbit)[1]
    vectors = {
        label: np.array([force(t, state, k) for t, state in zip(times, states, strict=True)])
        for label, force in forces.items()
    }
    return over_time(times, states, vectors, KM_S2.to(M_S2) * M_S2, orbit.epoch)
