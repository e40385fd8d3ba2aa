import re
import warnings
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from averages import assert_near, mean_at, row_of
from common import EPOCH, POINT_MASS, K, orbit_from
from matplotlib import pyplot

from poliastro_gem10 import (
    Burn,
    Drag,
    Geopotential,
    GravityModel,
    GravityWarning,
    ImpactError,
    RadiationPressure,
    Relativity,
    ThirdBody,
    host,
    plotting,
    propagate,
    space_weather,
    standard_forces,
    studies,
)

pytestmark = pytest.mark.host

M2_KG, M_S = u.m**2 / u.kg, u.m / u.s


def satellite(date, height, ecc, inc, area, argp=0, node=0, others=False, **weather):
    a, angles = (6378 + height) / (1 - ecc) * u.km, [inc, node, argp, 0] * u.deg
    orbit = host.Orbit.from_classical(
        host.Earth, a, ecc * u.one, *angles, epoch=Time(date, scale="tt")
    )
    weather = weather or {"weather": space_weather()}
    forces = [
        Geopotential(orbit, tides=others),
        Drag(orbit, area_over_mass=area * M2_KG, **weather),
    ]
    if others:
        forces += [ThirdBody(orbit, "sun"), ThirdBody(orbit, "moon")]
        forces += [RadiationPressure(orbit, area_over_mass=area * M2_KG)]
    return orbit, forces


def days_to_impact(orbit, forces, rtol=1e-10):
    with pytest.raises(ImpactError) as impact:
        propagate(orbit, 30 * u.yr, forces, rtol=rtol)
    return (impact.value.epoch - orbit.epoch).jd


def assert_as_propagate(orbit, forces):
    table, expected = studies.lifetime(orbit, forces), days_to_impact(orbit, forces)
    assert days_to_impact(orbit, forces, 1e-9) == pytest.approx(expected, rel=0.002), (
        "not converged"
    )
    found = (table.meta["reentry"] - orbit.epoch).jd
    print(f"{expected:.1f} days, {found / expected - 1:+.2%}")
    assert found == pytest.approx(expected, rel=0.02)
    assert (np.diff(table["time"]) > 0).all()
    assert table["epoch"][-1] < table.meta["reentry"]
    return table


@pytest.mark.parametrize(
    "case",
    [
        partial(satellite, "2008-01-01", 290, 0, 97, 0.02),
        partial(satellite, "2024-05-01", 350, 0, 5, 0.02, f107=180, ap=20),
        partial(satellite, "2015-01-01", 220, 0.03, 63.4, 0.03, argp=270),
        partial(satellite, "2012-01-01", 150, 0, 70, 0.005),
    ],
    ids=["polar", "steady", "critical", "hours"],
)
def test_against_propagate(case):
    table = assert_as_propagate(*case())
    assert table["perigee"][-1] < 160 * u.km


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        ("2023-01-01", 400, 0, 51.6, 0.01, 0, 0, True),
        ("2008-09-01", 255, 0.02, 90, 0.008, 238, 66),
        ("2012-01-01", 565, 0, 97.6, 0.1),
        ("2021-01-01", 720, 0, 98, 1, 0, 0, True),
        ("2001-01-01", 220, 0.1, 35, 0.02, 40, 0, True),
        ("2015-09-01", 170, 0.28, 73, 0.013, 251, 40, True),
        ("2012-02-01", 180, 0.73, 7, 0.08, 178, 100, True),
    ],
)
def test_against_propagate_for_months(case):
    assert_as_propagate(*satellite(*case))


@pytest.mark.slow
def test_a_long_lived_eccentric_orbit_keeps_its_place_in_the_resonances():
    orbit, forces = satellite("1993-01-01", 250, 0.12, 102, 0.008, argp=40, node=200)
    forces += [ThirdBody(orbit, name) for name in ("sun", "moon")]
    found = studies.lifetime(orbit, forces, limit=1210 * u.day)[-1]
    expected = studies.mean_elements(orbit, [1210] * u.day, forces)[0]
    assert abs(found["a"] - expected["a"]) < 50 * u.m


