"""How far apart the orbits under several force models are."""

from collections.abc import Mapping, Sequence
from functools import partial

from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.orbits import body_of
from ..environment.when import MOST_STUDY_ROWS, check_total
from ..forces.entry import resolve
from ..forces.geopotential import Geopotential
from ..forces.protocol import Force
from ..propagation.orbit_axes import over_time
from ..support import hosts
from ..support.annotations import OrbitLike, Times
from ..support.inputs import to_list
from ..support.progress import progress_bar
from .common import model_around, sample_times, states_at
from .with_cowell import states_by_cowell


def compare_models(
    orbit: OrbitLike,
    when: Times,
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
        The orbit to start from.
    when : Quantity or Time
        An array of durations or dates. A single one is a span from the orbit's epoch, with a row
        for about each minute, but from 201 to 20,001 rows.
    models : dict of sequence of callable, optional
        The list of forces of each model, by label, as for `propagate`. By default there are three:
        two-body motion, the host's J2, and its J2 and J3. The host's terms are symmetric about the
        Earth's pole, so around another body J2 and J3 come from the field in `reference`.
    reference : sequence of callable, optional
        The forces to compare with; GEM10 by default.
    cowell : bool, optional
        Whether to use the host's ``CowellPropagator`` in place of `propagate`. It is slower, and
        goes only forwards in time.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each model and time: ``label``, ``time`` in s, and the model's position less the
        reference's as ``radial``, ``along_track``, ``cross_track`` and ``total``, in km. The axes
        are those of the reference orbit.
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
    done: list[Array] = []
    with progress_bar(len(runs), "model", progress, fractional=True) as bar:

        def show(fraction: float) -> None:
            bar.update(max(len(done) + fraction - bar.n, 0))

        for label, forces in runs:
            bar.set_description(f"{label} ({len(done) + 1} of {len(runs)})", refresh=False)
            done.append(
                states_by_cowell(orbit, times, forces, show)
                if cowell
                else states_at(orbit, times, forces)
            )
            show(0)
    states, *others = done
    differences = {label: (one - states)[:, :3] for label, one in zip(models, others, strict=True)}
    return over_time(times, states, differences, 1 * u.km, orbit.epoch)


def _simpler_models(orbit: OrbitLike, reference: Sequence[Force]) -> dict[str, list[Force]]:
    if body_of(orbit.attractor) == EARTH:
        return _host_models(orbit)
    fields = [entry.field for entry in map(resolve, reference) if entry.field is not None]
    if len(fields) != 1:
        raise ValueError(
            "away from the Earth, the default models take J2 and J3 from the one Geopotential in "
            f"reference, but it has {len(fields)}: give models="
        )
    terms = [(n, 0) for n in (2, 3) if n <= fields[0].degree]
    j2, j2_j3 = (Geopotential(orbit, fields[0].only(*terms[:count])) for count in (1, 2))
    return {"two-body": [], "J2": [j2], "J2+J3": [j2_j3]}


def _host_models(orbit: OrbitLike) -> dict[str, list[Force]]:
    earth, radius = orbit.attractor, orbit.attractor.R.to_value(u.km)
    j2 = partial(hosts.beside(orbit, "J2_perturbation"), J2=float(earth.J2), R=radius)
    j3 = partial(hosts.beside(orbit, "J3_perturbation"), J3=float(earth.J3), R=radius)
    return {"two-body": [], "J2": [j2], "J2+J3": [j2, j3]}
