"""From a reading to a model: its constants, its normalisation, and a last check against physics."""

import math

import numpy as np

from ...core.vectors import Array
from .coefficients import Coefficients
from .profiles import EARTH, LARGE, PROFILES, Profile, density, identify, near
from .reading import Header, Reading, Request
from .text import Text

# In g/cm³. A long thin body fills little of its sphere, and a wrong unit is a factor of 1e9.
_DENSITIES = 1e-3, 1e3
_SAY_SO = "put the line 'norm unnormalized' in an ICGEM header, or '# unnormalized' above a table"


def settle(text: Text, reading: Reading, request: Request, name: str) -> Coefficients:
    """Return the fully normalised model, unless it cannot be what the file's author meant."""
    header, C, S = reading
    gm, radius = _constants(text, reading, request)
    if not header.saved:
        # A caller who repeats the file's constants vouches for them.
        if not all((header.gm, header.radius, request.gm, request.radius)):
            _check_constants(text, gm, radius, in_file=bool(header.gm or header.radius))
        body = identify(gm, radius)
        expected = body.c20 * (body.radius / radius) ** 2 if body else math.nan
        if not _is_normalised(text, reading, expected):
            with np.errstate(over="ignore", invalid="ignore"):
                factors = _normalisation(*C.shape)
                C, S = (np.where(one == 0, one, one * factors) for one in (C, S))
        if body:
            _check_convention(text, C, body, expected)
            _check_terms(text, C, S, body, expected)
        if header.gm is None:
            _check_owner(text, C, body)
    if not (np.isfinite(C).all() and np.isfinite(S).all()):
        raise text.error(
            None, "the terms overflow; if they are unnormalised, ask for a degree below 150"
        )
    return Coefficients(C, S, gm, radius, header.name or name, header.tide_system)


def _constants(text: Text, reading: Reading, request: Request) -> tuple[float, float]:
    """Return GM and radius from the file or the caller, who may repeat but not contradict it."""
    header, chosen = reading.header, {}
    for name, theirs, ours in (
        ("gm", header.gm, request.gm),
        ("radius", header.radius, request.radius),
    ):
        if theirs and ours and not math.isclose(theirs, ours, rel_tol=header.slack):
            raise text.error(
                None,
                f"{name}={ours} contradicts the file's {theirs} (km and s), to which its terms are "
                "scaled: leave it out, or build GravityModel(model.C, model.S, gm, radius)",
            )
        first, second = (theirs, ours) if header.slack == Header().slack else (ours, theirs)
        chosen[name] = first or second or 0.0
    if missing := [name for name, value in chosen.items() if not value]:
        owner, hint = _owner(reading.C), "take those that the model's authors give"
        if owner is EARTH:
            hint = "for EGM96 and EGM2008, gm is 398600.4415 km3/s2 and radius 6378.1363 km"
        elif owner:
            hint = f"its terms are those of {owner.name}, so {hint}"
        raise text.error(
            None,
            f"the file does not carry its constants, so {' and '.join(missing)} must be given; "
            + hint,
        )
    return chosen["gm"], chosen["radius"]


def _check_constants(text: Text, gm: float, radius: float, in_file: bool) -> None:
    if identify(gm, radius) or radius in (1, 1e-3):  # a radius of 1 stands for canonical units
        return
    both = f"gm={gm:.10g} km3/s2 and radius={radius:.10g} km"
    remedy = "check their digits and units"
    remedy += ", or if they are meant, give them as gm and radius too" * in_file
    for body in PROFILES:
        powers = _power_of_ten(gm / body.gm, 0.005), _power_of_ten(radius / body.radius, 0.03)
        # Any two powers may be chance, and then density decides.
        if body.radius > 100 and (powers == (-9, -3) or (0 in powers and None not in powers)):
            raise text.error(
                None,
                f"{both} are those of {body.name}, about {body.gm:g} and {body.radius:g}, "
                f"but for a power of ten: {remedy}",
            )
    familiar = any(
        near(value, known, 0.005)
        for body in PROFILES
        if body.radius > LARGE
        for value in (gm, radius)
        for known in (body.gm, body.radius)
    )
    mean = density(gm, radius)
    if (in_file or familiar) and not _DENSITIES[0] < mean < _DENSITIES[1]:
        raise text.error(
            None, f"{both} give a density of {mean:.2g} g/cm3, which no body has: {remedy}"
        )


def _power_of_ten(ratio: float, part: float) -> int | None:
    if not 1e-99 < ratio < 1e99:
        return None
    power = round(math.log10(ratio))
    return power if near(ratio, 10.0**power, part) else None