def test_against_the_closed_form_of_an_exponential_atmosphere():
    height, scale, density, size = 6378.1366 + 300, 30.0, 2e-2, 2.2 * 1e-8
    drag = partial(
        host.atmospheric_drag_exponential, R=height, C_D=2.2, A_over_m=1e-8, H0=scale, rho0=density
    )
    orbit = orbit_from(np.array([height, 0, 0, 0, np.sqrt(K / height), 0]))
    table = studies.lifetime(orbit, [drag])
    # da/dt = -ρ cd (A/m) √(k a), where the mean a over the life is one scale height down.
    expected = scale / (density * size * np.sqrt(K * (height - scale)))
    assert (table.meta["reentry"] - EPOCH).sec == pytest.approx(expected, rel=0.005)
    left = 1 - table["time"][:-4].value / expected
    np.testing.assert_allclose(table["perigee"][:-4].value, 300 + scale * np.log(left), atol=0.5)


def test_the_long_steps_do_not_themselves_lower_a_polar_orbit():
    orbit, forces = satellite("2010-01-01", 330, 0.02, 90, 1e-9, argp=50)
    forces[0] = Geopotential(orbit, order=0)
    a = studies.lifetime(orbit, forces, limit=100 * u.day)["a"]
    assert np.ptp(a) < 20 * u.m  # what is left is the perigee's turn in the zonal field


@pytest.mark.usefixtures("astropy_on_finals")
def test_a_limit_and_the_columns():
    orbit, forces = satellite("2020-01-01", 500, 0.01, 51.6, 0.01)
    table = studies.lifetime(orbit, forces, limit=orbit.epoch + 160.5 * u.day)
    assert table.meta["reentry"] is None
    assert " ".join(table.colnames[7:]) == "arglat ltan perigee apogee altitude"
    assert u.allclose(table["altitude"], (table["perigee"] + table["apogee"]) / 2)
    assert table["time"][[0, 1, -1]].to_value(u.day).tolist() == [0, 1, 160.5]
    mean = mean_at(orbit, 5 * 86400.0, forces)
    expected = mean.a * (1 + np.array([-1, 1]) * abs(mean.e)) - 6378.1366
    np.testing.assert_allclose(
        [table[x][5].value for x in ("perigee", "apogee")], expected, atol=0.3
    )


def test_a_disposal_burn():
    orbit, forces = satellite("2020-01-01", 500, 0, 51.6, 0.05)
    table = assert_as_propagate(orbit, [*forces, Burn(orbit, 3.5 * u.day, -90 * M_S)])
    assert np.ptp(table["perigee"][:4]) < 5 * u.km  # a step, not a slope
    assert table["perigee"][4] < 200 * u.km
    at_once = assert_as_propagate(orbit, [*forces, Burn(orbit, 3.5 * u.day, -300 * M_S)])
    assert at_once["time"][-1] < 3.6 * u.day


@pytest.mark.parametrize("seconds", [0, 900])
@pytest.mark.usefixtures("astropy_on_finals")
def test_mean_elements_step_at_a_burn(orbit, seconds):
    field = Geopotential(orbit, degree=4)
    forces = [
        field,
        *(Burn(orbit, t * u.h, [3, 20, 30] * M_S, duration=seconds * u.s) for t in (-2, 0, 5)),
    ]
    when = [-3, -1, 0, 0.1, 4.9, 6] * u.h
    table = studies.mean_elements(orbit, when, forces)
    for i, t in enumerate(when):
        assert_near(row_of(table, i), mean_at(propagate(orbit, t, forces), 0.0, [field], step=40))


def test_rows_that_cannot_be_found_are_warned_of():
    orbit, forces = satellite("2020-01-01", 260, 0, 51.6, 0.02)

    def from_the_epoch(t0, state, k):  # the first averages reach back before it
        return np.full(3, np.nan if t0 < 0 else 0.0)

    with pytest.warns(GravityWarning, match=r"lacks 3 days .* on day 0, .* returns .nan"):
        table = studies.lifetime(orbit, [*forces, from_the_epoch])
    assert table["time"][:2].to_value(u.day).tolist() == [3, 4]
    days = (table.meta["reentry"] - orbit.epoch).jd
    assert days == pytest.approx(days_to_impact(orbit, forces), rel=0.02)


