import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, EPOCH, POINT_MASS, K, distance, orbit_from, state_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import integrated

from poliastro_gem10 import (
    AdamsPropagator,
    Burn,
    Geopotential,
    GravityWarning,
    ImpactError,
    RadiationPressure,
    cowell_rhs,
    find_events,
    fit_orbit,
    host,
    propagate,
    propagate_many,
    transition_matrix,
)

pytestmark = pytest.mark.host

M_S = u.m / u.s
START = np.array([7000.0, 300, -200, -0.2, 5.0, 5.8])
KINDS = {
    "along": {"dv": 40 * M_S},
    "braking": {"dv": -25 * M_S},
    "orbit": {"dv": [20, 30, -400] * M_S},
    "gcrs": {"dv": [20, -30, 10] * M_S, "axes": "gcrs"},
}


def on_gcrs(state, dv, axes="orbit"):
    r, v, dv = state[:3], state[3:], dv.to_value(u.km / u.s)
    if not np.ndim(dv):
        return dv * v / np.linalg.norm(v)
    triad = [x / np.linalg.norm(x) for x in (r, np.cross(np.cross(r, v), r), np.cross(r, v))]
    return dv if axes == "gcrs" else dv @ triad


def kepler(t, y, k):
    return np.r_[y[3:], -k * y[:3] / np.linalg.norm(y[:3]) ** 3]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("seconds", [0, 0.5, 700])
def test_against_scipy(kind, seconds):
    def f(t, y, k):
        on = 1000 <= t < 1000 + seconds
        return kepler(t, y, k) + (np.r_[0, 0, 0, on_gcrs(y, **kind) / seconds] if on else 0)

    if seconds:
        expected = integrated(f, START, 3000, 0.1 * CM, step=200, breaks=(1000, 1000 + seconds))
    else:
        state = integrated(kepler, START, 1000, 0.01 * CM, step=200)
        state[3:] += on_gcrs(state, **kind)
        expected = integrated(kepler, state, 2000, 0.1 * CM, step=200)
    burn = Burn(EPOCH, 1000 * u.s, duration=seconds * u.s, **kind)
    found = state_of(propagate(orbit_from(START), 3000 * u.s, [POINT_MASS, burn], rtol=1e-12))
    assert np.linalg.norm((found - expected)[:3]) < 0.1 * CM


@settings(max_examples=60)
@given(
    cuts=st.lists(
        st.sampled_from([-900, 0, 1e-7, 600, 1000.3, 1000.3, 1030, 1060.3, 2500]), max_size=4
    ),
    nudge=st.sampled_from([0, 0, 1e-10, -1e-10, 1e-6, -1e-6, 1e-3]),
    start=st.sampled_from([0, 1000.3]),
    seconds=st.sampled_from([0, 60]),
    kind=st.sampled_from(list(KINDS.values())),
    scale=st.sampled_from(["utc", "tdb", "tt"]),
)
def test_it_fires_once_however_the_propagation_is_cut(cuts, nudge, start, seconds, kind, scale):
    epoch = Time("2016-12-31T23:50:00", scale=scale)  # across a leap second
    orbit, burn = orbit_from(START, epoch), Burn(epoch, start * u.s, duration=seconds * u.s, **kind)
    whole, leg, now = propagate(orbit, 3000 * u.s, [POINT_MASS, burn], rtol=1e-12), orbit, 0
    for t in [*np.add(cuts, nudge), 3000]:  # forward and backward
        leg, now = propagate(leg, (t - now) * u.s, [POINT_MASS, burn], rtol=1e-12), t
    assert distance(leg, whole) < CM
    assert distance(propagate(whole, -3000 * u.s, [POINT_MASS, burn], rtol=1e-12), orbit) < CM
    assert distance(whole, propagate(orbit, 3000 * u.s, [])) > 10


def test_the_state_at_an_impulse_is_the_one_before_it_from_either_side():
    orbit, burns = orbit_from(START), [Burn(EPOCH, t * u.s, 10 * M_S) for t in (0, 500, 500)]
    dates = EPOCH + [0, 1e-3, 500, 500.001] * u.s
    speeds = [
        np.linalg.norm(propagate(one, dates, [POINT_MASS, *burns]).rv()[1].to_value(M_S), axis=1)
        for one in (orbit, propagate(orbit, 900 * u.s, [POINT_MASS, *burns]))
    ]
    for found in speeds:
        assert found[0] == pytest.approx(1000 * np.linalg.norm(START[3:]), abs=1e-5)
        np.testing.assert_allclose(np.diff(found)[::2], [10, 20], atol=0.01)


