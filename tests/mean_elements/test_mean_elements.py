"""`studies.mean_elements`, against the tests' own averages and against closed forms."""

import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from averages import (
    DAY,
    START,
    assert_near,
    local_time,
    lunisolar,
    mean_at,
    osculating,
    row_of,
    signed,
    true_equator,
    vectors_at,
)
from common import K, drag, orbit_from
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from poliastro_gem10 import (
    Drag,
    Geopotential,
    GravityModel,
    ImpactError,
    RadiationPressure,
    egm2008,
    host,
    propagate,
    studies,
)
from poliastro_gem10.environment.bodies import MOON
from poliastro_gem10.environment.spin import equator_of
from poliastro_gem10.environment.timescales import to_instant
from poliastro_gem10.mean_elements import coast

pytestmark = pytest.mark.usefixtures("astropy_on_finals")
AREA = 0.01 * u.m**2 / u.kg
ORBITS = {
    "sun-synchronous": (7078, 0.001, 98.2, 30, 90, 10),
    "circular": (6778, 0, 51.6, 200, 0, 70),
    "equatorial": (7000, 0, 0, 0, 0, 0),
    "retrograde equatorial": (7000, 0.002, 180, 0, 40, 100),
    "retrograde": (7300, 0.05, 140, 310, 200, -100),
    "polar": (7200, 0.003, 90, 0, 0, 0),
    "critical": (7500, 0.1, 63.4349, 100, 45, 170),
    "eccentric": (9000, 0.25, 20, 80, 300, 0),
    "Molniya": (26560, 0.72, 63.4, 50, 270, 0),
    "transfer": (24400, 0.728, 7, 120, 178, 20),
    "supersynchronous": (38700, 0.825, 22, 10, 180, 150),
    "GPS": (26560, 0.005, 55, 250, 30, 60),
    "geostationary": (42166, 0, 0, 0, 0, 40),
}


def classical(a, ecc, *angles, body=None):
    elements = a * u.km, ecc * u.one, *(angles * u.deg)
    return host.Orbit.from_classical(body or host.Earth, *elements, epoch=START)


def impact_time(orbit, forces):
    with pytest.raises(ImpactError) as impact:
        propagate(orbit, 1 * u.yr, forces)
    return (impact.value.epoch - orbit.epoch).to_value(u.s)


@pytest.mark.parametrize("forces", [None, lunisolar], ids=["GEM10", "Sun and Moon"])
@pytest.mark.parametrize("name", ORBITS)
def test_every_kind_of_orbit(name, forces):
    orbit, forces, times = classical(*ORBITS[name]), forces and forces(), [0, 9.3 * DAY, -4.1 * DAY]
    table = studies.mean_elements(orbit, times * u.s, forces)
    for i, t in enumerate(times):
        found, expected = row_of(table, i), mean_at(orbit, t, forces)
        print(name, assert_near(found, expected))
        node = signed(found.raan - expected.raan) * np.cos(np.radians(found.inc))
        assert abs(signed(found.arglat + node - expected.arglat)) < 0.005


@pytest.mark.parametrize(
    "forces",
    [
        lambda: [*lunisolar(), Drag(START, area_over_mass=AREA)],
        lambda: [Geopotential(START), drag(), RadiationPressure(START, area_over_mass=AREA)],
        lambda: [Geopotential(START, egm2008(), degree=70, tides=True)],
        lambda: [partial(host.J2_perturbation, J2=1.08263e-3, R=6378.137)],
    ],
    ids=["drag", "the host's drag and sunlight", "EGM2008", "the host's J2"],
)
def test_other_forces(forces):
    orbit, forces = classical(6790, 0.001, 70, 10, 20, 30), forces()
    table = studies.mean_elements(orbit, [3, -2] * u.day, forces)
    for i, t in enumerate([3 * DAY, -2 * DAY]):
        print(assert_near(row_of(table, i), mean_at(orbit, t, forces)))


