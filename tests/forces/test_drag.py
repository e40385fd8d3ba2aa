import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import erfa
import numpy as np
import pymsis
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation, get_sun
from astropy.time import Time
from common import (
    CM,
    EPOCH,
    POINT_MASS,
    ROOT,
    K,
    drag,
    orbit_from,
    relative_error,
    run_python,
    state_of,
)
from oracles import miss

from poliastro_gem10 import (
    Drag,
    Geopotential,
    GravityWarning,
    ImpactError,
    cowell_rhs,
    egm2008,
    host,
    propagate,
)
from poliastro_gem10.environment.atmosphere import steady
from poliastro_gem10.forces.protocol import Fitted

OREKIT = json.loads((ROOT / "tests" / "data" / "orekit-forces.json").read_text())
M2_KG = u.m**2 / u.kg
AREA = 0.01 * M2_KG
LOW = np.array([6700.0, 0, 0, 0, 4.8, 6.07])


def density(epoch, t, r, indices=(150, 150, 15)):
    """What the force implies for a body so fast that the wind does not count."""
    weather = dict(zip(("f107", "f107a", "ap"), indices, strict=True))
    force = Drag(epoch, area_over_mass=1 * M2_KG, cd=2, **weather)
    return np.linalg.norm(force(t, np.r_[r, 0, 0, 1e6], K)) / 1e15


@pytest.mark.parametrize("case", [c for c in OREKIT["accelerations"] if "drag" in c["setup"]])
def test_orekit(case):
    force = Drag(Time(case["tai"], scale="tai"), area_over_mass=AREA)
    assert relative_error(force(0.0, case["state"], K), case["acceleration"]) < 0.01


# From Orekit 13.1's NRLMSISE00, in kg/m³, in the months when true and mean solar time differ most.
@pytest.mark.parametrize(
    ("utc", "indices", "r", "expected"),
    [
        ("2016-02-08T08:24:32", (150, 150, 15), [-5270.081, 4284.394, 970.823], 7.1679e-13),
        ("2022-11-14T03:52:19", (150, 150, 15), [2341.134, 6175.131, 1900.645], 7.0361e-13),
        ("2015-10-26T11:24:58", (150, 150, 15), [5214.614, 3006.996, -3244.647], 1.2454e-12),
        ("2008-10-25T01:33:47", (150, 150, 15), [4254.344, -686.437, 5230.211], 3.5260e-12),
        ("2009-02-25T23:12:05", (70, 70, 4), [1708.66, -5440.069, 3809.301], 8.9165e-14),
        ("2012-10-11T22:14:56", (70, 70, 4), [2389.134, 6290.273, -1180.513], 1.4196e-13),
    ],
)
def test_orekit_at_other_dates(utc, indices, r, expected):
    assert density(Time(utc), 0.0, r, indices) == pytest.approx(expected, rel=0.01, abs=0)


def test_orekits_day():
    (case,) = (case for case in OREKIT["orbits"] if "drag" in case["setup"])
    orbit = orbit_from(np.array(case["state"]), Time(case["tai"], scale="tai"))
    forces = [Geopotential(orbit, egm2008(), degree=30), Drag(orbit, area_over_mass=AREA)]
    miss = np.linalg.norm(state_of(propagate(orbit, 1 * u.day, forces))[:3] - case["end"][:3])
    assert 1000 * miss < 0.002 * case["drag_moves_it_m"]


