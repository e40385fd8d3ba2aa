"""`propagate_many` with a list of forces for each orbit."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from common import state_of
from numba import njit

from poliastro_gem10 import Burn, Geopotential, propagate, propagate_many

pytestmark = pytest.mark.host


def push(t0, state, k, size):
    return size[0] * state[3:]


def lists_for(orbit, kind, count=9):
    if kind == "ours":
        burns = [Burn(orbit, i * u.min, i * u.m / u.s) for i in range(count)]
        return [[Geopotential(orbit, degree=2 + i), burn] for i, burn in enumerate(burns)]
    function = njit(push) if kind == "numba" else push
    return [[], *((partial(function, size=np.array([1e-9 * i])),) for i in range(1, count))]


def assert_as_propagate(found, orbit, lists):
    for one, forces in zip(found, lists, strict=True):
        np.testing.assert_array_equal(state_of(one), state_of(propagate(orbit, 1 * u.h, forces)))
    assert len({one.r.value.tobytes() for one in found}) == len(lists)


@pytest.mark.parametrize("kind", ["ours", "python", "numba"])
def test_each_result_is_that_of_propagate(orbit, kind):
    lists = lists_for(orbit, kind)
    assert_as_propagate(propagate_many([orbit] * len(lists), 1 * u.h, lists), orbit, lists)


@pytest.mark.slow
def test_in_other_processes(orbit):
    lists = lists_for(orbit, "ours", 20) * 7
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = propagate_many([orbit] * len(lists), 1 * u.h, lists, executor=pool)
    assert_as_propagate(found[-20:], orbit, lists[-20:])


def test_lists_must_match_the_orbits(orbit):
    field = Geopotential(orbit)
    with pytest.raises(ValueError, match="1 lists for 2 orbits"):
        propagate_many([orbit, orbit], 1 * u.h, [[field]])
    with pytest.raises(TypeError, match="both forces and lists"):
        propagate_many([orbit, orbit], 1 * u.h, [[field], field])
