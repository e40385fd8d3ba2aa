"""Forces and events that keep state give in `propagate_many` what a loop of `propagate` gives."""

import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from common import STATE, drag, orbit_from, state_of

from poliastro_gem10 import Geopotential, host, propagate, propagate_many
from poliastro_gem10.forces.force_model import ForceModel
from poliastro_gem10.propagation.parallel import ensembles
from poliastro_gem10.propagation.parallel.sharing import arrays_of
from poliastro_gem10.propagation.settings import DEFAULTS

pytestmark = pytest.mark.host
HOURS = 3 * u.h


@numba.njit
def along(t0, state, k, scratch, tidy=False):
    for i in range(3):
        scratch[i] = state[3 + i]
    answer = 1e-7 * scratch[0], 1e-7 * scratch[1], 1e-7 * scratch[2]
    for i in range(3 * tidy):
        scratch[i] = 0
    return answer


@numba.njit
def height(t0, state, k, scratch):
    scratch[0] = state[2]
    return scratch[0]


@numba.njit
def late(t0, state, k, seen):
    """It writes only on the last orbits, and what it wrote changes those after."""
    if t0 == 0 and state[0] > 4012:
        seen[0] += 1
    return 1e-9 * seen[0], 0.0, 0.0


class Remembering:
    def __call__(self, t0, state, k):
        self.velocity = state[3:]
        time.sleep(0)  # lets another thread in
        return 1e-7 * self.velocity


class Threads(Executor):
    """Threads that do not say what they are, like those of a Dask worker."""

    def __init__(self):
        pool = ThreadPoolExecutor(4)
        self.submit, self.shutdown = pool.submit, pool.shutdown


def ending(event):
    event.terminal = 3
    return event


CASES = {
    "scratch": lambda: {"forces": [partial(along, scratch=np.zeros(3))]},
    "scratch left as found": lambda: {"forces": [partial(along, scratch=np.zeros(3), tidy=True)]},
    "event": lambda: {"events": [ending(partial(height, scratch=np.zeros(1)))]},
    "python": lambda: {"forces": [Remembering()]},
    "memory": lambda: {"forces": [partial(late, seen=np.zeros(1))]},
}


@pytest.fixture
def orbits(monkeypatch):
    monkeypatch.setattr(ensembles, "usable_cores", lambda: 4)
    return [orbit_from(STATE + np.eye(6)[0] * i) for i in range(16)]


@pytest.mark.parametrize("case", CASES)
def test_results_are_those_of_a_loop(orbits, case):
    options = CASES[case]()
    expected = [state_of(propagate(orbit, HOURS, **options)) for orbit in orbits]
    with ThreadPoolExecutor(4) as pool, Threads() as others:
        # Another kind of executor gets copies, so no orbit sees what an earlier one left.
        for executor in [None, pool] + [others] * (case != "memory"):
            ends = propagate_many(orbits, HOURS, executor=executor, **CASES[case]())
            np.testing.assert_array_equal(list(map(state_of, ends)), expected)


def test_what_a_force_writes_reaches_the_callers_array(orbits):
    in_a_loop, at_once = np.zeros((2, 1))
    for orbit in orbits:
        propagate(orbit, HOURS, partial(late, seen=in_a_loop))
    propagate_many(orbits, HOURS, partial(late, seen=at_once))
    assert at_once == in_a_loop >= 3


def test_an_array_that_is_only_read_keeps_the_threads(orbits, monkeypatch):
    threads, alone = set(), ensembles._alone
    monkeypatch.setattr(
        ensembles, "_alone", lambda *given: threads.add(threading.current_thread()) or alone(*given)
    )
    forces = [Geopotential(orbits[0]), drag(), partial(late, seen=np.ones(1))]
    propagate_many(orbits[:8], HOURS, forces, events=[host.NodeCrossEvent()])
    assert threads
    assert threading.current_thread() not in threads


def test_state_of_any_other_kind_is_never_shared():
    @numba.experimental.jitclass([("x", numba.float64)])
    class Box:
        def __init__(self):
            self.x = 0.0

    @numba.njit
    def through_python(t0, state, k):
        with numba.objmode(x="f8"):
            x = time.time()
        return x, x, x

    whole = np.zeros(4)
    holders = (whole,), numba.typed.List(), Box(), whole.reshape(2, 2)
    for forces in [
        *([partial(along, scratch=holder)] for holder in holders),
        [partial(along, scratch=whole[:3]), partial(late, seen=whole[2:])],
        [lambda t0, state, k: along(t0, state, k, whole)],
        [through_python],
    ]:
        assert arrays_of([ForceModel.of(forces)], DEFAULTS) is None
