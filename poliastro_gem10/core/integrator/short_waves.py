"""The limit that a gravity field's short waves put on the step.

The stepper judges a step by the differences of the last accelerations, and those cannot see a wave
that the steps pass over: it looks like a slow force, whose error never cancels. In a full field the
longer waves keep the steps short enough, but a sparse one may have nothing else. So the step is
also limited beforehand, by the field's `Spectrum`.

The harmonics of degree n make about n waves in a revolution, of the relative size
σ[n] (R / r)^n. A step that sweeps the angle s errs by that size times (n s)^(ORDER + 1), so

    s ≤ WAVE_PHASE / n × (rtol / (σ[n] (R / r)^n))^(1 / (ORDER + 1))    for every n.

A wave is thus passed over only where it is too weak to matter. To be quick in compiled code, the
limit is replaced by the higher of two straight lines in x = 1 - R / r that stay below it. One
starts from its value at the surface, where the highest degree counts. The other passes through
zero, and serves further out, where ever lower degrees take over.
"""

from functools import lru_cache

import numpy as np

from ..jit.compiling import inlined
from ..jit.lanes import greater, lesser
from ..terms import Spectrum
from ..vectors import Array
from .workspace import ORDER, RADIUS, WAVE_LINES, WIDEST_SWEEP

# In rad. A full field's own error holds the steps to about 1.6, so the limit costs it nothing.
WAVE_PHASE = 2.0
ECCENTRIC_NARROWING = 0.4  # the part of that phase that is lost where less of the error cancels
_X = np.append(0, np.geomspace(1e-4, 0.99, 80))


@lru_cache(64)
def limiting_lines(
    spectra: tuple[Spectrum, ...], rtol: float, radius: float, widest: float
) -> tuple[float, float, float]:
    """Return the limit at the surface, in rad, and the slopes of the two lines.

    `radius` is the R of x. The lines may pass the limit where that is wider than `widest`.
    """
    limit = np.full(len(_X), widest)
    for spectrum in spectra:
        n = np.flatnonzero(spectrum.amplitudes[1:])[:, None] + 1
        fading = n * np.log(spectrum.radius / radius * (1 - _X))
        excess = (np.log(np.array(spectrum.amplitudes)[n] / rtol) + fading) / (ORDER + 1)
        logarithms = np.log(WAVE_PHASE / n) - excess
        limit = np.minimum(limit, np.exp(logarithms.min(axis=0, initial=0.0)))
    binding = slice(1, np.count_nonzero(limit < widest) + 1)
    surface, further, x = limit[0], limit[binding], _X[binding]
    if not len(x):
        return widest, 0.0, 0.0
    return surface, ((further - surface) / x).min(), (further / x).min()


@inlined
def widest_sweep(work: Array, inverse: float, eccentric: float) -> float:
    """Return the widest angle, in rad, that a step may sweep at the distance 1 / `inverse`.

    `eccentric` runs from 0 on a round orbit to 1 on a very eccentric one.
    """
    x = greater(1 - work[RADIUS] * inverse, 0.0)
    by_waves = greater(work[WAVE_LINES] + work[WAVE_LINES + 1] * x, work[WAVE_LINES + 2] * x)
    return lesser(by_waves * (1 - ECCENTRIC_NARROWING * eccentric), work[WIDEST_SWEEP])
