import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from types import ModuleType

import numba
import pytest

from poliastro_gem10.propagation.parallel.parcels import Parcel


def test_a_worker_that_knows_a_numba_function_gets_its_new_globals():
    scope = {"__name__": "__main__"}
    exec("def size(): return SIZE", scope)
    function, arrivals = numba.njit(scope["size"]), []
    for scope["SIZE"] in 1.0, 1.0, 2.0:
        arrivals.append(pickle.loads(pickle.dumps(Parcel(function))).open())
        assert arrivals[-1]() == scope["SIZE"]
    assert arrivals[0] is arrivals[1]  # so it is compiled once, not for each chunk


SCRIPT = """
import multiprocessing, sys, threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from poliastro_gem10.propagation.parallel.parcels import Parcel

SIZE, LOCK, NOTES = "caller's", threading.Lock(), []

def set_up():
    global SIZE
    SIZE = "worker's"

def size(): return SIZE
def locked(): return LOCK and SIZE
def replaced(): return "old"
def call_all(parcel): return [function() for function in parcel.open()]

class Force:
    def __call__(self): return SIZE
    def method(self): return SIZE

if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1]), set_up) as pool:
        def called(*functions):
            return pool.submit(call_all, Parcel(functions, pool)).result()

        found = called(size, locked, partial(size), Force(), Force().method, lambda: size())
        assert found == ["worker's"] * 6, found

        def replaced(): return "new"
        def late(): return SIZE
        found = called(size, replaced, late, lambda: SIZE)
        assert found == ["worker's", "new", "caller's", "caller's"], found

        def note(): NOTES.append(1)
        assert called(note, lambda: len(NOTES)) == [None, 1]  # they still share their globals

        for SIZE in range(5):  # as when a notebook's cell is run again
            exec("\\n" * (size.__code__.co_firstlineno - 1) * (sys.argv[1] == "fork")
                 + "def size(): return SIZE")
            assert called(size) == [SIZE]
"""


def run_script(tmp_path, source, *arguments):
    (script := tmp_path / "script.py").write_text(source)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, script, *arguments], check=True, env=environment, timeout=300)


START_METHODS = multiprocessing.get_all_start_methods()


@pytest.mark.parametrize("method", sorted({*START_METHODS} - {"forkserver"}))
@pytest.mark.slow
def test_a_pool_with_an_initializer_uses_its_own_copy_of_a_scripts_function(method, tmp_path):
    run_script(tmp_path, SCRIPT, method)


GUARDED = """
import multiprocessing, sys, threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial
import numpy as np
from poliastro_gem10.propagation.parallel.parcels import Parcel

class Fragile:
    def __reduce__(self): return int, ("this does not unpickle",)

SIZE, LOCK, FRAGILE, RANDOM = "default", threading.Lock(), Fragile(), np.random.default_rng()

def size(): return SIZE
def locked(): return LOCK and "locked"
def fragile(): return FRAGILE and "fragile"
def noise(): return RANDOM.random()
def call_all(parcel): return [function() for function in parcel.open()]

class Force:
    def __call__(self): return SIZE

if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
        def called(*functions):
            return pool.submit(call_all, Parcel(functions, pool)).result()

        for SIZE in "before the worker starts", "after":
            found = called(size, partial(size), Force(), lambda: size())
            assert found == [SIZE] * 4, found
        assert called(locked) + called(fragile) == ["locked", "fragile"]
        assert called(noise) != called(noise)

        class Late(Force):  # as in a notebook, the worker has no such class
            def __call__(self): return SIZE

        for SIZE in 1, 2:
            assert called(Late()) == [SIZE]
"""


@pytest.mark.parametrize("method", START_METHODS)
@pytest.mark.slow
def test_a_pool_without_an_initializer_gets_the_callers_globals(method, tmp_path):
    run_script(tmp_path, GUARDED, method)


def test_a_worker_in_the_callers_process_uses_the_scripts_own_function(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", script := ModuleType("__main__"))
    exec("def force(): pass", vars(script))
    with ProcessPoolExecutor(1) as pool:
        assert pickle.loads(pickle.dumps(Parcel(script.force, pool))).open() is script.force


END_TO_END = """
import multiprocessing, sys, tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from astropy import units as u
from poliastro_gem10 import host, propagate, propagate_many

SIZE = 0.0

def push(t0, state, k): return SIZE * state[3:]

class Push:
    def __call__(self, t0, state, k): return SIZE * state[3:]

if __name__ == "__main__":
    with ExitStack() as stack:
        if sys.argv[1] == "dask":
            from distributed import Client, LocalCluster
            cluster = LocalCluster(
                n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
                local_directory=stack.enter_context(tempfile.TemporaryDirectory()),
            )
            executor = stack.enter_context(Client(stack.enter_context(cluster))).get_executor()
        else:
            context = multiprocessing.get_context(sys.argv[1])
            executor = stack.enter_context(ProcessPoolExecutor(1, context))
        orbit = host.Orbit.from_vectors(host.Earth, [7000, 0, 0] * u.km, [0, 8, 0] * u.km / u.s)
        for SIZE in 1e-7, 2e-7:
            for force in push, Push():
                expected = propagate(orbit, 1 * u.h, [force])
                for end in propagate_many([orbit] * 2, 1 * u.h, [force], executor=executor):
                    assert (end.r == expected.r).all(), (SIZE, force, end.r - expected.r)
"""


@pytest.mark.host
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spawn", pytest.param("dask", marks=pytest.mark.dask)])
def test_a_global_that_is_set_under_the_main_guard_reaches_the_workers(kind, tmp_path):
    run_script(tmp_path, END_TO_END, kind)
