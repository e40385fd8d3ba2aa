import contextlib
import gzip
import io
import re
import tracemalloc
import warnings

import numpy as np
import pytest
from common import assert_same_model, random_model
from hypothesis import given, settings
from hypothesis import strategies as st
from model_files import (
    COF,
    CONSTANTS,
    CSV,
    DOV,
    FORMATS,
    GRGS,
    ICGEM,
    LATER,
    SHADR,
    SHM,
    SMALL,
    STK,
    TABLE,
    VARYING_1,
    VARYING_2,
    assert_refused,
    cases,
    load,
    rows_of,
    without_errors,
    zipped,
)

from poliastro_gem10 import GravityWarning, ModelFileError, load_model
from poliastro_gem10.field.io.reading import text as text_module
from poliastro_gem10.support.source import PIECE

ANY_TEXT = {
    "clean": lambda text: text,
    "D exponents": lambda text: re.sub(r"(?<=\d)[eE](?=[-+])", "D", text),
    "d exponents": lambda text: re.sub(r"(?<=\d)[eE](?=[-+])", "d", text),
    "no leading zero": lambda text: text.replace("-0.", "-."),
    "typeset minus": lambda text: text.replace("-0.", "\u22120."),
    "indented": lambda text: re.sub(r"(?m)^(?=.)", "  ", text),
    "tabs": lambda text: text.replace(" ", "\t"),
    "tabs and spaces": lambda text: text.replace(" 0", "\t0"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "comments": lambda text: "# 1 2 3 4\n" + re.sub(r"(\d)\n", r"\1 # fine\n", text) + "# end\n",
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line break": lambda text: text.rstrip(),
    "no errors": without_errors,
    "no errors or last line break": lambda text: without_errors(text).rstrip(),
    "no degree 0 or 1": lambda text: re.sub(r"(?m)^(gfc )?[01] .*\n", "", text),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Latin-1": lambda text: f"Förste, géoïde\n{text}".encode("latin-1"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped(model_txt=text, _DS=b"\0"),
    "gzip in zip": lambda text: zipped(model_gz=gzip.compress(text.encode())),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "each line in a quoted cell": lambda text: re.sub(r"(?m)^(.+)", r'"\1"', text),
    "padded with commas": lambda text: text.replace("\n", ",,,\n"),
    "a sheet with commas": lambda text: as_sheet(text, ",", "."),
    "a sheet with tabs": lambda text: as_sheet(text, "\t", "."),
    "a sheet with tabs and decimal commas": lambda text: as_sheet(text, "\t", ","),
    "a sheet with semicolons": lambda text: as_sheet(text, ";", ","),
    "a sheet with quoted decimal commas": lambda text: as_sheet(text, ",", ","),
}
EVERY = {**FORMATS, "table": TABLE}


def as_sheet(text, separator, point):
    """Split into cells, shorten the numbers and pad the rows, as a spreadsheet does."""

    def shown(cell):
        if not re.fullmatch(r"-?\d*\.\d+([eE][+-]\d+)?", cell):
            return cell
        cell = f"{float(cell):.15G}".replace(".", point)
        return f'"{cell}"' if separator in cell else cell

    rows = [list(map(shown, line.replace(",", " ").split())) for line in text.splitlines()]
    width = max(map(len, rows))
    return "".join(separator.join(row + [""] * (width - len(row))) + "\r\n" for row in rows)


@cases("change", ANY_TEXT)
def test_files_as_windows_editors_and_spreadsheets_save_them(change):
    for content in FORMATS.values():
        assert_same_model(load(change(content)), SMALL)
    assert_same_model(load(change(TABLE), **CONSTANTS), SMALL)


@cases("content", EVERY)
def test_cut_while_reading(content):
    assert_same_model(load(content, degree=2, **CONSTANTS), SMALL.truncated(2))
    assert_refused(content, {"degree": 4, **CONSTANTS}, "has degree 3")


CUT = {**FORMATS, "ICGEM without errors": without_errors(ICGEM)}
del CUT["Tudat"]  # it states no degree


@cases("content", CUT)
def test_no_cut_changes_the_model(content):
    ending, refused = len(content) - 100, []
    for length in [*range(0, ending, 7), *range(ending, len(content) + 1)]:
        try:
            model = load_model(io.StringIO(content[:length]))
        except ModelFileError:
            refused.append(length)
        else:
            assert_same_model(model, SMALL)
    # The whole file is read, with or without its last line break, and its first half never is.
    assert max(refused) < len(content) - 1
    assert set(range(0, len(content) // 2, 7)) <= set(refused)


SAMPLES = [
    text.encode()
    for text in (
        *EVERY.values(),
        VARYING_1,
        VARYING_2,
        "n,m,C,S,dC,dS\n" + CSV,
        as_sheet(SHADR, ";", ","),
    )
]
SAMPLES += [gzip.compress(SAMPLES[0], mtime=0), zipped(a=ICGEM)]
SCRAPS = [b"", b"\n", b"\r", b'"', b",", b";", b" ", b"-", b".", b"9", b"e", b"999", b"\xff", b"#"]


@settings(max_examples=200)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 12), st.sampled_from(SCRAPS) | st.binary(max_size=4)
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_a_mutated_file_gives_a_model_or_the_one_error(content, edits):
    assert load(content, **CONSTANTS, **LATER).degree >= 2  # so that a refusal is the edits' doing
    for place, length, scrap in edits:
        at = int(place * len(content))
        content = content[:at] + scrap + content[at + length :]
    with warnings.catch_warnings(), contextlib.suppress(ModelFileError):
        warnings.simplefilter("ignore", GravityWarning)
        assert np.isfinite(load(content, **CONSTANTS, **LATER).C).all()


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    model, path = random_model(500), tmp_path_factory.mktemp("large") / "large.gfc"
    model.save(path)
    return model, path


def test_a_file_of_many_blocks(large):
    model, path = large
    content = path.read_bytes()
    assert_same_model(load_model(path), model)
    windows = content.replace(b"\n", b"\r\n")
    across = PIECE - 1 - windows.rindex(b"\r", 0, PIECE)  # the shift that splits a CRLF in two
    for shift in across, across + 1:
        crlf = b" " * shift + windows
        with pytest.raises(ModelFileError, match="line 125766: a duplicate"):
            load_model(io.BytesIO(crlf + b"gfc 3 3 0 0\r\n"), degree=2)
    with pytest.raises(ModelFileError, match=r"line 80215: .*'x'"):
        load_model(io.BytesIO(content.replace(b"gfc  400    0", b"gfc  400    x")))


@pytest.mark.slow
def test_a_low_degree_takes_little_memory():
    def peak(degree):
        stream = io.BytesIO()
        random_model(degree).save(stream)
        stream.seek(0)
        tracemalloc.start()
        load_model(stream, degree=10)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(200)  # loads the scanner
    assert peak(900) - peak(300) < 16 * 900**2 / 2


LARGE = {
    "SHADR": (SHADR, 1, "{n:5},{m:5},{C:23.16E},{S:23.16E}, 1.0E-11, 0.0E+00     ", ""),
    "dov": (DOV, 1, "{n}, {m}, {C:.16e}\n{n}, -{m}, {S:.16e}", ""),
    "GMAT": (COF, 4, "RECOEF  {n:3}{m:3}   {C:23.16e}{S:23.16e}", "END\n"),
    "STK": (STK, 12, "{n} {m} {C:.16e} {S:.16e}", "END Coefficients\n"),
    "GRGS": (GRGS, 6, "{n:3}{m:3}   {C:23.16E}{S:23.16E}  .100000E-10  .000000E+00", ""),
    "SHM": (SHM, 4, "GRCOF2 {n} {m} {C:.16e} {S:.16e} 0.1E-10 0.0E+00 20041201.0000 yynn", ""),
}


@cases(("small", "length", "layout", "end"), LARGE)
def test_large_files_go_through_the_scanner(monkeypatch, small, length, layout, end):
    model, (n, m) = random_model(210), np.tril_indices(211)
    head = re.sub(
        r"(?<= ) 3(?=[ ,\n])|(?<=, )3\n",
        lambda three: three[0].replace("3", "210"),
        "".join(small.splitlines(True)[:length]),
    )
    rows = rows_of(layout, zip(n, m, model.C[n, m], model.S[n, m], strict=True))
    read, number = [], text_module.Text.number
    monkeypatch.setattr(text_module.Text, "number", lambda *given: read.append(1) or number(*given))
    found = load_model(io.StringIO(head + re.sub(r"\d+, -0,.*\n", "", rows) + end))
    np.testing.assert_array_equal([found.C, found.S], [model.C, model.S])
    assert len(read) < 50


SORTINGS = {
    "by degree": lambda term: term,
    "by order": lambda term: term[::-1],
    "zonals, then by degree": lambda term: (term[1] > 0, term),
}


@pytest.mark.parametrize("name", ["SHADR", "GMAT", "GRGS", "SHM"])
@cases("key", SORTINGS)
def test_no_cut_between_rows_is_silent(name, key):
    small, length, layout, _ = LARGE[name]
    head = re.sub(r"(?<= ) 3(?=[ ,\n])", " 6", "".join(small.splitlines(True)[:length]))
    terms = sorted(((n, m) for n in range(2, 7) for m in range(n + 1)), key=key)
    rows = [rows_of(layout, [(n, m, 1e-6, 0.0)]) for n, m in terms]
    with warnings.catch_warnings():
        warnings.simplefilter("error", GravityWarning)
        assert load_model(io.StringIO(head + "".join(rows))).order == 6
        # SHADR goes by degree, so zonal terms alone are a whole model.
        for count in set(range(len(rows))) - ({5} if name == "SHADR" else set()):
            with pytest.raises((ModelFileError, GravityWarning), match="cut off"):
                load_model(io.StringIO(head + "".join(rows[:count])))