@settings(max_examples=25)
@given(
    st.floats(6800, 30000),
    st.sampled_from([0, 1e-4, 0.1, 0.6, 0.9]),
    st.one_of(st.floats(0, 180), st.sampled_from([0, 90, 180])),
    st.lists(st.floats(-179, 179), min_size=3, max_size=3),
)
def test_without_forces_they_are_keplers_on_the_true_equator(perigee, ecc, inc, angles):
    orbit = classical(perigee / (1 - ecc), ecc, inc, *angles)
    r, v = (true_equator(START) @ vector.value for vector in orbit.rv())
    expected = osculating(r[None], v[None])
    found = row_of(studies.mean_elements(orbit, 0 * u.s, []))
    assert found.a == pytest.approx(expected.a[0], rel=1e-7)
    tolerance = 1e-6 + 2e-8 / np.sin(expected.inc[0])  # two nutation series place the node
    assert abs(found.e - expected.e[0]) < tolerance
    for name in "inc", "raan", "arglat":
        off = signed(getattr(found, name) - np.degrees(getattr(expected, name)[0]))
        assert abs(off) < np.degrees(tolerance)


def test_j2_gives_the_textbook_short_period_term_and_rates():
    """Kozai (1959): at the node, a round orbit's a is 3/2 J2 R²/a sin² i above its mean."""
    j2, radius, orbit = 1.08263e-3, 6378.137, classical(7078, 0, 60, 0, 0, 0)
    force = partial(host.J2_perturbation, J2=j2, R=radius)
    table = studies.mean_elements(orbit, [0, 10] * u.day, [force])
    a = table["a"][0].value
    assert 7078 - a == pytest.approx(1.5 * j2 * radius**2 / a * 0.75, rel=0.003)
    rate = -1.5 * j2 * (radius / a) ** 2 * np.sqrt(K / a**3) * 0.5
    assert signed(np.diff(table["raan"].value)) == pytest.approx(np.degrees(rate) * 864000, 0.003)


def test_local_time_is_astropys():
    table = studies.mean_elements(classical(*ORBITS["GPS"]), [0, 100.3, -4000.7] * u.day, [])
    expected = local_time(table["raan"].value, table["epoch"])
    assert abs(signed(table["ltan"].value - expected, 24)).max() * 3600 < 0.01


def test_a_decay_to_the_ground_follows_the_closed_form():
    """In a still, exponential atmosphere, a round orbit has da/dt = -ρ B √(k a)."""
    orbit, force = classical(6640, 0, 51.6, 0, 0, 0), drag()
    end = impact_time(orbit, [force])
    times = end - np.array([6, 4, 2, 1, 0.5]) * DAY

    def rate(t, a):
        return -7e-4 * np.exp((6878 - a) / 60) * 2.2e-8 * np.sqrt(K * a)

    # Counted back from the end, where an error would grow without bound.
    found = studies.mean_elements(orbit, times * u.s, [force])["a"].value
    loose, tight = (
        solve_ivp(rate, times[[-1, 0]], found[-1:], t_eval=times[::-1], rtol=rtol).y[0, ::-1]
        for rtol in (1e-10, 1e-12)
    )
    assert abs(loose - tight).max() < 0.002
    print("decay", abs(found - tight).max())
    assert abs(found - tight).max() < 0.020
    assert found[0] - found[-1] > 100
    assert studies.mean_elements(orbit, 0 * u.s, [force])["a"].value == pytest.approx(
        6640, abs=0.02
    )


def own_drag(t0, state, k):
    density = 7e-4 * np.exp((6878 - np.linalg.norm(state[:3])) / 60)
    return -1.1e-8 * density * np.linalg.norm(state[3:]) * state[3:]


