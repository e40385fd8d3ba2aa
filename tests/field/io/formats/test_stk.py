import pytest
from astropy.time import Time
from common import assert_same_model
from model_files import LATER, SMALL, STK, assert_refused, cases, load

TIDES = """Begin SimpleTideModel
IncludesPermTide Yes
Degree 2
Begin TideFreeValues
2 0 -0.47e-3 0.0
End TideFreeValues
End SimpleTideModel
"""
RATES = """Begin SecularVariations
RefEpochTDT 2451545.0
LinearRate Cos 2 1 1e-11
LinearRate Sin 2 1 -2e-11
End SecularVariations
"""


def placings(block):
    return STK.replace("BEGIN", block + "BEGIN"), STK + block


def test_other_blocks_give_the_tide_system_and_no_terms():
    for content in placings(TIDES):
        model = load(content)
        assert_same_model(model, SMALL)
        assert (model.name, model.tide_system) == ("SMALL", "zero_tide")
    assert load(placings("IncludesPermTide No\n")[0]).tide_system == "tide_free"
    assert load(STK).tide_system == "unknown"


def test_rates():
    for content in placings(RATES):
        model = load(content, epoch=Time(2010, format="jyear", scale="tt"))
        assert (model.C[2, 1], model.S[2, 1]) == pytest.approx((-1e-10, 8e-10), rel=1e-12, abs=0)
        assert_refused(content, {}, "give an epoch")


def test_unnormalised():
    model = load(STK.replace("Yes", "No").replace("-4.8", "-10.8"))
    assert model.S[2, 2] == pytest.approx(-1.4e-6 * 2.4**0.5, rel=1e-15, abs=0)


BAD_FILES = [
    (STK.replace("Normalized  Yes", "# not normalized"), {}, "line 10: .* unnormalised, but"),
    (STK.replace("Yes", "No"), {}, "the header says that the terms are unnormalised, but"),
    (STK.replace("6378136.3", "6378136 .3"), {}, "line 9: .* several parts"),
    (STK.replace("-4.800000000000e-04", ""), {}, "line 13: a row needs"),
    (STK.replace("Coefficients\n", "Coefficients ", 1), {}, r"line 12: the term \(2, 0\) has no"),
    (STK.replace("Yes", "Perhaps"), {}, "line 10: .* Yes or No"),
    (STK.replace("6378136.3", "6 378 136.3"), {}, "line 9: .* several parts"),
    (STK.replace("Order", "Degree 4\nOrder"), {}, "line 7: Degree is given twice"),
    (STK + "4 0 5e-7 0\n", {}, "line 21: this row is outside"),
    (STK + RATES.replace("RefEpochTDT 2451545.0\n", ""), LATER, "line 22: .* no RefEpochTDT"),
    (STK + RATES[:-22], LATER, "cut off"),
    ("stk.v.11.0\nBEGIN Ephemeris\n", {}, "not a .grv file"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)
