"""A small text file as numbered lines, however it was saved."""

import re
from contextlib import ExitStack
from typing import Any, NamedTuple

from .source import TIDY, UnreadableError, pieces, source_name

_MOST_CHARACTERS = 2**25  # ten times all the space weather since 1957


class Lines(NamedTuple):
    """The lines of a file, with the file's name and a remedy for use in error messages."""

    texts: list[str]
    name: str
    remedy: str

    @classmethod
    def of(cls, text: str, name: str, remedy: str) -> "Lines":
        """Return the lines of a text."""
        return cls(re.split(r"\r*\n|\r", text.translate(TIDY).rstrip()), name, remedy)

    @classmethod
    def read(cls, source: Any, remedy: str) -> "Lines":
        """Return the lines of a path or an open file."""
        found, size = [], 0
        with ExitStack() as stack:
            try:
                for piece in pieces(source, stack):
                    found.append(piece)
                    if (size := size + len(piece)) > _MOST_CHARACTERS:
                        raise UnreadableError(f"it has over {_MOST_CHARACTERS >> 20} MB of text")
            except UnreadableError as error:
                cause = (
                    str(error).rpartition(": ")[0] or error
                )  # drops the remedy for gravity files
                raise ValueError(f"{source_name(source)}: {cause}: {remedy}") from None
        return cls.of("".join(found), source_name(source), remedy)

    def error(self, line: int, cause: str) -> ValueError:
        """Return the error for a line, counted from 1."""
        quote = self.texts[line - 1].strip()[:80]
        quoted = f" [{quote!r}]" if quote else ""
        return ValueError(f"{self.name}, line {line}: {cause}{quoted}: {self.remedy}")
