import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

from poliastro_gem10 import Geopotential, GravityModel, gem10, host

ROOT = Path(__file__).parent.parent
OREKIT = json.loads((ROOT / "tests" / "data" / "orekit.json").read_text())
K = 398600.4418
EPOCH = Time("2024-03-20T12:00:00")
STATE = np.array([4000.0, -3000.0, 5000.0, 5.0, 6.0, 0.0])
CM = 1e-5
POINT_MASS = Geopotential(EPOCH, degree=0)  # it says that no field is meant


def relative_error(found, expected):
    """The greatest error of any vector, against that vector's own length."""
    error = np.linalg.norm(np.subtract(found, expected), axis=-1)
    return np.max(error / np.linalg.norm(expected, axis=-1))


def distance(a, b):
    return np.linalg.norm((a.r - b.r).to_value(u.km))


def state_of(orbit):
    return np.r_[orbit.r.to_value(u.km), orbit.v.to_value(u.km / u.s)]


def orbit_from(state, epoch=EPOCH):
    return host.Orbit.from_vectors(host.Earth, state[:3] * u.km, state[3:] * u.km / u.s, epoch)


def cowell(orbit, duration, f, rtol=1e-13, **options):
    return orbit.propagate(duration, method=host.CowellPropagator(f=f, rtol=rtol, **options))


def drag():
    return partial(
        host.atmospheric_drag_exponential, R=6878.0, C_D=2.2, A_over_m=1e-8, H0=60.0, rho0=7e-4
    )


def random_points(count, seed=0, lowest=6357, highest=45000):
    rng = np.random.default_rng(seed)
    r = rng.normal(size=(count, 3))
    sizes = np.exp(rng.uniform(np.log(lowest), np.log(highest), count))
    return r * (sizes / np.linalg.norm(r, axis=1))[:, None]


def random_model(degree, seed=0):
    """Every term from degree 1 on, of the size that Kaula's rule gives."""
    n = np.maximum(np.arange(degree + 1), 1)[:, None]
    C, S = np.tril(np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1)))
    C[0, 0] = S[:, 0] = 0
    return GravityModel(C * 1e-5 / n**2, S * 1e-5 / n**2, gem10().gm, gem10().radius)


def assert_same_model(found, expected):
    assert (found.degree, found.order) == (expected.degree, expected.order)
    assert (found.gm, found.radius) == (expected.gm, expected.radius)
    np.testing.assert_array_equal(found.C, expected.C)
    np.testing.assert_array_equal(found.S, expected.S)


def python_calls(call):
    call()
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        call()
    finally:
        sys.setprofile(None)
    return len(calls)


def run_python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
