import re

import numpy as np
import pytest
from common import assert_same_model
from model_files import (
    CONSTANTS,
    CSV,
    MARS,
    MOON,
    SMALL,
    TABLE,
    TERMS,
    assert_refused,
    cases,
    load,
    rows_of,
    without_errors,
)

from poliastro_gem10 import GravityWarning

INTERLEAVED = re.sub(r"(?m)^(\S+ \S+ \S+) (\S+) (\S+)", r"\1 \3 \2", TABLE)  # n m C σC S σS
SWAPPED = re.sub(r"(?m)^(.) (.) (\S+) (\S+)", r"\2 \1 \4 \3", TABLE)  # m n S C σC σS
NOTED = "n,m,C,S,note\n" + rows_of("{n},{m},{C},{S},from the SLR series of 2004")
FORMS = {
    "CSV": CSV,
    "title rows": "A model, 2024\n\nn,m,C,S,sigma C,sigma S\n" + CSV + ",,,,,\n",
    "semicolons and decimal commas": "n;m;C;S;sC;sS\n" + CSV.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": TABLE.replace(" ", "\t").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\S+)\.(\S+)", r'"\1,\2"', TABLE).replace(" ", ","),
    "columns swapped by name": "m,n,S,C\n"
    + re.sub(r"(?m)^(.),(.),(.*?),(.*?),.*", r"\2,\1,\4,\3", CSV),
    "an index column": ",n,m,C,S,sC,sS\n" + re.sub(r"(?m)^(?=.)", "7,", CSV),
    "degrees as floats": re.sub(r"(?m)^(.) (.)", r"\1.0e+00 \2.0", TABLE),
    "empty zonal sines": re.sub(
        r"(?m)^(.,0,.*?),.*", r"\1,", without_errors(TABLE).replace(" ", ",")
    ),
    **{
        line: f"{line}\n{TABLE}"
        for line in (
            "# n, m, C and S are normalized",
            "# n m normalized C S",
            "# n m geodetic C S values",
            "# C and S by degree n and order m",
            "% order m, degree n, then C and S",
            "n m C [-] S [-] sigC sigS",
            "n m C (fully normalized) S (fully normalized) sigma C sigma S",
            "Degree n  Order m  Cnm  Snm  dC  dS",
            "L M CBAR SBAR SIGMA C SIGMA S",
            "n m A B",
            "EGM96 to 3 x 3, of 20 May 1996",
            "3 3",
            "# 2 0 1.0 0.0",
            "# The unnormalized C20 is -1.0826e-3",
            "normalization: geodesy",
            "# converted from unnormalized terms",
            "# GM = 398600.4 km3/s2, R = 6378 km",
        )
    },
    **{
        line: f"{line}\n{INTERLEAVED.replace(' ', by)}"
        for line, by in (
            ("Degree,Order,C coefficient,C error,S coefficient,S error", ","),
            ("n;m;C;σC;S;σS", ";"),
            ("n,m,C,C (error),S,S (error)", ","),
            ("l\tm\tC_lm\tstd(C)\tS_lm\tstd(S)", "\t"),
            ("n m C sigma C S sigma S", " "),
            ("n m C C error S S error", " "),
            ("n m C error S error", " "),
            ("# n m C [-] dC [-] S [-] dS [-]", " "),
            ("# columns: n, m, C, sigC, S, sigS", " "),
            ('"n" "m" "C" "C sigma" "S" "S sigma"', " "),
            ("n m C foo S baz", " "),
        )
    },
    "swapped under a comment": "# m n S C\n" + SWAPPED,
    "a row of units": "n,m,C,S,sC,sS\n[-],[-],[-],[-],[-],[-]\n" + CSV,
    "notes": NOTED,
    "notes in some rows": NOTED.replace(",from the SLR series of 2004", "", 5),
    "notes between spaces": NOTED.replace(",", " "),
    "a name in each row": "model,n,m,C,S\n" + rows_of("EGM 96,{n},{m},{C},{S}"),
    "the terms first": "C,S,n,m\n" + rows_of("{C},{S},{n},{m}", [TERMS[-1], *TERMS[:-1]]),
    "an empty margin": rows_of(",,{n},{m},{C},{S}"),
    "tabs that line up": rows_of("{n}\t{m}\t\t{C}\t{S}"),
    "bars": "| n | m | C | S |\n|---|---|---|---|\n" + rows_of("| {n} | {m} | {C} | {S} |"),
}


@cases("content", FORMS)
def test_tables_as_people_have_them(content):
    assert_same_model(load(content, **CONSTANTS), SMALL)


LUNAR = "2 0 -2.0322e-4 0\n2 1 0 0\n2 2 2.2382e-5 0\n"
OF_MOON = {"gm": MOON[0], "radius": MOON[1]}


@pytest.mark.parametrize(
    "remark",
    [
        "# unnormalized",
        "Lunar terms (not normalised)",
        "norm: unnormalized",
        "% Normalized = No",
        "n m C(unnormalized) S(unnormalized)",
        "# The coefficients are NON-NORMALIZED.",
    ],
)
def test_a_remark_that_the_terms_are_unnormalised_is_honoured(remark):
    for content in f"{remark}\n{LUNAR}", f"{LUNAR}# {remark}\n":
        model = load(content, **OF_MOON)
        np.testing.assert_allclose([model.C[2, 0], model.C[2, 2]], MOON[2:], rtol=3e-5)


