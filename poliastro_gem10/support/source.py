"""From a path or an open file to pieces of text: unpacking and decoding, both by content."""

import codecs
import gzip
import io
import os
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

MAX_BYTES = 2**31  # unpacked; a degree-2190 file has 250 MB
PIECE = 2**20
TOO_BIG = f"the content is over the limit of {MAX_BYTES // 2**30} GiB, too big for a gravity model"
# Drops zero-width marks and DOS's end of file, and makes a typeset minus or space a plain one.
TIDY = {0xFEFF: None, 0x200B: None, 0x1A: None, 0x2212: "-", 0xA0: " ", 0x202F: " "}

_UNPACK = "give plain text, gzip or zip"
_AS_TEXT = "write the model as text, in the ICGEM format or as a table"
_UNSUPPORTED = {  # by how the file starts
    rb"BZh": f"a bzip2 file: {_UNPACK}",
    rb"\xfd7zXZ": f"an xz file: {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7z file: {_UNPACK}",
    rb"\x1f\x9d": f"a Unix compress (.Z) file: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard file: {_UNPACK}",
    rb"Rar!\x1a": f"a RAR file: {_UNPACK}",
    rb".{257}ustar": f"a tar file: {_UNPACK}",
    rb"%PDF": f"a PDF file: {_UNPACK}",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet or a document: save the table as CSV",
    rb"\x93NUMPY": f"a NumPy (.npy) file: {_AS_TEXT}",
    rb"CDF[\x01\x02\x05]|\x89HDF": f"a netCDF or HDF5 file: {_AS_TEXT}",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file: {_AS_TEXT}",
    # Two doubles: the first degree, 0, and the last.
    rb"\0{13}..\x40": f"a binary bshc file: {_AS_TEXT}",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that are not UTF-8 are read as Latin-1. They occur only in free text.
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, struct.error, UnicodeError)


class UnreadableError(Exception):
    """Why a source cannot be read. The reader that catches it adds the file and the line."""


def source_name(source: Any) -> str:
    """Return what error messages call the source."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else "<open file>"


def pieces(source: Any, stack: ExitStack) -> Iterator[str]:
    """Yield a source's text in pieces. `stack` closes what is opened here, not a caller's file."""
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(open(source, "rb"))  # noqa: SIM115
    elif not hasattr(source, "read"):
        raise TypeError(f"source must be a path or an open file, not {source!r:.60}")
    try:
        if isinstance(source.read(0), str):
            yield from iter(lambda: source.read(PIECE), "")
        else:
            yield from _decoded(_decompressed(source, stack))
    except _DAMAGE as error:
        raise UnreadableError(
            f"the file is cut off or damaged ({error}): download it again, "
            "or if you opened it yourself, use the mode 'rb'"
        ) from None


class _Rejoined(io.RawIOBase):
    """A stream that cannot seek, with the bytes that were already read put back in front."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._rest.read(len(buffer))
        self._head = self._head[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def _decompressed(stream: Any, stack: ExitStack) -> IO[bytes]:
    for depth in range(3):
        head = b""
        while len(head) < 512 and (more := stream.read(512 - len(head))):
            head += more
        # Seeking in an archive's member would unpack all of it.
        seekable = depth == 0 and getattr(stream, "seekable", bool)()
        if seekable:
            stream.seek(-len(head), os.SEEK_CUR)
        else:
            stream = io.BufferedReader(_Rejoined(head, stream))
        if head.startswith(b"\x1f\x8b"):
            if seekable:
                _check_gzip_size(stream)
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb"))
        elif head.startswith(b"PK\x03\x04"):
            stream = _zip_member(stream if seekable else _on_disk(stream, stack), stack)
        else:
            for start, kind in _UNSUPPORTED.items():
                if re.match(start, head, re.DOTALL):
                    raise UnreadableError(f"this is {kind}")
            return stream
    raise UnreadableError("archives are nested three deep: unpack the model first")


def _check_gzip_size(stream: IO[bytes]) -> None:
    start = stream.tell()
    packed = stream.seek(0, os.SEEK_END) - start
    stream.seek(-min(packed, 4), os.SEEK_END)
    declared = int.from_bytes(stream.read(4), "little")
    stream.seek(start)
    # A cut-off file ends in arbitrary bytes. Only a ratio near deflate's best, 1032, is a bomb.
    if declared > MAX_BYTES and 200 * packed < declared < 1040 * packed:
        raise UnreadableError(f"{TOO_BIG}, unless the download was cut off")


def _on_disk(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while piece := stream.read(PIECE):
        copy.write(piece)
        if copy.tell() > MAX_BYTES:
            raise UnreadableError(TOO_BIG)
    return copy


def _zip_member(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(stream))
        members = [
            member
            for member in archive.infolist()
            if member.file_size and not os.path.basename(member.filename).startswith(".")
        ]
        members = [one for one in members if one.filename.lower().endswith(".gfc")] or members
        names = [member.filename for member in members]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise UnreadableError("this is a spreadsheet or a document: save the table as CSV")
        if len(members) != 1:
            raise UnreadableError(f"the archive holds {names[:8]}, not one model: unpack yours")
        if members[0].file_size > MAX_BYTES:
            raise UnreadableError(TOO_BIG)
        # zipfile unpacks other methods without a bound on the memory taken.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableError("the archive is not packed with deflate: unpack it first")
        return stack.enter_context(archive.open(members[0]))
    except (RuntimeError, ValueError, OSError) as error:  # a password, or a damaged directory
        raise UnreadableError(f"the archive does not open ({error}): unpack it first") from None


def _decoded(stream: IO[bytes]) -> Iterator[str]:
    piece = stream.read(PIECE)
    encoding = _encoding(piece)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    while True:
        text = decoder.decode(piece, final=not piece)
        yield text if text.isascii() else text.translate(_AS_LATIN_1)
        if not piece:
            return
        piece = stream.read(PIECE)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > 5 * min(even, odd) + 3:  # Latin letters in UTF-16: every other byte is 0
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
