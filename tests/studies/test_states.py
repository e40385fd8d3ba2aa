import numpy as np
import pytest
from astropy import coordinates
from astropy import units as u
from astropy.time import Time
from common import CM, orbit_from, state_of

from poliastro_gem10 import Burn, Geopotential, ImpactError, host, propagate, studies

pytestmark = pytest.mark.host

GEOSTATIONARY = np.array([30000.0, -29600, 900, 2.16, 2.19, 0.05])


def vectors(table):
    return np.transpose([table[name].value for name in ("x", "y", "z", "vx", "vy", "vz")])


def test_states_are_those_of_propagate(orbit):
    times, forces = [3, -1, 0, 2] * u.h, [Geopotential(orbit), Burn(orbit, 1 * u.h, 5 * u.m / u.s)]
    table = studies.states(orbit, times, forces)
    assert table.colnames == ["time", "epoch", "x", "y", "z", "vx", "vy", "vz"]
    r, v = propagate(orbit, times, forces).rv()
    np.testing.assert_array_equal(vectors(table), np.hstack([r.value, v.value]))
    assert len(studies.states(orbit, 1 * u.day)) == 1441


@pytest.mark.parametrize("frame", ["ITRS", "TEME"])
@pytest.mark.parametrize("high", [False, True])
def test_frames_are_astropys(orbit, frame, high, astropy_on_finals):
    orbit = orbit_from(GEOSTATIONARY, Time("2016-12-31T20:00")) if high else orbit
    times = [-30, 0, 4, 11] * u.h
    table, inertial = studies.states(orbit, times, frame=frame), studies.states(orbit, times)
    r, v = np.split(vectors(inertial).T, 2)
    moving = coordinates.CartesianDifferential(v * u.km / u.s)
    given = coordinates.CartesianRepresentation(r * u.km, differentials=moving)
    target = getattr(coordinates, frame)(obstime=table["epoch"])
    expected = coordinates.GCRS(given, obstime=table["epoch"]).transform_to(target)
    found = vectors(table).T
    assert np.linalg.norm(found[:3] - expected.cartesian.xyz.to_value(u.km), axis=0).max() < CM
    assert np.abs(found[3:] - expected.velocity.d_xyz.to_value(u.km / u.s)).max() < 1e-7
    assert table.meta["frame"] == frame.lower()


@pytest.mark.parametrize("speed", [1, 1.6])
def test_osculating_elements_are_the_hosts(orbit, speed):
    orbit = orbit_from(state_of(orbit) * np.repeat([1, speed], 3))
    table = studies.osculating_elements(orbit, [0, 20, 70] * u.min)
    assert table.colnames == ["time", "epoch", "a", "ecc", "inc", "raan", "argp", "nu"]
    for row, state in zip(table, vectors(studies.states(orbit, table["time"])), strict=True):
        for name in table.colnames[2:]:
            assert u.isclose(row[name], getattr(orbit_from(state), name), rtol=1e-10)


def test_bad_requests(orbit):
    with pytest.raises(ValueError, match='frame must be "gcrs", "itrs" or "teme"'):
        studies.states(orbit, 1 * u.h, frame="ecef")
    lunar = host.Orbit.from_vectors(host.Moon, [2000, 0, 0] * u.km, [0, 1.6, 0] * u.km / u.s)
    with pytest.raises(ValueError, match="is the Earth's, but the orbit is around the Moon"):
        studies.states(lunar, 1 * u.h, [], frame="itrs")
    with pytest.raises(ImpactError):
        studies.osculating_elements(orbit_from(state_of(orbit) * np.repeat([1, 0.9], 3)), 2 * u.h)
