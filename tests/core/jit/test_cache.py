"""Machine code on disk: when it is used again, and what happens when the disk fails."""

import importlib
import os
import sys
import tempfile
import time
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


def test_an_edit_to_a_slice_gives_new_code_and_one_to_a_docstring_does_not(fresh, tmp_path):
    """From Python 3.14 on, a slice of literals is one constant."""

    def edited(docstring, part):
        body = (
            f'"{docstring}"\n    state = 1.0, 2.0, 3.0, 4.0, 5.0, 6.0\n    return state[{part}][0]'
        )
        (tmp_path / "inner.py").write_text(INNER.replace("return VALUE", body))
        importlib.reload(importlib.import_module("inner"))
        return fresh()

    assert edited("Position.", "0:3") == (1, 0)
    assert edited("The position.", "0:3") == (1, 1)
    assert edited("The position.", "3:6") == (4, 0)


def test_code_with_no_fingerprint_is_never_stored(fresh, tmp_path):
    unknown = "import numba\nVALUE = numba.vectorize(lambda x: x)"
    source = INNER.replace("VALUE = 1.0", unknown).replace("return VALUE", "return VALUE(1.0)")
    (tmp_path / "inner.py").write_text(source)
    assert (fresh(), fresh()) == (COMPILED, COMPILED)
    assert not list(tmp_path.rglob("*.nbc"))


def last_used(file, days_ago):
    os.utime(file, (time.time() - days_ago * 86400,) * 2)
    return file


def stored(folder, name, days_ago):
    cache.write(file := folder / f"{name}-{'0' * 20}.nbc", bytes(1000))
    return last_used(file, days_ago)


def test_code_that_has_long_been_unused_is_pruned_and_nothing_else(tmp_path):
    recent, used, unused = (stored(tmp_path, name, 29) for name in "abc")
    abandoned_draft, foreign = cache._draft_in(tmp_path), tmp_path / "notes.nbc"
    for file in unused, used, abandoned_draft, foreign:
        file.touch()
        last_used(file, 31)
    assert cache.read(used) == bytes(1000)
    new = stored(tmp_path, "d", 0)
    assert set(tmp_path.iterdir()) == {recent, used, foreign, new}


def test_the_folder_stays_bounded_and_keeps_the_versions_that_are_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 5500)
    in_use = [stored(tmp_path, name, 25) for name in ("checkout", "python", "processor")]
    for edit in range(20):
        assert all(map(cache.read, in_use))
        stored(tmp_path, f"edit{edit}", 20 - edit)
        assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 5500
    assert {file.name[:6] for file in set(tmp_path.iterdir()) - {*in_use}} == {"edit18", "edit19"}


def test_code_is_read_and_written_where_others_files_cannot_be_changed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Access is denied")

    old = stored(tmp_path, "old", 40)
    monkeypatch.setattr(os, "utime", refuse)
    monkeypatch.setattr(Path, "unlink", refuse)
    cache.write(new := tmp_path / "new", b"code")
    assert (cache.read(old), cache.read(new)) == (bytes(1000), b"code")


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
