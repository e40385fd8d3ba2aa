"""The drag coefficient for which an orbit loses as much height as a history of sets does.

A fit to positions would serve a lifetime less well. The density model errs by tens of percent for
days on end, which moves the positions by hundreds of kilometres, and such a fit heeds mainly the
middle days. The loss of height counts every day alike.
"""

import math
from typing import Any

import numpy as np

from ...errors import PropagationError
from ...mean_elements.averager import Averager
from ...mean_elements.elements import AXIS
from ...propagation.settings import Settings
from ...propagation.trajectory import Impact
from ..dynamics import Dynamics
from ..least_squares import HITS_THE_GROUND

_RTOL, _CLOSE, _MOST_TRIALS = 1e-7, 1e-3, 25


def matching_cd(model: Dynamics, orbit: Any, span: float, decay: float) -> float:
    """Return the cd with which the mean a has fallen by `decay` km in the last `span` s."""

    def miss(logarithm: float) -> float:
        averager = Averager(orbit, model.forces(np.exp([logarithm])), Settings(_RTOL))
        if isinstance(vectors := averager.vectors(np.array([-span, 0])), Impact):
            raise PropagationError(HITS_THE_GROUND)
        a = vectors[:, AXIS]
        return math.log(max(a[0] - a[1], 1e-3 * decay) / decay)

    # The secant method, in logarithms, where the slope is near 1.
    x, slope = math.log(model.given[0] if model.given[0] > 0 else 1), 1.0
    y = miss(x)
    for _ in range(_MOST_TRIALS):
        step = float(np.clip(-y / slope, -2, 2))
        if abs(step) < _CLOSE:
            return math.exp(x + step)
        x, before, y = x + step, y, miss(x + step)
        slope = max((y - before) / step, 0.05)
    raise PropagationError(f"no cd gives their decay of {decay:.3g} km")