def test_a_long_weak_burn():
    orbit, forces = satellite("2020-01-01", 450, 0, 51.6, 0.05)
    assert_as_propagate(orbit, [*forces, Burn(orbit, 1 * u.day, -150 * M_S, duration=12 * u.day)])


def test_two_impulses_near_the_end_of_a_life():
    orbit, forces = satellite("2012-01-01", 330, 0.002, 42, 0.02, node=228)
    late = (days_to_impact(orbit, forces) - 0.15) * u.day
    burns = [Burn(orbit, late + minutes * u.min, 60 * M_S) for minutes in (0, 46)]
    assert assert_as_propagate(orbit, [*forces, *burns])["time"][-1] > late + 10 * u.day


@pytest.mark.parametrize(
    ("height", "start", "dv", "days"),
    [(200, 0, 90, 5), (250, -5, 700, 5.5), (250, -5, -200, 4.9), (250, 400, 10, 2)],
    ids=["against the drag", "begun", "ended", "too late"],
)
def test_long_burns(height, start, dv, days):
    orbit, forces = satellite("2024-03-20 12:00", height, 0, 51.6, 0.01)
    burn = Burn(orbit, start * u.day, dv * M_S, duration=days * u.day)
    table = assert_as_propagate(orbit, [*forces, burn])
    assert table["time"][:4].to_value(u.day).tolist() == [0, 1, 2, 3]
    if start:
        assert (
            abs(table["a"][0] - studies.mean_elements(orbit, [0] * u.s, forces)["a"][0])
            < 0.2 * u.km
        )


def test_a_limit_within_a_burn_that_has_begun():
    orbit, forces = satellite("2024-03-20", 400, 0, 51.6, 0.01)
    burn = Burn(orbit, -1 * u.day, 50 * M_S, duration=5 * u.day)
    table = studies.lifetime(orbit, [*forces, burn], limit=2 * u.day)
    assert (len(table), table.meta["reentry"]) == (9, None)
    # A push along a round orbit raises a by 2 a Δv / v.
    assert np.ptp(table["a"]).value == pytest.approx(2 * 6790 * 20 / 7660, rel=0.05)


def test_a_users_thrust_against_the_drag():
    orbit, forces = satellite("2024-03-20 12:00", 200, 0, 51.6, 0.01)

    def thrust(t0, state, k):
        return 2.1e-7 * state[3:] / np.linalg.norm(state[3:]) * (0 <= t0 < 5 * 86400)

    assert assert_as_propagate(orbit, [*forces, thrust])["time"][-1] > 3 * u.day


def test_a_perigee_that_is_underground_between_two_burns():
    orbit, forces = satellite("2024-03-20 12:00", 350, 0, 51.6, 0.01)
    down, up = Burn(orbit, 1439 * u.min, -1000 * M_S), Burn(orbit, 86401 * u.s, 1000 * M_S)
    days = assert_as_propagate(orbit, [*forces, down, up])["time"].to_value(u.day)
    assert {0, *range(2, int(days[-1]) + 1)} <= set(days)


@pytest.mark.parametrize(("start", "seconds"), [(150, 0), (-20, 300)])
def test_an_insertion_from_a_perigee_underground(start, seconds):
    orbit, forces = satellite("2024-03-20 12:00", -200, 0.04, 51.6, 0.01)
    orbit = orbit.propagate_to_anomaly(170 * u.deg)
    burn = Burn(orbit, start * u.s, 155 * M_S, duration=seconds * u.s)
    days = assert_as_propagate(orbit, [*forces, burn])["time"].to_value(u.day)
    assert set(range(1, int(days[-1]) + 1)) <= set(days)
    assert len(days) > 8


