"""Each design is propagated, and judged by the tests' own averages and by published orbits."""

import cmath
import re
from types import SimpleNamespace

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from averages import (
    DAY,
    START,
    ascending_nodes,
    assert_near,
    history,
    itrs,
    local_time,
    lunisolar,
    mean_at,
    row_of,
    signed,
    spread,
)
from common import CM, cowell, distance, drag
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from poliastro_gem10 import (
    Drag,
    Geopotential,
    GravityModel,
    GravityWarning,
    RadiationPressure,
    design,
    egm2008,
    gem10,
    host,
    propagate,
    standard_forces,
    studies,
)
from poliastro_gem10.environment import iers

pytestmark = pytest.mark.usefixtures("astropy_on_finals")
RADIUS = 6378.1366
LATER = Time("2024-10-09T17:23:00")
SLOW = pytest.mark.slow  # for a case that is much like another


def with_drag(degree=None):
    drag = Drag(START, area_over_mass=0.005 * u.m**2 / u.kg)
    return [Geopotential(START, degree=degree), drag]


def from_numbers(a, ecc, inc, raan, argp, arglat, forces=None):
    angles = {"inc": inc, "raan": raan, "argp": argp, "arglat": arglat}
    given = {name: angle * u.deg for name, angle in angles.items()}
    orbit = design.from_mean_elements(START, a=a * u.km, ecc=ecc, **given, forces=forces)
    return orbit, SimpleNamespace(a=a, e=cmath.rect(ecc, np.radians(argp)), **angles)


def metres(degrees):
    return abs(np.radians(signed(degrees))) * RADIUS * 1000


@pytest.mark.parametrize(
    ("elements", "forces"),
    [
        ((7078, 0.001, 98.2, 30, 90, 45), None),
        ((6778, 0, 51.6, 200, 0, 0), with_drag),
        ((7000, 0, 0, 0, 0, 120), None),
        ((7000, 0.02, 180, 0, 40, 100), None),
        ((7500, 0.1, 63.4349, 100, 45, 170), lambda: [Geopotential(START, egm2008(), degree=50)]),
        ((26560, 0.72, 63.4, 50, 270, 270), lunisolar),
        ((24400, 0.728, 7, 120, 178, 180), lunisolar),
        ((26560, 0.005, 55, 250, 30, 60), lunisolar),
    ],
)
def test_from_mean_elements(elements, forces):
    forces = forces and forces()
    orbit, asked = from_numbers(*elements, forces)
    found = mean_at(orbit, 0.0, forces)
    print(assert_near(found, asked))
    found = mean_at(orbit, 0.0, forces, days=1)  # over three, drag bends the angle too much
    node = signed(found.raan - asked.raan) * np.cos(np.radians(asked.inc))
    assert abs(signed(found.arglat + node - asked.arglat)) < 0.005


@settings(max_examples=20)
@given(
    st.floats(6650, 20000),
    st.sampled_from([0, 0.001, 0.1, 0.5, 0.85]),
    st.one_of(st.floats(1, 179), st.sampled_from([0, 90, 180])),
    st.lists(st.floats(-360, 360), min_size=3, max_size=3),
)
def test_mean_elements_come_back(perigee, ecc, inc, angles):
    orbit, asked = from_numbers(perigee / (1 - ecc), ecc, inc, *angles, lunisolar())
    assert_near(row_of(studies.mean_elements(orbit, 0 * u.s, lunisolar())), asked, 0.02)


@pytest.mark.parametrize("height", [200, 160, 120])
def test_mean_elements_come_back_shortly_before_a_re_entry(height):
    orbit, asked = from_numbers(RADIUS + height, 0.001, 70, 10, 20, 30, with_drag())
    assert_near(row_of(studies.mean_elements(orbit, 0 * u.s, with_drag())), asked, 0.02)


@pytest.mark.parametrize(
    ("node", "hours"),
    [
        ({"ltan": "09:45"}, 9.75),
        ({"ltan": "6:00:36"}, 6.01),
        ({"ltdn": "10:30"}, 22.5),
        ({"ltan": 18.25 * u.h}, 18.25),
        ({"ltdn": 23 * u.hourangle}, 11),
    ],
)
def test_a_node_by_its_local_time(node, hours):
    orbit = design.from_mean_elements(LATER, altitude=600 * u.km, inc=97 * u.deg, **node)
    found = mean_at(orbit)
    assert found.a == pytest.approx(RADIUS + 600, abs=0.02)
    assert abs(signed(local_time(found.raan, LATER) - hours, 24)) * 3600 < 0.1


