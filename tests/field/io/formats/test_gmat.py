import re

import pytest
from common import assert_same_model
from model_files import COF, CONSTANTS, SMALL, assert_refused, cases, load

FORMS = {
    "another last line": COF.replace("END", "99999"),
    "no last line": COF.replace("END \n", ""),
    "text after it": COF + "Made by hand\n\x1a",
    "no flag": COF.replace("3  1 3.98", "3    3.98"),
    "a comment among the rows": COF.replace("RECOEF    3  0", "C degree 3\nRECOEF    3  0"),
}


@cases("content", FORMS)
def test_variants(content):
    assert_same_model(load(content), SMALL)


def test_fields_that_touch():
    head = "POTFIELD120120  0 4.90279996708864e+12 1.73800000000000e+06 1.00000000000000e+00\n"
    model = load(
        head + "RECOEF  120 99   -1.0e-08-2.0e-08\nRECOEF  120119    3.0D-08-.4D-07\nEND\n"
    )
    assert (model.C[120, 99], model.S[120, 99]) == (-1e-8, -2e-8)
    assert (model.C[120, 119], model.S[120, 119]) == (3e-8, -4e-8)


def test_constants_of_zero_must_be_given():
    content = re.sub(r"3\.986\S+ \S+", "0.0 0.0", COF)
    assert_same_model(load(content, **CONSTANTS), SMALL)
    assert_refused(content, {}, "gm and radius must be given")


def test_unnormalised():
    model = load(COF.replace("1.00000000000000e+00", "0.0").replace("-4.8", "-10.8"))
    assert model.C[3, 0] == pytest.approx(0.96e-6 / 7**0.5, rel=1e-15, abs=0)


BAD_FILES = [
    ("RECOEF    1  1    1e-9 0\n" + COF, {}, "line 1: this row is above"),
    (COF.replace("-1.40000000000000e-06", ""), {}, "line 7: a row needs"),
    (COF.replace("RECOEF    2  2", "RECOFF    2  2"), {}, "line 7: a row must start"),
    (COF.replace("RECOEF    3  3", "END\nRECOEF    3  3"), {}, "line 11: rows follow"),
    (COF.replace("1.00000000000000e+00", "1e6"), {}, "line 4: POTFIELD must end"),
    (COF.replace("POTFIELD  3", "POTFIELD  4"), {}, "cut off"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)
