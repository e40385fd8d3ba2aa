"""Public classes and functions show their source, while pickles name only their public path."""

import abc
import copy
import inspect
import io
import pickle
from functools import partial

import pytest
from common import EPOCH
from numba import cloudpickle

import poliastro_gem10
from poliastro_gem10 import ThirdBody, cowell_rhs, design, gem10, plotting, report, studies

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (poliastro_gem10, design, studies, plotting, report)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("path", PUBLIC)
def test_inspect_finds_the_source(path):
    keyword = "class" if inspect.isclass(PUBLIC[path]) else "def"
    lines = inspect.getsource(PUBLIC[path]).splitlines()
    head = next(line for line in lines if not line.startswith("@"))
    assert head.startswith(f"{keyword} {path.rpartition('.')[2]}")


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("dumps", [pickle.dumps, pickle._dumps, cloudpickle.dumps])
def test_pickles_name_only_the_package(dumps, protocol):
    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}:{name}")
            return super().find_class(module, name)

    named, things = set(), [partial(ThirdBody, body="sun"), cowell_rhs(ThirdBody(EPOCH, "sun"))]
    build, _, model = Recording(io.BytesIO(dumps([*things, gem10()], protocol))).load()
    assert (build.func, model.degree) == (ThirdBody, 30)
    assert {name for name in named if "gem10" in name} == {
        f"poliastro_gem10:{name}" for name in ("ThirdBody", "cowell_rhs", "GravityModel")
    }


class Moon(ThirdBody, abc.ABC):
    pass


def test_a_subclass_keeps_its_own_name_and_source():
    assert inspect.getsource(Moon).startswith("class Moon")
    moon = Moon(EPOCH, "moon")
    assert type(pickle.loads(pickle.dumps(moon))) is type(copy.copy(moon)) is Moon
    assert repr(ThirdBody) == "<class 'poliastro_gem10.ThirdBody'>"