def _is_normalised(text: Text, reading: Reading, expected: float) -> bool:
    """Tell whether the terms are normalised. Free text yields to the body's `expected` C20."""
    header, C, S = reading
    evident = near(_term(C, 2, 0), expected, 0.02)
    if header.remark_line is None:
        if evident and not header.normalised:
            raise text.error(
                None,
                f"the header says that the terms are unnormalised, but C(2,0), {C[2, 0]:.4e}, is "
                "normalised: correct the header",
            )
        return bool(header.normalised)
    if header.normalised is False and not evident:
        return False
    if header.normalised is None and (evident or not (C[1:].any() or S[1:].any())):
        return True
    cause = "leaves it in doubt whether the terms are fully normalised"
    if evident:
        cause = f"says that the terms are unnormalised, but C(2,0), {C[2, 0]:.4e}, is normalised"
    raise text.error(
        header.remark_line,
        f"this line {cause}. If they are normalised, remove it; if not, {_SAY_SO}, in its place",
    )


def _check_convention(text: Text, C: Array, body: Profile, expected: float) -> None:
    """Refuse the body's terms in the other conventions that pyshtools can write, unmarked."""
    c20, c22 = _term(C, 2, 0) / expected, _term(C, 2, 2) / body.c22
    # Schmidt's terms are √5 times ours at degree 2. Taken as unnormalised, C(2,2) is √12 times.
    if any(near(c20, a**0.5, 0.02) and near(c22, b**0.5, 0.03) for a, b in ((5, 5), (1, 12))):
        raise text.error(
            None,
            f"the terms are those of {body.name} in Schmidt's normalisation: "
            "divide each by the root of 2n + 1",
        )
    if near(c20, 1, 0.02) and near(c22, 1, 0.03) and near(_term(C, 3, 1), -body.c31, 0.1):
        raise text.error(
            None,
            f"C(3,1) is {C[3, 1]:.4e}, but that of {body.name} has the other sign. The terms have "
            "the Condon-Shortley phase: change the sign of those of odd order",
        )


def _check_terms(text: Text, C: Array, S: Array, body: Profile, expected: float) -> None:
    """Refuse terms that are recognisably the body's, and wrong."""
    c20 = _term(C, 2, 0)
    ratio, start = c20 / expected, f"C(2,0) is {c20:.4e}"
    if near(abs(ratio), math.sqrt(5), 0.01):
        cause = f"the unnormalised J2 of {body.name}: normalise the terms, or {_SAY_SO}"
        raise text.error(None, f"{start}, {cause}. C(2,0) is then -J2")
    if near(ratio, -1, 0.01):
        raise text.error(None, f"{start}, but that of {body.name} is negative: Jn is -C(n,0)")
    if (_power_of_ten(abs(ratio), 0.01) or 0) > 0:
        raise text.error(None, f"{start}, but {body.name} has {expected:.4e}: undo any scaling")
    if body.radius > LARGE and (near(ratio, 1, 0.02) or near(_term(C, 2, 2), body.c22, 0.03)):
        for letter, terms in ("C", C), ("S", S):
            if 0.01 < max(terms[1:].max(), -terms[1:].min()) < math.inf:
                sizes = np.abs(terms[1:])
                n, m = np.unravel_index(sizes.argmax(), sizes.shape)
                raise text.error(
                    None,
                    f"{letter}({n + 1},{m}) is {terms[n + 1, m]:g}, far too large for "
                    f"{body.name}: look for a lost exponent in its row",
                )


def _check_owner(text: Text, C: Array, body: Profile | None) -> None:
    """Refuse the constants of one body, given by the caller, for the terms of another."""
    if body and (owner := _owner(C)) and owner is not body:
        raise text.error(
            None,
            f"the terms are those of {owner.name}, but gm and radius those of {body.name}: "
            "give the constants of this model",
        )


def _owner(C: Array) -> Profile | None:
    """Return the body whose terms of degree 2 these are."""
    c20, c22 = _term(C, 2, 0), _term(C, 2, 2)
    for body in PROFILES:
        if near(c20, body.c20, 0.02) and near(c22, body.c22, 0.03):
            return body
        if near(c20, body.c20, 0.003) and abs(c22) < 1e-5 * abs(c20):  # a zonal model
            return body
    return None


def _term(C: Array, n: int, m: int) -> float:
    return float(C[n, m]) if n < C.shape[0] and m < C.shape[1] else 0.0


def _normalisation(rows: int, columns: int) -> Array:
    """Return the report's Eq. 2.2 as a running product over m, which has no factorial."""
    n, m = np.ogrid[:rows, :columns]
    steps = np.where(m == 0, 1 / (2 * n + 1), (n + m) * np.maximum(n - m + 1, 0) / (1 + (m == 1)))
    return np.cumprod(np.sqrt(steps), axis=1)
