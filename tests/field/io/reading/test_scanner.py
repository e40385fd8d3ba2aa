import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from poliastro_gem10.field.io.reading.scanner import scan


@settings(max_examples=500)
@given(st.integers(0, 10**19 - 1), st.integers(0, 19), st.integers(-280, 280))
@example(9007199254740993, 19, 0)  # a tie
def test_the_scanner_rounds_as_python_does_or_declines(digits, point, exponent):
    word = f"-{str(digits)[:point]}.{str(digits)[point:]}e{exponent}"
    rows = scan(word, 1, None, "")
    assert rows is None or rows[0, 1] == float(word)


def test_the_scanner_takes_real_numbers_to_the_last_bit():
    rng = np.random.default_rng(0)
    values = rng.normal(size=30000) * 10.0 ** rng.integers(-60, 3, 30000)
    for digits in 8, 14, 16, 18:
        words = [f"{value:.{digits}e}" for value in values]
        assert scan("\n".join(words), 1, None, "")[:, 1].tolist() == list(map(float, words))


def test_the_scanner_marks_the_lines_that_it_declines():
    lines = ["k 120119 1e-02-2", "", "k 2 0 1.5-100", "K 2 0 1 2 flags", "k 2 0 1 2 k 2 1", "end"]
    rows = scan("\n".join(lines), 4, None, "k", packed=True, tail=True)
    assert rows[:, 0].tolist() == [0, 2, 3, 4, 5]
    assert rows[~np.isnan(rows[:, 1])].tolist() == [[0, 120, 119, 0.01, -2], [3, 2, 0, 1, 2]]
    assert scan("\n".join(lines), 4, None, "k") is None
