import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import resources

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric, solar_system_ephemeris
from astropy.time import Time
from common import (
    CM,
    EPOCH,
    OREKIT,
    STATE,
    K,
    cowell,
    distance,
    drag,
    orbit_from,
    random_points,
    relative_error,
    state_of,
)
from scipy.interpolate import CubicSpline

from poliastro_gem10 import (
    Geopotential,
    GravityModel,
    GravityWarning,
    ThirdBody,
    cowell_rhs,
    gem10,
    gem10_perturbation,
    host,
)

pytestmark = pytest.mark.host


def test_accelerations_against_orekit():
    errors = []
    for case in OREKIT["accelerations"]:
        epoch, state = Time(case["epoch_utc"]), [*case["r_km"], 0, 0, 0]
        force = Geopotential(epoch, degree=case["degree"], order=case["order"])
        errors.append(relative_error(force(0, state, K), case["a_km_s2"]))
        if case["degree"] == case["order"]:
            found = gem10_perturbation(-3600.0, state, K, epoch + 1 * u.h, case["degree"])
            errors.append(relative_error(found, case["a_km_s2"]))
    print(f"accelerations against Orekit: {max(errors):.1e}")
    assert max(errors) < 1e-7


@pytest.mark.parametrize("case", OREKIT["orbits"], ids=lambda case: case["name"])
def test_orbits_against_orekit(case):
    orbit = orbit_from(np.array(case["state0"]), Time(case["epoch_utc"]))
    end = cowell(orbit, case["tof_s"] * u.s, Geopotential(orbit).rhs)
    error = distance(end, orbit_from(np.array(case["state1"])))
    print(f"{case['name']}, CowellPropagator against Orekit: {error * 1e6:.1f} mm")
    assert error < 5 * CM


@pytest.mark.parametrize("n", [2, 3])
def test_zonals_equal_the_hosts(n):
    force = Geopotential(EPOCH, gem10().only((n, 0)), rotation="sidereal")
    theirs, J = getattr(host, f"J{n}_perturbation"), -gem10().C[n, 0] * np.sqrt(2 * n + 1)
    for i, r in enumerate([*random_points(100), [0, 0, 7000.0]]):
        state = np.r_[r, 0, 0, 0]
        expected = theirs(0.0, state, 398600.47, J, 6378.139)
        assert relative_error(force(1234.5 * i, state, 398600.47), expected) < 1e-13


def test_the_jacobi_constant_holds(orbit, astropy_on_finals):
    # Within one UTC day, where UT1 is linear, mean sidereal time is uniform.
    force = Geopotential(orbit, rotation="sidereal")
    epochs = orbit.epoch + np.linspace(0, 11, 50) * u.h
    method = host.CowellPropagator(f=force.rhs, rtol=1e-13)
    r, v = (x.value for x in orbit.to_ephem(host.EpochsArray(epochs, method=method)).rv())
    angle = np.unwrap(epochs.sidereal_time("mean", "greenwich").rad)
    rate = (angle[-1] - angle[0]) / (11 * 3600)
    potential = gem10().potential(erfa.rxp(erfa.rz(angle, np.eye(3)), r))
    energy = (v**2).sum(axis=1) / 2 - K / np.linalg.norm(r, axis=1) - potential
    assert np.ptp(energy - rate * np.cross(r, v)[:, 2]) < 1e-11 * abs(energy[0])
    assert np.ptp(energy) > 1e-7 * abs(energy[0])


def geocentric(body, epoch, seconds):
    times = (epoch + seconds * u.s).tdb
    position = get_body_barycentric(body, times) - get_body_barycentric("earth", times)
    return position.xyz.to_value(u.km).T


@pytest.mark.parametrize("name", ["Sun", "Moon"])
def test_third_body_is_the_hosts_on_astropys_positions(name):
    body = getattr(host, name)
    gm, path = body.k.to_value(u.km**3 / u.s**2), partial(geocentric, name.lower(), EPOCH)
    for force in ThirdBody(EPOCH, body), ThirdBody(EPOCH, name.lower()):
        for t in 0.0, 5e4, -3e5, 2e7:
            assert relative_error(force(t, STATE, K), host.third_body(t, STATE, K, gm, path)) < 1e-7


@pytest.mark.peer
def test_third_body_keeps_the_jpl_ephemeris_that_it_was_built_under():
    from jplephem.spk import SPK

    file = str(resources.files("skyfield_data") / "data" / "de421.bsp")
    with solar_system_ephemeris.set(file):
        force = ThirdBody(EPOCH, "moon")
    gm = host.Moon.k.to_value(u.km**3 / u.s**2)

    def moon(t):
        date = (EPOCH.tt + t * u.s).tdb
        with SPK.open(file) as de421:
            there, earth = (de421[3, body].compute(date.jd1, date.jd2) for body in (301, 399))
        return there - earth

    # The built-in ephemeris is some 1e-5 away.
    for one in force, pickle.loads(pickle.dumps(force)):
        for t in 0.0, 5e4, -5e6:
            assert relative_error(one(t, STATE, K), host.third_body(t, STATE, K, gm, moon)) < 1e-9


