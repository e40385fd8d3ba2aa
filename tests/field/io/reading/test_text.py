import gzip
import io
import struct

import pytest
from common import assert_same_model
from model_files import CONSTANTS, ICGEM, SMALL, assert_refused, cases, load, zipped

from poliastro_gem10 import ModelFileError, load_model
from poliastro_gem10.field.io.reading import text as text_module


class Unseekable(io.RawIOBase):
    def __init__(self, content):
        self.content = io.BytesIO(content)

    def read(self, size):
        return self.content.read(min(size, 7))


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "misnamed.zip"
    path.write_text(ICGEM)
    assert_same_model(load_model(str(path)), SMALL)
    for mode in "r", "rb":
        with open(path, mode) as file:
            assert_same_model(load_model(file), SMALL)
            assert not file.closed
    for content in ICGEM.encode(), gzip.compress(ICGEM.encode()), zipped(a=ICGEM):
        assert_same_model(load_model(Unseekable(content)), SMALL)


BAD_FILES = [
    (gzip.compress(ICGEM.encode())[:-30], {}, "line 1: the file is cut off"),
    (zipped(a=ICGEM)[:-30], {}, "cut off"),
    (zipped(a=ICGEM, b=ICGEM), {}, "not one model"),
    ("<html><body>Not found</body></html>", {}, "line 1: this is neither"),
    ("", {}, "line 1: this is neither"),
    (bytes(range(256)) * 9, {}, "binary"),
    (b"BZh91AY&SY", {}, "bzip2"),
    (b"\x1f\x9d\x90", {}, "Unix compress"),
    (b"\x89HDF\r\n", {}, "netCDF or HDF5"),
    (struct.pack("<3d", 0, 2160, 1), {}, "bshc"),
    ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 12\n", {}, "Git LFS"),
    ('PDS_VERSION_ID = PDS3\n^SHADR_HEADER_TABLE = ("A_SHA.TAB", 1)\nEND\n', {}, "a PDS label"),
    ('PDS_VERSION_ID = PDS3\n^SHBDR_HEADER_TABLE = ("A_SHB.DAT", 1)\nEND\n', {}, "SHBDR"),
    ("  2020.0   WMM-2020   12/10/2019\n  1  0  -29404.5  0.0  6.7  0.0\n", CONSTANTS, "magnetic"),
    ("Doodson Darw l m DelC+ DelS+\n55.565 Om1 2 0 -6.5 0.0 0.0 0.0\n", CONSTANTS, "ocean tides"),
    (" 55.565 Om1 2 0 -6.5 0.0 0.0 0.0\n235.755 2N2 2 2 -0.5 1.6 0.3 0.0\n", {}, "ocean tides"),
    ("GCOEFC1  2  0 -4.8D-04\nGCOEFS1  2  2 -1.4D-06\n", CONSTANTS, "GEODYN"),
    ("(A6,2I3,2D21.14)\nRECOEF  2  0 -4.8D-04 0.0D+00\n", CONSTANTS, "CSR GEO"),
    ("  2  0DOT 0.1E-10 0.0E+00\n  2  0   -0.48E-03 0.0E+00\n", CONSTANTS, "GRGS file without"),
    ("2 0 -0.48e-3 0.0\nEND Coefficients\n", CONSTANTS, "STK file without"),
    ("%=SNX 2.02\n", {}, "SINEX"),
    ("v 1.0 2.0 3.0\nf 1 2 3\n", {}, "shape model"),
    ('{\n "C": [1, 0, 0]\n}\n', {}, "JSON"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)


class Endless(io.RawIOBase):
    def __init__(self, start, filler):
        self.start, self.filler, self.given = io.BytesIO(start.encode()), filler, 0

    def read(self, size):
        self.given += size
        return self.start.read(size) or self.filler * size


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [("", b"x", "line 1: .* longer"), (ICGEM, b" ", "line 21: .* longer"), (ICGEM, b"\n", "blank")],
)
def test_endless_input_is_refused_at_once(start, filler, message):
    source = Endless(start, filler)
    with pytest.raises(ModelFileError, match=message):
        load_model(source)
    assert source.given < 4 * 2**20


def test_archives_that_unpack_too_far_are_refused(monkeypatch):
    archive, huge = bytearray(zipped(a=ICGEM)), struct.pack("<I", 3 * 2**30)
    at = archive.index(b"PK\x01\x02") + 24
    archive[at : at + 4] = huge
    for content in bytes(archive), gzip.compress(b" ") + bytes(3 * 2**21) + huge:
        with pytest.raises(ModelFileError, match="limit of 2 GiB"):
            load(content)
    monkeypatch.setattr(text_module, "MAX_BYTES", 100)  # one that understates its size
    with pytest.raises(ModelFileError, match="over the limit"):
        load(gzip.compress(ICGEM.encode()))
