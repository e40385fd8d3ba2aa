import re

import numpy as np
import pytest
from common import assert_same_model
from model_files import (
    BY_ORDER,
    CHARM,
    CHARM_LINE,
    CONSTANTS,
    DOV,
    MARS,
    MOON,
    SHA,
    SHADR,
    SHTOOLS,
    SMALL,
    TABLE,
    TERMS,
    TUDAT,
    assert_refused,
    cases,
    load,
    rows_of,
)

from poliastro_gem10 import GravityWarning, ModelFileError, gem10, load_model

# SHADR, sha, Tudat, pyshtools and CHarm: the formats that start with a line of bare constants.
SHADR_ROWS = SHADR.partition("\n")[2]
CENTRAL = "0, 0, 1.0, 0.0, 0.0, 0.0\n"
BASILISK = "0.63781363E+07, 0.3986004415E+15, 7.29E-5, 3, 3, 1, 0.0, 0.0\n" + CENTRAL + SHADR_ROWS
FORMS = {
    "Basilisk": BASILISK,
    "Tudat's SHADR": "0.3986004415E+15, 0.63781363E+07 0.12E-02, 3, 3, 1, 0.0, 0.0\n" + SHADR_ROWS,
    "a PDS label": 'PDS_VERSION_ID = PDS3\nDESCRIPTION = "\n 0 1 2 unnormalized"\nEND\n' + SHADR,
    "covariances": SHADR + "2, 0, 2, 0, 1e-22, 0.0, 0.0, 0.0\n2, 0, 2, 1, 1e-23, 0.0, 0.0, 0.0\n",
    "a title above": "A model, by pyshtools\n" + SHTOOLS,
    "titles around": "GM R\n" + TUDAT.replace("\n", "\nn m C S\n", 1),
    "km": TUDAT.replace("E+15", "E+06").replace("E+07", "E+04"),
    "a unit each": TUDAT.replace("E+15", "E+15 m^3/s^2").replace("E+07", "E+04 km"),
    "the radius first": re.sub(r"(\S+)  (\S+)", r"\2, \1", TUDAT, count=1),
    "CHarm by order": CHARM_LINE + rows_of("{n} {m} {C} {S}", BY_ORDER),
    "CHarm's dov": CHARM_LINE + DOV.partition("\n")[2].replace(",", ""),
    "dov with a point in its indices": re.sub(r"(?m)^(\d),", r"\1.0,", DOV),
    "CHarm in km": CHARM.replace("e+14", "e+05").replace("e+06", "e+03"),
    "dov with errors": re.sub(r"(?m)^(\d, .*)", r"\1, 1e-11", DOV),
}


@cases("content", FORMS)
def test_variants(content):
    assert_same_model(load(content), SMALL)


def test_an_unnormalised_shadr_file():
    model = load(
        "1738.0, 4902.8, 0.0, 2, 2, 0, 0.0, 0.0\n2,0,-2.0322e-4,0\n2,1,0,0\n2,2,2.2382e-5,0\n"
    )
    np.testing.assert_allclose([model.C[2, 0], model.C[2, 2]], MOON[2:], rtol=3e-5)


def test_a_j2_only_file_keeps_the_degree_of_its_source():
    zeros = rows_of("{n}, {m}, 0.0, 0.0, 0.0, 0.0", TERMS[4:7])
    model = load("".join(BASILISK.splitlines(True)[:3]).replace("3, 3", "180, 180") + zeros)
    assert (model.degree, model.C[2, 0], np.count_nonzero(model.C)) == (3, -0.48e-3, 2)


