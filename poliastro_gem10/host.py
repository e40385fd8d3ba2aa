"""The host library's names, from whichever of poliastro, boinor and hapsira is installed.

``from poliastro_gem10.host import Orbit, Earth, CowellPropagator`` works with all three, which
are preferred in that order. ``host.name`` says which one it is; ``dir(host)`` lists the rest.
The host is imported when a name is first asked for.
"""

import functools
import importlib
import importlib.util
from typing import Any

_HOSTS = ("poliastro", "boinor", "hapsira")
_MODULES = {
    "bodies": "Earth Moon Sun",
    "core.perturbations": (
        "J2_perturbation J3_perturbation atmospheric_drag atmospheric_drag_exponential "
        "radiation_pressure third_body"
    ),
    "core.propagation": "func_twobody",
    "ephem": "Ephem",
    "frames": "Planes",
    "twobody": "Orbit",
    "twobody.events": (
        "AltitudeCrossEvent LatitudeCrossEvent LithobrakeEvent NodeCrossEvent PenumbraEvent "
        "UmbraEvent"
    ),
    "twobody.propagation": "CowellPropagator",
    "twobody.sampling": "EpochsArray",
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "name":
        return _installed()
    if name not in _MODULE_OF:
        raise AttributeError(f"{__name__} has no {name!r}: import it from the host itself")
    return _get(_installed(), name)


def __dir__() -> list[str]:
    return ["name", *_MODULE_OF]


@functools.cache
def _installed() -> str:
    for package in _HOSTS:
        if importlib.util.find_spec(package):
            return package
    raise ImportError("no host is installed: pip install boinor (or, on Python 3.10, poliastro)")


@functools.cache
def _get(package: str, name: str) -> Any:
    try:
        return getattr(importlib.import_module(f"{package}.{_MODULE_OF[name]}"), name)
    except ImportError as error:
        raise ImportError(
            f"{package} is installed but does not import ({error}). poliastro needs astropy<6 "
            "and numpy<2, hapsira astropy<6.1; or uninstall it and pip install boinor"
        ) from error


def _package(thing: Any) -> str | None:
    package = (getattr(thing, "__module__", None) or "").partition(".")[0]
    return package if package in _HOSTS else None


def _beside(orbit: Any, name: str) -> Any:
    """Return `name` from the host that `orbit` belongs to, which need not be the preferred one."""
    return _get(next(filter(None, map(_package, type(orbit).__mro__))), name)


def _is_orbit(thing: Any) -> bool:
    return any(_package(kind) and kind.__name__ == "Orbit" for kind in type(thing).__mro__)


def _function_name(thing: Any) -> str | None:
    """Return the name of a function of any host, and None for everything else."""
    return getattr(thing, "__name__", None) if _package(thing) else None
