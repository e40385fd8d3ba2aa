"""Running a command, and telling how it ended."""

import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ..errors import GravityWarning
from .parser import PROGRAM, build_parser, tie_values_to_flags


@contextmanager
def _printing_any_character() -> Iterator[None]:
    """Make output escape what its encoding lacks. On Windows, a file or a pipe gets cp1252."""
    streams = [one for one in (sys.stdout, sys.stderr) if isinstance(one, io.TextIOWrapper)]
    before = [stream.errors for stream in streams]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        for stream, errors in zip(streams, before, strict=True):
            with suppress(OSError):  # the reader of a pipe may have gone
                stream.reconfigure(errors=errors)


@_printing_any_character()
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    parser = build_parser()
    options = parser.parse_args(tie_values_to_flags(sys.argv[1:] if argv is None else argv))
    if "run" not in options:
        parser.print_help()
        return 2
    with warnings.catch_warnings():
        warnings.simplefilter("default", GravityWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            options.run(options)
        except (ValueError, OSError, RuntimeError, ImportError) as error:
            _say(f"error: {error}")
            return 2
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return 0


def _say(message: str) -> None:
    from tqdm import tqdm  # tqdm.write does not overwrite a progress bar

    tqdm.write(f"{PROGRAM}: {' '.join(message.split())}", file=sys.stderr)