def test_beside_the_hosts_own_forces_with_events(orbit):
    seconds = np.linspace(-600, 12000, 22)
    moon, sun = (CubicSpline(seconds, geocentric(b, orbit.epoch, seconds)) for b in ("moon", "sun"))
    force = Geopotential(orbit)
    forces = [
        drag(),
        force,
        partial(host.third_body, k_third=4902.8, perturbation_body=moon),
        partial(
            host.radiation_pressure, R=6378.0, C_R=1.5, A_over_m=1e-8, Wdivc_s=1.02e14, star=sun
        ),
    ]

    def by_hand(t0, state, k):
        extra = sum(one(t0, state, k) for one in forces)
        return host.func_twobody(t0, state, k) + np.r_[0, 0, 0, extra]

    f = cowell_rhs(*forces)
    end = cowell(orbit, 3 * u.h, f, 1e-12)
    for t0, state in (0.0, state_of(orbit)), (5e3, STATE), (5e3, -STATE):
        np.testing.assert_allclose(f(t0, state, K), by_hand(t0, state, K), rtol=1e-14)
    assert distance(end, cowell(orbit, 3 * u.h, force.rhs, 1e-12)) > 1000 * CM

    strategy = host.EpochsArray(
        orbit.epoch + [1, 2, 3] * u.h, method=host.CowellPropagator(f=f, rtol=1e-12)
    )
    assert np.linalg.norm(orbit.to_ephem(strategy).rv()[0][-1] - end.r) < CM * u.km

    node = host.NodeCrossEvent(terminal=True)
    assert abs(cowell(orbit, 3 * u.h, f, 1e-12, events=[node]).r[2]) < CM * u.km
    assert 20 * u.min < node.last_t < 40 * u.min


def test_an_impact_event_fires():
    orbit = orbit_from(np.array([7000.0, 0, 0, 0, 3, 3]))
    event = host.LithobrakeEvent(6378.0)
    end = cowell(orbit, 1 * u.h, Geopotential(orbit).rhs, events=[event])
    assert np.linalg.norm(end.r.value) == pytest.approx(6378, abs=1e-6)


def test_cowell_rhs_alone_is_two_body_motion():
    np.testing.assert_allclose(cowell_rhs()(0.0, STATE, K), host.func_twobody(0.0, STATE, K), 1e-15)


def callbacks():
    force = Geopotential(EPOCH)
    return {
        "force": force,
        "rhs": force.rhs,
        "function": partial(gem10_perturbation, epoch=EPOCH),
        "moon": ThirdBody(EPOCH, "moon"),
        "sum": cowell_rhs(force, drag()),
    }


@pytest.fixture(params=["force", "rhs", "function", "moon", "sum"])
def callback(request):
    return callbacks()[request.param]


def test_callbacks_pickle(callback):
    expected = callback(1e5, STATE, K)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(callback))(1e5, STATE, K), expected)


def test_threads_get_the_serial_results(callback):
    times = np.random.default_rng(0).uniform(-1e6, 1e6, 3000)
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda t: callback(t, STATE, K), times))
    np.testing.assert_array_equal(found, [callback(t, STATE, K) for t in times])


def test_arguments_in_any_form(callback):
    expected, frozen = callback(120.0, STATE, K), STATE.copy()
    frozen.flags.writeable = False
    mixed = [*(STATE[:3] * 1000 * u.m), *(STATE[3:] * u.km / u.s)]
    views = [np.repeat(STATE, 2)[::2], frozen]
    for state in [STATE.tolist(), STATE.astype(int), STATE.astype("f4"), mixed, *views]:
        np.testing.assert_allclose(callback(120.0, state, K), expected, rtol=1e-14)
    for t0 in 120, np.float32(120), np.array(120.0), 2 * u.min, (EPOCH + 2 * u.min) - EPOCH:
        np.testing.assert_allclose(callback(t0, STATE, host.Earth.k), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("t0", "state", "k", "message"),
    [
        (np.nan, STATE, K, "t0 must be finite"),
        (np.inf, STATE, K, "t0 must be finite"),
        (1e300, STATE, K, "years 1000 to 3000"),
        (np.zeros(2), STATE, K, "single value"),
        (EPOCH, STATE, K, "t0 must be real numbers"),
        (1.0, STATE * 0, K, "zero"),
        (1.0, STATE * [np.nan, 1, 1, 1, 1, 1], K, "finite"),
        (1.0, STATE * [np.inf, 1, 1, 1, 1, 1], K, "finite"),
        (1.0, STATE[:3], K, r"shape \(6,\)"),
        (1.0, STATE[:, None], K, r"shape \(6,\)"),
        (1.0, STATE * u.m, K, "one unit"),
        (1.0, STATE, K * 1e9, "m³/s²"),
        (1.0, STATE, 42828.37, "for Earth orbits"),
        (1.0, STATE, np.nan, "finite"),
    ],
)
def test_bad_arguments(callback, t0, state, k, message):
    with pytest.raises((ValueError, TypeError), match=message):
        callback(t0, state, k)


