"""The IERS file of ocean-tide coefficients, such as fes2004_Cnm-Snm.dat.

    A title that states the unit, as in (unit = 10^-11)
    Doodson  Darw  l  m  DelC+  DelS+  DelC-  DelS-
    A row for each wave, degree and order

Rows that have been cut from the title, or from the headings too, are read without a unit.
"""

import re
from typing import NamedTuple

from ..reading.cells import is_whole, separator_of, words_of
from ..reading.free_text import with_remarks
from ..reading.interface import Header
from ..reading.text import Text

_HEADINGS = "Doodson Darw l m DelC+ DelS+ DelC- DelS-"
_NOT_HEIGHTS = (
    "give the file of changes to the Stokes coefficients, such as fes2004_Cnm-Snm.dat, "
    "and not one of water heights"
)
_UNIT = re.compile(r"\bunits?\s*[=:]\s*(?:10\s*(?:\^|\*\*)|1(?:\.0*)?[ed])[({]?(-\d\d?)(?!\.?\d)")
_DOODSON = re.compile(r"(\d{2,3})[.,]?(\d{3})", re.ASCII)
_MOST_WAVES, _MOST_DEGREE = 1000, 360
_LONG_PERIOD = 100_000  # long-period waves have Doodson numbers below this
# The long and the daily waves of FES2004 in its file's order, and the half-daily ones up to K2.
_FES2004 = [55565, 55575, 56554, 57555, 65455, 75555, 85455, 93555, 135655, 145555, 163555, 165555]
_FES2004 += [235755, 245655, 255555, 273555, 275555]


class WaveTerm(NamedTuple):
    """C⁺, S⁺, C⁻ and S⁻ as printed, and their line."""

    values: list[float]
    line: int


Wave = dict[tuple[int, int], WaveTerm]  # by degree and order


class OceanFile(NamedTuple):
    """The waves by their Doodson numbers without the point, and the unit if one is stated."""

    waves: dict[int, Wave]
    unit: float | None
    degree: int


def read_ocean_file(text: Text) -> OceanFile:
    """Read an IERS file of ocean tides, and check that it is whole."""
    separator = separator_of(text.head.lines)
    length = _header_length(text, separator)
    unit = _unit_in_title(text, length)
    waves = _read_waves(text, separator, length)
    text.check_ending(separator)
    _check_whole(text, waves)
    return OceanFile(waves, unit, max(n for wave in waves.values() for n, _ in wave))


def _header_words(line: str) -> list[str]:
    return re.findall(r"[^\s,;|\"']+", line.lower().lstrip('#%!/" \t'))


def _header_length(text: Text, separator: str | None) -> int:
    """Return the number of lines up to the headings, or up to the first row if there are none."""
    for line, content in enumerate(text.head.lines, 1):
        words = _header_words(content)
        if len(words) > 1 and words[0].startswith("doodson") and "darw" in words[1]:
            if (
                words[2:4] in (["l", "m"], ["n", "m"])
                and words[4:] == _HEADINGS.lower().split()[4:]
            ):
                return line
            raise text.error(line, f"the columns must be {_HEADINGS!r}: {_NOT_HEIGHTS}")
        cells = words_of(content, separator)
        if len(cells) > 3 and _DOODSON.fullmatch(cells[0]) and all(map(is_whole, cells[2:4])):
            if len(cells) > 8:
                raise text.error(line, f"a row has the 8 columns {_HEADINGS!r}: {_NOT_HEIGHTS}")
            return line - 1
    raise text.error(
        1,
        f"no line has the headings {_HEADINGS!r}, or is such a row: give an ocean-tide file of "
        "the IERS, such as fes2004_Cnm-Snm.dat",
    )


def _unit_in_title(text: Text, length: int) -> float | None:
    lines = text.head.lines[:length]
    if remark := with_remarks(Header(), enumerate(lines, 1)).remark_line:
        raise text.error(
            remark,
            "this line says that the coefficients are not fully normalised: give ones that are, "
            "or if these are, remove the words",
        )
    powers = {int(x) for line in lines for x in _UNIT.findall(" ".join(_header_words(line)))}
    if len(powers) > 1:
        raise text.error(length, "the text above must state one unit, as in '(unit = 10^-11)'")
    return 10.0 ** powers.pop() if powers else None