@pytest.mark.parametrize(
    "line",
    [
        "GM = 4.28283758157561e13, R = 3396000",
        "# mu: 42828.3758157561 km^3/s^2\n# radius: 3396000 m",
        "Mars, GM [km3/s2] 42828.3758157561, reference radius [km] 3396.0, a 70 by 70 field",
    ],
)
def test_constants_named_above_the_rows(line):
    content = f"{line}\ntide_system: zero_tide\n2 0 {MARS[2]} 0\n"
    model = load(content)
    assert (model.gm.value, model.radius.value, model.tide_system) == (*MARS[:2], "zero_tide")
    assert_refused(content, CONSTANTS, "contradicts")


BAD_FILES = [
    (TABLE, {}, "gm and radius must be given"),
    (TABLE, {"degree": 4, **CONSTANTS}, "has degree 3"),
    (TABLE.replace("0 0 1.0e+00", "0 O 1.0e+00"), CONSTANTS, "line 1: .* neither a title"),
    (TABLE + "90000000 0 1e-9 0\n", CONSTANTS, "line 11: .* any real"),
    (TABLE.replace("-0.48e-03", "-484.2"), CONSTANTS, "line 4: .* scaling"),
    (TABLE.replace("-0.48e-03", "-1.0826e-03"), CONSTANTS, "unnormalised J2"),
    (CSV.replace("0.24e", "0,24e"), CONSTANTS, "line 6: .* stray separator"),
    (CSV.replace("-0.14e-05", ""), CONSTANTS, "line 6: a row needs"),
    (CSV.replace("0,0,1.0", "#N/A,0,1.0"), CONSTANTS, "line 1: .* neither a title"),
    (CSV.replace("2,1,", "#REF!,1,"), CONSTANTS, "line 5: '#REF!' is not a number"),
    (CSV.replace("2,1,", "####,1,"), CONSTANTS, "line 5: '####' is not a number"),
    (without_errors(TABLE)[:-2], CONSTANTS, "line 10: the last row is cut off"),
    *(
        (NOTED.replace("2,0,-0.00048,0.0", row), CONSTANTS, "line 2: ")
        for row in (
            "2,0,#REF!,0",
            "2,0,,0",
            "2,0,n/a,n/a",
            "2,O,-0.00048,0",
            "#NV,0,-0.00048,0",
            "#REF!,#REF!,#REF!,#REF!",
            "two,0,-0.00048,0",
            "2,0,-0.00048,#WERT!",
        )
    ),
    ("model,n,m,C,S\nA,2,0,?,?\n" + rows_of("A,{n},{m},{C},{S}", TERMS[4:]), CONSTANTS, "line 2: "),
    ("2 0 n/a n/a see the paper\n" + rows_of("{n} {m} {C} {S}", TERMS[4:]), CONSTANTS, "line 1: "),
    (NOTED.replace("2.4e-06", "2,4e-06"), CONSTANTS, "line 4: .* stray separator"),
    ("n m C S sC sS\n" + TABLE.replace(" 0.24e-05", ""), CONSTANTS, "line 7: .* columns"),
    (INTERLEAVED, CONSTANTS, r"line 1: S\(n,0\) is not 0"),
    ("n m C S sC sS\n" + INTERLEAVED, CONSTANTS, r"line 2: S\(n,0\) is not 0"),
    ("n m C sC S sS\n" + TABLE, CONSTANTS, "line 1: the rows do not fit these titles"),
    ("n,m,C,S,C,S\n" + CSV, CONSTANTS, "line 1: .* in doubt"),
    ("n,m,Cdot,Sdot,sC,sS\n" + CSV, CONSTANTS, "line 1: .* in doubt"),
    ("n,m,C [1e-6],S [1e-6]\n3,0,0.96,0\n", CONSTANTS, "line 1: .* scaling"),
    ("# n m C S\n# m n S C\n" + SWAPPED, CONSTANTS, "line 2: "),
    (TABLE + "4 0 5.4 0\n", CONSTANTS, "line 11: .* cannot exceed 1"),
    ("4 4\n" + TABLE, CONSTANTS, "cut off"),
    (TABLE + "Source: a paper\n", CONSTANTS, "line 11: .* start it with #"),
    ("# unnormalized\n" + TABLE, CONSTANTS, r"line 1: .* but C\(2,0\)"),
    ("# normalized or unnormalized\n" + LUNAR, OF_MOON, "line 1: .* in doubt"),
    ("norm: raw\n" + LUNAR, OF_MOON, "line 1: .* in doubt"),
    ("# unnormalized C20 = -0.1\n2 0 -0.045 0\n", {"gm": 0.2, "radius": 59}, "in doubt"),
    (NOTED.replace("2004\n", "2004 ", 1), CONSTANTS, "line 2: "),
    ("# Schmidt semi-normalized\n" + LUNAR, OF_MOON, "line 1: .* in doubt"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)


def test_a_table_that_stops_in_mid_degree_warns():
    with pytest.warns(GravityWarning, match=r"line 8: .* \(3, 2\)"):
        load("".join(TABLE.splitlines(keepends=True)[:8]), **CONSTANTS)
