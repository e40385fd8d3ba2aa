"""What cutting a model at some degree costs."""

from collections.abc import Iterable

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..field.model import GravityModel
from ..forces.geopotential import Geopotential
from ..support.annotations import OrbitLike, Times
from ..support.inputs import to_positive
from ..support.progress import progress_bar
from ..support.tables import ResultTable
from .common import model_around, sample_times, states_at


def truncation_errors(
    orbit: OrbitLike,
    when: Times,
    degrees: Iterable[int] | None = None,
    *,
    model: GravityModel | None = None,
    progress: bool | None = None,
) -> QTable:
    """Tabulate the position error from cutting a model at each of several degrees.

    Parameters
    ----------
    orbit, when, progress
        As for `compare_models`.
    degrees : iterable of int, optional
        By default every degree from 2 to 30, and ever wider apart from there to the model's own.
    model : GravityModel, optional
        A model of the orbit's attractor; GEM10 by default. Errors are against all of it, not
        against the real body.

    Returns
    -------
    QTable
        ``degree``, ascending, and ``error``: the greatest distance at any sampled time, in m.
    """
    model, times = model_around(orbit, model, "model"), sample_times(orbit, when)
    if degrees is None:
        higher = np.geomspace(30, max(model.degree, 30), 12).round().astype(int).tolist()
        degrees = [n for n in (*range(2, 30), *higher) if n < model.degree] + [model.degree]
    degrees = sorted(set(degrees))
    for degree in degrees[:1] + degrees[-1:]:
        model.truncated(degree, 0)  # refuse a bad one before the long work
    whole, errors = states_at(orbit, times, [Geopotential(orbit, model)]), []
    with progress_bar(len(degrees), "degree", progress) as bar:
        for degree in degrees:
            states = states_at(orbit, times, [Geopotential(orbit, model, degree=degree)])
            errors.append(np.linalg.norm((states - whole)[:, :3], axis=1).max())
            bar.update()
    return ResultTable({"degree": degrees, "error": (errors * u.km).to(u.m)})


def choose_degree(errors: QTable, accuracy: u.Quantity) -> int:
    """Return the lowest degree from which on every error is within an accuracy.

    Errors do not fall steadily, and a low degree may be close by luck alone.

    Parameters
    ----------
    errors : QTable
        From `truncation_errors`.
    accuracy : Quantity
        The greatest position error that is acceptable, a length.

    Returns
    -------
    int
        The degree, to pass to `Geopotential`.
    """
    accuracy = to_positive(accuracy, u.m, "accuracy")
    good = np.maximum.accumulate(errors["error"].to_value(u.m)[::-1])[::-1] <= accuracy
    if not good.any():
        raise ValueError(f"no degree in the table is within {accuracy:g} m: try higher ones")
    return int(errors["degree"][good.argmax()])
