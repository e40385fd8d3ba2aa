"""Which columns of a table are n, m, C and S.

A line sets them only if it can be cut into one title for each column, and the rows bear it out.
A line that only mentions them is prose, and leaves the usual order standing.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from .cells import is_comment, is_whole, value_of
from .text import Text

USUAL = (0, 1, 2, 3)
Columns = tuple[int, ...]

_FILLER = (
    "(?:fully|un|non|normali[sz]ed|norm|bar|overline|coefficients?|coeffs?|coefs?|values?|terms?"
    "|stokes|spherical|harmonics?|index|nm|lm|mn|ml|ij)"
)
_NAMES = {
    "n": "n|l|(?:n|l)?(?:deg|degree|degré|grad|grau|grado)(?:n|l)?",
    "m": "m|m?(?:ord|order|ordre|ordnung|ordem|orden)m?",
    "C": "c|c?cos(?:ine)?c?",
    "S": "s|s?sine?s?",
}
_ROLES = {role: re.compile(f"{_FILLER}*(?:{names}){_FILLER}*") for role, names in _NAMES.items()}
# Words in the title of a column that is about C or S but is not the term: an error, or a rate.
_ABOUT = (
    r"(?:sig(?:mas?)?|err(?:ors?)?|st(?:andar)?d(?:dev(?:iation)?)?|sd|dev(?:iation)?|rms|"
    r"unc(?:ert(?:ainty)?)?|var(?:iance)?|delta|dot|rate|trend|drift|[σδ±])"
)
_IS_ABOUT = re.compile(rf"{_FILLER}*(?:[dse]|{_ABOUT}+(?:of|in)?)[cs]{_FILLER}*|.*{_ABOUT}.*")
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_TOKEN = re.compile(r'"[^"]*"|(?:[^\s\[(]|\s*\([^)]*\)|\s*\[[^\]]*\]|[\[(])+')
_SCALE = re.compile(r"\de[+-]?\d|10\s*(?:\^|\*\*|[⁻⁶⁹]|-\d)|e-\d|pp[mb]|(?:[x×*]|times)[ _]*10")


class Titles(NamedTuple):
    """Where n, m, C and S are, and how many columns have a title: 0 if no line names them."""

    columns: Columns = USUAL
    width: int = 0


class _Fit(NamedTuple):
    """How well one way of splitting a line into titles suits the rows."""

    exact: bool  # a title for each cell
    customary: bool  # the errors follow both terms, or each error follows its term
    width: int


def names_columns(line: str) -> bool:
    """Tell whether a line mentions n, m, C and S."""
    return set("nmCS") <= {_role(word) for word in re.split(r"[\s,;|]+", line[:2000])}


def find_titles(
    text: Text, above: list[tuple[int, str]], rows: list[list[str]], width: int, by: str | None
) -> Titles:
    """Return the columns of `rows`, which have `width` cells, from the lines `above` them."""
    found: dict[Columns, tuple[int, Titles]] = {}
    for comments in False, True:
        for number, line in above[-50:]:
            if is_comment(line) != comments or len(line) > 2000:
                continue
            if titles := _from_line(text, number, line, rows, width, by):
                found[titles.columns] = number, titles
        if len(found) > 1:
            first, second = sorted(number for number, _ in found.values())[:2]
            raise text.error(second, f"these titles differ from those in line {first}: remove one")
        if found:
            return found.popitem()[1][1]
    return Titles()


def bears_out(rows: list[list[str]], columns: Columns) -> bool:
    """Tell whether most rows can have n, m, C and S in these columns."""
    n, m, C, S = columns
    rows = [row + [""] * (max(columns) + 1 - len(row)) for row in rows]
    fit = [
        r for r in rows if is_whole(r[m]) and is_whole(r[n]) and value_of(r[m]) <= value_of(r[n])
    ]
    # S(n,0) is 0. If the zonal rows never have 0 in the column of S, but always have it in another,
    # then the column taken for S holds C or an error.
    zonal = [row for row in fit if value_of(row[m]) == 0 and value_of(row[n]) >= 2]
    others = set(range(min(map(len, zonal), default=0))) - {n, m, S}
    zeros = [other for other in others if all(value_of(row[other]) == 0 for row in zonal)]
    sines = [abs(value_of(row[S])) if C in zeros else value_of(row[S]) for row in zonal]
    misplaced = bool(zeros) and all(sine > 0 for sine in sines)
    return 4 * len(fit) > 3 * len(rows) - 4 and bool(fit) and not misplaced


def _from_line(
    text: Text, number: int, line: str, rows: list[list[str]], width: int, by: str | None
) -> Titles | None:
    comment = is_comment(line)
    line = re.sub(r"^[\s\"]*[#%!/]+", "", line.lower())
    line = re.sub(r"^\s*(?:columns?|format|fields)\s*:", "", line)
    sure: dict[Columns, _Fit] = {}
    unsure, faults = {}, []
    for cells, delimited in _cuts(line, by):
        roles = [_role(cell) for cell in cells]
        aligned = len(roles) == width or (delimited and not comment)
        if any(roles.count(role) != 1 for role in "nmCS"):
            clash = any(role not in ("", usual) for role, usual in zip(roles, "nmCS", strict=False))
            repeated = delimited and max(map(roles.count, "CS")) > 1
            if aligned and {"n", "m"} <= set(roles) and (delimited or all(roles)):
                faults += ["name n, m, C and S once each"] * (clash or repeated)
            continue
        columns = tuple(map(roles.index, "nmCS"))
        if any(_SCALE.search(cells[column]) for column in columns[2:]):
            raise text.error(number, "these titles give C and S a factor: undo the scaling")
        customary = re.match("CS|SC|CeSe|SeCe", "".join(roles).strip("nm")) is not None
        fit = _Fit(len(roles) == width, customary, len(roles))
        if all(roles[: max(columns)]) or (delimited and not comment):
            sure[columns] = max(sure.get(columns, fit), fit)
        elif aligned:
            unsure[columns] = fit._replace(customary=True)

    if not sure:  # some words are unknown, so only the rows can show that these are titles
        sure = {columns: fit for columns, fit in unsure.items() if bears_out(rows, columns)}
        if sure and bears_out(rows, USUAL):
            sure[USUAL] = _Fit(True, True, width)
    sure = {columns: fit for columns, fit in sure.items() if fit.exact} or sure
    sure = {columns: fit for columns, fit in sure.items() if fit.customary} or sure
    sure = {columns: fit for columns, fit in sure.items() if bears_out(rows, columns)} or sure
    if len(sure) == 1:
        columns, fit = sure.popitem()
        if columns == USUAL or bears_out(rows, columns):
            return Titles(columns, fit.width)
        raise text.error(number, "the rows do not fit these titles: correct them, or remove them")
    if sure:
        faults.append("give each column a title of one word, such as n m C S sigmaC sigmaS")
    if faults:
        raise text.error(number, f"these titles leave the columns in doubt: {faults[-1]}")
    return None


def _cuts(line: str, by: str | None) -> Iterator[tuple[list[str], bool]]:
    """Yield each way to split a line into titles, and whether the rows' separator made it."""
    bare = _BRACKETS.sub("", line).rstrip(" \t,;")
    for mark in ";|\t,":
        if bare.count(mark) >= 3:
            cells = re.split(rf"\{mark}(?![^(\[]*[)\]])", line.rstrip(" \t,;|"))
            if mark == by:
                yield cells, True
                return
            yield [cell for cell in cells if cell.strip(' "')], False
            if mark != "\t":
                return
    yield [cell for cell in re.split(r"\s{2,}(?![\s\[(])", line.strip()) if cell], False
    words = [
        word for word in _TOKEN.findall(line) if not re.fullmatch(f"{_FILLER}+", _letters(word))
    ]
    # "degree n" is one title.
    runs = [(role, list(run)) for role, run in groupby(words, _role)]
    words = [word for role, run in runs for word in (run[:1] if role in ("n", "m") else run)]
    yield words, False
    # In "C sigma S", sigma may stand alone, or belong to either of its neighbours.
    for step in 1, -1:
        joined: list[str] = []
        for word in words[::step]:
            if joined and " " not in joined[-1] and re.fullmatch(_ABOUT, _letters(joined[-1])):
                word = f"{joined.pop()} {word}"
            joined.append(word)
        yield joined[::step], False


def _letters(title: str) -> str:
    return re.sub(r"[^a-zéσδ±]", "", _BRACKETS.sub("", title.lower()))


def _role(title: str) -> str:
    """Return what a title names: n, m, C or S; "e" for an error or a rate; or "" otherwise."""
    letters = _letters(title)
    role = next((role for role, names in _ROLES.items() if names.fullmatch(letters)), "")
    qualified = any(re.search(_ABOUT, part) for part in _BRACKETS.findall(title.lower()))
    if qualified or (not role and _IS_ABOUT.fullmatch(letters)):
        return "e"
    return role
