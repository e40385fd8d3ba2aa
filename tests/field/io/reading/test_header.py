"""What a header states is honoured, or the file is refused, in every format."""

import re

import pytest
from common import assert_same_model
from model_files import (
    CHARM,
    COF,
    CONSTANTS,
    GRGS,
    GSM,
    ICGEM,
    LATER,
    SHA,
    SHADR,
    SHM,
    SMALL,
    STK,
    TABLE,
    TERMS,
    assert_refused,
    cases,
    load,
    rows_of,
)

ORDER_2 = {
    "GMAT": COF.replace("POTFIELD  3  3", "POTFIELD  3  2"),
    "STK": STK.replace("Order  3", "Order  2"),
    "SHADR": SHADR.replace("3,    3,    1,", "3,    2,    1,"),
    "sha": SHA.replace("3   3\n", "3   2\n"),
    "SHM": SHM.replace("3    3 1.00", "3    2 1.00"),
    "GSM": re.sub(r"(order +: +)3", r"\g<1>2", GSM),
    "ICGEM": ICGEM.replace("errors", "max_order 2\nerrors"),
    "table": "3 2\n" + TABLE,
}


@cases("content", ORDER_2)
def test_rows_beyond_the_stated_order_are_refused(content):
    assert_refused(content, CONSTANTS, "line .*: the order exceeds the header's highest order, 2")
    without = re.sub(r".*3,? +3,? +(0\.72|7\.(2|19)).*\n", "", content)
    assert_same_model(load(without, **CONSTANTS), SMALL.truncated(3, 2))


def test_zeros_beyond_the_stated_order_pass():
    rows = rows_of("{n} {m} {C} {S}", [*TERMS[3:-1], (3, 3, 0.0, 0.0)])
    model = load("3.986004415E+14 6378136.3 3 2\n" + rows)
    assert_same_model(model, SMALL.without((3, 3)))


def test_a_rate_beyond_the_stated_order_is_refused():
    content = re.sub(
        r"GRCOF2( +3 +3 \S* +\S+ +\S+ +\S+ +\S+).*", r"GRDOTA\1 20000101", ORDER_2["SHM"]
    )
    assert_refused(content, LATER, "the order exceeds")


@pytest.mark.parametrize("key", ["Degree", "Order"])
def test_a_limit_below_the_rows_of_an_stk_file(key):
    content = STK.replace(f"{key}  3\n", "")
    assert_same_model(load(f"{content}{key} 3\n"), SMALL)
    assert_refused(f"{content}{key} 2\n", {}, f"beyond the stated {key}, 2")


PLACES = {
    "GRGS": GRGS.replace("2000.00", "2000.00     {}"),
    "GMAT": COF.replace("CCCCC", "C {}"),
    "STK": STK.replace("A small model", "{}"),
    "ICGEM": "{}\n" + ICGEM.replace("tide_system tide_free\n", ""),
    "SHM": SHM.replace("A small model", "{}").replace("exclusive permanent tide", ""),
    "a PDS label": 'PDS_VERSION_ID = PDS3\nDESCRIPTION = "A model.\n{}"\nEND\n' + SHADR,
    "CHarm": "# {}\n" + CHARM,
    "table": "# {}\n" + TABLE,
}
STATEMENTS = {
    'Tide convention: "TIDE FREE"': "tide_free",
    'Tide convention: "ZERO TIDE"': "zero_tide",
    "The tide system is mean-tide": "mean_tide",
    "Permanent tide: zero-frequency": "zero_tide",
    "A zero-tide edition exists too": "unknown",
    "Converted from zero-tide to tide-free": "unknown",
}


@cases("content", PLACES)
def test_a_tide_system_in_free_text(content):
    for words, system in STATEMENTS.items():
        assert load(content.format(words), **CONSTANTS).tide_system == system, words


@pytest.mark.parametrize(
    ("content", "system"),
    [
        ("# zero-tide\n" + TABLE, "zero_tide"),
        (GRGS.replace("version 1", "ZERO TIDE"), "zero_tide"),
        (GRGS.replace("version 1", "not zero tide"), "unknown"),
        (GSM.replace("inclusive", "zero tide"), "zero_tide"),
        ("# zero-tide\n# tide-free\n" + TABLE, "unknown"),
        ("Tide convention: zero tide\n" + ICGEM, "tide_free"),  # a key outranks free text
    ],
    ids=range(6),
)
def test_other_statements_of_a_tide_system(content, system):
    assert load(content, **CONSTANTS).tide_system == system


def test_a_grgs_title_that_says_unnormalised():
    content = GRGS.replace("version 1", "unnormalized").replace("-4.8", "-10.8")
    assert load(content).C[3, 0] == pytest.approx(0.96e-6 / 7**0.5, rel=1e-15, abs=0)
