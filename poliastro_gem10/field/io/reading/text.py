"""A file as blocks of numbered lines, within limits, and the numbers in those lines."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from ....core.lazy import cached_property
from ....errors import ModelFileError
from ....support.source import MAX_BYTES, PIECE, TIDY, TOO_BIG, UnreadableError, pieces, source_name

MAX_LINE = 2**16
_SPARE_LINES = 100_000  # lines without a term that a file may have, beyond two for each row
_WORTH_COMPILING = 2**19  # characters; Python reads a shorter file before the scanner has loaded
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass
class Block:
    """Some whole lines of a file, without the last line break, and the first one's number."""

    first: int
    text: str

    @cached_property
    def lines(self) -> list[str]:
        """The block's lines. The text is split only when a reader asks for them."""
        return self.text.split("\n")


class Text:
    """One pass over a file. `head` is its first megabyte, which must hold any header."""

    def __init__(self, source: Any, stack: ExitStack) -> None:
        self.name = source_name(source)
        self.lines_read = 0
        self._rows = 0
        self._tail: list[str] = []  # the last lines; the very last is empty after a line break
        self._blocks = self._read(pieces(source, stack))
        self.head = self._block = Block(1, "")  # for an error in the first block itself
        self.head = next(self._blocks, Block(1, ""))

    @property
    def is_large(self) -> bool:
        """Whether the file is long enough for the compiled scanner to be quicker than Python."""
        return len(self.head.text) >= _WORTH_COMPILING

    def find(self, pattern: str) -> int:
        """Return the number of the first line of the head that starts with `pattern`, or 0.

        The pattern meets the line in lower case, without its indent, quotes and empty cells.
        """
        found = re.search(f"\n(?:{pattern})", self._searched)
        return self._searched.count("\n", 0, found.start() + 1) if found else 0

    @cached_property
    def _searched(self) -> str:
        lines = self.head.text.lower().replace('"', "").split("\n")
        return "\n".join(["", *(line.strip(" \t,;") for line in lines), ""])

    def blocks(self, skip: int) -> Iterator[Block]:
        """Yield the blocks, without the first `skip` lines."""
        yield Block(1 + skip, "\n".join(self.head.lines[skip:]))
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

    def whole(self, line: int, word: str, what: str) -> int:
        """Read a whole number, 0 or more."""
        value = self.number(line, word) if is_number(word) else -1.0
        if value < 0 or not value.is_integer():
            raise self.error(line, f"{what} must be a whole number, not {word[:40]!r}")
        return int(value)

    def count_rows(self, count: int, check: bool = True) -> None:
        """Count rows. With `check`, refuse a file that has far more lines than rows."""
        self._rows += count
        if check and self.lines_read > _SPARE_LINES + 3 * self._rows:
            raise self.error(self.lines_read, "the file is mostly blank lines or comments")

    def check_ending(self, separator: str | None = None) -> None:
        """Refuse a last row that has no line break and is shorter than the rows before it."""
        rows = [_shapes(line, separator) for line in self._tail]
        if not rows or not any(rows[-1]):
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
        rest, size, whole = "", 0, ""
        try:
            while text := _gather(parts):
                size += len(text)
                if size > MAX_BYTES:
                    raise UnreadableError(TOO_BIG)
                more, text = len(text) >= PIECE, rest + text
                if not text.isascii() or "\x1a" in text:
                    text = text.translate(TIDY)
                held = "\r" if more and text.endswith("\r") else ""  # may be half of a CRLF
                if "\r" in text:
                    text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
                self._check_lines(text)
                ending = whole[-2000:] + "\n" + text[-2000:] if len(text) < 2000 else text[-2000:]
                self._tail = [] if held else ending.split("\n")[1:]
                whole, _, rest = text.rpartition("\n")
                if rest and not more:
                    whole, rest = text, ""
                rest += held
                yield self._numbered(whole)
        except UnreadableError as error:
            raise self.error(self.lines_read + 1, str(error)) from None
        if rest:
            yield self._numbered(rest.rstrip("\r"))

    def _numbered(self, text: str) -> Block:
        first = self.lines_read + 1
        self.lines_read += text.count("\n") + 1
        return Block(first, text)

    def _check_lines(self, text: str) -> None:
        def error_at(place: int, cause: str) -> ModelFileError:
            return self.error(self.lines_read + 1 + text.count("\n", 0, place), cause)

        if "\0" in text:
            raise error_at(text.index("\0"), "this is binary data, not text: download it again")
        start = 0
        while len(text) - start > MAX_LINE:
            end = text.rfind("\n", start, start + MAX_LINE + 1)
            if end < 0:
                raise error_at(start, f"the line is longer than the limit of {MAX_LINE} characters")
            start = end + 1


def _gather(parts: Iterator[str]) -> str:
    """Return at least PIECE characters, or all that are left."""
    found, size = [], 0
    for part in parts:
        found.append(part)
        size += len(part)
        if size >= PIECE:
            break
    return "".join(found)


def _shapes(line: str, separator: str | None) -> list[str]:
    """Return the shapes of a row's fields: no signs, and a 9 for each digit.

    In the first field, a degree of any length becomes one 9.
    """
    line = re.sub(r"\d", "9", line.lower().replace('"', "")).replace("d", "e").replace("+", "-")
    fields = [field.strip().lstrip("-") for field in line.split(separator)]
    return [re.sub("9+", "9", field) for field in fields[:1]] + fields[1:]


def is_number(word: str) -> bool:
    """Tell whether a word is a decimal number, Fortran's D exponent allowed."""
    return len(word) < 400 and _NUMBER.fullmatch(word) is not None
