"""Machine code on disk: when it is used again, and what happens when the disk fails."""

import importlib
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from common import run_python

from poliastro_gem10.core.jit import cache, lanes
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.jit.fingerprint import fingerprint

INNER = """
from poliastro_gem10.core.jit.compiling import inlined
VALUE = 1.0
@inlined
def value():
    return VALUE
"""
OUTER = """
import inner
def a_function_with_a_name_that_is_much_longer_than_any_other():
    return inner.value()
answer = a_function_with_a_name_that_is_much_longer_than_any_other
"""
COMPILED, LOADED = (1, 0), (1, 1)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return what makes a function anew, and gives its value and whether it came from the disk."""
    (tmp_path / "inner.py").write_text(INNER)
    (tmp_path / "outer.py").write_text(OUTER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def fresh():
        cache._writable_folder.cache_clear()
        run = Compiled(importlib.import_module("outer").answer, "f8()").run
        return run(), len(run.stats.cache_hits)

    yield fresh
    cache._writable_folder.cache_clear()
    del sys.modules["inner"], sys.modules["outer"]


def test_another_process_loads_the_code():
    from poliastro_gem10 import gem10

    code = """
from poliastro_gem10 import gem10
from poliastro_gem10.core.harmonics.recursion import evaluate_one
print(gem10().acceleration([7000, 0, 0])[0], len(evaluate_one.run.stats.cache_hits))
"""
    expected = gem10().acceleration([7000, 0, 0])[0]
    assert run_python(code) == f"{expected} 1\n"


def test_a_damaged_cache_is_made_again(fresh, tmp_path):
    assert (fresh(), fresh()) == (COMPILED, LOADED)
    (file,) = tmp_path.rglob("*.nbc")
    good = file.read_bytes()
    for damaged in b"", good[:500], good[:900] + bytes([good[900] ^ 1]) + good[901:]:
        file.write_bytes(damaged)
        assert (fresh(), fresh()) == (COMPILED, LOADED)


def test_a_full_disk_compiles_and_goes_on(fresh, tmp_path, monkeypatch):
    def partly(path, content):
        path.write_text("some")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", partly)
    assert (fresh(), fresh()) == (COMPILED, COMPILED)
    assert not list((tmp_path / "cache" / "poliastro-gem10").iterdir())


def test_an_upgrade_after_the_import_never_caches_old_code_as_new(fresh, tmp_path):
    importlib.import_module("outer")
    (tmp_path / "inner.py").write_text(INNER.replace("1.0", "22.0"))
    assert fresh() == COMPILED
    importlib.reload(sys.modules["inner"])
    assert fresh() == (22, 0)


def test_a_change_to_the_vector_type_counts_for_code_that_does_not_name_it(monkeypatch):
    def twice(x):
        return x + x

    before = fingerprint(twice, "")
    monkeypatch.setattr(lanes._LanesType.can_convert_from, "__defaults__", (None,))
    assert fingerprint(twice, "") != before


@pytest.fixture
def windows(monkeypatch):
    """Refuse long paths and files in some folders; `tempfile` would then try without end."""
    rules, touch = SimpleNamespace(open_to=lambda path: True, tries=0), Path.touch

    def refusing(path, **options):
        rules.tries += 1
        if len(str(path)) >= 260 or not rules.open_to(path):
            raise PermissionError(13, "Access is denied")
        touch(path, **options)

    monkeypatch.setattr(Path, "touch", refusing)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("this would hang"))
    return rules


def test_the_next_folder_serves_if_one_refuses(fresh, windows, tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))
    windows.open_to = lambda path: tmp_path / "local" in path.parents
    assert (fresh(), windows.tries, fresh()) == (COMPILED, 3, LOADED)
    windows.open_to = lambda path: False
    assert (fresh(), fresh()) == (COMPILED, COMPILED)


@pytest.mark.parametrize(("length", "fits"), [(205, True), (206, False)])
def test_no_path_passes_260_characters(fresh, windows, tmp_path, monkeypatch, length, fits):
    deep = str(tmp_path / "deep").ljust(length, "x")
    monkeypatch.setattr(cache, "_parents", lambda: [Path(deep), tmp_path / "short"])
    assert (fresh(), fresh()) == (COMPILED, LOADED)
    (file,) = tmp_path.rglob("*.nbc")
    assert (str(file).startswith(deep), len(str(file)) < 260) == (fits, True)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the shared temporary folder is POSIX's")
def test_the_last_resort_is_a_temporary_folder_closed_to_others(
    fresh, windows, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    private = tmp_path / f"poliastro-gem10-{os.getuid()}"
    windows.open_to = lambda path: private in path.parents
    assert (fresh(), fresh()) == (COMPILED, LOADED)
    private.chmod(0o777)
    assert fresh() == COMPILED
