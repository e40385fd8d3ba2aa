import re

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import assert_same_model
from model_files import (
    HEAD,
    ICGEM,
    LATER,
    ROWS,
    SMALL,
    VARYING_1,
    VARYING_2,
    assert_refused,
    by_order,
    cases,
    load,
    without_errors,
    zipped,
)

FORMS = {
    "upper case": ICGEM.upper(),
    "gravity_constant": ICGEM.replace("earth_gravity", "gravity"),
    "sorted by order": HEAD + by_order(ROWS),
    "backwards": HEAD + "".join(ROWS[::-1]),
    "text that starts with keys": (
        "radius 6371 km was not used\nnorm unnormalized is not what we give\nformat of the file:\n"
        "errors abound\nmax_degree is low\nend_of_head marks the end\n2 0 1.0 0.0\n\n" + ICGEM
    ),
    "keys above begin_of_head": "radius 1.0\nnorm unnormalized\nbegin_of_head ===\n" + ICGEM,
    "remarks after values": ICGEM.replace("E+07", "E+07 metres").replace("e-11\n", "e-11 new\n"),
    "tide system in words": ICGEM.replace("tide_free", "tide free"),
    "beside a leaflet in a zip": zipped(readme_txt="hello", model_gfc=ICGEM),
    "text on the last line of the head": ICGEM.replace("=====", "and now the rows"),
    "text below the head": ICGEM.replace("=====", "\nkey L M C S\nThe rows of 2024:") + "Thanks\n",
    "a date below the rows": ICGEM + "created 2012 04 19\n",
    "a row quoted in the head": "With the permanent tide: 2 0 -0.49e-03 0.0\n" + ICGEM,
    "a comment after each row": re.sub(r"(?m)^(gfc.*)", r"\1 from 3 years, 1999", ICGEM),
    "one more number": re.sub(r"(?m)^(gfc.*)", r"\1 7", ICGEM),
    "one more number and no errors": without_errors(ICGEM)
    .replace("formal", "no")
    .replace("e-05\n", "e-05 7\n"),
    "a comment and no errors": without_errors(ICGEM).replace("e-05\n", "e-05 new\n"),
    "errors that the head denies": ICGEM.replace("formal", "no"),
    "colons": re.sub(r"(?m)^(\w+_\w+|radius|norm|modelname) (?!=)", r"\1: ", ICGEM),
    "equals signs": re.sub(r"(?m)^(\w+_\w+|radius|norm|modelname) (?!=)", r"\1 = ", ICGEM),
    **{
        radius: ICGEM.replace("radius 0.63781363E+07", radius)
        for radius in (
            "radius 6378.1363 km",
            "radius 6378.1363km",
            "radius 6378.1363 [KM]",
            "radius (km) 6378.1363",
            "radius 6378.1363 # in kilometres",
            "radius 6378136.3 m",
            "radius 6378136,3",
            "radius 6378136.3 (6378.1363 km)",
            "radius 6378136.3 mean equatorial",
        )
    },
    "GM in km": ICGEM.replace("0.3986004415E+15", "398600.4415 km^3/s^2"),
    "GM in m": ICGEM.replace("E+15", "E+15 [m**3 s-2]"),
    "a remark that C20 disproves": "Made from unnormalized terms\n"
    + ICGEM.replace("norm fully_normalized\n", ""),
}


@cases("content", FORMS)
def test_files_as_people_have_them(content):
    model = load(content)
    assert_same_model(model, SMALL)
    assert (model.name, model.tide_system) == ("SMALL", "tide_free")


def test_sparse():
    assert_same_model(load(HEAD + ROWS[3] + ROWS[8]), SMALL.only((2, 0), (3, 2)))
    assert_same_model(load(HEAD + ROWS[3] + ROWS[6]), SMALL.zonal())


@pytest.mark.parametrize(
    "norm", ["norm unnormalized", "norm: unnormalized", "NORM = Un-normalised"]
)
def test_unnormalised_terms_and_other_bodies(norm):
    head = HEAD.replace("norm fully_normalized", norm).replace("0.3986004415E+15", "4.9028d12")
    model = load(head.replace("tide_free", "unknown") + "gfc 2 0 -1 0\ngfc 2 2 1 0\ngfc 3 1 0 1\n")
    found = model.C[2, 0], model.C[2, 2], model.S[3, 1]
    np.testing.assert_allclose(found, [-(0.2**0.5), 2.4**0.5, (6 / 7) ** 0.5], rtol=1e-15)
    assert (model.gm.value, model.tide_system) == (4902.8, "unknown")


def test_time_variable_terms():
    epoch = Time(2003.125, format="jyear", scale="tt")  # 3.125 years after noon on 2000-01-01
    remarked = re.sub(r"(?m)^((acos|asin|trnd).*)", r"\1 2003 2014", VARYING_1)
    no_errors = re.sub(r"(?m)^((acos|asin|trnd|gfct) 2 0 \S+ 0) 0 0", r"\1", remarked)
    miscounted = VARYING_1.replace("formal", "no")
    for text in VARYING_1, VARYING_1.replace("trnd", "dot"), remarked, no_errors, miscounted:
        expected = -0.48e-3 + 3.125e-6 + 1e-7 * 0.5**0.5 + 1e-8
        assert load(text, epoch=epoch).C[2, 0] == pytest.approx(expected, rel=0, abs=1e-14)

    def sectorial(date, years):
        model = load(VARYING_2, epoch=Time(date, scale="tt") + years * u.yr)
        return pytest.approx((model.C[2, 2], model.S[2, 2]), rel=0, abs=1e-14)

    assert sectorial("1990-01-01", 4) == (1.04e-6, 2.12e-6)
    assert sectorial("2000-01-01", 0) == (3e-6, 4.1e-6)
    assert sectorial("2000-01-01", 1) == (3e-6, 3.9e-6)
    assert load(VARYING_2, degree=1).degree == 1  # no term that is wanted varies


