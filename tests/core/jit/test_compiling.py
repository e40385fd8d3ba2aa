"""What a user is told of compiling: that it takes time, or why it cannot be done."""

import io
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from astropy import units as u
from numba.core import event

from poliastro_gem10 import propagate
from poliastro_gem10.core.harmonics.recursion import evaluate_one
from poliastro_gem10.core.jit import cache, internals, notice
from poliastro_gem10.core.jit.compiling import Compiled


def one():
    return 1.0


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.flushed = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.flushed.set()


@pytest.fixture
def impatient(monkeypatch, tmp_path):
    monkeypatch.setattr(notice, "DELAY", 0.0)
    monkeypatch.setattr(notice, "compiling", notice.CompileTimer().compiling)
    monkeypatch.setattr(cache, "_writable_folder", lambda: tmp_path)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_compiling_in_threads_is_told_of_once_and_during_the_wait(monkeypatch, place):
    class Slow(event.Listener):
        def on_start(self, _):
            assert screen.flushed.wait(30)

        def on_end(self, _):
            pass

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    if place == "notebook":
        monkeypatch.setattr(screen, "isatty", lambda: False)
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with event.install_listener("numba:compile", Slow()), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda kind: Compiled(one, kind).run(), ["f8()", "f4()"])) == [1, 1]
    assert screen.getvalue() == f"{notice.SAVED}\n"


@pytest.mark.usefixtures("impatient")
def test_nothing_is_said_to_a_pipe_or_of_code_from_the_cache(monkeypatch):
    monkeypatch.setattr(threading, "Timer", lambda *_: pytest.fail("it would speak"))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    assert not Compiled(one, "f8()").run.stats.cache_hits
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert Compiled(one, "f8()").run.stats.cache_hits


@pytest.mark.host
def test_a_users_compile_is_told_of_only_within_a_propagation(monkeypatch, orbit, request):
    def force(t0, state, k):
        return np.full(3, 1e-9 * helper())

    class Timer(threading.Timer):
        def start(self):
            self.run()

    helper = one
    propagate(orbit, 1 * u.s, force)  # so that nothing of ours is left to compile
    request.getfixturevalue("impatient")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(threading, "Timer", Timer)
    numba.njit(one)()
    assert screen.getvalue() == ""
    helper = numba.njit(one)
    propagate(orbit, 1 * u.s, force)
    assert screen.getvalue() == f"{notice.USERS_CODE}\n"


def test_short_compiles_add_up_until_there_is_a_long_pause(monkeypatch):
    class Timer(threading.Timer):
        def start(self):
            waits.append(self.interval)

    now, waits, timer = 0.0, [], notice.CompileTimer()
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(threading, "Timer", Timer)
    monkeypatch.setattr(notice.time, "monotonic", lambda: now)
    for pause in 0, 1, 1, notice.PAUSE + 1:
        now += pause
        with timer.compiling(""):
            now += 0.75
    assert [notice.DELAY - wait for wait in waits] == [0, 0.75, 1.5, 0]


def test_without_the_jit_it_says_why_not(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="unset it"):
        Compiled(one, "f8()").run()


def test_a_numba_that_is_too_old_or_has_moved_a_name_is_one_message(monkeypatch):
    for version, gone in ("0.58.1", "nothing"), ("1.4.0", "numba.core.sigutils"):
        monkeypatch.setattr(numba, "__version__", version)
        monkeypatch.setitem(sys.modules, gone, None)
        with pytest.raises(ImportError, match=f'not work with numba {version}.*install "numba>='):
            runpy.run_path(internals.__file__)


def test_a_newer_numba_is_blamed_for_our_code_but_not_for_a_users(monkeypatch):
    def changed(*_):
        raise AttributeError("no such thing")

    monkeypatch.setattr(internals, "target_of", changed)
    monkeypatch.setattr(internals, "VERSION", (9, 0))
    with pytest.raises(RuntimeError, match=r"not work with numba.*no such thing.*pip install"):
        Compiled(evaluate_one._function, "f8()").run()
    with pytest.raises(AttributeError):
        Compiled(one, "f8()").run()
