"""`.ci/check.py`, with its programs replaced by a record of their calls."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from common import ROOT

LINTERS = ["ruff", "ruff", "mypy", "lint-imports"]


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Return a function that runs the script in a new clone, and gives its status and calls."""
    (tmp_path / ".ci").mkdir()
    (tmp_path / "pyproject.toml").write_text("first")
    script = runpy.run_path(shutil.copy(ROOT / ".ci" / "check.py", tmp_path / ".ci"))

    def run(failing=None):
        calls = []

        def record(command, cwd):
            calls.append(command[2] if command[1:2] == ["-m"] else Path(command[0]).name)
            if calls[-1] == "venv":
                Path(command[-1]).mkdir(exist_ok=True)
            return subprocess.CompletedProcess(command, int(calls[-1] == failing))

        monkeypatch.setattr(subprocess, "run", record)
        return script["run_checks"]([]), calls

    return run


def test_the_tools_are_installed_again_only_when_the_project_changes(check, tmp_path):
    with pytest.raises(SystemExit, match="could not install"):
        check(failing="pip")
    assert check() == (0, ["venv", "pip", *LINTERS, "pytest"])
    assert check() == (0, [*LINTERS, "pytest"])
    (tmp_path / "pyproject.toml").write_text("second")
    assert check() == (0, ["venv", "pip", *LINTERS, "pytest"])
    assert not (tmp_path / ".venv").exists()


def test_a_failure_is_named_and_stops_no_other_check(check, capsys):
    assert check(failing="mypy") == (1, ["venv", "pip", *LINTERS, "pytest"])
    assert capsys.readouterr().out.endswith("Failed: mypy\n")