GRID = HEAD.replace("key L", "gridstep 1.0\nkey L") + "0.0 90.0 14.9\n"
BAD_FILES = [
    (ICGEM.replace("0.24e-05", "0.24x-05"), {}, "line 16: '0.24x-05' is not a number"),
    (ROWS[5] + ICGEM.replace(ROWS[5], ""), {}, r"line 1: the term \(2, 2\) has no row"),
    (ICGEM.replace("0.24e-05", "0. 24e-05"), {}, "line 16: a number is split"),
    (ICGEM.replace("0.24e-05", "nan"), {}, "line 16: 'nan' is not a number"),
    (ICGEM.replace("0.24e-05", "1e999"), {}, "line 16: .* not a finite"),
    (ICGEM.replace("-0.14e-05 1.0e-11", "-0.14e-05 oops"), {}, "line 16: .*(damaged|number)"),
    (ICGEM + ROWS[4], {}, r"line 21: a duplicate row for the term \(2, 1\)"),
    (ICGEM + ROWS[9], {"degree": 2}, "line 21: a duplicate"),
    (ICGEM.replace("gfc 2 2", "gfc 2 3"), {}, "line 16: the order m exceeds"),
    (ICGEM.replace("gfc 2 2", "gfc 2.5 2"), {}, "line 16: .* whole"),
    (ICGEM.replace("gfc 2 2", "gfc 4 2"), {}, "line 16: .* max_degree"),
    (ICGEM.replace("gfc 2 2", "gcf 2 2"), {}, "line 16: a row must start"),
    (HEAD + "".join(ROWS[:6]), {}, "line 16: the rows stop at degree 2.*cut off"),
    (HEAD + "".join(ROWS[:8]), {}, r"line 18: .* before the term \(3, 2\).*cut off"),
    (HEAD + by_order(ROWS[:6] + ROWS[6:8]), {}, r"line 18: .* \(3, 2\).*cut off"),
    (without_errors(ICGEM)[:-2], {}, "line 20: the last row is cut off"),
    (without_errors(ICGEM)[:-6], {}, "line 20: the last row is cut off"),
    (HEAD, {}, "line 10: .*cut off"),
    (HEAD[:90], {}, "line 4: there is no end_of_head"),
    (GRID, {}, r"line 9: this is a grid .*\.gfc"),
    (ICGEM.replace("gravity_field", "topography"), {}, "line 1: product_type"),
    (ICGEM.replace("fully_normalized", "schmidt"), {}, "line 7: norm must be"),
    (ICGEM.replace("max_degree 3", "max_degree 999999999"), {"degree": 2}, "line 5: .* any real"),
    (ICGEM.replace("max_degree 3", "max_degree 5540"), {}, "line 5: .* degree=2190 or less"),
    (ICGEM.replace("0.63781363E+07", "-1"), {}, "line 4: radius must be positive"),
    (ICGEM.replace("radius", "radios"), {}, "radius must be given"),
    (ICGEM, {"degree": 4}, "line 5: .* has degree 3"),
    (ICGEM, {"radius": 6378.0}, "contradicts"),
    (VARYING_1, {}, "line 14: the model varies with time: give an epoch"),
    (VARYING_1.replace("gfct", "gfc").replace(" 20000101", ""), LATER, "line 14: .* no gfct"),
    (VARYING_1.replace("20000101", "20001301"), LATER, "line 15: .* not a date"),
    (VARYING_1 + "acos 2 0 0 0 0 0 1.0\n", LATER, "line 24: a duplicate acos"),
    (VARYING_2, {"epoch": Time("2010-01-02")}, "outside .* from 19900101 to 20100101"),
    (VARYING_2.replace("0000 20000101.0000", "0000 20060101.0000"), LATER, "line 19: a duplicate"),
    (ICGEM.replace("gfc 2 2", "2 2"), {}, "line 16: a row must start"),
    (ICGEM.replace("gfc 2 2", "gfc2 2"), {}, "line 16: a row must start"),
    (ICGEM.replace("\ngfc 2 2", " gfc 2 2"), {}, "line 15: a line break is lost"),
    (ICGEM.replace("0.24e-05 ", ""), {}, "line 16: .* damaged"),
    (without_errors(ICGEM).replace("-0.14e-05", "-0.14 e-05"), {}, "line 16: .* split"),
    (ICGEM.replace("-0.48e-03", "-484.2"), {}, "line 14: .* scaling"),
    (ICGEM.replace("0.63781363E+07", "1 738 000"), {}, "line 4: radius is in several parts"),
    (ICGEM.replace("0.63781363E+07", "6.378 x 10^6"), {}, "line 4: radius is in several parts"),
    (ICGEM.replace("0.63781363E+07", "6,378,136.3"), {}, "line 4: .* not a number"),
    (ICGEM.replace("0.63781363E+07", "3963.19 miles"), {}, "line 4: this unit"),
    (ICGEM.replace("key L", "norm: unnormalized\nkey L"), {}, "line 9: norm is given twice"),
    (ICGEM.replace("norm fully_normalized", "norm: schmidt"), {}, "line 7: norm must be"),
    (ICGEM.replace("end_of", "gfc 1 0 0 0\nend_of"), {}, "line 10: this row is above"),
    (ICGEM + "norm unnormalized\n", {}, "line 21: .* below end_of_head"),
    (
        ICGEM.replace("norm fully_normalized", "# not normalised").replace("-0.48", "-0.3"),
        {},
        "line 7: .* doubt",
    ),
    (VARYING_2.replace("format icgem2.0\n", ""), LATER, "line 16: .* icgem2.0"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)