def test_open_orbits():
    orbit = orbit_from(np.array([6700.0, 0, 0, 0, 11.2, 1]))
    forces = [Geopotential(orbit), Drag(orbit, area_over_mass=0.01 * M2_KG, f107=150)]
    with pytest.raises(ValueError, match="the orbit is open"):
        studies.lifetime(orbit, forces)
    capture = Burn(orbit, 1 * u.s, -3560 * M_S)
    assert_as_propagate(orbit, [*forces, capture])
    with pytest.warns(GravityWarning, match="on day 3, .* the orbit is open"):
        table = studies.lifetime(orbit, [*forces, capture, Burn(orbit, 2.5 * u.day, 5000 * M_S)])
    assert (table["time"].to_value(u.day).tolist(), table.meta["reentry"]) == ([1, 2], None)


def test_a_sun_synchronous_orbit_with_tides_keeps_its_local_time():
    # It sinks through the resonance of 15 revolutions a day.
    orbit, _ = satellite("2023-03-15", 573, 0.001, 97.65, 0.02, node=20)
    forces = standard_forces(orbit, area_over_mass=0.02 * M2_KG)
    found = studies.lifetime(orbit, forces, limit=0.5 * u.yr)[-1]
    expected = studies.mean_elements(orbit, [0.5] * u.yr, forces)[0]
    assert abs(found["ltan"] - expected["ltan"]) < 2 * u.min * (0.5 / 5) ** 2
    assert abs(found["inc"] - expected["inc"]) < 1e-4 * u.deg


def test_the_coarse_field_keeps_its_tides():
    orbit, (_, drag) = satellite("2019-03-15", 700, 0.001, 51.6, 0.001)
    lists = [[Geopotential(orbit, degree=4, tides=tides), drag] for tides in (True, False)]
    found = [studies.lifetime(orbit, one, limit=60 * u.day)["raan"][-1] for one in lists]
    expected = [studies.mean_elements(orbit, [60] * u.day, one)["raan"][0] for one in lists]
    assert u.isclose(found[0] - found[1], expected[0] - expected[1], rtol=0.02)


def test_a_lunar_orbit_lives_until_it_hits_the_surface():
    orbit = host.Orbit.from_classical(
        host.Moon, 1840 * u.km, 0.02 * u.one, *[60, 0, 0, 0] * u.deg, epoch=EPOCH
    )
    pear = GravityModel([[1], [0], [-9.1e-5], [-1e-4]], [[0]] * 4, 4902.8, 1738.0)
    table = assert_as_propagate(orbit, [Geopotential(orbit, pear), ThirdBody(orbit, "earth")])
    assert "ltan" not in table.colnames
    with pytest.raises(ValueError, match=r"^Drag is for orbits around the Earth, not around the M"):
        Drag(orbit, area_over_mass=0.01 * M2_KG)


def test_the_omitted_sun_and_moon_move_an_eccentric_perigee():
    orbit, forces = satellite("2012-02-01", 140, 0.6, 27, 0.02, argp=178, node=100)
    bodies = [ThirdBody(orbit, name) for name in ("sun", "moon")]
    with pytest.warns(GravityWarning, match="the Sun and the Moon, .* lowest point") as told:
        without = studies.lifetime(orbit, forces, limit=20 * u.day)
    shift = (
        studies.lifetime(orbit, forces + bodies, limit=20 * u.day)["perigee"] - without["perigee"]
    )
    stated = re.search(r"up to (\S+) km", str(told[0].message))[1]
    assert float(stated) == pytest.approx(np.abs(shift.value).max(), rel=0.25)
    with pytest.warns(GravityWarning, match=r'the Moon, .*: add ThirdBody\(orbit, "moon"\),'):
        studies.lifetime(orbit, [*forces, bodies[0]], limit=20 * u.day)

    def own_pull(t0, state, k):
        return sum(body(t0, state, k) for body in bodies)

    studies.lifetime(orbit, [*forces, own_pull], limit=8 * u.day)