@pytest.mark.parametrize("force", [drag, lambda: own_drag], ids=["the host's", "a user's"])
def test_the_daily_terms_stay_out_until_the_last_minutes(force):
    """Drag along the velocity keeps the plane, while C22 swings it by 0.003° twice a day."""
    field = Geopotential(START, egm2008().only((2, 0), (2, 2)), rotation="sidereal")
    orbit, forces = classical(6620, 0, 60, 0, 0, 0), [field, force()]
    left = np.array([120, 60, 30, 21, 12, 9, 6, 5, 4, 3, 2, 1]) * 3600.0
    table = studies.mean_elements(orbit, (impact_time(orbit, forces) - left) * u.s, forces)
    # The sidereal field turns about the GCRS pole, so that is the one to count from.
    inc, raan = (table[name].to_value(u.rad) for name in ("inc", "raan"))
    normals = np.c_[np.sin(inc) * np.sin(raan), -np.sin(inc) * np.cos(raan), np.cos(inc)]
    tilts = np.degrees(np.arccos(normals @ true_equator(table["epoch"][0])[:, 2]))
    print("inclination near the end", np.ptp(tilts))
    assert np.ptp(tilts) < 0.001
    assert (np.diff(table["a"]) < 0).all()


def test_the_drags_own_ripple_stays_out_until_the_last_revolutions():
    """The truth is the plain average of one revolution, which the decay bends by up to 300 m."""
    orbit = classical(6600, 0, 97, 0, 0, 0)
    forces = [Geopotential(START), Drag(START, area_over_mass=AREA)]
    times = impact_time(orbit, forces) - np.linspace(5, 2.3, 12) * 3600
    table = studies.mean_elements(orbit, times * u.s, forces)
    for i, t in enumerate(times):
        found = row_of(table, i)
        lap = 2 * np.pi * np.sqrt(found.a**3 / K) * (np.arange(300) - 149.5) / 300
        r, v = (
            vector @ true_equator(table["epoch"][i]).T
            for vector in vectors_at(orbit, t + lap, forces)
        )
        expected = osculating(r, v)
        print("last hours", found.a - expected.a.mean(), abs(found.e - expected.e.mean()))
        assert abs(found.a - expected.a.mean()) < 0.3
        assert abs(found.e - expected.e.mean()) < 2e-4  # that average keeps the daily terms


def test_the_very_end_and_beyond_it():
    orbit = classical(6580, 0, 97, 0, 0, 0)
    forces = [Geopotential(START), Drag(START, area_over_mass=AREA)]
    end = impact_time(orbit, forces)
    times = np.append(np.linspace(0, end - 3600, 40), end - np.array([1200, 600, 60, 1]))
    table = studies.mean_elements(orbit, times * u.s, forces)
    assert all(np.isfinite(table[name]).all() for name in table.colnames[2:])
    assert (np.diff(table["a"][:-1]) < 0).all()
    last = propagate(orbit, times[-1] * u.s, forces)  # in the plunge they are the osculating ones
    assert u.isclose(table["a"][-1], last.a, atol=1 * u.m)
    with pytest.raises(ImpactError, match="ask for times up to then") as impact:
        studies.mean_elements(orbit, [0, end + 60] * u.s, forces)
    assert abs((impact.value.epoch - START).to_value(u.s) - end) < 1


@pytest.mark.parametrize("study", [studies.mean_elements, studies.ground_track])
def test_a_span_may_end_on_the_date_of_the_impact(study, monkeypatch):
    monkeypatch.setattr(coast, "_SAMPLES", 1000)
    orbit, forces = classical(6680, 0, 130, 0, 0, 0), [Geopotential(START, degree=4), drag()]
    with pytest.raises(ImpactError) as impact:
        study(orbit, [50] * u.yr, forces)
    table = study(orbit, impact.value.epoch, forces)
    assert abs(table["epoch"][-1] - impact.value.epoch) < 1 * u.ms
    if "height" in table.colnames:
        assert abs(table["height"][-1]) < 100 * u.m
    else:
        assert 6300 < table["a"][-1].value * (1 + table["ecc"][-1]) < 6400


