"""The pole tides, which change C[2, 1] and S[2, 1]: sections 6.4 and 6.5."""

import erfa
import numpy as np

from ...core.harmonics.series import Series
from ...core.vectors import Array
from ...environment import iers

# Table 7.7 as printed in 2010: x + i y in mas, highest power first, in years since 2000.
_UNTIL_2010 = [0.007024 - 0.000908j, 0.18413 - 0.10729j, 1.8243 + 1.7896j, 55.974 + 346.346j]
_SINCE_2010 = [7.6141 - 0.6287j, 23.513 + 358.891j]
# The mean pole's cubic was fitted from 1976 on. Before this year, it diverges from the pole.
_FIRST_YEAR = 1973 - 2000


def wobble(mjd: Array) -> tuple[Array, Array]:
    """Return m₁ and m₂ of Eq. 7.24, in arcseconds, at TAI dates."""
    _, x, y = iers.parameters(mjd)
    if mjd[0] < iers.FIRST_DAY:  # nothing is known of the pole
        return np.zeros_like(x), np.zeros_like(y)
    # Where the pole is held at its last value, the mean pole must not drift away from it.
    years = np.maximum((np.minimum(mjd, iers.end_of_table()) - erfa.DJM00) / erfa.DJY, _FIRST_YEAR)
    mean = np.where(years < 10, np.polyval(_UNTIL_2010, years), np.polyval(_SINCE_2010, years))
    return x * erfa.DR2AS - mean.real / 1000, mean.imag / 1000 - y * erfa.DR2AS


def of_solid(m1: Array, m2: Array) -> Series:
    """Return the solid Earth's pole tide, ΔC[2, 1] - i ΔS[2, 1], for the wobble (m₁, m₂)."""
    return np.asarray(-1.333e-9 * ((m1 + 0.0115 * m2) - 1j * (m2 - 0.0115 * m1)), complex)


def of_ocean(m1: Array, m2: Array) -> Series:
    """Return the ocean's pole tide, ΔC[2, 1] - i ΔS[2, 1], for the wobble (m₁, m₂): Eq. 6.24."""
    return -2.1778e-10 * (m1 - 0.01724 * m2) + 1.7232e-10j * (m2 - 0.03365 * m1)