@pytest.mark.slow
def test_a_strong_burn_late_in_a_long_propagation():
    orbit = orbit_from(np.array([42164.0, 0, 0, 0, np.sqrt(K / 42164), 0]))
    burn = Burn(orbit, EPOCH + 300 * u.day, 60 * M_S, duration=0.01 * u.s)
    a = propagate(orbit, 301 * u.day, [POINT_MASS, burn], rtol=1e-12).a.to_value(u.km)
    assert a == pytest.approx(1 / (2 / 42164 - (np.sqrt(K / 42164) + 0.06) ** 2 / K), abs=1e-3)


@pytest.mark.parametrize("seconds", [0, 200])
@pytest.mark.parametrize("end", [4000, -4000])
def test_the_transition_matrix_against_differences(seconds, end):
    forces = [Geopotential(EPOCH, degree=4)]
    forces += [RadiationPressure(EPOCH, area_over_mass=0.1 * u.m**2 / u.kg)]
    forces += [
        Burn(EPOCH, t * np.sign(end) * u.s, duration=seconds * u.s, **kind)
        for t, kind in zip([0, 700, 1500, 1600], KINDS.values(), strict=True)
    ]
    times, scales = [end * 0.3, end] * u.s, np.array([1, 1, 1, 1e-3, 1e-3, 1e-3])

    def differences(size):
        def states(start):
            return np.hstack(
                [x.value for x in propagate(orbit_from(start), times, forces, rtol=1e-13).rv()]
            )

        steps = np.diag(size * scales)
        return np.stack([states(START + x) - states(START - x) for x in steps], axis=2) / (2 * size)

    found = transition_matrix(orbit_from(START), times, forces, rtol=1e-12) * scales
    coarse, fine = (differences(size) / scales[:, None] for size in (0.1, 0.05))
    assert np.abs(coarse - fine).max() < 1e-6 * np.abs(fine).max(), "not converged"
    assert np.abs(found / scales[:, None] - fine).max() < 1e-5 * np.abs(fine).max()


def test_a_fit_across_burns():
    forces = [Geopotential(EPOCH, degree=4), Burn(EPOCH, 0 * u.s, 3 * M_S)]
    forces += [
        Burn(EPOCH, 1 * u.h, **KINDS["orbit"]),
        Burn(EPOCH, 2 * u.h, 9 * M_S, duration=9 * u.s),
    ]
    dates = EPOCH + np.arange(0, 200, 5) * u.min
    fit = fit_orbit(dates, propagate(orbit_from(START), dates, forces).rv()[0], forces)
    assert fit.rms < 1 * u.mm
    np.testing.assert_allclose(state_of(fit.orbit), START, atol=1e-6)


def assert_as_the_host(orbit, maneuver, burns, delay=0 * u.s):
    expected = orbit.apply_maneuver(maneuver).propagate(1 * u.h)
    assert distance(propagate(orbit, expected.epoch + delay, [POINT_MASS, *burns]), expected) < CM


def test_the_hosts_manoeuvre():
    orbit = orbit_from(START, EPOCH.tt)
    waits, changes = [0, 40, 0] * u.min, [[100, -50, 20], [-500, -100, -150], [5, 5, 5]] * M_S
    maneuver = host.Maneuver(*zip(waits, changes, strict=True))
    assert_as_the_host(orbit, maneuver, Burn.from_maneuver(orbit, maneuver))
    late = host.Maneuver((-10 * u.min, changes[0]), (waits[1], changes[1]))
    with pytest.warns(GravityWarning, match="600 s before the orbit's epoch.*next pass"):
        assert_as_the_host(orbit, late, Burn.from_maneuver(orbit, late), orbit.period)
    with pytest.raises(ValueError, match="goes back in time"):
        Burn.from_maneuver(orbit, host.Maneuver(*late.impulses[::-1]))


@pytest.mark.slow  # the host compiles them
@pytest.mark.filterwarnings("ignore::numba.NumbaPerformanceWarning")
@pytest.mark.parametrize("arglat", [0, -70])
def test_the_hosts_transfers(arglat):
    angles = {"inc": 28 * u.deg, "arglat": arglat * u.deg}
    orbit = host.Orbit.circular(host.Earth, 500 * u.km, **angles, epoch=EPOCH.tt)
    for maneuver in (
        host.Maneuver.hohmann(orbit, 42164 * u.km),
        host.Maneuver.bielliptic(orbit, 60000 * u.km, 30000 * u.km),
    ):
        assert_as_the_host(orbit, maneuver, Burn.from_maneuver(orbit, maneuver))