@pytest.mark.parametrize(
    ("line", "first_row", "given", "expected"),
    [
        ("16.0, 4.4627e-4, 0, 2, 0, 1, 0, 0", "", {}, (4.4627e-4, 16)),  # Eros
        ("16000.0, 4.4627e5, 0, 2, 0, 1, 0, 0", "", {}, (4.4627e-4, 16)),
        ("290.0, 4.892, 0, 2, 0, 1, 0, 0", CENTRAL, {}, (4.892e-9, 0.29)),  # Bennu
        ("265.0, 17.288, 0, 2, 0, 1, 0, 0", CENTRAL, {}, (17.288, 265)),  # Vesta
        ("113.0, 1.53, 0, 2, 0, 1, 0, 0" + " " * 99, "", {}, (1.53, 113)),  # as the PDS pads it
        ("113000.0, 1.53e9, 0, 2, 0, 1, 0, 0", "", {}, (1.53, 113)),
        ("0.39, 3.5e-8, 0, 2, 0, 1, 0, 0", CENTRAL, {}, (3.5e-8, 0.39)),  # Didymos
        ("390.0, 35.0, 0, 2, 0, 1, 0, 0", "", {}, (3.5e-8, 0.39)),
        ("600.0, 99.0, 0, 2, 0, 1, 0, 0", CENTRAL, {"radius": 0.6}, (9.9e-8, 0.6)),
        ("390.0, 35.0, 7.7e-4, 2", "", {}, (3.5e-8, 0.39)),
        ("35.5 390.0", "", {}, (3.55e-8, 0.39)),
        ("35 390.0 2", "", {}, (3.5e-8, 0.39)),
        ("2 35.0 390.0", "", {}, (3.5e-8, 0.39)),
        ("1738.0 4902.8", "", {}, (4902.8, 1738)),
        ("1.32712e20 6.957e8 2 0", "", {}, (1.32712e11, 695700)),
    ],
)
def test_the_order_and_unit_of_the_constants(line, first_row, given, expected):
    model = load(f"{line}\n{first_row}2, 0, -3e-3, 0.0, 0.0, 0.0\n", **given)
    assert (model.gm.value, model.radius.value) == expected


def test_a_nameless_body_whose_unit_only_custom_tells_warns():
    with pytest.warns(GravityWarning, match="line 1: the radius is taken as 600 km"):
        assert load("600.0, 99.0, 0, 3, 3, 1, 0, 0\n" + SHADR_ROWS).gm.value == 99


def test_a_dov_file_that_goes_by_order_to_a_high_degree():
    zonal = "".join(f"{n} 0 {-0.48e-3 * (n == 2)}\n" for n in range(251))
    model = load(f"250{CHARM_LINE[1:]}{zonal}2 1 1e-9\n2 -1 2e-9\n250 250 0\n250 -250 3e-9\n")
    assert (model.C[2, 0], model.S[2, 1], model.S[250, 250]) == (-0.48e-3, 2e-9, 3e-9)


def test_charm_writes_1_for_constants_that_it_was_not_given():
    content = CHARM.replace(CHARM_LINE, "3 1.0e+00 1.0e+00\n")
    assert_same_model(load(content, **CONSTANTS), SMALL)
    assert_refused(content, {}, "gm and radius must be given")


@pytest.mark.parametrize("constants", ["4.9028e12 1.738e6", "4902.8 1738.0", "4903 1738"])
def test_a_high_degree_in_charms_line_is_not_taken_for_gm(constants):
    model = load(f"1200 {constants}\n2 0 {MOON[2]} 0\n1200 1200 1e-12 0\n", degree=2)
    assert (model.gm.value, model.radius.value) == pytest.approx(MOON[:2], rel=1e-4)


