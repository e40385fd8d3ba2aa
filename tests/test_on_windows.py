"""Output under the rules of Windows, which are simulated."""

import io
import os
import sys
from pathlib import Path

import pytest

from poliastro_gem10 import GravityModel, gem10, load_model
from poliastro_gem10.cli import main
from poliastro_gem10.support import files
from poliastro_gem10.support.progress import progress_bar


def in_cp1252(monkeypatch, name):
    """Redirect a stream, and return what reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode("cp1252")


@pytest.mark.host
def test_commands_print_any_name_to_a_file(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    out, err = in_cp1252(monkeypatch, "stdout"), in_cp1252(monkeypatch, "stderr")
    small = gem10().truncated(3)
    GravityModel(small.C, small.S, small.gm, small.radius, name="ПЗ-90").save("model.gfc")
    line = "compare --model model.gfc --duration 1min --progress -o Δ.svg"
    assert main(line.split()) == 0
    assert r"Plot saved to \u0394.svg" in out()
    assert main(["compare", "--model", "Δ.gfc"]) == 2
    assert r"there is no file \u0394.gfc" in err()
    assert sys.stdout.errors == "strict"


def test_a_bar_is_drawn_in_what_the_encoding_has(monkeypatch):
    err = in_cp1252(monkeypatch, "stderr")
    with progress_bar(2, "orbit", True) as bar:
        bar.update(2)
    assert "100%|##" in err()


def test_a_bar_needs_no_console(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)  # as under pythonw
    with progress_bar(2, "orbit", True) as bar:
        assert bar.disable


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_holds(monkeypatch, tmp_path, refusals):
    left, replace, target = iter(range(refusals, -1, -1)), os.replace, tmp_path / "model.gfc"

    def refusing(*paths):
        if next(left):
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    target.write_text("old")
    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    if refusals == 2:  # a virus scanner, which lets go
        gem10().save(target)
        assert load_model(target).degree == 30
    else:
        with pytest.raises(PermissionError, match=r"write .*model.gfc.*has it open, close it"):
            gem10().save(target)
        assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_a_folder_that_refuses_is_tried_once(monkeypatch, tmp_path):
    tries = []

    def refusing(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "touch", refusing)
    with pytest.raises(PermissionError, match="writable folder"):
        files.check_writable(tmp_path / "plot.png")
    assert len(tries) == 1