@pytest.mark.parametrize(
    ("utc", "indices"),
    [("2024-11-02", (150, 150, 15)), ("2008-12-31", (67, 70, 2)), ("1991-07-01", (260, 210, 120))],
)
@pytest.mark.usefixtures("astropy_on_finals")
def test_the_table_against_pymsis(utc, indices):
    rng, count, epoch = np.random.default_rng(0), 300, Time(utc)
    seconds = rng.uniform(0, 2 * 86400, count)
    longitude, latitude = rng.uniform(-np.pi, np.pi, count), np.arcsin(rng.uniform(-1, 1, count))
    height = np.exp(rng.uniform(np.log(20), np.log(5000), count)) - 22
    latitude[:2] = np.pi / 2, -np.pi / 2
    times = epoch + seconds * u.s
    fixed = CartesianRepresentation(erfa.gd2gc(1, longitude, latitude, 1000 * height).T * u.m)
    places = ITRS(fixed, obstime=times).transform_to(GCRS(obstime=times)).cartesian.xyz
    noon = get_sun(times).transform_to(ITRS(obstime=times)).spherical.lon.deg
    apparent = times.datetime64.astype("datetime64[D]") + (-noon * 240 + 43200).astype(
        int
    ) % 86400 * np.timedelta64(1, "s")
    f107, f107a, ap = (
        np.full(shape, x) for shape, x in zip((count, count, (count, 7)), indices, strict=True)
    )
    expected = pymsis.calculate(
        apparent, *np.degrees([longitude, latitude]), height, f107, f107a, ap, version=0
    )[:, 0]
    found = [
        density(epoch, t, r, indices) for t, r in zip(seconds, places.to_value(u.km).T, strict=True)
    ]
    errors = np.array(found) / expected - 1
    print(f"table against pymsis: {errors.std():.2%} RMS, {abs(errors).max():.2%} at most")
    assert errors.std() < 0.003
    assert abs(errors).max() < 0.012


def test_an_atmosphere_that_moves_with_the_satellite_does_not_drag():
    force, wind = Drag(Time("2000-01-01"), area_over_mass=AREA), 7.292115e-5 * 6500
    still, moving = (np.linalg.norm(force(0.0, [6500, 0, 0, 0, v, 0], K)) for v in (0, wind))
    assert moving < 1e-8 * still


@pytest.mark.parametrize("tai", ["2023-04-01", "2023-04-06T12:00:00", "2023-01-01"])
def test_the_density_does_not_jump_with_the_date(tai):
    before, after = (density(Time(tai, scale="tai"), t, LOW[:3]) for t in (-1e-3, 1e-3))
    assert after == pytest.approx(before, rel=1e-6, abs=0)


def test_the_density_falls_from_below_the_ground_to_nothing():
    heights = np.geomspace(1, 3e5, 150) - 5
    found = np.array([density(EPOCH, 0.0, [0, 0, 6356.752 + h]) for h in heights])
    deep = pymsis.calculate(EPOCH.datetime64, 0, 90, heights[0], 150, 150, [[15] * 7], version=0)
    assert found[0] == pytest.approx(deep[0, 0], rel=0.01)
    assert (np.diff(found[:-2]) < 0).all()
    assert found[-1] == 0
    assert 1 < density(EPOCH, 0.0, [3000.0, 0, 0]) < 3


def test_a_descent_lands_at_the_terminal_speed():
    orbit = orbit_from(np.array([6500.0, 0, 0, 0, 7.8, 0]))
    forces = [Drag(orbit, area_over_mass=0.1 * M2_KG)]
    with pytest.raises(ImpactError) as impact:
        propagate(orbit, 1 * u.day, [POINT_MASS, *forces])
    r, v = state_of(propagate(orbit, impact.value.epoch - 1 * u.s, [POINT_MASS, *forces])).reshape(
        2, 3
    )
    # Tropical air at sea level has about 1.17 kg/m³.
    terminal = np.sqrt(2 * 9.78 / (1.17 * 2.2 * 0.1))
    assert -1000 * r @ v / np.linalg.norm(r) == pytest.approx(terminal, rel=0.02)


@pytest.mark.host
def test_both_routes_agree():
    orbit = orbit_from(LOW)
    force = Drag(orbit, area_over_mass=AREA)
    ours = propagate(orbit, 3 * u.h, [POINT_MASS, force], rtol=1e-12)
    assert miss(ours, force.rhs, orbit, 3 * u.h, 0.1 * CM) < 0.1 * CM


def test_no_result_depends_on_the_order_or_the_thread():
    places = [[6400.0 + 20 * i, 100, 900] for i in range(16)]
    steady.steady_table.cache_clear()
    upward = [density(EPOCH, 0.0, r) for r in places]
    steady.steady_table.cache_clear()
    density(EPOCH, 0.0, [9000, 0, 0])
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda r: density(EPOCH, 0.0, r), places[::-1])) == upward[::-1]


