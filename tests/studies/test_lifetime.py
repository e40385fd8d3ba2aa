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
    GravityWarning,
    ImpactError,
    RadiationPressure,
    Relativity,
    ThirdBody,
    host,
    plotting,
    propagate,
    space_weather,
    studies,
)

pytestmark = pytest.mark.host

M2_KG, M_S = u.m**2 / u.kg, u.m / u.s


def satellite(date, height, ecc, inc, area, argp=0, node=0, others=False, **air):
    a, angles = (6378 + height) / (1 - ecc) * u.km, [inc, node, argp, 0] * u.deg
    orbit = host.Orbit.from_classical(
        host.Earth, a, ecc * u.one, *angles, epoch=Time(date, scale="tt")
    )
    air = air or {"weather": space_weather()}
    forces = [Geopotential(orbit, tides=others), Drag(orbit, area_over_mass=area * M2_KG, **air)]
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


def test_against_the_closed_form_of_an_exponential_air():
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

    with pytest.warns(GravityWarning, match=r"lacks the last \S+ days .* returns .nan"):
        table = studies.lifetime(orbit, [*forces, from_the_epoch])
    days = (table.meta["reentry"] - orbit.epoch).jd
    assert days == pytest.approx(days_to_impact(orbit, forces), rel=0.02)


def test_a_long_weak_burn():
    orbit, forces = satellite("2020-01-01", 450, 0, 51.6, 0.05)
    assert_as_propagate(orbit, [*forces, Burn(orbit, 1 * u.day, -150 * M_S, duration=12 * u.day)])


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
