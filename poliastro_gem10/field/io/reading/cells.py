"""Splitting a line into cells, however an editor or a spreadsheet has saved it."""

import csv
import re
from collections import Counter
from itertools import islice, takewhile

from .text import is_number

_SEPARATORS = (";", "|", ",", "\t", None)  # None is any run of blanks
# A spreadsheet's #N/A, #REF! and ####, in any language, are cells gone wrong and not comments.
_FAILED = r"#(?:N/[A-Z]|NV\b|[^\sa-z#!?,;]+[!?]|##+(?=\"? *[,;\t]))"
_COMMENT = re.compile(rf"^[\s\"]*(?:%|!|//)|(?<!#)(?!{_FAILED})#")
_DECIMAL_COMMA = re.compile(r",(?=\d)")
_MARK = re.compile(r"[#%!/\"',;]")  # a line without one of these can simply be split
_PADDING = " \t,;"
# Where Fortran's fields touch: 0.12E+070.29E+03, and 2.4E-06-1.4E-06.
_SEAM = re.compile(r"(\d[ed][+-]\d{2,3}?(?=[+-]|\d?\.\d)|\.\d+(?=[+-]\d*\.\d))", re.IGNORECASE)
_N_M_C = re.compile(
    r"(?<![\d.])(?=(\d{1,9})[\s,;|\"]+(\d{1,5})[\s,;|\"]+"
    r"([+-]?(?:\d*[.,]\d+(?:[ed][+-]?\d+)?|\d+[ed]-\d+)))",
    re.IGNORECASE,
)


def is_comment(line: str) -> bool:
    """Tell whether a line starts with #, %, ! or //."""
    return _COMMENT.match(line.lstrip(_PADDING + '"').rstrip(_PADDING)) is not None


def split(line: str, separator: str | None) -> list[str]:
    """Return the cells, without a comment, quotes, decimal commas and empty cells at the end."""
    if separator is None and not _MARK.search(line):
        return line.split()
    line = _COMMENT.split(line.rstrip(_PADDING), 1)[0].rstrip(_PADDING)
    if separator and '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = cells[0].split(separator) if len(cells) == 1 else cells  # a line in one cell
    else:
        cells = line.replace('"', " ").split(separator)
    cells = [cell.strip().strip("\"'") for cell in cells]
    if "," in line:
        cells = [_DECIMAL_COMMA.sub(".", cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def words_of(line: str, separator: str | None) -> list[str]:
    """Return the words of a line in a blank-separated format. An inner empty cell is a word."""
    if separator in (None, "\t"):
        return split(line.lstrip(_PADDING), None)
    cells = split(line.lstrip(_PADDING), separator)
    return [word for cell in cells for word in cell.split() or [""]]


def split_touching_fields(words: list[str]) -> list[str]:
    """Separate the fields that touch in a Fortran record which starts with two I3 indices."""
    if words and re.fullmatch(r"\d{6}", words[0]):
        words = [words[0][:3], words[0][3:], *words[1:]]
    return [part for word in words for part in _SEAM.sub(r"\1 ", word).split() or [""]]


def separator_of(lines: list[str]) -> str | None:
    """Return the separator that finds most numbers in the last rows among these lines."""
    votes: Counter[str | None] = Counter()
    for line in islice(filter(None, map(_best_separator, reversed(lines[-2000:]))), 30):
        votes[line[0]] += 1
    if votes[None] and votes["\t"]:
        return None  # tabs and spaces mixed
    return votes.most_common(1)[0][0] if votes else None


def _best_separator(line: str) -> tuple[str | None] | None:
    counts = {
        one: sum(map(is_number, split(line, one)))
        for one in _SEPARATORS
        if one is None or one in line.strip()
    }
    # Splitting at blanks also finds the numbers in a note, so a separator that finds a whole row is
    # preferred.
    best = max(counts, key=lambda one: counts[one] if one else min(counts[one], 3.5))
    if best == "\t" and any(len(leading_numbers(cell.split())) > 1 for cell in split(line, best)):
        best = None
    return (best,) if counts[best] >= 3 else None


def leading_numbers(words: list[str]) -> list[str]:
    """Return the words before the first that is not a number."""
    return list(takewhile(is_number, words))


def value_of(word: str) -> float:
    """Return a word's value, or NaN. This serves detection; `Text.number` reads the data."""
    return float(word.lower().replace("d", "e")) if is_number(word) else float("nan")


def is_whole(word: str) -> bool:
    """Tell whether a word is a whole number, however it is written."""
    return value_of(word).is_integer()


def terms_in(line: str) -> list[tuple[int, int]]:
    """Return n and m wherever two whole numbers and a small one follow each other in a line."""
    found = _N_M_C.findall(line)
    return [(int(n), int(m)) for n, m, C in found if 0 < abs(value_of(C.replace(",", "."))) < 0.05]


def looks_like_data(cells: list[str]) -> bool:
    """Tell whether these cells are a row of terms, even a damaged one, and not a line of text."""
    cells = [cell for cell in cells if cell]
    numbers = sum(map(is_number, cells))
    failed = sum(re.match(_FAILED, cell + ",") is not None for cell in cells)
    indices = sum(map(is_whole, cells[:2]))
    has_term = any(0 < abs(value_of(cell)) < 1 for cell in cells[1:4])
    return (
        indices == 2
        or (indices == 1 and has_term and numbers >= 2 and 2 * numbers >= len(cells[:4]))
        or (failed > 0 and failed + numbers >= 3)
        or (numbers >= 3 and 2 * numbers >= len(cells))
    )
