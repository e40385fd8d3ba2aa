"""Ocean tides from a file (section 6.3), held against the Earth's best-known waves.

Files have gone round whose title gives the wrong unit. But ocean models agree on the main term of
each large wave to a few per cent, so that term shows the unit that the numbers are really in.
"""

import cmath
import math
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from ...core.vectors import Array
from ...errors import warn
from ..io.formats.iers_ocean import OceanFile, read_ocean_file
from ..io.reading.text import Text


class _KnownWave(NamedTuple):
    """A wave, and C⁺ + i S⁺ of its main term: that of degree 2 and the order of its first digit."""

    name: str
    doodson: int
    value: complex


# FES2004 (Lyard et al., Ocean Dynamics 56, 2006), rounded. The best determined come first.
_KNOWN = (
    _KnownWave("M2", 255555, -39.4e-11 + 46.8e-11j),
    _KnownWave("K1", 165555, 20.2e-11 + 18.6e-11j),
    _KnownWave("O1", 145555, -16.8e-11 - 18.0e-11j),
    _KnownWave("S2", 273555, -15.7e-11 + 15.7e-11j),
    _KnownWave("N2", 245655, -7.0e-11 + 11.7e-11j),
    _KnownWave("P1", 163555, -6.7e-11 - 6.2e-11j),
    _KnownWave("K2", 275555, -4.1e-11 + 4.4e-11j),
    _KnownWave("Q1", 135655, -3.8e-11 - 3.5e-11j),
    _KnownWave("2N2", 235755, -0.54e-11 + 1.64e-11j),
    _KnownWave("Mf", 75555, -9.8e-11 - 2.9e-11j),
    _KnownWave("Mm", 65455, -5.8e-11 - 1.0e-11j),
    _KnownWave("Ssa", 57555, -3.6e-11 - 0.1e-11j),
    _KnownWave("Mtm", 85455, -1.7e-11 - 0.6e-11j),
    _KnownWave("Sa", 56554, -0.57e-11 - 0.01e-11j),
    _KnownWave("Msqm", 93555, -0.24e-11 - 0.08e-11j),
)
_SAME = 0.35  # a term within this fraction of a known one is taken to be that term
_PLAUSIBLE = 1.7  # no ocean model is off by this factor, yet a factor of 2 is caught
_LARGEST = 1e-8  # the limit on a coefficient: the whole solid tide. The ocean's greatest is 5e-10.
_DOUBTFUL_UNIT = 1e-12  # the unit that an older edition of the IERS file states in error


def read_ocean_tides(source: Any, degree: int) -> tuple[list[int], Array]:
    """Return Doodson numbers without their point, and C⁺, S⁺, C⁻, S⁻ as [wave, 4, n, m].

    Degrees 0 and 1 are left out: the ocean keeps its mass, and the origin is the centre of mass.
    """
    with ExitStack() as stack:
        text = Text(source, stack)
        file = read_ocean_file(text)
    unit = _checked_unit(text, file)
    size = min(degree, file.degree) + 1
    table = np.zeros((len(file.waves), 4, size, size))
    for index, wave in enumerate(file.waves.values()):
        for (n, m), (values, line) in wave.items():
            if n >= 2 and unit * math.hypot(*values) > _LARGEST:
                cause = f"no ocean tide is so large: check the row, and the unit {unit:g}"
                raise text.error(line, cause)
            if 2 <= n <= degree:
                table[index, :, n, m] = values
    if degree > file.degree:
        raise text.error(
            None, f"ocean_degree is {degree}, but the file ends at degree {file.degree}: lower it"
        )
    _warn_if_unlike_the_earth(text, file, unit)
    return list(file.waves), unit * table


def _main_terms(file: OceanFile) -> list[tuple[_KnownWave, complex, int]]:
    """Return each known wave that the file has, with its main term as printed, and its line."""
    found = []
    for known in _KNOWN:
        row = file.waves.get(known.doodson, {}).get((2, known.doodson // 100_000))
        if row and 1e-99 < math.hypot(*row.values[:2]) < 1e99:  # zeros switch a wave off
            found.append((known, complex(*row.values[:2]), row.line))
    return found


def _checked_unit(text: Text, file: OceanFile) -> float:
    """Return the unit of a file's terms: as stated if they bear it out, or as they show it."""
    for known, printed, line in _main_terms(file)[:1]:
        power = round(math.log10(abs(known.value / printed)))
        ratio = printed * 10.0**power / known.value
        is_it, is_opposite = abs(ratio - 1) < _SAME, abs(ratio + 1) < _SAME
        if file.unit is None and is_it:
            return 10.0**power
        if file.unit and (is_it or is_opposite) and not math.isclose(file.unit, 10.0**power):
            raise text.error(
                line,
                f"the title gives the unit {file.unit:g}, but the Earth's {known.name} tide has "
                f"DelC+ = {known.value.real:.3g}, so these numbers are in units of "
                f"{10.0**power:g}. Download the current IERS file, since an older edition has a "
                f"wrong title, or correct the title to '(unit = 10^{power})'",
            )
    if file.unit is None:
        raise text.error(
            1,
            "the title that states the unit is missing, and no large wave of the Earth shows it: "
            "put a line such as '(unit = 10^-11)' at the top",
        )
    return file.unit


def _warn_if_unlike_the_earth(text: Text, file: OceanFile, unit: float) -> None:
    """Warn of tides that are not the Earth's. They may be made up on purpose, so they are kept."""
    terms = _main_terms(file)
    if not terms and math.isclose(unit, _DOUBTFUL_UNIT):
        warn(
            f"{text.name}: the title gives the unit 1e-12, and the file has no large wave to check "
            "that by. An older edition of the IERS file says so of numbers in units of 1e-11. If "
            "the unit is right, rewrite the numbers and the title in units of 1e-11."
        )
    for known, printed, line in terms[:1]:
        size, angle = cmath.polar(unit * printed / known.value)
        if not 1 / _PLAUSIBLE < size < _PLAUSIBLE or abs(angle) > math.radians(75):
            warn(
                f"{text.name}, line {line}: this term of {known.name} is {size:.2g} times the "
                f"Earth's, and {abs(math.degrees(angle)):.0f} degrees from it in phase. Unless "
                "these tides are made up, check the file's unit, normalisation and signs."
            )
            return
    for known, printed, line in [term for term in terms if term[0].doodson < 100_000][:1]:
        if abs(unit * printed / known.value + 1) < _SAME:
            warn(
                f"{text.name}, line {line}: the long-period wave {known.name} has the opposite "
                "sign to the Earth's, as in an older edition of the IERS file. Download the "
                "current one."
            )