def around_the_moon():
    return host.Orbit.circular(host.Moon, 100 * u.km)


def in_the_ecliptic():
    return host.Orbit.circular(host.Earth, 500 * u.km, plane=host.Planes.EARTH_ECLIPTIC)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Geopotential(None), "needs the epoch"),
        (lambda: Geopotential("2024-01-01"), "astropy Time"),
        (lambda: gem10_perturbation(0, STATE, K, None), "needs the epoch"),
        (lambda: Geopotential(EPOCH + [0, 1] * u.day), "not an array"),
        (lambda: Geopotential(Time("2024-01-01", scale="local")), "local"),
        (lambda: Geopotential(Time(60000, format="jd", scale="tt")), "epoch's format"),
        (lambda: Geopotential(EPOCH, degree=31), "GEM10 has degree 30"),
        (lambda: gem10_perturbation(0, STATE, K, EPOCH, 70), "GEM10 has degree 30"),
        (lambda: Geopotential(EPOCH, degree=4, order=5), "order must be from 0 to 4"),
        (lambda: Geopotential(EPOCH, 8), "degree="),
        (lambda: Geopotential(EPOCH, rotation="gmst"), "sidereal"),
        (lambda: Geopotential(EPOCH, GravityModel([[1]], [[0]], 17.288, 265)), "not the Earth's"),
        (lambda: Geopotential(around_the_moon()), "around the Moon"),
        (lambda: Geopotential(in_the_ecliptic()), "change_plane"),
        (lambda: ThirdBody(EPOCH, host.Earth), "around itself.*give the orbit"),
        (lambda: ThirdBody(EPOCH, "phobos"), "the Sun, the Moon or a planet"),
        (lambda: cowell_rhs(gem10()), "Geopotential"),
        (lambda: cowell_rhs(Geopotential(EPOCH).rhs), "central term"),
        (lambda: cowell_rhs(cowell_rhs()), "central term"),
        (lambda: cowell_rhs(gem10_perturbation), "functools.partial"),
        (lambda: cowell_rhs(host.J2_perturbation), "functools.partial"),
        (lambda: cowell_rhs([drag()]), "callable"),
        (lambda: cowell_rhs(lambda t, y, k: 1e-9)(0.0, STATE, K), "three accelerations"),
        (lambda: cowell_rhs(lambda t, y, k: y[:3] * np.nan)(0.0, STATE, K), "NaN"),
    ],
)
def test_bad_set_up(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_a_perturbation_may_return_a_quantity():
    f = cowell_rhs(lambda t0, state, k: [0, 0, 1] * u.m / u.s**2)
    np.testing.assert_allclose(f(0.0, STATE, K) - cowell_rhs()(0.0, STATE, K), [0] * 5 + [1e-3])


@pytest.mark.parametrize("kind", [Geopotential, partial(ThirdBody, body="moon")])
def test_reuse_on_a_second_leg_warns(orbit, kind):
    force = kind(orbit)
    halfway = cowell(orbit, 10 * u.min, force.rhs)
    with pytest.warns(GravityWarning, match="build a new"):
        cowell(halfway, 1 * u.min, force.rhs)
    with pytest.warns(GravityWarning, match="build a new"):
        force(0.0, state_of(halfway), K)
    # Neither remedy warns: warnings are errors here.
    cowell(halfway, 1 * u.min, kind(halfway).rhs)
    cowell(halfway, 1 * u.min, kind(orbit.epoch).rhs)


@pytest.mark.parametrize("n", [2, 3])
def test_a_zonal_given_twice_warns(n):
    zonal = partial(getattr(host, f"J{n}_perturbation"), R=6378.0, **{f"J{n}": 1e-3})
    for field in Geopotential(EPOCH), partial(gem10_perturbation, epoch=EPOCH):
        with pytest.warns(GravityWarning, match=rf"without\(\({n}, 0\)\)"):
            cowell_rhs(zonal, field)
    cowell_rhs(zonal, Geopotential(EPOCH, gem10().without((n, 0))))


def test_other_doubtful_sums_warn():
    force = Geopotential(EPOCH)
    with pytest.warns(GravityWarning, match="J2_perturbation"):
        cowell_rhs(force, lambda t0, y, k: host.J2_perturbation(t0, y, k, 1e-3, 6378.0))
    with pytest.warns(GravityWarning, match="terms in common"):
        cowell_rhs(force, Geopotential(EPOCH, degree=4))
    with pytest.warns(GravityWarning, match="different epochs"):
        cowell_rhs(force, ThirdBody(EPOCH + 1 * u.h, "sun"))


def test_a_sum_prints_its_forces():
    moon = ThirdBody(EPOCH, "moon")
    assert repr(cowell_rhs(moon, drag())) == f"cowell_rhs({moon!r}, atmospheric_drag_exponential)"