def _read_waves(text: Text, separator: str | None, headings: int) -> dict[int, Wave]:
    waves: dict[int, Wave] = {}
    for block in text.blocks(headings):
        count = 0
        for line, content in enumerate(block.lines, block.first):
            if not (words := words_of(content, separator)):
                continue
            doodson, n, m, values = _parse_wave_row(text, line, words)
            wave = waves.setdefault(doodson, {})
            if (n, m) in wave:
                raise text.error(line, f"this wave's ({n}, {m}) is on line {wave[n, m].line} too")
            if len(waves) > _MOST_WAVES:
                raise text.error(line, f"there are more waves than the limit of {_MOST_WAVES}")
            wave[n, m], count = WaveTerm(values, line), count + 1
        text.count_rows(count)
    if not any(n >= 2 for wave in waves.values() for n, _ in wave):
        raise text.error(headings, "no row of degree 2 or more follows: download the file again")
    return waves


def _parse_wave_row(text: Text, line: int, words: list[str]) -> tuple[int, int, int, list[float]]:
    if len(words) != 8:
        raise text.error(line, f"a row has the 8 columns {_HEADINGS!r}, not {len(words)}")
    if not (doodson := _DOODSON.fullmatch(words[0])):
        raise text.error(line, f"{words[0][:40]!r} is not a Doodson number, such as 255.555")
    n, m = text.whole(line, words[2], "the degree"), text.whole(line, words[3], "the order")
    if not m <= n <= _MOST_DEGREE:
        raise text.error(line, f"degree and order must have m <= l <= {_MOST_DEGREE}")
    values = [text.number(line, word) for word in words[4:]]
    return int(doodson[1] + doodson[2]), n, m, values


def _check_whole(text: Text, waves: dict[int, Wave]) -> None:
    """Refuse a file that is cut off or has lost rows, but accept one of a few chosen terms."""
    order = max(m for wave in waves.values() for _, m in wave)
    # FES2004 has more than zonal terms from its third wave on.
    like_fes2004 = list(waves) == _FES2004[: len(waves)] and (order > 0 or len(waves) == 3)
    if like_fes2004 and 2 < len(waves) < len(_FES2004):
        raise text.error(
            max(line for wave in waves.values() for _, line in wave.values()),
            f"the file starts as FES2004 does, but ends before the wave "
            f"{_FES2004[len(waves)] / 1000}, so it seems to be cut off: download it again. If you "
            "want only these waves, show that by moving the file's first row to its end",
        )
    if not any(len(wave) > max(6, len(_lacking(wave, order))) for wave in waves.values()):
        return
    long_waves = [wave for doodson, wave in waves.items() if doodson < _LONG_PERIOD]
    last = next(reversed(waves))
    for doodson, wave in waves.items():
        missing = _lacking(wave, order)
        if doodson < _LONG_PERIOD and _is_zonal(wave):
            # The potential that raises a long-period wave is zonal and of even degree, so a model
            # may have only such terms. But if the file's other long-period waves have more, a last
            # wave without them has been cut off.
            may_be_cut = doodson == last and len(wave) > 1 and not all(map(_is_zonal, long_waves))
            step = 1 if any(n % 2 for n, _ in wave if n > 1) else 2
            missing = missing if may_be_cut else [(n, m) for n, m in missing if m == 0 == n % step]
        if missing:
            raise text.error(
                max(line for _, line in wave.values()),
                f"the wave {doodson / 1000:.3f} ends here without its term {missing[0]}: "
                "the file is cut off or has lost rows, so download it again",
            )


def _lacking(wave: Wave, order: int) -> list[tuple[int, int]]:
    """Return the terms that a wave lacks, from degree 2 to its own, and up to an order."""
    degree = max(2, *(n for n, _ in wave))
    terms = ((n, m) for m in range(order + 1) for n in range(max(m, 2), degree + 1))
    return [term for term in terms if term not in wave]


def _is_zonal(wave: Wave) -> bool:
    return all(m == 0 for _, m in wave)
