"""Which edits to a function make its machine code stale, and which do not."""

import cmath
import math
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
import pytest
from common import run_python

from poliastro_gem10.core.jit.fingerprint import fingerprint

PLAIN = """
def inner(state):
    return None if state[0] > 2.5 else state[0:3]

def outer(state):
    return inner(state), VALUE
"""


def of_source(source, value=1.0):
    scope = {"__name__": "edited", "VALUE": value}
    exec(source, scope)
    return fingerprint(scope["outer"], "")


def differ(one, other):
    return None not in (one, other) and one != other


def constant(value):
    return lambda: value


ONE, TWO = constant(1), constant(2)


@pytest.mark.parametrize(
    "words", ['"""A docstring."""', '"""Another,\n\n    on three lines."""', "# A comment.\n"]
)
def test_docstrings_and_comments_do_not_count(words):
    assert of_source(PLAIN.replace(":\n", f":\n    {words}\n")) == of_source(PLAIN) is not None


@pytest.mark.parametrize(
    ("old", "new"),
    [("0:3", "3:6"), ("0:3", "0:3:2"), ("2.5", "2.25"), (">", "<"), ("None", "'None'")],
)
def test_an_edit_to_a_function_that_is_called_counts(old, new):
    assert differ(of_source(PLAIN.replace(old, new)), of_source(PLAIN))


def test_swapped_constants_count():
    source = "def outer(x):\n    return x * {} + {}"
    assert differ(of_source(source.format(1.5, 2.5)), of_source(source.format(2.5, 1.5)))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (slice(0, 3), slice(3, 6)),
        (range(3), range(4)),
        (frozenset({1, 2}), frozenset({1, 3})),
        ({"a": 1.0}, {"a": 2.0}),
        (np.dtype("f4"), np.dtype("f8")),
        (np.sin, np.cos),
        (Any, int | None),
        (tuple[int], tuple[float]),
        (math.sqrt, cmath.sqrt),
        (math.sqrt, np.sqrt),
        (np.float32(1), np.float64(1)),
        ((ONE, TWO, ONE), (ONE, TWO, TWO)),
        (type("Settings", (), {"size": 1}), type("Settings", (), {"size": 2})),
    ],
)
def test_values_that_are_understood_count_by_their_content(one, other):
    assert of_source(PLAIN, one) == of_source(PLAIN, one)
    assert differ(of_source(PLAIN, one), of_source(PLAIN, other))


def test_a_declared_signature_counts_but_not_the_types_met_so_far():
    def same(x):
        return x

    assert differ(*(of_source(PLAIN, numba.njit(kind)(same)) for kind in ("f4(f8)", "f8(f8)")))
    before = of_source(PLAIN, lazy := numba.njit(same))
    lazy(1.0)
    assert of_source(PLAIN, lazy) == before


def test_the_implementation_of_an_overload_counts():
    def overloaded(value):
        def stub():
            pass

        numba.extending.overload(stub)(lambda: constant(value))
        return of_source(PLAIN, stub)

    assert overloaded(1) == overloaded(1)
    assert differ(overloaded(1), overloaded(2))


def test_an_attribute_that_a_module_makes_on_demand_counts():
    def with_size(size):
        module = ModuleType("settings")
        module.__getattr__ = lambda name: size
        return of_source("def outer(): return VALUE.size", module)

    assert differ(with_size(1), with_size(2))


@pytest.mark.parametrize(
    "value", [SimpleNamespace(size=1), partial(max, 1), object(), np.array([None]), [1].pop]
)
def test_a_value_that_is_not_understood_leaves_no_fingerprint(value):
    assert of_source(PLAIN, value) is None


def test_an_import_or_an_unset_variable_leaves_no_fingerprint():
    assert of_source("def outer():\n    from settings import size\n    return size") is None
    assert fingerprint(lambda: later, "") is None
    later = 1


def test_every_kernel_of_the_package_has_the_same_fingerprint_in_another_process():
    code = """
import gc, importlib, pkgutil
import poliastro_gem10
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.jit.fingerprint import fingerprint
for module in pkgutil.walk_packages(poliastro_gem10.__path__, "poliastro_gem10."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
kernels = [one._function for one in gc.get_objects() if type(one) is Compiled]
print(*sorted(f"{one.__name__} {fingerprint(one, '')}" for one in kernels), sep="\\n")
"""
    first, second = (run_python(code).splitlines() for _ in range(2))
    assert len(first) > 40
    assert first == second
    assert [line for line in first if line.endswith("None")] == []