def test_rebuilding_asks_pymsis_nothing(monkeypatch):
    calls, calculate = [], pymsis.calculate
    monkeypatch.setattr(pymsis, "calculate", lambda *a, **k: calls.append(1) or calculate(*a, **k))
    unit = Drag(EPOCH, area_over_mass=AREA, cd=1, f107=91, ap=3)(0.0, LOW, K)
    asked = len(calls)
    fitted = Drag(EPOCH, area_over_mass=AREA, cd=Fitted(-16), f107=91, ap=3)
    fitted = pickle.loads(pickle.dumps(fitted))
    assert (fitted(0.0, LOW, K) == -16 * unit).all()
    assert 0 < asked == len(calls)
    assert (fitted.cd, fitted.area_over_mass) == (-16, AREA)
    assert (fitted.f107, fitted.f107a, fitted.ap) == (91, 91, 3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("area_over_mass", -AREA),
        ("cd", -1),
        ("cd", 22),
        ("f107", 0),
        ("f107", 150e-22),
        ("f107", np.nan),
        ("f107a", 1500),
        ("ap", -1),
        ("ap", 401),
        ("ap", [15] * 7),
    ],
)
def test_bad_parameters_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        Drag(EPOCH, **{"area_over_mass": AREA, name: value})


def test_a_flux_far_from_its_mean_is_refused():
    with pytest.raises(ValueError, match="f107 must be within 250 of its mean f107a"):
        Drag(EPOCH, area_over_mass=AREA, f107=50, f107a=400)


@pytest.mark.host
def test_beside_the_hosts_own_it_counts_twice():
    with pytest.warns(GravityWarning, match="drag"):
        cowell_rhs(Drag(EPOCH, area_over_mass=AREA), drag())


@pytest.mark.host
def test_it_is_for_the_earth_alone():
    orbit = host.Orbit.from_vectors(host.Mars, [3700, 0, 0] * u.km, [0, 3.4, 0] * u.km / u.s, EPOCH)
    with pytest.raises(ValueError, match="for orbits around the Earth, not around Mars"):
        Drag(orbit, area_over_mass=AREA)
    with pytest.raises(ValueError, match="around Mars, but this Drag is for"):
        propagate(orbit, 1 * u.min, [Drag(EPOCH, area_over_mass=AREA), POINT_MASS])


def test_without_pymsis_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymsis", None)
    steady.steady_table.cache_clear()
    with pytest.raises(ImportError, match=r"poliastro-gem10\[drag\]"):
        Drag(EPOCH, area_over_mass=AREA)


@pytest.fixture(scope="module")
def fresh_process():
    """What a user of GEM10 has loaded, and what follows when that user adds drag in a storm."""
    code = """
import json, sys
from astropy import time, units as u
from poliastro_gem10 import Drag, host, propagate
from poliastro_gem10.core.integrator import discontinuities
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.forces import drag, radiation, relativity, third_body

def loaded():
    modules = discontinuities, drag, radiation, relativity, third_body
    ours = [vars(module).values() for module in modules]
    used = [one for some in ours for one in some if type(one) is Compiled and "run" in vars(one)]
    return ["pymsis" in sys.modules, len(used)]

def note(event, arguments):
    if event in ("urllib.Request", "socket.connect", "socket.getaddrinfo"):
        facts["fetched"].append(event)
        raise OSError("no network")

facts, epoch = {"fetched": []}, time.Time("2024-06-21", scale="tt")
sys.addaudithook(note)
r, v = [7000, 0, 0] * u.km, [0, 7.5, 0] * u.km / u.s
propagate(host.Orbit.from_vectors(host.Earth, r, v, epoch), 1 * u.h)
facts["before"] = loaded()
force = Drag(epoch, area_over_mass=0.01 * u.m**2 / u.kg, f107=300, ap=400)
try:
    force(0.0, [0, 0, 6470, 7, 0, 0], 398600.4418)
except ValueError as error:
    facts["error"] = str(error)
print(json.dumps(facts | {"after": loaded()}))
"""
    # The Fortran prints lines of its own when it fails.
    (line,) = (line for line in run_python(code, cwd=ROOT).splitlines() if line.startswith("{"))
    return json.loads(line)


@pytest.mark.host
def test_a_user_of_gem10_alone_loads_and_compiles_none_of_this(fresh_process):
    assert (fresh_process["before"], fresh_process["after"]) == ([False, 0], [True, 1])


@pytest.mark.host
def test_nothing_is_downloaded(fresh_process):
    assert fresh_process["fetched"] == []


@pytest.mark.host
def test_where_the_model_itself_fails_that_is_said(fresh_process):
    assert "give Drag an ap of 200 or less" in fresh_process["error"]