@pytest.mark.host
def test_a_design_is_the_hosts_orbit_and_propagates_on_both_routes():
    orbit = design.from_mean_elements(LATER, altitude=500 * u.km, inc=50 * u.deg)
    assert type(orbit) is host.Orbit
    assert (orbit.attractor, orbit.epoch, orbit.epoch.scale) == (host.Earth, LATER, "utc")
    assert distance(cowell(orbit, 2 * u.h, Geopotential(orbit).rhs), propagate(orbit, 2 * u.h)) < CM


@pytest.mark.parametrize(
    ("epoch", "height", "ltan", "arglat"),
    [pytest.param(START, 700, 9.75, 0, marks=SLOW), (LATER, 1100, 0, 130)],
)
def test_sun_synchronous(epoch, height, ltan, arglat):
    orbit = design.sun_synchronous(
        epoch, altitude=height * u.km, ltan=ltan * u.h, arglat=arglat * u.deg
    )
    e, local = history(orbit, 365)
    late, first = abs(signed(local - 3600 * ltan, DAY)).max(), mean_at(orbit)
    print("sun-synchronous", late, spread(e))
    assert late < 10
    assert spread(e) < 3e-5
    assert first.a == pytest.approx(RADIUS + height, abs=0.02)
    assert abs(signed(first.arglat - arglat)) < 0.005


@pytest.mark.parametrize(
    ("height", "inc", "forces"),
    [
        (800, 51.6, None),
        (700, 90, lambda: lunisolar(degree=8)),
        (1000, 62.5, None),
        pytest.param(1336, 66, None, marks=SLOW),
        (1500, 150, lambda: [Geopotential(START, egm2008(), degree=20)]),
        (20182, 55, None),  # in resonance
    ],
)
def test_frozen(height, inc, forces):
    forces = forces and forces()
    asked = {"altitude": height * u.km, "inc": inc * u.deg, "raan": 70 * u.deg}
    orbit = design.frozen(START, **asked, forces=forces)
    e, first = history(orbit, 200, forces, every=2)[0], mean_at(orbit, 0.0, forces)
    print("frozen", spread(e))
    assert spread(e) < 3e-5
    assert_near(first, SimpleNamespace(a=RADIUS + height, e=first.e, inc=inc, raan=70))


@pytest.mark.parametrize("inc", [pytest.param(0, marks=SLOW), 180])
def test_frozen_on_the_equator_is_round(inc):
    orbit = design.frozen(START, altitude=2000 * u.km, inc=inc * u.deg)
    assert max(abs(mean_at(orbit, days * DAY).e) for days in (0, 70, 200)) < 1e-6


def test_frozen_in_j2_and_j3_is_the_closed_form():
    """e = -J3 R sin(i) / (2 J2 a), at a perigee of 90°; with no odd term it is 0."""
    model, a = gem10(), RADIUS + 800
    ratio = model.C[3, 0] / model.C[2, 0] * np.sqrt(7 / 5)
    closed = -0.5j * ratio * model.radius.value / a * np.sin(np.radians(98))
    for terms, expected in ([(2, 0), (3, 0)], closed), ([(2, 0)], 0), ([], 0):
        forces = [Geopotential(START, model.only(*terms))] if terms else []
        orbit = design.frozen(START, altitude=800 * u.km, inc=98 * u.deg, forces=forces)
        assert abs(mean_at(orbit, 0.0, forces).e - expected) < 3e-6


def test_sun_synchronous_in_a_field_far_from_the_first_guess():
    """With twice the flattening, cos(inc) must be half as much."""
    j2, model = gem10().truncated(2, 0), gem10()
    cosines = []
    for field in j2, GravityModel(j2.C * [[1], [1], [2]], j2.S, model.gm, model.radius):
        forces = [Geopotential(START, field)]
        orbit = design.sun_synchronous(START, altitude=900 * u.km, ltan="12:00", forces=forces)
        assert abs(history(orbit, 365, forces, every=30)[1] - 43200).max() < 10
        cosines.append(np.cos(np.radians(mean_at(orbit, 0.0, forces).inc)))
    assert cosines[0] / cosines[1] == pytest.approx(2, rel=0.003)


