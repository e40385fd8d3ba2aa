"""An edit that leaves the meaning of a file, or destroys a part of it, never changes the model."""

import io
import random
import re
import warnings

import numpy as np
from common import assert_same_model
from model_files import CONSTANTS, CSV, FORMATS, SMALL, TABLE, cases, rows_of

from poliastro_gem10 import GravityWarning, ModelFileError, load_model

FILES = {
    **FORMATS,
    "table": TABLE,
    "short table": rows_of("{n} {m} {C:.3e} {S:.3e}"),
    "CSV": "n,m,C,S,sigma C,sigma S\n" + CSV,
    "errors between": "n;m;C;C error;S;S error\n" + rows_of("{n};{m};{C};1e-11;{S};2e-11"),
    "notes": "n m C S note\n" + rows_of("{n} {m} {C} {S} of 2004"),
}
NUMBER = re.compile(r"(?<![\w.+-])-?\d*\.?\d+(?:[eED][+-]\d+)?(?![\w.+-])")
WORDS = "n m C S degree order and are the of normalized sigma error [-] (n,m) radius GM 2 0 70 ,"
FAILED = "#REF!", "#N/A", "#DIV/0!", "#WERT!", "Err:502", "NaN", "inf", "n/a", "?", "-", "********"


def each_number(text):
    return [(text[: x.start()], x[0], text[x.end() :]) for x in NUMBER.finditer(text)]


def failed_cells(text, rng):
    for before, _, after in each_number(text):
        yield before + rng.choice(FAILED) + after


def lost_cells(text, rng):
    for before, _, after in each_number(text):
        yield before + after


def mistyped_numbers(text, rng):
    for before, number, after in each_number(text):
        at = rng.randrange(len(number))
        yield before + number[:at] + rng.choice("Olx") + number[at + 1 :] + after


def split_numbers(text, rng):
    for before, number, after in each_number(text):
        if len(number) > 1:
            at = rng.randrange(1, len(number))
            yield before + number[:at] + " " + number[at:] + after


def wrapped_lines(text, rng):
    for before, number, after in each_number(text):
        yield f"{before}\n{number}{after}"


def moved_lines(text, rng):
    lines = text.splitlines(keepends=True)
    for at, line in enumerate(lines):
        rest, to = lines[:at] + lines[at + 1 :], rng.randrange(len(lines))
        yield "".join([*rest[:to], line, *rest[to:]])
        yield "".join([*lines[:to], line, *lines[to:]])


def joined_lines(text, rng):
    for found in re.finditer("\n", text):
        yield text[: found.start()] + rng.choice(["", " "]) + text[found.end() :]


def added_prose(text, rng):
    for found in re.finditer("(?m)^", text):
        prose = rng.choice(["", "# ", "% "]) + " ".join(rng.sample(WORDS.split(), 7))
        at = rng.choice([0, found.start()])
        yield f"{text[:at]}{prose}\n{text[at:]}"


EDITS = (
    failed_cells,
    lost_cells,
    mistyped_numbers,
    split_numbers,
    wrapped_lines,
    moved_lines,
    joined_lines,
    added_prose,
)


def is_misread(text, given):
    with warnings.catch_warnings():
        warnings.simplefilter("error", GravityWarning)
        try:
            model = load_model(io.StringIO(text), **given)
        except (ModelFileError, GravityWarning):
            return False
    same_terms = np.array_equal([model.C, model.S], [SMALL.C, SMALL.S])
    return not (same_terms and (model.gm, model.radius) == (SMALL.gm, SMALL.radius))


@cases("name", {name: name for name in FILES})
def test_an_edited_file_is_read_right_or_refused(name):
    text, given, rng = FILES[name], {} if name in FORMATS else CONSTANTS, random.Random(name)
    assert_same_model(load_model(io.StringIO(text), **given), SMALL)
    edited = [one for edit in EDITS for one in edit(text, rng)]
    assert [one for one in rng.sample(edited, 60) if is_misread(one, given)] == []
