import json
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import EPOCH, POINT_MASS, ROOT, STATE, K, orbit_from, relative_error, state_of

from poliastro_gem10 import GravityWarning, Relativity, cowell_rhs, host, propagate

CASES = json.loads((ROOT / "tests" / "data" / "orekit-forces.json").read_text())["accelerations"]


@pytest.mark.parametrize("case", [case for case in CASES if "relativity" in case["setup"]])
def test_orekit(case):
    force = Relativity(Time(case["tai"], scale="tai"))
    assert relative_error(force(0.0, case["state"], K), case["acceleration"]) < 1e-12


def test_the_perigee_advances_as_einstein_found():
    a, e, turns = 12000.0, 0.4, 20
    state = np.array([a * (1 - e), 0, 0, 0, np.sqrt(K / a * (1 + e) / (1 - e)), 0])
    duration = turns * 2 * np.pi * np.sqrt(a**3 / K) * u.s
    r, v = state_of(
        propagate(orbit_from(state), duration, [POINT_MASS, Relativity(EPOCH)], rtol=1e-14)
    ).reshape(2, 3)
    x, y, _ = np.cross(v, np.cross(r, v)) / K - r / np.linalg.norm(r)
    assert y / x == pytest.approx(turns * 6 * np.pi * K / (299792.458**2 * a * (1 - e**2)), 1e-4)


@pytest.mark.host
def test_mercurys_perihelion_gains_43_seconds_of_arc_a_century():
    a, e, k = 57.909e6, 0.20563, host.Sun.k.to_value("km3/s2")
    r, v = [a * (1 - e), 0, 0], [0, np.sqrt(k / a * (1 + e) / (1 - e)), 0]
    orbit = host.Orbit.from_vectors(host.Sun, r * u.km, v * u.km / u.s, EPOCH)
    force, duration = pickle.loads(pickle.dumps(Relativity(orbit))), 10 * orbit.period
    r, v = state_of(propagate(orbit, duration, [force], rtol=1e-14)).reshape(2, 3)
    x, y, _ = np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r)
    assert (y / x * u.rad / duration).to_value("arcsec / hyr") == pytest.approx(42.98, abs=0.01)


def test_it_pickles():
    force = Relativity(EPOCH)
    assert (pickle.loads(pickle.dumps(force)).rhs(5.0, STATE, K) == force.rhs(5.0, STATE, K)).all()


def test_twice_is_a_warning():
    with pytest.warns(GravityWarning, match="relativity"):
        cowell_rhs(Relativity(EPOCH), Relativity(EPOCH))
