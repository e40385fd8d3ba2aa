import multiprocessing
import os
import pickle
import subprocess
import sys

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
        def flown(*functions):
            return pool.submit(call_all, Parcel(functions)).result()

        found = flown(size, locked, partial(size), Force(), Force().method, lambda: size())
        assert found == ["worker's"] * 6, found

        def replaced(): return "new"
        def late(): return SIZE
        found = flown(size, replaced, late, lambda: SIZE)
        assert found == ["worker's", "new", "caller's", "caller's"], found

        def note(): NOTES.append(1)
        assert flown(note, lambda: len(NOTES)) == [None, 1]  # they still share their globals

        for SIZE in range(5):  # as when a notebook's cell is run again
            exec("\\n" * (size.__code__.co_firstlineno - 1) * (sys.argv[1] == "fork")
                 + "def size(): return SIZE")
            assert flown(size) == [SIZE]
"""


@pytest.mark.parametrize(
    "method", sorted({*multiprocessing.get_all_start_methods()} - {"forkserver"})
)
@pytest.mark.slow
def test_a_worker_uses_its_own_copy_of_a_scripts_function_if_it_has_one(method, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    path = os.pathsep.join(sys.path)
    subprocess.run(
        [sys.executable, script, method], check=True, env=os.environ | {"PYTHONPATH": path}
    )
