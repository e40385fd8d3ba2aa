"""The orbit that the elements, or ``--tle``, ask for."""

import argparse
import warnings
from typing import Any

import numpy as np
from astropy import units as u

from .. import host
from ..environment.bodies import BODIES, EARTH, Body
from ..environment.orbits import orbit_like, state_of
from ..environment.spin import equator_of
from ..environment.timescales import in_tai, to_instant
from ..environment.windows import day_of
from ..estimation.tle.fit_tle import fit_sets
from ..estimation.tle.formats import read_sets
from ..estimation.tle.quality import DECAY_WARNING
from ..field.model import GravityModel
from ..forces.force_model import ForceModel
from ..forces.geopotential import Geopotential

# The work grows with the revolutions: a century in low orbit takes many hours, but a far or an open
# orbit is propagated for longer than that in minutes.
_MOST_YEARS, _MOST_REVOLUTIONS = 100, 100_000
LIMIT = f"at most {_MOST_YEARS} years, or {_MOST_REVOLUTIONS} revolutions if that is longer"

# In km: the default --a, and about the Hill radius, beyond which nothing orbits the body.
_SIZES = {
    "Earth": (7000, 1.5e6),
    "Moon": (1838, 6.6e4),
    "Mars": (3800, 1.1e6),
    "Venus": (6500, 1.0e6),
    "Mercury": (2900, 2.2e5),
}
_ANGLES = "inc", "raan", "argp", "nu"
DEFAULT_SIZES = ", ".join(f"{a}km at {BODIES[name.lower()]}" for name, (a, _) in _SIZES.items())


def chosen_orbit(options: argparse.Namespace, model: GravityModel, body: Body) -> Any:
    """Return the orbit around the model's body, once it and the duration have been checked."""
    return _fitted_orbit(options, model, body) if options.tle else _orbit(options, body)


def _orbit(options: argparse.Namespace, body: Body) -> Any:
    """Return the orbit whose angles count from the body's equator, on the host's axes."""
    attractor, epoch = getattr(host, body.name), in_tai(options.epoch)
    if options.altitude is not None:
        if options.a is not None:
            raise ValueError("--a and --altitude both give the orbit's size: leave one out")
        if options.ecc >= 1:
            raise ValueError("--altitude is for a closed orbit: give a hyperbola's size as --a")
        if options.altitude <= 0:
            raise ValueError(f"--altitude must be positive, not {options.altitude:g}")
        options.a = options.altitude + attractor.R
    elif options.a is None:
        options.a = _SIZES[body.name][0] * u.km
    elements = _elements(options, body, attractor.R.to(u.km))
    _check_run_length(options, attractor.k)
    orbit = host.Orbit.from_classical(attractor, *elements, epoch=epoch)
    if body == EARTH:
        return orbit
    vectors = state_of(orbit)[0].reshape(2, 3) @ equator_of(body, to_instant(epoch))
    return orbit_like(orbit, vectors.ravel(), epoch)


def take_sets(options: argparse.Namespace) -> None:
    """Put the element sets among the options, and the newest's epoch, which a model may need."""
    if clash := [f"--{name}" for name in options.given if name != "duration"]:
        raise ValueError(f"--tle gives the orbit and its epoch: leave out {', '.join(clash)}")
    options.sets = read_sets(options.tle, options.satellite, "--satellite ")
    options.epoch = options.sets[-1].date()


def _fitted_orbit(options: argparse.Namespace, model: GravityModel, body: Body) -> Any:
    """Return the orbit of the two-line sets, and put its elements among the options."""
    if body != EARTH:
        raise ValueError(f"a two-line set is of an Earth orbit, but {model.name} models {body}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", DECAY_WARNING)  # only gravity is being compared
        orbit = fit_sets(options.sets, ForceModel.of([Geopotential(options.epoch, model)])).orbit
    options.a, options.ecc = orbit.a.to(u.km), orbit.ecc
    for name in _ANGLES:
        setattr(options, name, getattr(orbit, name).to(u.deg))
    _check_run_length(options, orbit.attractor.k)
    return orbit_like(orbit, state_of(orbit)[0], in_tai(options.epoch))


def _elements(options: argparse.Namespace, body: Body, radius: u.Quantity) -> tuple[Any, ...]:
    a, ecc = options.a, float(options.ecc)
    if ecc < 0 or ecc == 1:
        raise ValueError(f"--ecc must be 0 or more, and not exactly 1, but it is {ecc:g}")
    if (ecc < 1) != (a > 0):
        raise ValueError("--a must be positive for --ecc below 1, and negative above")
    if not 0 <= options.inc.value <= 180:
        raise ValueError(f"--inc must be from 0 to 180 degrees, not {options.inc.value:g}")
    if 1 + ecc * np.cos(options.nu) <= 0:
        raise ValueError("--nu is beyond the hyperbola's asymptote: choose one nearer 0")
    if a * (1 - ecc) <= radius and options.altitude is not None:
        raise ValueError(
            f"the orbit's periapsis is {radius - a * (1 - ecc):.1f} inside {body}: --altitude is "
            f"that of the semi-major axis, so raise it, or keep --ecc below {1 - radius / a:.4g}"
        )
    if a * (1 - ecc) <= radius:
        raise ValueError(
            f"the orbit is inside {body}, with its periapsis {a * (1 - ecc):.1f} from the centre: "
            f"--a counts from the centre, unlike --altitude, and a (1 - ecc) must pass {radius:.1f}"
        )
    if a * (1 - ecc) > _SIZES[body.name][1] * u.km:
        flag = "--a" if options.altitude is None else "--altitude"
        raise ValueError(f"the orbit is beyond {body}'s sphere of influence: {flag} is in km")
    nu = (options.nu + 180 * u.deg) % (360 * u.deg) - 180 * u.deg
    return a, options.ecc, options.inc, options.raan, options.argp, nu


def _check_run_length(options: argparse.Namespace, k: u.Quantity) -> None:
    if options.duration <= 0:
        raise ValueError("--duration must be positive: to go back in time, use propagate in Python")
    if options.a > 0:
        period = 2 * np.pi * options.a * np.sqrt(options.a / k)
        most = max(_MOST_YEARS * u.yr, (_MOST_REVOLUTIONS * period).to(u.yr))
        if options.duration > most:
            raise ValueError(
                f"--duration is {options.duration.to_value(u.yr):g} years, but the limit for this "
                f"orbit is {most.value:.4g} ({LIMIT}): shorten it, or use propagate from Python"
            )
    for t in 0.0, options.duration.value:
        day_of(to_instant(options.epoch), t)


def print_orbit(options: argparse.Namespace, body: Body) -> None:
    """Print the epoch and the elements of the orbit that was propagated."""
    equator = "the GCRS equator" if body == EARTH else f"the equator of {body}"
    angles = {name: getattr(options, name).value for name in _ANGLES}
    origin = f", fitted to {options.tle}" if options.tle else ""
    epoch = options.epoch.replicate(format="isot")
    print(
        f"\nEpoch: {epoch.value} {epoch.scale.upper()}\n"
        f"Orbit: osculating elements on {equator}{origin}\n"
        f"       a {options.a.value:.10g} km, ecc {options.ecc.value:.10g}, "
        + ", ".join(f"{name} {angle:.10g} deg" for name, angle in angles.items())
    )
