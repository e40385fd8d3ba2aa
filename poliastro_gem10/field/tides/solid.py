"""The solid Earth's tide: section 6.2."""

from functools import cache
from importlib import resources

import numpy as np

from ...core.harmonics.series import Series
from ...core.vectors import Array
from .waves import multipliers

# The constants that Love numbers and ocean-tide files go with (section 6.1), whatever the model's.
GM, RADIUS = 398600.4415, 6378.1363
MASSES = {"sun": 332946.0487, "moon": 0.0123000371}  # in Earth masses

# Table 6.3, anelastic: k[n, m], and for degree 4 the k⁺[2, m] by which the tide of degree 2 acts.
LOVE = {
    (2, 0): 0.30190,
    (2, 1): 0.29830 - 0.00144j,
    (2, 2): 0.30102 - 0.00130j,
    (3, 0): 0.093,
    (3, 1): 0.093,
    (3, 2): 0.093,
    (3, 3): 0.094,
    (4, 0): -0.00089,
    (4, 1): -0.00080,
    (4, 2): -0.00057,
}
_LOVE = np.array(list(LOVE.values()))

# The part of the permanent tide that a model's C[2, 0] holds already: in a zero-tide model the
# Earth's response (Eq. 6.14), and in a mean-tide one also the bodies' own potential, A₀ H₀.
_A0_H0 = 4.4228e-8 * -0.31460
PERMANENT = {
    "tide_free": 0.0,
    "unknown": 0.0,
    "zero_tide": _A0_H0 * _LOVE[0].real,
    "mean_tide": _A0_H0 * (1 + _LOVE[0].real),
}


def changes(places: Array, arguments: Array, tide_system: str) -> Series:
    """Return the solid tide's changes to the coefficients, as [time, term of LOVE].

    `places[body, time]` are the Earth-fixed positions of MASSES in km, and `arguments` Doodson's.
    """
    result = _step_1(places)
    result[:, :3] += _step_2(arguments)
    result[:, 0] -= PERMANENT[tide_system]
    return result


def _step_1(places: Array) -> Series:
    """Return the changes for Love numbers that do not depend on frequency: Eqs. 6.6 and 6.7."""
    distance = np.sqrt((places * places).sum(axis=-1))
    x, y, sin = places.transpose(2, 0, 1) / distance
    turn = x - 1j * y  # cos Φ exp(-i λ)
    # The harmonics P[n, m](sin Φ) exp(-i m λ), for each order m.
    second = [5**0.5 * (1.5 * sin**2 - 0.5), 15**0.5 * sin * turn, 3.75**0.5 * turn**2]
    third = [
        7**0.5 * (2.5 * sin**2 - 1.5) * sin,
        2.625**0.5 * (5 * sin**2 - 1) * turn,
        26.25**0.5 * sin * turn**2,
        4.375**0.5 * turn**3,
    ]
    masses, ratio = np.array([*MASSES.values()])[:, None], RADIUS / distance
    two = (masses * ratio**3 / 5 * np.array(second)).sum(axis=1)
    three = (masses * ratio**4 / 7 * np.array(third)).sum(axis=1)
    return _LOVE * np.concatenate([two, three, two]).T


def _step_2(arguments: Array) -> Series:
    """Return the corrections for frequency, at degree 2: Eqs. 6.8. Order 0 is the real part."""
    factors, amplitudes = _corrections()
    return np.exp(1j * (arguments @ factors.T)) @ amplitudes


@cache
def _corrections() -> tuple[Array, Series]:
    """Return the waves of step 2, as multipliers[wave, argument] and amplitudes[wave, order]."""
    text = (resources.files("poliastro_gem10.field") / "data" / "solid-tide.txt").read_text("ascii")
    doodson, in_phase, out_of_phase = np.loadtxt(text.splitlines(), unpack=True)
    factors = multipliers(np.rint(1000 * doodson))
    eta = (factors[:, :1] == np.arange(3)) * np.array([1, -1j, 1])
    return factors, 1e-12 * (in_phase + 1j * out_of_phase)[:, None] * eta