@pytest.mark.slow
def test_the_omitted_sun_moves_a_sun_synchronous_node():
    orbit, forces = satellite("2008-03-15", 560, 0, 97.6, 0.005, node=330)
    with pytest.warns(GravityWarning, match="the Sun and the Moon, .* local time") as told:
        without = studies.lifetime(orbit, forces, limit=5 * u.yr)
    bodies = [ThirdBody(orbit, name) for name in ("sun", "moon")]
    shift = studies.lifetime(orbit, forces + bodies, limit=5 * u.yr)["ltan"] - without["ltan"]
    stated = re.search(r"up to (\S+) hours", str(told[0].message))[1]
    assert float(stated) == pytest.approx(abs(shift[-1].value), rel=0.25)


def test_steady_weather_by_default_is_warned_of():
    orbit, _ = satellite("2020-01-01", 200, 0, 51.6, 0.01)
    with pytest.warns(GravityWarning, match=r"default steady weather.*space_weather\(\)"):
        default = studies.lifetime(orbit, [POINT_MASS, Drag(orbit, area_over_mass=0.01 * M2_KG)])
    meant = studies.lifetime(
        orbit, [POINT_MASS, Drag(orbit, area_over_mass=0.01 * M2_KG, f107=150)]
    )
    assert default.meta["reentry"] == meant.meta["reentry"]


def test_far_dates_bring_no_warning_but_that_of_the_forecast():
    orbit = orbit_from(
        np.array([6620.0, 0, 0, 0, 4.7, 6.18]), Time(70000, format="mjd", scale="utc")
    )
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        drag = Drag(orbit, area_over_mass=0.01 * M2_KG, weather=space_weather())
        table = studies.lifetime(orbit, [POINT_MASS, drag])
        assert table.meta["reentry"].isot.startswith("2050-")
    assert ["forecast" in str(one.message) for one in told] == [True]


def test_forces_with_no_drag_are_refused(orbit):
    def thrust(t0, state, k):
        return -1e-9 * state[3:] / np.linalg.norm(state[3:])

    none = Drag(orbit, area_over_mass=0 * M2_KG)
    for forces in (
        None,
        [],
        [Relativity(orbit), thrust, Burn(orbit, 1 * u.h, -1 * M_S)],
        [POINT_MASS, none],
    ):
        with pytest.raises(ValueError, match=r"no drag.*add Drag"):
            studies.lifetime(orbit, forces)
    own = studies.lifetime(orbit, [lambda t0, state, k: -1e-9 * state[3:]], limit=1 * u.day)
    # An acceleration of -c v shrinks a by 2 c a second.
    assert own["a"].value[-1] / own["a"].value[0] == pytest.approx(np.exp(-2e-9 * 86400), abs=1e-7)


@pytest.mark.parametrize(
    ("limit", "error"), [(25, TypeError), (-1 * u.yr, ValueError), (5000 * u.yr, ValueError)]
)
def test_bad_limits(limit, error):
    with pytest.raises(error, match=r"limit|years 1000 to 3000"):
        studies.lifetime(*satellite("2020-01-01", 400, 0, 50, 0.01), limit=limit)


def test_progress_and_the_plot(capsys):
    orbit, forces = satellite("2022-01-01", 250, 0.01, 50, 0.03)
    table = studies.lifetime(orbit, forces, progress=True)
    assert "100.00%" in capsys.readouterr().err
    ax = plotting.plot_lifetime(table, label="one")
    assert plotting.plot_lifetime(studies.lifetime(orbit, forces, limit=2 * u.day), ax) is ax
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), table["apogee"].value)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == [
        f"one: re-entry on {table.meta['reentry'].isot[:10]}",
        "still up on 2022-01-03",
    ]
    with pytest.raises(ValueError, match=r"studies\.lifetime.*no column 'perigee'"):
        plotting.plot_lifetime(table["time", "epoch"], ax)
    pyplot.close(ax.figure)


def test_a_very_light_body_takes_as_long_to_sink_as_in_propagate():
    orbit, forces = satellite("2022-03-20", 200, 0, 51.6, 1000, f107=150)
    found = (studies.lifetime(orbit, forces).meta["reentry"] - orbit.epoch).jd
    assert found == pytest.approx(days_to_impact(orbit, forces, 1e-8), rel=0.005)
