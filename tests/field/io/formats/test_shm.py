import pytest
from astropy.time import Time
from common import assert_same_model
from model_files import CONSTANTS, GRCOF2, GSM, LATER, SHM, SMALL, assert_refused, cases, load

VARYING = SHM + "GRDOTA    2    1 0.1D-10 -.2D-10 0.0000D+00 0.0000D+00 20000101          nnnn\n"
FORMS = {
    "GRCOEF": SHM.replace("GRCOF2", "GRCOEF").replace(" 20050101.0000", ""),
    "no dates": SHM.replace("20041201.0000 20050101.0000", ""),
    "orders listed": SHM.replace("GRCOF2", "SHM*      3    0    3    1\nGRCOF2", 1),
    "a comment among the rows": SHM.replace(
        "GRCOF2    3    3", "CMMNT 3 3 is last\nGRCOF2    3    3"
    ),
    "km": GSM.replace("meters", "km").replace("E+06", "E+03"),
}


@cases("content", FORMS)
def test_variants(content):
    assert_same_model(load(content), SMALL)


def test_tide_systems():
    contents = SHM, GSM, SHM.replace("exclusive permanent", "unknown")
    assert [load(one).tide_system for one in contents] == ["tide_free", "zero_tide", "unknown"]


def test_rates():
    model = load(VARYING, epoch=Time(2010, format="jyear", scale="tt"))
    assert (model.C[2, 1], model.S[2, 1]) == pytest.approx((-1e-10, 8e-10), rel=1e-12, abs=0)


def test_unnormalised():
    for content in SHM, GSM:
        model = load(content.replace("fully ", "un").replace("-4.8", "-10.8"))
        assert model.C[3, 0] == pytest.approx(0.96e-6 / 7**0.5, rel=1e-15, abs=0)


def test_rows_cut_from_their_header():
    for head in "", "# End of YAML header\n", GSM[GSM.index("  global") : GSM.index("GRCOF2")]:
        assert_same_model(load(head + GRCOF2, **CONSTANTS), SMALL)
    assert_same_model(load(GRCOF2, degree=1, **CONSTANTS), SMALL.truncated(1))


@pytest.mark.external
def test_a_grace_file_cut_from_its_header(external):
    (path,) = (external / "other-formats").glob("GSM-2*")
    rows = path.read_text().partition("# End of YAML header\n")[2]
    assert_same_model(load(rows, **CONSTANTS), load(path.read_text()))


BAD_FILES = [
    (GRCOF2, {}, "line 1: the header .* is missing .* gm and radius must be given"),
    (GRCOF2.replace("E-04", "E-10"), CONSTANTS, "line 1: .* not the Earth's whole field"),
    (SHM.replace("GRCOF2", "GRC0F2", 1), {}, "line 5: a row must start"),
    (GSM.replace("GRCOF2    0", "GRCOF2    O"), {}, "line 18: .* damaged"),
    (VARYING, {}, "line 15: .* give an epoch"),
    (VARYING.replace("20000101", ""), LATER, "line 15: .* not a date"),
    (SHM.replace("GRCOF2    2    2", "G_BIAS    2    2"), {}, "line 12: .* extended GRACE format"),
    (SHM.replace("\nGRCOF2    2    2", " GRCOF2    2    2"), {}, "line 11: .* damaged"),
    (SHM.replace("2.40000000000E-06", ""), {}, "line 12: .* damaged"),
    (GSM.replace("GSM-2", "GAC-2"), {}, "line 6: .* GSM product"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)