def test_events_and_the_ground_after_a_burn():
    radius = 7000
    orbit = orbit_from(np.array([radius, 0, 0, 0, np.sqrt(K / radius), 0]))

    def faster(t0, state, k):
        return np.linalg.norm(state[3:]) - 7.56

    found = find_events(orbit, 10 * u.min, [faster], [POINT_MASS, Burn(orbit, 400 * u.s, 50 * M_S)])
    np.testing.assert_allclose(found["time"].value, [400], atol=1e-6)
    burns = [Burn(orbit, 400 * u.s, -500 * M_S), Burn(orbit, 2 * u.h, 500 * M_S)]
    with pytest.raises(ImpactError) as impact:
        propagate(orbit, 3 * u.h, [POINT_MASS, *burns])
    stopped = propagate(
        orbit, [5, 180] * u.min, [POINT_MASS, *burns], events=[host.LithobrakeEvent(6378.1366)]
    )
    assert len(stopped.epochs) == 2
    assert abs(stopped.epochs[1] - impact.value.epoch) < 1 * u.ms


def test_ensembles_pickles_and_the_hosts_method():
    orbits = [orbit_from(START + i * 1e-4) for i in range(20)]
    forces = [Geopotential(EPOCH, degree=2), Burn(orbits[0], 5 * u.min, **KINDS["orbit"])]
    ends = propagate_many(orbits, 1 * u.h, pickle.loads(pickle.dumps(forces)))
    assert distance(ends[7], propagate(orbits[7], 1 * u.h, forces)) == 0
    method = AdamsPropagator(orbits[0], forces)
    assert distance(orbits[0].propagate(1 * u.h, method=method), ends[0]) < 1e-6


def test_cowell_refuses_an_impulse_and_warns_of_a_short_burn():
    orbit = orbit_from(START)
    impulse = Burn(orbit, 10 * u.min, 1 * M_S)
    for use in cowell_rhs, lambda x: x.rhs(0.0, START, K), lambda x: x(0.0, START, K):
        with pytest.raises(ValueError, match=r"CowellPropagator cannot take it.*AdamsPropagator"):
            use(impulse)
    with pytest.warns(GravityWarning, match="may step over a burn of 30 s"):
        cowell_rhs(Burn(orbit, 10 * u.min, 1 * M_S, duration=30 * u.s))

    far = orbit_from(np.array([42164.0, 0, 0, 0, 3.07, 0]))
    short = Burn(EPOCH, 10 * u.min, 6 * M_S, duration=10 * u.min)
    np.testing.assert_allclose(short(700.0, state_of(far), K), [0, 1e-5, 0])
    with pytest.warns(GravityWarning, match="may step over") as told:
        far.propagate(1 * u.h, method=host.CowellPropagator(f=short.rhs))
    assert len(told) == 1
    long = Burn(orbit, 10 * u.min, 6 * M_S, duration=20 * u.min)
    end = orbit.propagate(1 * u.h, method=host.CowellPropagator(f=cowell_rhs(long), rtol=1e-13))
    assert distance(end, propagate(orbit, 1 * u.h, [POINT_MASS, long])) < 10 * CM


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"dv": 10}, TypeError, "dv needs a unit"),
        ({"dv": 10 * u.m}, u.UnitsError, "dv must be convertible"),
        ({"dv": [1, 2] * M_S}, ValueError, "vector of three"),
        ({"dv": np.nan * M_S}, ValueError, "dv must be finite"),
        ({"axes": "gcrs"}, ValueError, "needs a vector"),
        ({"axes": "lvlh"}, ValueError, "axes must be"),
        ({"start": 60}, TypeError, "start must be a duration with a unit"),
        ({"start": [1, 2] * u.h}, ValueError, "make a Burn for each"),
        ({"duration": 60}, TypeError, "duration needs a unit"),
        ({"duration": -1 * u.s}, ValueError, "leave it out for an impulse"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        Burn(EPOCH, **{"start": 1 * u.h, "dv": 1 * M_S} | arguments)


@pytest.mark.parametrize("dv", [-9, [0, -9, 1]])
def test_an_impulse_that_could_not_be_undone_is_refused(dv):
    with pytest.raises(ValueError, match=r'reverses the motion.*axes="gcrs"'):
        propagate(orbit_from(START), 1 * u.h, [POINT_MASS, Burn(EPOCH, 1 * u.min, dv * u.km / u.s)])