SHAPE_LINE = "3.396E+03, 1.0E+00, 0.0E+00, 2, 2, 1, 0.0E+00, 0.0E+00\n"
SHAPE = "0, 0, 3.3895E+06, 0.0, 0.0, 0.0\n2, 0, -2.6E+03, 0.0, 0.0, 0.0\n"
MATRIX = "1.0 0.0 1e-9 2e-7\n0.0 0.0 -1e-6 -6e-7\n-4.8e-4 0.0 2e-6 1e-6\n1e-6 2e-6 9e-7 7e-7\n"
BAD_FILES = [
    (SHAPE_LINE + SHAPE, {}, "line 2: .* topography"),
    (SHAPE_LINE.replace("1.0E+00", "0.0") + SHAPE, {}, "line 2: .* topography"),
    (SHAPE_LINE.replace("1.0E+00", "42828.37") + SHAPE, {}, "line 2: .* topography"),
    (SHAPE_LINE + SHAPE.partition("\n")[2], {}, "line 1: .* topography"),
    ("2 1.0 1.0\n0 0 1737.15 0.0\n2 0 -0.67 0.0\n", {}, "line 2: .* topography"),
    (SHAPE, CONSTANTS, "line 1: .* topography"),
    (
        'PDS_VERSION_ID = PDS3\nOBSERVATION_TYPE = "TOPOGRAPHY"\nEND\n' + SHADR,
        {},
        "line 2: .* topo",
    ),
    (CHARM_LINE + MATRIX, {}, "line 1: .* mtx"),
    ("4" + CHARM[1:], {}, "stop at degree 3"),
    ("600.0, 99.0, 0, 3, 3, 1, 0, 0\n" + CENTRAL + SHADR_ROWS, {}, "line 1: .* 600 m as well as"),
    (SHADR.replace("0.8E-03", ""), {}, "line 1: a number is missing"),
    (SHADR.replace("    2,    0,", "n/a, 0,"), {}, "line 2: "),
    (SHA.replace("0.0E+00\n", "0.0E+00 ", 1), {}, "line 2: a line break is lost"),
    ("9000.0, 9e5, 0, 3, 3, 1, 0, 0\n" + SHADR_ROWS, {}, "line 1: .* giving the radius"),
    (SHADR.replace("3,    1, 0.0E", "3,    2, 0.0E", 1), {}, "line 1: the normalisation state"),
    (SHADR.replace("1, 0.0E+00,", "1, 15.0,", 1), {}, "line 1: the reference longitude"),
    (SHADR.replace("3,    3,    1,", "5540, 5540, 1,"), {}, "line 1: .* degree=2190 or less"),
    (SHA.replace("3   3", "2   2", 1), {}, "line 5: .* exceeds"),
    (f"{MARS[0]}e9 3396000.0\n2 0 {MARS[2]} 0\n", CONSTANTS, "contradicts"),
    ("3.9e14 6.3e6 0.5 0.5\n" + TABLE, {}, "line 1: .* nor a known line of constants"),
    (re.sub(r"2, -1, .*\n", "", DOV), {}, "line 7: .* as a pair"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)


@pytest.mark.peer
@pytest.mark.parametrize("form", ["shtools", "dov", "icgem"])
@pytest.mark.parametrize("errors", [False, True])
def test_what_pyshtools_writes(tmp_path, form, errors):
    import pyshtools

    terms = np.array([gem10().C, gem10().S])
    field = pyshtools.SHGravCoeffs.from_array(
        terms, 3.9860047e14, 6378139.0, omega=7.29e-5, errors=abs(terms) / 9
    )
    field.to_file(
        tmp_path / "model", format=form, errors=errors, header="GEM10" if errors else None
    )
    assert_same_model(load_model(tmp_path / "model"), gem10())
    if form != "icgem":
        pyshtools.SHCoeffs.from_array(terms).to_file(str(tmp_path / "bare"), format=form)
        assert_same_model(load_model(tmp_path / "bare", gm=398600.47, radius=6378.139), gem10())


@pytest.mark.peer
def test_the_binary_files_of_pyshtools_are_named(tmp_path):
    import pyshtools

    field = pyshtools.SHGravCoeffs.from_array(np.array([gem10().C, gem10().S]), 3.986e14, 6378139.0)
    for form in "bshc", "npy":
        field.to_file(tmp_path / f"model.{form}", format=form)
        with pytest.raises(ModelFileError, match=f"this is .*{form}"):
            load_model(tmp_path / f"model.{form}")
