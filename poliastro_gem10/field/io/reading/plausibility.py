"""Checks against physics: constants and terms that cannot be what the file's author meant."""

import math

import numpy as np

from ....core.vectors import Array
from ...coefficients import term_of
from .known_bodies import KNOWN_BODIES, LARGE, KnownBody, identify, mean_density, near, owner_of
from .normalisation import HOW_TO_STATE
from .text import Text

# The least and greatest mean density, in g/cm³. A long thin body fills little of its sphere, and a
# wrong unit is a factor of 1e9.
_DENSITIES = 1e-3, 1e3


def check_constants(text: Text, gm: float, radius: float, in_file: bool) -> None:
    """Refuse a GM or a radius that is in the wrong unit, or that gives an impossible density."""
    if identify(gm, radius) or radius in (1, 1e-3):  # a radius of 1 stands for canonical units
        return
    both = f"gm={gm:.10g} km3/s2 and radius={radius:.10g} km"
    remedy = "check their digits and units"
    remedy += ", or if they are meant, give them as gm and radius too" * in_file
    for body in KNOWN_BODIES:
        powers = _power_of_ten(gm / body.gm, 0.005), _power_of_ten(radius / body.radius, 0.03)
        # GM and the radius are both in the wrong unit, or one is right and the other off by a power
        # of ten. Other pairs of powers may be chance, and are left to the test of density.
        if body.radius > 100 and (powers == (-9, -3) or (0 in powers and None not in powers)):
            raise text.error(
                None,
                f"{both} are those of {body.name}, about {body.gm:g} and {body.radius:g}, "
                f"but for a power of ten: {remedy}",
            )
    familiar = any(
        near(value, known, 0.005)
        for body in KNOWN_BODIES
        if body.radius > LARGE
        for value in (gm, radius)
        for known in (body.gm, body.radius)
    )
    mean = mean_density(gm, radius)
    if (in_file or familiar) and not _DENSITIES[0] < mean < _DENSITIES[1]:
        raise text.error(
            None, f"{both} give a density of {mean:.2g} g/cm3, which no body has: {remedy}"
        )


def _power_of_ten(ratio: float, part: float) -> int | None:
    if not 1e-99 < ratio < 1e99:
        return None
    power = round(math.log10(ratio))
    return power if near(ratio, 10.0**power, part) else None


def check_convention(text: Text, C: Array, body: KnownBody, expected: float) -> None:
    """Refuse a known body's terms in another of pyshtools' conventions, which no file marks."""
    c20, c22 = term_of(C, 2, 0) / expected, term_of(C, 2, 2) / body.c22
    # Schmidt's terms are √5 times ours at degree 2. Taken as unnormalised, C(2,2) is √12 times.
    if any(near(c20, a**0.5, 0.02) and near(c22, b**0.5, 0.03) for a, b in ((5, 5), (1, 12))):
        raise text.error(
            None,
            f"the terms are those of {body.name} in Schmidt's normalisation: "
            "divide each by the root of 2n + 1",
        )
    if near(c20, 1, 0.02) and near(c22, 1, 0.03) and near(term_of(C, 3, 1), -body.c31, 0.1):
        raise text.error(
            None,
            f"C(3,1) is {C[3, 1]:.4e}, but that of {body.name} has the other sign. The terms have "
            "the Condon-Shortley phase: change the sign of those of odd order",
        )


def check_terms(text: Text, C: Array, S: Array, body: KnownBody, expected: float) -> None:
    """Refuse a known body's terms if they have a wrong sign, scale, normalisation or exponent."""
    c20 = term_of(C, 2, 0)
    ratio, start = c20 / expected, f"C(2,0) is {c20:.4e}"
    if near(abs(ratio), math.sqrt(5), 0.01):
        cause = f"the unnormalised J2 of {body.name}: normalise the terms, or {HOW_TO_STATE}"
        raise text.error(None, f"{start}, {cause}. C(2,0) is then -J2")
    if near(ratio, -1, 0.01):
        raise text.error(None, f"{start}, but that of {body.name} is negative: Jn is -C(n,0)")
    if (_power_of_ten(abs(ratio), 0.01) or 0) > 0:
        raise text.error(None, f"{start}, but {body.name} has {expected:.4e}: undo any scaling")
    if body.radius > LARGE and (near(ratio, 1, 0.02) or near(term_of(C, 2, 2), body.c22, 0.03)):
        for letter, terms in ("C", C), ("S", S):
            if 0.01 < max(terms[1:].max(), -terms[1:].min()) < math.inf:
                sizes = np.abs(terms[1:])
                n, m = np.unravel_index(sizes.argmax(), sizes.shape)
                raise text.error(
                    None,
                    f"{letter}({n + 1},{m}) is {terms[n + 1, m]:g}, far too large for "
                    f"{body.name}: look for a lost exponent in its row",
                )


def check_owner(text: Text, C: Array, body: KnownBody) -> None:
    """Refuse the constants of one body, given by the caller, for the terms of another."""
    if (owner := owner_of(C)) and owner is not body:
        raise text.error(
            None,
            f"the terms are those of {owner.name}, but gm and radius those of {body.name}: "
            "give the constants of this model",
        )
