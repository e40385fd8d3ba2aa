"""What a long run shows, and what a killed one leaves."""

import os
import re
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it uses a terminal and signals")


@pytest.mark.host
@pytest.mark.slow
def test_progress_moves_within_one_model_and_a_kill_leaves_nothing(tmp_path):
    ours, theirs = os.openpty()  # of no size, as under `ssh -tt` in a script
    command = [sys.executable, "-m", "poliastro_gem10", "compare", "--duration", "10y"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=theirs) as child:
        os.close(theirs)
        try:
            shown = b""
            while len(set(seen := re.findall(rb"reference \(1 of 4\): +([\d.]+)%", shown))) < 3:
                shown += os.read(ours, 4096)
                assert b"2 of 4" not in shown
                assert child.poll() is None, shown
        finally:
            child.kill()
            os.close(ours)
    assert sorted(seen, key=float) == seen
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_signal_in_the_midst_of_writing(tmp_path, name):
    code = f"""
import signal
from pathlib import Path
from poliastro_gem10.cli.output import write_all

class Contents(dict):
    def items(self):
        yield Path("a.png"), b"new"
        signal.raise_signal(signal.{name})
        yield Path("b.png"), b"new"

write_all(Contents())
"""
    (tmp_path / "a.png").write_text("old")
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=300)
    assert done.returncode == -getattr(signal, name)
    left = {re.sub("-.{8}", "", path.name): path.read_text() for path in tmp_path.iterdir()}
    if name == "SIGTERM":
        assert left == {"a.png": "new", "b.png": "new"}
    else:
        assert left == {"a.png": "old", "a.png.part": "new"}
