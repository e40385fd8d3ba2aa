"""The drag coefficient for which an orbit loses as much height as its sets do.

Where the decay is fast, a fit to positions would serve a lifetime less well. The density model errs
by tens of percent for days on end, which moves the positions by hundreds of kilometres, and such a
fit heeds mainly the middle days. The loss of height counts every day alike.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...errors import PropagationError
from ...mean_elements.averager import Averager
from ...mean_elements.elements import AXIS
from ...propagation.settings import Settings
from ...propagation.trajectory import Impact
from ..dynamics import Dynamics
from ..least_squares import HITS_THE_GROUND
from .priors import Coefficient, prior_centre
from .sets import ElementSet
from .state import span_for

_RTOL, _CLOSE, _MOST_TRIALS = 1e-7, 1e-3, 25
# A loss of height is uncertain by _NOISE km in low orbit, and by what the orbit loses in _BLUR s.
_NOISE, _BLUR = 0.02, 0.3 * DAY
_CLEAR = 50 * _NOISE  # a loss that is better known than a drag term, which may be a mere default
_LEAST_BSTAR = 1e-8  # a smaller drag term was not fitted, or stands for thrust


class HeightLoss(NamedTuple):
    """By how many km the sets' mean semi-major axis has fallen, in the last `span` seconds.

    `spread` is by how many km the sets disagree on that. It is infinite if they say nothing.
    """

    km: float
    span: float
    spread: float = 0.0

    @classmethod
    def of(cls, sets: list[ElementSet]) -> "HeightLoss":
        """Return the decay from the oldest set, or by the sets' drag terms if that is too near."""
        newest, span = sets[-1], span_for(sets[-1])
        if not newest.meets_atmosphere:  # a drift in a geostationary slot also changes the axis
            return cls(0.0, span, math.inf)
        km, whole = sets[0].mean.a - newest.mean.a, newest.since(sets[0])
        if whole > (2 * _BLUR if km > _CLEAR * newest.size**2 else max(span, DAY)):
            return cls(km, whole)
        losses = [
            (one.mean_orbit(-span) or one.mean).a - one.mean.a
            for one in sets
            if one.elements.bstar > _LEAST_BSTAR
        ]
        if not losses:
            return cls(0.0, span, math.inf)
        return cls(float(np.median(losses)), span, float(np.std(losses)))

    @property
    def blur(self) -> float:
        """The relative error that comes from each set being an average over time."""
        return _BLUR / max(self.span, DAY)


def cd_from_decay(model: Dynamics, x: Array, newest: ElementSet, decay: HeightLoss) -> Coefficient:
    """Return what a decay says of cd. `x` holds the state at the newest set, and a first guess."""
    index = model.names.index("cd")
    given, orbit = model.given[index], model.orbit(x, newest.date())
    if math.isinf(decay.spread):
        return Coefficient.unmeasured("cd", given)

    def loss(cd: float) -> float:
        forces = model.forces(np.where(np.arange(len(model.names)) == index, cd, x[6:]))
        vectors = Averager(orbit, forces, Settings(_RTOL)).vectors(np.array([-decay.span, 0]))
        if isinstance(vectors, Impact):
            raise PropagationError(HITS_THE_GROUND)
        return float(vectors[0, AXIS] - vectors[1, AXIS])

    # A resonance with the field changes the semi-major axis too.
    otherwise, noise = loss(0.0), math.hypot(_NOISE * newest.size**2, decay.spread)
    wanted, cd = decay.km - otherwise, prior_centre("cd", x[6 + index])
    if (by_drag := loss(cd) - otherwise) <= 0:
        return Coefficient.unmeasured("cd", given)
    if min(wanted, by_drag) < noise:  # so uncertain a loss may be taken as proportional to cd
        return Coefficient("cd", given, cd * wanted / by_drag, cd * noise / by_drag)

    # The secant method, in logarithms, where the slope is near 1.
    miss, slope = math.log(by_drag / wanted), 1.0
    for _ in range(_MOST_TRIALS):
        cd *= math.exp(step := float(np.clip(-miss / slope, -2, 2)))
        if abs(step) < _CLOSE:
            return Coefficient("cd", given, cd, cd * noise / wanted)
        before, miss = miss, math.log(max((loss(cd) - otherwise) / wanted, 1e-3))
        slope = max((miss - before) / step, 0.05)
    raise PropagationError(f"no cd gives their decay of {decay.km:.3g} km")