@pytest.mark.parametrize(
    ("a", "area"), [pytest.param(6560, 1.7, marks=pytest.mark.slow), (6600, 0.07), (6540, 0.8)]
)
def test_the_slow_fall_of_a_light_body_stays_out_of_the_averages(a, area):
    orbit = classical(a, 0, 30, 0, 0, 0)
    forces = [Geopotential(START, degree=4), Drag(START, area_over_mass=area * u.m**2 / u.kg)]
    times = np.linspace(0, impact_time(orbit, forces) - 1, 100)
    found = studies.mean_elements(orbit, times * u.s, forces)["a"].value
    propagated = osculating(*vectors_at(orbit, times, forces)).a
    assert abs(found - propagated).max() < 10
    assert np.diff(found[propagated > 6378]).max(initial=-1) < 0


def test_an_impact_in_the_past_is_like_one_ahead():
    orbit = classical(6640, 0, 51.6, 0, 0, 0)
    lift = partial(host.atmospheric_drag_exponential, **drag().keywords | {"C_D": -2.2})
    times = (impact_time(orbit, [drag()]) - np.array([2, 0.5, 0.1]) * DAY) * u.s
    ahead = studies.mean_elements(orbit, times, [drag()])
    behind = studies.mean_elements(orbit, -times, [lift])
    assert u.allclose(ahead["a"], behind["a"], rtol=0, atol=2 * u.m)


@pytest.mark.parametrize(
    ("name", "radius", "a", "days"),
    [("Moon", 1738.0, 1900, 0.3), ("Mars", 3396.0, 3900, 3.08), ("Venus", 6051.0, 6600, 0.3)],
)
def test_around_other_bodies(name, radius, a, days):
    body = getattr(host, name)
    C, S = [[1, 0, 0], [0, 0, 0], [-3e-4, 0, 3e-5]], np.zeros((3, 3))
    orbit = classical(a, 0.02, 70, 40, 100, 0, body=body)
    forces = [Geopotential(orbit, GravityModel(C, S, body.k, radius))]
    ra, dec, _ = getattr(host, f"{name}Fixed").rot_elements_at_epoch((START + 2 * u.day).tdb)
    pole = u.Quantity([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]).value
    if name == "Moon":  # to its principal axes, by Williams et al. (2008)
        principal = equator_of(MOON, to_instant(START + 2 * u.day))[2]
        assert np.degrees(np.linalg.norm(principal - pole)) * 3600 == pytest.approx(78.56, abs=0.1)
        pole = principal
    node = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
    axes = np.array([node, np.cross(pole, node), pole])
    table = studies.mean_elements(orbit, [2] * u.day, forces)
    assert "ltan" not in table.colnames
    assert u.allclose(table["a"] - table["altitude"], body.R, rtol=1e-12)
    print(name, assert_near(row_of(table), mean_at(orbit, 2 * DAY, forces, days=days, axes=axes)))


def test_a_perigee_that_the_moon_drives_into_the_ground():
    """With no drag, a stays put: its osculating value is 200 km off at each perigee."""
    orbit, forces = classical(40000, 0.836, 30, 0, 90, 179), lunisolar()
    end = impact_time(orbit, forces)
    table = studies.mean_elements(
        orbit, (end - np.array([8, 4, 2, 1, 0.1, 1e-4]) * DAY) * u.s, forces
    )
    assert np.ptp(table["a"]) < 1 * u.km


@pytest.mark.slow
def test_stretches_join_up_and_a_users_force_keeps_its_clock(monkeypatch):
    def push(t0, state, k):
        return 1e-8 * (20 * DAY < t0 < 30 * DAY) * state[3:] / np.linalg.norm(state[3:])

    orbit, days = classical(*ORBITS["GPS"]), [40, -20, 15, 0, 25, 40, -9, 35]
    forces = [push, RadiationPressure(START, area_over_mass=1e-3 * AREA)]
    whole = studies.mean_elements(orbit, days * u.day, forces)
    monkeypatch.setattr(coast, "_SAMPLES", 100)
    cut = studies.mean_elements(orbit, days * u.day, forces)
    assert u.allclose(cut["a"], whole["a"], rtol=0, atol=0.1 * u.m)
    assert u.allclose(cut["arglat"], whole["arglat"], rtol=0, atol=1e-4 * u.deg)
    # A steady push along the track takes as much off the circular speed.
    speeds = np.sqrt(K / 26560) - 1e-8 * DAY * np.clip(np.subtract(days, 20), 0, 10)
    np.testing.assert_allclose(cut["a"].value, K / speeds**2, atol=0.005)


