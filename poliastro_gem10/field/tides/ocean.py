"""The IERS file of ocean-tide coefficients, such as fes2004_Cnm-Snm.dat: section 6.3.

Free text that states the unit is followed by a row of headings, and then by a row for each wave,
degree and order.
"""

import math
import re
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...core.vectors import Array
from ..reading.cells import separator_of, words_of
from ..reading.text import Text

_HEADINGS = "Doodson Darw l m DelC+ DelS+ DelC- DelS-"
_UNIT = re.compile(r"\bunits?\s*[=:]\s*(?:10\s*(?:\^|\*\*)|1(?:\.0*)?[ed])[({]?(-\d\d?)(?!\.?\d)")
_DOODSON = re.compile(r"(\d{2,3})[.,]?(\d{3})", re.ASCII)
_MOST_WAVES, _MOST_DEGREE = 1000, 360
_LARGEST = 1e-8  # of a coefficient: the whole solid tide. The ocean's greatest is 5e-10.
# The long and the daily waves of FES2004 in its file's order, and the half-daily ones up to K2.
_FES2004 = [55565, 55575, 56554, 57555, 65455, 75555, 85455, 93555, 135655, 145555, 163555, 165555]
_FES2004 += [235755, 245655, 255555, 273555, 275555]

# C⁺, S⁺, C⁻ and S⁻ by degree and order, and the line of each.
Wave = dict[tuple[int, int], tuple[list[float], int]]


def read(source: Any, degree: int) -> tuple[list[int], Array]:
    """Return Doodson numbers without their point, and C⁺, S⁺, C⁻, S⁻ as [wave, 4, n, m].

    Degrees 0 and 1 are left out: the ocean keeps its mass, and the origin is the centre of mass.
    """
    with ExitStack() as stack:
        text = Text(source, stack)
        separator = separator_of(text.head.lines)
        waves = _rows(text, separator, *_header(text))
        text.check_ending(separator)
        _check_whole(text, waves)
    highest = max(n for wave in waves.values() for n, _ in wave)
    if degree > highest:
        raise text.error(
            None, f"ocean_degree is {degree}, but the file ends at degree {highest}: lower it"
        )
    table = np.zeros((len(waves), 4, degree + 1, degree + 1))
    for index, wave in enumerate(waves.values()):
        for (n, m), (values, _) in wave.items():
            if 2 <= n <= degree:
                table[index, :, n, m] = values
    return list(waves), table


def _header(text: Text) -> tuple[int, float]:
    """Return the line of the headings, and the unit."""
    powers = set()
    for line, content in enumerate(text.head.lines, 1):
        words = re.findall(r"[^\s,;|\"']+", content.lower().lstrip('#%!/" \t'))
        powers |= {int(power) for power in _UNIT.findall(" ".join(words))}
        if not (words and words[0].startswith("doodson") and len(words) > 1 and "darw" in words[1]):
            continue
        if words[2:4] not in (["l", "m"], ["n", "m"]) or words[4:] != _HEADINGS.lower().split()[4:]:
            raise text.error(
                line,
                f"the columns must be {_HEADINGS!r}: give the file of changes to the Stokes "
                "coefficients, such as fes2004_Cnm-Snm.dat, and not one of water heights",
            )
        if len(powers) != 1:
            raise text.error(line, "the text above must state one unit, as in '(unit = 10^-11)'")
        return line, 10.0 ** powers.pop()
    raise text.error(
        1,
        f"no line has the headings {_HEADINGS!r}: give an ocean-tide file of the IERS, "
        "such as fes2004_Cnm-Snm.dat",
    )


def _rows(text: Text, separator: str | None, headings: int, unit: float) -> dict[int, Wave]:
    waves: dict[int, Wave] = {}
    for block in text.blocks(headings):
        count = 0
        for line, content in enumerate(block.lines, block.first):
            if not (words := words_of(content, separator)):
                continue
            doodson, n, m, values = _row(text, line, words, unit)
            wave = waves.setdefault(doodson, {})
            if (n, m) in wave:
                raise text.error(line, f"this wave's ({n}, {m}) is on line {wave[n, m][1]} too")
            if len(waves) > _MOST_WAVES:
                raise text.error(line, f"there are more waves than the limit of {_MOST_WAVES}")
            wave[n, m], count = (values, line), count + 1
        text.count_rows(count)
    if not any(n >= 2 for wave in waves.values() for n, _ in wave):
        raise text.error(headings, "no row of degree 2 or more follows: download the file again")
    return waves


def _row(text: Text, line: int, words: list[str], unit: float) -> tuple[int, int, int, list[float]]:
    if len(words) != 8:
        raise text.error(line, f"a row has the 8 columns {_HEADINGS!r}, not {len(words)}")
    if not (doodson := _DOODSON.fullmatch(words[0])):
        raise text.error(line, f"{words[0][:40]!r} is not a Doodson number, such as 255.555")
    n, m = text.whole(line, words[2], "the degree"), text.whole(line, words[3], "the order")
    if not m <= n <= _MOST_DEGREE:
        raise text.error(line, f"degree and order must have m ≤ l ≤ {_MOST_DEGREE}")
    values = [unit * text.number(line, word) for word in words[4:]]
    if n >= 2 and math.hypot(*values) > _LARGEST:
        raise text.error(line, f"no ocean tide is so large: check the row, and the unit {unit:g}")
    return int(doodson[1] + doodson[2]), n, m, values


def _check_whole(text: Text, waves: dict[int, Wave]) -> None:
    """Refuse a file that is cut off or lacks rows, unless it is only a choice of single terms."""
    if 2 < len(waves) < len(_FES2004) and list(waves) == _FES2004[: len(waves)]:
        raise text.error(
            max(line for wave in waves.values() for _, line in wave.values()),
            f"the file starts as FES2004 does, but ends before the wave "
            f"{_FES2004[len(waves)] / 1000}: download it again, or if that is meant, move "
            "its first row to the end",
        )
    order = max(m for wave in waves.values() for _, m in wave)

    def lacking(wave: Wave) -> list[tuple[int, int]]:
        degree = max(2, *(n for n, _ in wave))
        terms = ((n, m) for m in range(order + 1) for n in range(max(m, 2), degree + 1))
        return [term for term in terms if term not in wave]

    if not any(len(wave) > 6 and len(wave) > len(lacking(wave)) for wave in waves.values()):
        return
    for doodson, wave in waves.items():
        # An equilibrium tide of long period has one term.
        if (missing := lacking(wave)) and not (doodson < 100_000 and list(wave) == [(2, 0)]):
            raise text.error(
                max(line for _, line in wave.values()),
                f"the wave {doodson / 1000:.3f} ends here without its term {missing[0]}: "
                "the file is cut off or has lost rows, so download it again",
            )
