"""`transition_matrix`: how a later state depends on the first."""

from collections.abc import Sequence

import numpy as np

from ..core.vectors import Array
from ..environment.when import MOST_MATRICES, When
from ..errors import PropagationError
from ..forces.calls import Force
from ..forces.force_model import ForceModel
from ..support.annotations import Duration, OrbitLike, Times
from .host_results import propagate_for_user
from .propagator import Propagator
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Settings


def transition_matrix(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    max_step: Duration = DEFAULT_MAX_STEP,
) -> Array:
    """Return the state transition matrix along the orbit that `propagate` gives.

    Every force counts, and so does the shift of the place where a force of yours switches on or
    off. A force that does not bring its own gradient is differenced, at about ten calls a step.

    Parameters
    ----------
    orbit, when, forces, rtol, max_step
        As for `propagate`.

    Returns
    -------
    ndarray, shape (6, 6) or (n, 6, 6)
        ``[i, j]`` is the derivative of element i of the state at `when` by element j of the
        orbit's own, in km and km/s.

    Raises
    ------
    ImpactError, PropagationError
        As `propagate` does.
    """
    times = When(when, most=MOST_MATRICES)
    model = ForceModel.of(forces)
    settings = Settings.of(rtol, None, max_step)._replace(returns_states=False)
    propagator = Propagator(orbit, model, settings, asked=times, parameters=())
    wanted = times.since(orbit.epoch)
    matrices = propagate_for_user(propagator, wanted).matrices
    if matrices is None or not np.isfinite(matrices).all():
        raise PropagationError(
            "the transition matrix is not finite: a force is NaN or infinite just beside the "
            "orbit, where it is differenced"
        )
    return matrices[:, :, :6].reshape(*wanted.shape, 6, 6).copy()