# The mean a, inclination and eccentricity of independent prototypes in GEM10. The missions publish
# 98.18°, 98.2°, and for Jason 7714.4278 km and 0.000095.
@pytest.mark.parametrize(
    ("orbits", "days", "given", "a", "inc", "ecc"),
    [
        pytest.param(175, 12, {"ltan": "18:00"}, 7070.982, 98.1824, 0.0011875, marks=SLOW),
        pytest.param(
            233,
            16,
            {"ltdn": "10:11", "longitude": -64.6 * u.deg},
            7077.739,
            98.2099,
            0.0011852,
            marks=SLOW,
        ),
        (143, 10, {"ltdn": "10:30", "longitude": 180 * u.deg}, 7164.274, 98.568, 0.001156),
        (127, 10, {"inc": 66.039 * u.deg, "longitude": 99.92 * u.deg}, 7714.4278, 66.039, 0.000095),
    ],
    ids=["Sentinel-1", "Landsat", "Sentinel-2", "Jason"],
)
def test_published_repeat_tracks(orbits, days, given, a, inc, ecc):
    orbit = design.repeat_track(START, orbits=orbits, days=days, **given)
    first = mean_at(orbit)
    print("track", first)
    assert first.a == pytest.approx(a, abs=0.1)
    assert first.inc == pytest.approx(inc, abs=0.003)
    assert abs(first.e - 1j * ecc) < 1.5e-5
    assert_repeats(orbit, orbits, days, given)
    e, local = history(orbit, 200 if "inc" in given else 365)
    assert spread(e) < 3e-5
    if "inc" not in given:
        hours, minutes = map(int, given.get("ltan", given.get("ltdn")).split(":"))
        asked = 3600 * (hours + 12 * ("ltdn" in given)) + 60 * minutes
        assert abs(signed(local - asked, DAY)).max() < 10


def assert_repeats(orbit, orbits, days, given, forces=None):
    period = orbit.period.to_value(u.s)
    times, longitudes = ascending_nodes(orbit, (1.01 * orbits + 2) * period / DAY, forces)
    longitudes, times = longitudes[times > -0.01], times[times > -0.01]
    print("closes to", metres(longitudes[orbits] - longitudes[0]))
    assert metres(longitudes[orbits] - longitudes[0]) < 30
    if "longitude" in given:
        off = abs(signed(longitudes[: orbits + 1] - given["longitude"].value)).min()
        print("node", off)
        assert off < 0.001
    if "longitude" in given and given.keys() & {"ltan", "ltdn"}:
        assert min(times[0], period - times[0]) < 0.51 * period / days
    else:
        assert abs(times[0]) < 0.01


@pytest.mark.filterwarnings("ignore:This is about the steadiest")
@pytest.mark.parametrize(
    ("orbits", "days", "given", "forces"),
    [
        pytest.param(14, 1, {"ltan": "13:30", "longitude": 7 * u.deg}, None, marks=SLOW),
        (14, 1, {"ltan": "13:30", "longitude": 69 * u.deg}, None),  # just east of the first node
        (
            29,
            2,
            {"inc": 28.5 * u.deg, "ltan": "03:00", "longitude": 300 * u.deg},
            lambda: lunisolar(8),
        ),
        pytest.param(
            46,
            3,
            {"inc": 51.6 * u.deg, "ltdn": "12:00", "longitude": -20 * u.deg},
            with_drag,
            marks=SLOW,
        ),
        (27, 2, {"inc": 150 * u.deg}, lambda: [drag(), Geopotential(START, degree=4)]),
        (2, 1, {"inc": 55 * u.deg, "longitude": -30 * u.deg}, lunisolar),
        (1, 1, {"inc": 55 * u.deg, "longitude": 118 * u.deg}, None),
        (13, 1, {"inc": 40 * u.deg}, list),
    ],
)
def test_other_repeat_tracks(orbits, days, given, forces):
    forces = forces and forces()
    orbit = design.repeat_track(LATER, orbits=orbits, days=days, **given, forces=forces)
    assert_repeats(orbit, orbits, days, given, forces)


