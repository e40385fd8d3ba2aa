"""Writing a file whole or not at all."""

import errno
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Seconds between tries to move a file. On Windows, a virus scanner may hold a new one briefly.
_PAUSES = 0.02, 0.1, 0.4
_IN_USE = "if another program has it open, close it there, or else choose another name"


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a place that `replacing` could not write to, and leave nothing there."""
    _new_draft(path).unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty draft that takes the place of `path` if the block succeeds.

    A killed process leaves the draft behind, so the draft has a visible name that ends in
    ``.part``. Do long work before the block, and call `check_writable` before that work.
    """
    draft, target = _new_draft(path), Path(os.path.realpath(path))
    try:
        yield draft
        with _explained(path, _IN_USE):
            if target.exists():
                draft.chmod(target.stat().st_mode)
            _move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _new_draft(path: str | os.PathLike[str]) -> Path:
    """Make an empty file beside `path`, or raise an error if `path` cannot be replaced."""
    target = Path(os.path.realpath(path))
    with _explained(path, _IN_USE):
        if os.path.isfile(target):
            target.open("ab").close()
    with _explained(path, "choose a file in an existing, writable folder"):
        if target.exists() and not target.is_file():
            raise OSError(errno.EINVAL, "it is a folder or a device, not a file")
        # The draft avoids `tempfile`, which on Windows retries a refusal two billion times.
        draft = target.with_name(f"{target.name.lstrip('.')[:40]}-{secrets.token_hex(4)}.part")
        draft.touch(exist_ok=False)
    return draft


def _move(draft: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            return os.replace(draft, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(draft, target)


@contextmanager
def _explained(path: str | os.PathLike[str], remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise type(error)(f"cannot write {os.fspath(path)}: {error.strerror}; {remedy}") from None
