"""A file as blocks of numbered lines, within limits, and the numbers in those lines."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from ..core.lanes import Array
from ..errors import ModelFileError
from .source import MAX_BYTES, PIECE, TOO_BIG, UnreadableError, name_of, pieces

MAX_LINE = 2**16
COMMENT_MARKS = ("#", "%", "!", "//")
_SPARE_LINES = 100_000  # lines without a term that a file may have, beyond two for each row
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
# A byte-order mark and DOS's end of file go; a typeset minus becomes a plain one.
_TIDY = {0xFEFF: None, 0x1A: None, 0x2212: "-"}


class Block(NamedTuple):
    """Whole lines, and the number of the first."""

    first: int
    lines: list[str]

    def after(self, count: int) -> "Block":
        """Return the block without its first lines."""
        return Block(self.first + count, self.lines[count:])


class Text:
    """One pass over a file. `head` is its first megabyte, which must hold any header."""

    def __init__(self, source: Any, stack: ExitStack) -> None:
        self.name = name_of(source)
        self.lines_read = 0
        self._rows = 0
        self._tail: list[str] = []  # the last lines, if no line break ends the file
        self._blocks = self._read(pieces(source, stack))
        self.head = self._block = Block(1, [])  # for an error in the first block itself
        self.head = next(self._blocks, Block(1, []))

    def blocks(self, skip: int) -> Iterator[Block]:
        """Yield the blocks, without the first `skip` lines."""
        yield self.head.after(skip)
        for block in self._blocks:
            self._block = block
            yield block

    def error(self, line: Any, cause: str) -> ModelFileError:
        """Return the error for a line, or for the whole file if `line` is None."""
        if line is None:
            return ModelFileError(f"{self.name}: {cause}")
        line, quote = max(int(line), 1), ""
        for block in self._block, self.head:
            if 0 <= line - block.first < len(block.lines):
                quote = " ".join(block.lines[line - block.first][:400].split())[:100]
        return ModelFileError(f"{self.name}, line {line}: {cause}" + f" [{quote!r}]" * bool(quote))

    def number(self, line: int, word: str, shift: int = 0) -> float:
        """Read a finite number, times 10**shift with a single rounding."""
        if not is_number(word):
            raise self.error(line, f"{word[:40]!r} is not a number")
        mantissa, _, exponent = word.lower().replace("d", "e").partition("e")
        value = float(f"{mantissa}e{int(exponent or 0) + shift}") if len(exponent) < 9 else math.inf
        if not math.isfinite(value):
            raise self.error(line, f"{word[:40]!r} is not a finite number")
        return value

    def count_rows(self, count: int) -> None:
        """Note the rows of one block, so that endless padding is refused early."""
        self._rows += count
        if self.lines_read > _SPARE_LINES + 3 * self._rows:
            raise self.error(self.lines_read, "the file is mostly blank lines or comments")

    def check_ending(self, separator: str | None = None) -> None:
        """Refuse a last row that has no line break and is a stub of the rows before it."""
        rows = [_outline(line, separator) for line in self._tail]
        if not rows or not rows[-1]:
            return
        *others, last = rows
        others = [row for row in others if len(row) >= 4 and row[0] == last[0]]
        ends = {row[len(last) - 1] for row in others if len(row) >= len(last)}
        stub = last[-1] not in ends and any(
            end.startswith(last[-1]) and ("e" in end or len(ends) == 1) for end in ends
        )
        if stub or (others and len(last) < min(map(len, others))):
            raise self.error(
                self.lines_read,
                "the last row is cut off: download the file again, "
                "or if it is whole, end it with a line break",
            )

    def _read(self, parts: Iterator[str]) -> Iterator[Block]:
        rest, size, lines = "", 0, [""]
        try:
            while text := _gather(parts):
                size += len(text)
                if size > MAX_BYTES:
                    raise UnreadableError(TOO_BIG)
                if not text.isascii() or "\x1a" in text:
                    text = text.translate(_TIDY)
                more = len(text) >= PIECE
                text = rest + text
                held = "\r" if more and text.endswith("\r") else ""  # may be half of a CRLF
                if "\r" in text:
                    text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
                before, lines = lines, text.split("\n")
                self._check_lines(text, lines)
                rest = lines.pop() + held
                self._tail = [*before[-20:], *lines[-20:], rest.rstrip("\r")] if rest else []
                if rest and not more:
                    lines.append(rest)
                    rest = ""
                yield self._numbered(lines)
        except UnreadableError as error:
            raise self.error(self.lines_read + 1, str(error)) from None
        if rest:
            yield self._numbered([rest.rstrip("\r")])

    def _numbered(self, lines: list[str]) -> Block:
        self.lines_read += len(lines)
        return Block(self.lines_read - len(lines) + 1, lines)

    def _check_lines(self, text: str, lines: list[str]) -> None:
        if "\0" in text:
            line = self.lines_read + 1 + text.count("\n", 0, text.index("\0"))
            raise self.error(line, "this is binary data, not text: download the file again")
        if max(map(len, lines)) > MAX_LINE:
            line = self.lines_read + 1 + next(i for i, s in enumerate(lines) if len(s) > MAX_LINE)
            raise self.error(line, f"the line is longer than the limit of {MAX_LINE} characters")


def _gather(parts: Iterator[str]) -> str:
    """Return at least PIECE characters, or all that are left."""
    found, size = [], 0
    for part in parts:
        found.append(part)
        size += len(part)
        if size >= PIECE:
            break
    return "".join(found)


def _outline(line: str, separator: str | None) -> list[str]:
    """Return a row's fields with signs dropped and every digit a 9; whole numbers lead with 9."""
    line = re.sub(r"\d", "9", line.lower()).replace("d", "e").replace("+", "-")
    fields = [field.strip().lstrip("-") for field in line.split(separator)]
    return [re.sub("9+", "9", field) for field in fields[:1]] + fields[1:]


def is_number(word: str) -> bool:
    """Tell whether a word is a decimal number, Fortran's D exponent allowed."""
    return len(word) < 400 and _NUMBER.fullmatch(word) is not None


def read_uniform(
    block: Block, separator: str | None = None, key: str | None = None
) -> tuple[Array, Array] | None:
    """Return line numbers and rows if all lines are alike: `key`, if given, and then numbers.

    This is the quick way through a large file. None sends the block to the reader's
    line-by-line code, which takes every other layout and explains what is wrong.
    """
    lines, numbers = block.lines, block.first + np.arange(len(block.lines), dtype=float)
    if not all(map(str.strip, lines)):
        numbers = numbers[[bool(line.strip()) for line in lines]]
        lines = [line for line in lines if line.strip()]
    columns = len(lines[0].split(separator)) - bool(key) if lines else 0
    if not 4 <= columns <= 16:
        return None
    text = "\n".join(lines)
    if "D" in text or "d" in text:
        lines = text.replace("D", "e").replace("d", "e").split("\n")
    layout = [("key", "S8")] * bool(key) + [("numbers", float, columns)]
    try:
        rows = np.loadtxt(lines, layout, comments=None, delimiter=separator, ndmin=1)
    except ValueError:
        return None
    if key and not np.isin(rows["key"], [key.encode(), key.upper().encode()]).all():
        return None
    return numbers, rows["numbers"]
