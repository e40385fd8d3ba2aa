"""The quicker way to compile our kernels gives numba's own results, and leaves numba as it was."""

import gc

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.lowering import Lower

from poliastro_gem10.core.jit import internals, lanes, shortcuts
from poliastro_gem10.core.jit.compiling import inlined, outlined

pytestmark = pytest.mark.skipif(
    internals.VERSION > internals.NEWEST_TESTED, reason="no shortcuts are taken with this numba"
)


def with_shortcuts(function, signature, **options):
    kernel = numba.njit(_nrt=False, **options)(function)
    with internals.compiler_lock(), shortcuts.taken(kernel):
        kernel.compile(signature)
    return kernel


def test_a_helper_is_compiled_once_for_all_constants_and_serves_other_callers_too():
    element = inlined(lambda array, at: max(array[at], 0.0))
    pair = outlined(lambda array: element(array, 0) + 10 * element(array, 2))

    def kernel(array):
        return pair(array) + 100 * element(array, 1)

    assert with_shortcuts(kernel, "f8(f8[::1])")(np.array([1.0, 2, 3])) == 231
    assert len(element.signatures) == 1
    assert numba.njit(kernel)(np.array([4.0, -5, 6])) == 64


def test_a_helper_may_need_a_constant_hold_a_closure_or_be_called_from_python():
    ones = inlined(lambda width: lanes.sum_of_lanes(lanes.zeros(width) + 1.0))
    whole = numba.njit(lambda x: 2 * x)

    def kernel(x):
        def shifted(y):
            return x + y

        return shifted(ones(4)) * ones(8) + whole(x)

    assert with_shortcuts(kernel, "f8(f8)")(1.0) == 42
    assert whole(1.5) == 3


def test_arrays_are_indexed_as_in_python():
    def shuffle(array, whole, at):
        array[at], array[-1] = array[-2] + whole[at], at
        array[numba.uint8(0)] += array[::2][1]
        whole[0] = array[at]

    kernel = with_shortcuts(shuffle, "void(f8[::1], i4[::1], i8)")
    for at in 1, -3:
        found, expected = ((np.arange(6) + 0.5, np.arange(6, dtype="i4")) for _ in range(2))
        kernel(*found, at)
        array, whole = expected
        array[at], array[-1] = array[-2] + whole[at], at
        array[0] += array[2]
        whole[0] = array[at]
        np.testing.assert_array_equal(found, expected)


def test_bounds_are_still_checked_if_that_is_asked_for():
    kernel = with_shortcuts(lambda array: array[6], "f8(f8[::1])", boundscheck=True)
    with pytest.raises(IndexError):
        kernel(np.zeros(6))


def test_numba_is_left_as_it_was_even_after_an_error():
    probe = numba.njit(lambda: 0)
    before = Lower.delvar, set(vars(probe.typingctx)), set(vars(probe.targetctx.codegen()))
    with pytest.raises(TypingError):
        with_shortcuts(lambda x: x[0], "f8(f8)")
    after = Lower.delvar, set(vars(probe.typingctx)), set(vars(probe.targetctx.codegen()))
    assert after == before
    assert gc.isenabled()
