"""Finding the hosts, and recognising their classes and functions.

A host is the library that we plug into: poliastro, or its fork boinor or hapsira. Users reach its
names through the module `host`.
"""

import functools
import importlib
import importlib.util
import math
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import is_jitted

_HOSTS = ("poliastro", "boinor", "hapsira")
_MODULES = {
    "bodies": "Earth Jupiter Mars Mercury Moon Neptune Saturn Sun Uranus Venus",
    "core.perturbations": (
        "J2_perturbation J3_perturbation atmospheric_drag atmospheric_drag_exponential "
        "radiation_pressure third_body"
    ),
    "core.propagation": "func_twobody",
    "ephem": "Ephem",
    "frames": "Planes",
    "frames.fixed": "MarsFixed MercuryFixed MoonFixed VenusFixed",
    "maneuver": "Maneuver",
    "twobody": "Orbit",
    "twobody.events": (
        "AltitudeCrossEvent LatitudeCrossEvent LithobrakeEvent NodeCrossEvent PenumbraEvent "
        "UmbraEvent"
    ),
    "twobody.propagation": "CowellPropagator",
    "twobody.sampling": "EpochsArray",
}
MODULE_OF = {name: module for module, names in _MODULES.items() for name in names.split()}


@functools.cache
def preferred() -> str:
    """Return the name of the first host that is installed."""
    for package in _HOSTS:
        if importlib.util.find_spec(package):
            return package
    raise ImportError(
        "none of poliastro, boinor and hapsira is installed: pip install boinor "
        "(or, on Python 3.10, poliastro)"
    )


@functools.cache
def get(package: str, name: str, module: str | None = None) -> Any:
    """Return a name from one host; `module` is needed for those that are not in MODULE_OF."""
    try:
        return getattr(importlib.import_module(f"{package}.{module or MODULE_OF[name]}"), name)
    except ImportError as error:
        raise ImportError(
            f"{package} is installed but does not import ({error}). poliastro needs astropy<6 "
            "and numpy<2, hapsira astropy<6.1; or uninstall it and pip install boinor"
        ) from error


def beside(thing: Any, name: str, module: str | None = None) -> Any:
    """Return `name` from the host that `thing` belongs to, which need not be the preferred one."""
    return get(next(iter(_classes(thing.__class__).values())), name, module)


def is_instance(thing: Any, name: str) -> bool:
    """Tell whether `thing` is of the class `name` of any host, or of a subclass."""
    return name in _classes(thing.__class__)


def is_orbit(thing: Any) -> bool:
    """Tell whether `thing` is an Orbit of any host."""
    return is_instance(thing, "Orbit")


def name_of(thing: Any) -> str | None:
    """Return the name of a host's own function or class, and None for everything else.

    It goes by identity, because `functools.wraps` gives a wrapper the name and module too. A numba
    function unpickles as a copy, so for those it goes by the code.
    """
    package, name = _package(thing), getattr(thing, "__name__", None)
    if not package or name not in MODULE_OF:
        return None
    own = get(package, name)
    copied = is_jitted(thing) and is_jitted(own) and thing.py_func.__code__ == own.py_func.__code__
    return name if thing is own or copied else None


@functools.cache
def uncompiled(function: Any) -> Any:
    """Return a host's numba function of numbers as plain Python, with those that it calls."""
    source = getattr(function, "py_func", function)
    names = source.__globals__
    called = {n: uncompiled(names[n]) for n in source.__code__.co_names if is_jitted(names.get(n))}
    # numba's sine is the C library's. numpy may have its own, whose last bit differs.
    waves = {"sin": math.sin, "cos": math.cos}
    called |= {**waves, "np": SimpleNamespace(**vars(np) | waves)}
    return FunctionType(source.__code__, names | called, argdefs=source.__defaults__)


@functools.lru_cache(256)
def _classes(kind: type) -> dict[str, str]:
    """Return the names of a host's classes that `kind` is or derives from, each with its host."""
    return {base.__name__: package for base in kind.__mro__ if (package := _package(base))}


def _package(thing: Any) -> str | None:
    package = (getattr(thing, "__module__", None) or "").partition(".")[0]
    return package if package in _HOSTS else None
