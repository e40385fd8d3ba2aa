import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from two_line_sets import ISS, MOLNIYA, edited, history, invented

from poliastro_gem10 import fit_tle
from poliastro_gem10.estimation.tle.formats import read_sets

THREE = history(3)
HELD = {
    "text": "\n".join(THREE),
    "names, Windows": "".join(
        f"0 1KUNS-PF 2\r\n{a}\r\n{b}  \r\n" for a, b in zip(THREE[::2], THREE[1::2], strict=True)
    ),
    "indented": "\n    CUBESAT\n" + "".join(f"    {line}\n\n" for line in THREE),
    "newest first, repeated": [*THREE[4:], *THREE[2:4], *THREE[4:], *THREE[:2]],
    "readlines": [line + "\n" for line in THREE],
    "pairs": list(zip(THREE[::2], THREE[1::2], strict=True)),
    "from a web page": "\n".join(THREE).replace(" ", "\xa0"),
    "utf-16 file": io.BytesIO("\r\n".join(THREE).encode("utf-16")),
    "plus signs": edited(THREE, " .00000000  00000-0  5", "+.00000000 +00000-0 +5"),
    "leading zeros": edited(THREE, " 97.5", "097.5"),
    "old designator": edited(THREE, "22001A  ", "22  1  A"),
    "no designator": edited(THREE, "22001A  ", " " * 8),
    "a letter": edited(THREE, " 99999", " T0042"),
    "no checksums": [line[:68] for line in THREE],
    "no counters": [line[:63] for line in THREE],
    "text after column 69": [f"{line}      0.00  1440.0  360.00" for line in THREE],
    "text after no checksum": [f"{line[:68]}  # kept" for line in THREE],
}


@pytest.mark.parametrize("held", HELD.values(), ids=HELD)
def test_sets_as_people_hold_them(held):
    sets = read_sets(held)
    assert len(sets) == 3
    for one, first, second in zip(sets, THREE[::2], THREE[1::2], strict=True):
        expected = Satrec.twoline2rv(first, second).sgp4_tsince(-1000)[1]
        np.testing.assert_allclose(one.states(np.array([-60000.0]))[0, :3], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("87000-10", 0.87e-10),
        ("-8700-10", -0.87e-10),
        ("-11606-4", -0.11606e-4),
        ("+01234+0", 0.01234),
        ("  1234 0", 0.01234),
        (" " * 8, 0),
    ],
)
def test_drag_terms(field, value):
    assert read_sets(invented(bstar=field))[0].elements.bstar == pytest.approx(value, 1e-12, 0)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["ISS", ISS[0], ISS[1].replace("51.64", "51.65")], "line 3: the checksum is 7, but"),
        ([ISS[0], ISS[1].replace("  51.6416 ", " 51.6416  ")], "line 2: a column is shifted"),
        ([" ".join(line.split()) for line in ISS], "line 1: a column is shifted"),
        ([ISS[0], ISS[1][:60]], "line 2: the line is cut off"),
        ([ISS[0], ISS[1].replace("15.72", "15.2")], "line 2: .* has lost a digit"),
        ([ISS[0], ISS[1][1:]], "line 2: "),
        ([ISS[0], MOLNIYA[1]], "line 2: the two lines are of two satellites"),
        (ISS[::-1], "line 1: this line 2 of a set has no line 1 before it"),
        ([ISS[0], *ISS], "line 1: this line 1 of a set has no line 2 after it"),
        (ISS[0], "line 1: this line 1 of a set has no line 2 after it"),
        (invented(rate=18.0), "line 1: SGP4 rejects this set"),
        (invented(rate=0.0), "line 1: SGP4 rejects this set"),
        (invented(ecc=0.1, anomaly=180), "line 1: SGP4 rejects this set .* h from its epoch"),
        (invented(inc=200), "line 2: the inclination is 200"),
        (invented(day=400), "line 1: 2022 has no day 400"),
        (edited(ISS, "-4 0 ", "-4 4 "), r"line 1: ephemeris type 4 .* for SGP4-XP"),
        (edited(MOLNIYA, "-3 0 ", "-3 2 "), "line 1: ephemeris type 2 .* is not supported"),
        ("No GP data found\n", "no two-line set or OMM here .* 'No GP data found'"),
        ("<!DOCTYPE html>\n<html></html>", "a web page"),
        ([], "no two-line set"),
    ],
)
def test_bad_sets_are_refused_with_line_and_cause(lines, words):
    with pytest.raises(ValueError, match=words):
        fit_tle(lines)


@settings(max_examples=300)
@given(st.integers(0, 1), st.integers(0, 68), st.sampled_from(["", " ", "7"]))
def test_no_lost_or_added_character_changes_the_orbit(which, place, added):
    lines, line = list(ISS), ISS[which]
    lines[which] = line[:place] + added + line[place + (not added) :]
    try:
        (found,), (right,) = read_sets(lines), read_sets(ISS)
    except ValueError as error:
        assert ", line " in str(error)  # noqa: PT017
    else:
        assert (found.epoch, found.elements) == (right.epoch, right.elements)
