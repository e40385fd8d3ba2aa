import _thread
import multiprocessing
import pickle
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, STATE, drag, orbit_from, state_of

from poliastro_gem10 import (
    BatchError,
    Geopotential,
    ImpactError,
    PropagationError,
    ThirdBody,
    host,
    propagate,
    propagate_many,
)

pytestmark = pytest.mark.host
HOUR = 1 * u.h


@pytest.fixture(
    scope="module", params=["threads", "processes", pytest.param("dask", marks=pytest.mark.dask)]
)
def executor(request, tmp_path_factory):
    if request.param == "threads":
        yield None
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(
                n_workers=2, local_directory=tmp_path_factory.mktemp("dask"), **options
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def test_results_are_the_serial_ones_and_failures_lose_nothing(executor):
    orbits = [orbit_from(STATE * (1 + i / 9999), EPOCH + i * HOUR) for i in range(140)]
    forces = [Geopotential(EPOCH), ThirdBody(EPOCH, "moon"), drag()]
    expected = [propagate(orbit, HOUR, forces) for orbit in orbits]
    found = propagate_many(orbits, HOUR, forces, executor=executor)
    np.testing.assert_array_equal(list(map(state_of, found)), list(map(state_of, expected)))
    assert [one.epoch.isot for one in found] == [one.epoch.isot for one in expected]
    assert found[0].attractor is host.Earth

    orbits[7] = orbit_from(np.array([7000.0, 0, 0, 0, 1, 0]))
    orbits[90] = (x for x in "neither an orbit nor able to pickle")
    with pytest.raises(BatchError, match=r"2 of 140(?s:.*)orbit 7: the orbit hits") as caught:
        propagate_many(orbits, HOUR, forces, executor=executor)
    error = caught.value
    assert list(error.errors) == [7, 90]
    assert isinstance(error.errors[7], ImpactError)
    assert EPOCH < error.errors[7].epoch < EPOCH + HOUR
    assert len(error.results) == 140
    for index, result in enumerate(error.results):
        assert (result is None) if index in (7, 90) else (result.r == expected[index].r).all()


def gust(t0, state, k):
    return np.random.default_rng().normal(size=3) * 1e-12


@pytest.mark.slow
def test_equal_orbits_are_each_propagated(executor):
    ends = propagate_many([orbit_from(STATE)] * 8, HOUR, [gust], executor=executor)
    assert len({state_of(end).tobytes() for end in ends}) == 8


class TwoPartError(Exception):
    def __init__(self, what, where):  # pickle passes one argument
        super().__init__(f"{what} at {where}")


def fussy(t0, state, k):
    if t0 == 0 and state[0] == 4003:
        raise TwoPartError("a fault", "the start")
    if t0 == 0 and state[0] == 4005:
        raise LookupError("another", (x for x in "that does not even pickle"))
    if t0 == 0 and state[0] == 4006:
        raise KeyError("plain")
    return np.zeros(3)


def test_an_exception_that_does_not_travel_loses_one_orbit(executor):
    orbits = [orbit_from(STATE + np.eye(6)[0] * i) for i in range(10)]
    with pytest.raises(BatchError, match=r"orbit 3: .*a fault at the start") as caught:
        propagate_many(orbits, HOUR, [fussy], executor=executor)
    errors = caught.value.errors
    assert (
        [i for i, end in enumerate(caught.value.results) if end is None] == [3, 5, 6] == [*errors]
    )
    assert isinstance(errors[3], TwoPartError | PropagationError)
    assert "another" in str(errors[5])
    assert isinstance(errors[6], KeyError)


def test_events_end_each_orbit_as_in_propagate(executor):
    orbits = [orbit_from(STATE * (1 + i / 99), EPOCH + i * 9 * u.day) for i in range(6)]
    events = [host.NodeCrossEvent(terminal=True, direction=1), host.UmbraEvent(orbits[0], True)]
    options = {"events": events, "max_step": 30 * u.s}
    ends = propagate_many(orbits, 9 * HOUR, executor=executor, **options)
    for orbit, end in zip(orbits, ends, strict=True):
        expected = propagate(orbit, 9 * HOUR, **options)
        assert end.epoch == expected.epoch < orbit.epoch + 3 * HOUR
        assert (end.r == expected.r).all()


def test_dates_give_ephemerides_at_those_dates():
    orbits, dates = [orbit_from(STATE, EPOCH + i * HOUR) for i in range(3)], EPOCH + [2, 1] * HOUR
    for orbit, ephem in zip(orbits, propagate_many(iter(orbits), dates), strict=True):
        assert (ephem.epochs == dates).all()
        assert (ephem.rv()[0] == propagate(orbit, dates).rv()[0]).all()
    assert propagate_many([], HOUR) == []


def test_the_error_pickles():
    error = pickle.loads(pickle.dumps(BatchError("one failed", [1, None], {1: ValueError()})))
    assert (str(error), error.results, list(error.errors)) == ("one failed", [1, None], [1])


def test_progress_shows_when_asked_and_not_in_a_pipe(orbit, capsys):
    propagate_many([orbit] * 3, HOUR)
    assert capsys.readouterr().err == ""
    propagate_many([orbit] * 3, HOUR, progress=True)
    assert "3/3" in capsys.readouterr().err


def test_bad_input(orbit):
    with pytest.raises(TypeError, match="use propagate"):
        propagate_many(orbit, HOUR)
    with pytest.raises(TypeError, match="get_executor"):
        propagate_many([orbit], HOUR, executor=4)
    with pytest.raises(ValueError, match="finite"):
        propagate_many([orbit], np.nan * HOUR)


def test_a_force_that_no_worker_could_import_is_used(executor):
    scope = {"__name__": "__main__", "np": np}  # as at a prompt, or in a notebook
    orbits = [orbit_from(STATE)] * 2
    for size in 1e-7, 2e-7:
        exec(f"SIZE = {size}\ndef push(t0, state, k): return SIZE * state[3:]", scope)
        options = {"forces": [scope["push"]], "events": [lambda t0, state, k: state[2]]}
        for end in propagate_many(orbits, HOUR, executor=executor, **options):
            assert (end.r == propagate(orbits[0], HOUR, **options).r).all()


class Pickling(Executor):
    """Runs each task at once, on a copy, as another process would."""

    def submit(self, *task):
        function, *arguments = pickle.loads(pickle.dumps(task))
        future = Future()
        future.set_result(function(*arguments))
        return future


class Unloadable:
    def __call__(self, t0, state, k):
        return np.zeros(3)

    def __reduce__(self):
        return __import__, ("a_module_that_only_the_caller_has",)


def test_a_force_that_cannot_travel_says_why(orbit):
    lock = threading.Lock()
    for force, cause in [
        (lambda t0, state, k: np.zeros(3) * lock.locked(), "cannot be sent.*lock"),
        (Unloadable(), "cannot load.*only_the_caller_has"),
    ]:
        with pytest.raises(BatchError, match=f"{cause}.*leave executor out"):
            propagate_many([orbit] * 2, HOUR, [force], executor=Pickling())


def test_a_pool_that_never_started_names_the_usual_cause(orbit):
    class Broken(Executor):
        def submit(self, *task):
            raise BrokenExecutor("a process ended")

    with pytest.raises(BatchError, match="if __name__"):
        propagate_many([orbit], HOUR, executor=Broken())


def test_ctrl_c_is_noticed_where_it_does_not_end_a_wait(orbit):
    """As on Windows, `interrupt_main` only sets a flag, which a waiting thread does not see."""
    future = Future()
    rescue = threading.Timer(30, future.set_result, [[None]])

    class Endless(Executor):
        def submit(self, *task):
            threading.Timer(0.1, _thread.interrupt_main).start()
            rescue.start()
            return future

    with pytest.raises(KeyboardInterrupt):
        propagate_many([orbit], HOUR, executor=Endless())
    rescue.cancel()
    assert future.cancelled()