@pytest.mark.parametrize(
    ("orbits", "days", "given", "longitude", "latitude", "forces"),
    [
        pytest.param(175, 12, {"ltan": "18:00"}, 11.6, 48.1, None, marks=SLOW),
        (29, 2, {"inc": 51.6 * u.deg}, -70.7, -33.4, lambda: lunisolar(4)),
        (29, 2, {"inc": 51.6 * u.deg, "ltan": "03:00"}, 0, 51.7, lambda: lunisolar(4)),
        (13, 1, {"ltdn": "10:30"}, 166.7, -77.8, lambda: [Geopotential(LATER, degree=4)]),
        (12, 1, {"inc": 90 * u.deg, "ltan": "06:00"}, 100, 89.9, lambda: lunisolar(4)),
        (12, 1, {"inc": 150 * u.deg, "ltan": "06:00"}, 100, -0.01, lambda: lunisolar(4)),
        (2, 1, {"inc": 55 * u.deg}, -30, 40, lunisolar),
        pytest.param(46, 3, {"inc": 70 * u.deg, "ltan": "12:00"}, 25, 60, with_drag, marks=SLOW),
    ],
)
@pytest.mark.filterwarnings("ignore:This is about the steadiest")
def test_a_track_passes_over_a_place(orbits, days, given, longitude, latitude, forces):
    forces = forces and forces()
    place = {"longitude": longitude * u.deg, "latitude": latitude * u.deg}
    orbit = design.repeat_track(LATER, orbits=orbits, days=days, **given, **place, forces=forces)
    wanted = u.Quantity(EarthLocation(longitude, latitude).geocentric).to_value(u.m)

    def offsets(times):
        track = itrs(orbit, times, forces).earth_location.geodetic
        return u.Quantity(EarthLocation(track.lon, track.lat).geocentric).to_value(u.m).T - wanted

    times = np.linspace(0, days * DAY, 60 * orbits)
    coarse, fine = CubicSpline(times, offsets(times)), np.arange(0, days * DAY, 0.5)
    fine = np.ravel(
        fine[np.linalg.norm(coarse(fine), axis=1) < 3000, None] + np.arange(-1, 1, 0.002)
    )
    nearest = fine[np.linalg.norm(coarse(fine), axis=1).argmin()]
    first, second = offsets(nearest + np.array([0, 0.1]))
    miss = np.linalg.norm(np.cross(first, second)) / np.linalg.norm(second - first)
    print("passes within", miss)
    assert np.linalg.norm(first) < 100
    assert miss < 10
    assert second[2] > first[2] or latitude > 89  # northward


def station_errors(orbit, longitude, forces=None):
    place = itrs(orbit, np.linspace(0, 2 * DAY, 131), forces).earth_location
    return abs(signed(place.lon.deg - longitude)).max(), abs(place.lat.deg).max()


@pytest.mark.parametrize(
    ("epoch", "longitude"),
    [(START, 19.2), (LATER, 120), (LATER, -180), (Time("1990-01-01", scale="tdb"), 285)],
)
def test_geostationary(epoch, longitude):
    east, north = station_errors(
        design.geostationary(epoch, longitude=longitude * u.deg), longitude
    )
    print("geostationary", east, north)
    assert east < 0.005
    assert north < 0.001


def test_geostationary_under_the_sun_and_the_moon_is_steadier_and_silent():
    orbit = design.geostationary(START, longitude=19.2 * u.deg, forces=lunisolar())
    found = station_errors(orbit, 19.2, lunisolar())
    blind = design.geostationary(START, longitude=19.2 * u.deg)
    assert (np.multiply(found, 2) < station_errors(blind, 19.2, lunisolar())).all()


def test_a_geostationary_sail_says_how_near_it_stays():
    forces = [*lunisolar(), RadiationPressure(START, area_over_mass=10 * u.m**2 / u.kg)]
    with pytest.warns(GravityWarning, match="steadiest orbit") as caught:
        orbit = design.geostationary(START, longitude=19.2 * u.deg, forces=forces)
    said = [float(one) for one in re.findall(r"([\d.]+)°", str(caught[0].message))]
    np.testing.assert_allclose(station_errors(orbit, 19.2, forces), said, rtol=0.01, atol=1e-4)


