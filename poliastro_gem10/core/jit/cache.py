"""Keeping machine code on disk between processes, in one file for each version of a function.

numba's own cache does not serve. It misses a change in a file that a function calls into. On
Windows its paths can pass the limit of 260 characters, and its test of a folder that cannot be
written never ends. A file here has a short name, made from the function's `fingerprint`. It begins
with a checksum, since damaged machine code would crash the process.

Several installations, Pythons and processors may share the folder, and none can tell which files
the others still need. So files are pruned by their last use alone, whenever a new one is written.
"""

import hashlib
import os
import re
import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

_NAME, _DIGITS, _ENDING = 12, 20, ".nbc"  # characters of the function's name and its fingerprint
_DRAFT_LENGTH = _NAME + 1 + _DIGITS + len(_ENDING)  # that of the longest name of a finished file
_OUR_FILES = re.compile(rf".*-[0-9a-f]{{{_DIGITS}}}\{_ENDING}|[0-9a-f]{{{_DRAFT_LENGTH}}}")
_CHECKSUM = hashlib.sha256().digest_size

MAX_UNUSED = 30 * 86400  # s
MAX_BYTES = 100e6  # all the kernels of one version take a few MB on one processor


def file_for(name: str, fingerprint: str) -> Path | None:
    """Return the file for one version of a function, or None if no folder can be written."""
    folder = _writable_folder()
    return folder and folder / f"{name.strip('<>')[:_NAME]}-{fingerprint[:_DIGITS]}{_ENDING}"


def read(file: Path) -> bytes | None:
    """Return what `write` stored, unless the file is missing or damaged."""
    with suppress(OSError):
        content = file.read_bytes()
        if content[:_CHECKSUM] == hashlib.sha256(content[_CHECKSUM:]).digest():
            with suppress(OSError):  # the file may be another user's
                os.utime(file)  # records the use, which many file systems do not
            return content[_CHECKSUM:]
    return None


def write(file: Path, code: bytes) -> None:
    """Store machine code whole, or not at all if the disk is full or the file is in use."""
    _prune(file.parent, MAX_BYTES - _CHECKSUM - len(code))
    draft = _draft_in(file.parent)
    with suppress(OSError):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)  # someone may have emptied the cache
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def _prune(folder: Path, max_bytes: float) -> None:
    """Delete the files that have long been unused, and the least recently used beyond a size."""
    files = []
    with suppress(OSError):
        for file in folder.iterdir():
            with suppress(OSError):  # another process may be pruning too
                if _OUR_FILES.fullmatch(file.name):
                    status = file.stat()
                    files.append((status.st_mtime, status.st_size, file))
    total, oldest = 0, time.time() - MAX_UNUSED
    for last_use, size, file in sorted(files, reverse=True):
        total += size
        if last_use < oldest or total > max_bytes:
            with suppress(OSError):
                file.unlink()


def _draft_in(folder: Path) -> Path:
    """Return a new path, as long as the longest that `file_for` gives."""
    return folder / secrets.token_hex(32)[:_DRAFT_LENGTH]


@cache
def _writable_folder() -> Path | None:
    for folder in (parent / "poliastro-gem10" for parent in _parents()):
        # The probe avoids `tempfile`, which on Windows retries a refusal two billion times.
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = _draft_in(folder)
            probe.touch(exist_ok=False)
            probe.unlink()
            return folder.absolute()
    return None


def _parents() -> Iterator[Path]:
    """Yield the folders in which the cache's own folder may be made, best first."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user_cache = Path(named or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        yield user_cache
    if hasattr(os, "getuid"):
        # The cache holds code, so in a shared place only a folder closed to others will do.
        try:
            private = Path(tempfile.gettempdir()) / f"poliastro-gem10-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
