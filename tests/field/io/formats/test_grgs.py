import re

import pytest
from astropy.time import Time
from common import assert_same_model
from model_files import GRGS, LATER, SMALL, assert_refused, cases, load

RATE = "  2  1DOT 0.10000000000000E-10-0.20000000000000E-10  .100000E-11  .000000E+00\n"
VARYING = GRGS.replace("SIGMA S\n", "SIGMA S\n" + RATE)
FORMS = {
    "a LIB column": re.sub(r"(?m)E\+00$", "E+00 00", GRGS).replace("SIGMA S", "SIGMA S  LIB"),
    "constants apart": re.sub(r"(E\+\d\d)0\.", r"\1 .", GRGS),
}


@cases("content", FORMS)
def test_variants(content):
    assert_same_model(load(content), SMALL)


@pytest.mark.parametrize(("date", "years"), [("2000.00", 10), ("2000.50", 9.5)])
def test_rates(date, years):
    model = load(VARYING.replace("2000.00", date), epoch=Time(2010, format="jyear", scale="tt"))
    expected = -2e-10 + years * 1e-11, 1e-9 - years * 2e-11
    assert (model.C[2, 1], model.S[2, 1]) == pytest.approx(expected, rel=1e-12, abs=0)


BAD_FILES = [
    (GRGS.replace("DEGREE :", "DEGREE :\n"), {}, "no MAXIMAL DEGREE"),
    (VARYING, {}, "line 7: .* give an epoch"),
    (VARYING.replace("1DOT", "1S1A"), LATER, "line 7: S1A rows are not read"),
    (VARYING.replace("  2  1DOT", "  2  3DOT"), LATER, "line 7: the order m exceeds"),
    (VARYING.replace("REFERENCE", "SOME"), LATER, "no REFERENCE DATE"),
    (GRGS.replace("0.29825765000000E+03", ""), {}, "line 3: .* four numbers"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)