@pytest.mark.parametrize("days", [90, 365, pytest.param(900, marks=SLOW)])
def test_the_suns_pull_is_spread_over_the_duration(days):
    """The error is a parabola, of which the best line through its start leaves 3 - 2√2."""
    asked = {"altitude": 800 * u.km, "ltdn": "09:00", "forces": (forces := lunisolar(degree=3))}
    orbit = design.sun_synchronous(
        START, **asked, **{"duration": days * u.day} if days != 365 else {}
    )
    late = history(orbit, days, forces)[1] - 21 * 3600
    print("with the Sun and the Moon", abs(late).max())
    assert late.max() == pytest.approx(-late.min(), rel=0.1, abs=1)
    curvature = np.polyfit(np.linspace(0, 1, len(late)), late, 2)[0]
    least = (3 - 2 * np.sqrt(2)) * abs(curvature)
    assert abs(late).max() == pytest.approx(least, rel=0.25, abs=1)


@SLOW
@pytest.mark.filterwarnings("ignore:There are no Earth orientation", "ignore:Space weather is")
def test_three_years_of_local_time_with_drag():
    epoch = Time("2028-03-15", scale="tt")
    forces = standard_forces(epoch, area_over_mass=0.00875 * u.m**2 / u.kg)
    orbit = design.sun_synchronous(
        epoch, altitude=550 * u.km, ltdn="10:30", duration=3 * u.yr, forces=forces
    )
    late = studies.mean_elements(orbit, 3 * u.yr, forces)["ltan"] - 22.5 * u.h
    print("three years", abs(late).max().to(u.min))
    assert abs(late).max() < 5 * u.min


def test_an_ordinary_resonance_is_silent():
    orbit = design.frozen(START, altitude=550 * u.km, inc=97.6 * u.deg)
    assert 3e-5 < spread(history(orbit, 200, every=1)[0]) < 5e-4


def test_an_unsteady_eccentricity_is_told():
    forces = [
        Geopotential(START, degree=3),
        RadiationPressure(START, area_over_mass=0.07 * u.m**2 / u.kg),
    ]
    with pytest.warns(GravityWarning, match="ranges over") as caught:
        orbit = design.frozen(START, altitude=2000 * u.km, inc=30 * u.deg, forces=forces)
    said = float(re.search(r"over (\S+) in", str(caught[0].message))[1])
    assert spread(history(orbit, 200, forces, every=1)[0]) == pytest.approx(said, rel=0.1)


def test_a_re_entry_is_told():
    with pytest.warns(GravityWarning, match="re-entry after about") as caught:
        orbit = design.frozen(START, altitude=300 * u.km, inc=45 * u.deg, forces=with_drag(4))
    said = float(re.search(r"about (\d+) days", str(caught[0].message))[1])
    ground = host.LithobrakeEvent(6378.0)
    end = propagate(orbit, 1 * u.yr, with_drag(4), events=[ground])
    assert (end.epoch - START).to_value(u.day) == pytest.approx(said, rel=0.1)


def test_trials_past_the_earth_orientation_data_are_silent():
    epoch = Time(iers.end_of_table() - 30, format="mjd", scale="tt")
    forces = [Geopotential(epoch, degree=4)]
    orbit = design.sun_synchronous(epoch, altitude=1000 * u.km, ltan="12:00", forces=forces)
    with pytest.warns(GravityWarning, match="no Earth orientation data"):  # the user's own is not
        propagate(orbit, 40 * u.day, forces)
    with pytest.warns(GravityWarning, match="no Earth orientation data") as caught:
        design.geostationary(epoch + 100 * u.day, longitude=0 * u.deg)
    assert len(caught) == 1


def test_progress(capsys):
    design.frozen(START, altitude=5000 * u.km, inc=30 * u.deg)
    assert capsys.readouterr().err == ""
    design.frozen(START, altitude=5000 * u.km, inc=30 * u.deg, progress=True)
    assert "100.00%" in capsys.readouterr().err