def test_an_orbit_that_outgrows_its_first_window():
    def push(t0, state, k):
        return 2e-7 * state[3:] / np.linalg.norm(state[3:])

    table = studies.mean_elements(classical(42164, 0, 10, 0, 0, 0), [0, 30] * u.day, [push])
    speeds = np.sqrt(K / table["a"].value)
    assert speeds[0] - speeds[1] == pytest.approx(2e-7 * 30 * DAY, rel=1e-3)


def test_memory_stays_flat():
    orbit, peaks = classical(*ORBITS["polar"]), []
    for years in 0.01, 1.5, 6:
        tracemalloc.start()
        studies.mean_elements(orbit, years * u.yr, [])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.host
def test_the_table(orbit):
    dates = (orbit.epoch + [2, -1, 2] * u.day).tai
    table = studies.mean_elements(orbit, dates)
    assert " ".join(table.colnames) == "time epoch a ecc inc raan argp arglat ltan altitude"
    assert u.allclose(table["a"] - table["altitude"], 6378.1366 * u.km, rtol=1e-12)
    assert [table[name].unit for name in ("a", "ecc", "inc", "ltan")] == [u.km, u.one, u.deg, u.h]
    assert (table["epoch"] == dates).all()
    assert u.allclose(table["time"], [2, -1, 2] * u.day)
    assert table["a"][0] == table["a"][2]
    assert [len(studies.mean_elements(orbit, one, [])) for one in (0 * u.s, orbit.epoch)] == [1, 1]
    span = studies.mean_elements(orbit, -300 * u.day, [])
    assert u.allclose(span["time"], -np.arange(301) * u.day)


def test_progress(orbit, capsys):
    studies.mean_elements(orbit, 1 * u.day)
    assert capsys.readouterr().err == ""
    studies.mean_elements(orbit, 1 * u.day, progress=True)
    assert "100.00%" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(Exception, "add_note"), reason="notes came with Python 3.11")
def test_a_force_that_fails_before_the_epoch_is_told_why_it_was_called(orbit):
    def tabulated(t0, state, k):
        return np.zeros(3) * math.sqrt(t0)

    with pytest.raises(ValueError, match=r"needed from t0 = -2\.\d to 6\.\d days"):
        studies.mean_elements(orbit, 1 * u.day, [tabulated])


def test_refusals():
    def escape(t0, state, k):
        return 3e-6 * (t0 > 0) * state[3:] / np.linalg.norm(state[3:])

    with pytest.raises(ValueError, match="orbit is open, or"):
        studies.mean_elements(classical(-9000, 1.8, 30, 0, 0, 0), 1 * u.day)
    with pytest.raises(ValueError, match="so nearly open"):
        studies.mean_elements(classical(7e7, 0.9999, 30, 0, 0, 0), 1 * u.day)
    with pytest.raises(ValueError, match="orbit is open"):
        studies.mean_elements(classical(*ORBITS["GPS"]), [30] * u.day, [escape])
    with pytest.raises(ImpactError, match="completes no revolution"):
        studies.mean_elements(orbit_from(np.array([7000.0, 0, 0, 0, 5, 1])), 0 * u.s)
    with pytest.raises(TypeError, match="duration with a unit"):
        studies.mean_elements(classical(*ORBITS["GPS"]), 10)
    with pytest.raises(ValueError, match="outside the years"):
        studies.mean_elements(classical(*ORBITS["GPS"]), [0, 2000] * u.yr)
    comet = host.Earth._replace(name="Comet", k=1 * u.km**3 / u.s**2)
    with pytest.raises(ValueError, match="Comet, whose equator and rotation are not known"):
        studies.mean_elements(classical(9000, 0, 0, 0, 0, 0, body=comet), 1 * u.day, [])
