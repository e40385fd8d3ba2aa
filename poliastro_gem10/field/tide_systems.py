"""The tide system of a model: how much of the Earth's permanent tide its C[2, 0] holds.

The Sun and the Moon flatten the Earth a little even on average. A tide-free model holds none of
that, a zero-tide one holds the Earth's deformation, and a mean-tide one holds the two bodies' own
mean potential too. See section 6.2.2 of the IERS Conventions (2010).
"""

from ..core.vectors import Array

TIDE_SYSTEMS = ("unknown", "tide_free", "zero_tide", "mean_tide")

# The Earth's C[2, 0] in 2000, for this GM and radius. The zero-tide value is that of table 6.2,
# and the mean-tide one adds A₀ H₀ of Eq. 6.14. The tide-free one is 4.2e-9 above the first.
_C20 = {"zero_tide": -484.16948e-6, "mean_tide": -484.18339e-6}
_GM, _RADIUS = 398600.4415, 6378.1363
# Seasons, the drift of decades and the errors of monthly solutions stay below about 1e-9.
_SPREAD = 1.5e-9


def evident_tide_system(C: Array, gm: float, radius: float) -> str:
    """Return "zero_tide" or "mean_tide" if C[2, 0] has the Earth's value in it, or "unknown".

    A coarse model may have such a value by chance. Even then the answer is the better one, since
    it brings the sum of the model and the tides nearer to the real field.
    """
    c20 = float(C[2, 0]) * (gm / _GM) * (radius / _RADIUS) * (radius / _RADIUS) if len(C) > 2 else 0
    return next((name for name, known in _C20.items() if abs(c20 - known) < _SPREAD), "unknown")
