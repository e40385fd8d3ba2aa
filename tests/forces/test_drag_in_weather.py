import io
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, POINT_MASS, K, distance, orbit_from, random_points, state_of
from oracles import miss
from weather_files import as_csv

from poliastro_gem10 import (
    Drag,
    GravityWarning,
    ImpactError,
    fit_orbit,
    propagate,
    propagate_many,
    space_weather,
    transition_matrix,
)
from poliastro_gem10.environment.atmosphere import patterns

AREA = 0.01 * u.m**2 / u.kg
WEATHER = space_weather()
LOW = np.array([6750.0, 0, 0, 0, 4.77, 6.03])
STORM = Time("2024-05-10T06:00:00")


def in_weather(epoch, weather=WEATHER, **options):
    return Drag(epoch, area_over_mass=AREA, weather=weather, **options)


def steady_on(date):
    row = WEATHER.at(date)[0]
    return Drag(date, area_over_mass=AREA, **{name: row[name] for name in ("f107", "f107a", "ap")})


def worst_at_noon(day, count, highest=7400):
    noon = Time(day, scale="tai") + 12 * u.h
    states = np.c_[random_points(count, int(noon.mjd), 6510, highest), np.full((count, 3), 4.4)]
    ours, steady = in_weather(noon - 3 * u.day), steady_on(noon)
    return max(abs(ours(259200.0, x, K)[0] / steady(0.0, x, K)[0] - 1) for x in states)


# The greatest storm and two more, a lesser one, a flare, the most and the least flux, a leap day.
@pytest.mark.parametrize(
    "day",
    [
        *("1960-11-13", "2003-10-29", "2024-05-11", "2015-03-17"),
        *("2003-11-05", "1957-12-24", "2008-12-31", "2020-02-29"),
    ],
)
def test_at_noon_it_is_the_steady_drag_of_that_day(day):
    assert worst_at_noon(day, 150, 6900) < 0.03


@pytest.mark.slow
def test_at_noon_on_random_days_and_far_out():
    days = (
        Time("1958-01-01", scale="tai") + np.random.default_rng(0).integers(24800, size=40) * u.day
    )
    worst = max(worst_at_noon(day.isot, 1000, highest) for day in days for highest in (7400, 42000))
    print(f"against the steady Drag: {worst:.2%} at most")
    assert worst < 0.03


def test_the_density_does_not_jump_at_midnight_or_at_noon():
    force = in_weather(Time("2024-05-11", scale="tai"))
    for t in 0.0, 43200.0:
        np.testing.assert_allclose(force(t - 1e-3, LOW, K), force(t + 1e-3, LOW, K), rtol=1e-5)


def test_a_stormy_week_decays_as_with_a_steady_drag_for_each_day():
    def size(orbit):
        return orbit.a.to_value(u.km)

    first = leg = orbit_from(LOW, Time("2024-05-08"))
    for _ in range(7):
        leg = propagate(leg, 1 * u.day, [POINT_MASS, steady_on(leg.epoch + 12 * u.h)])
    end = propagate(first, 7 * u.day, [POINT_MASS, in_weather(first)])
    assert size(first) - size(end) == pytest.approx(size(first) - size(leg), rel=0.015)


# The km that satkit 0.24.1 loses with no other force. They move by 1e-5 km with its tolerance.
@pytest.mark.parametrize(
    ("date", "radius", "expected"),
    [("2019-01-01", 6778, 1.9202), ("2024-05-01", 6878, 3.8425), ("2001-09-20", 6778, 33.3633)],
)
def test_a_months_decay_against_satkit(date, radius, expected):
    orbit = orbit_from(
        np.r_[radius, 0, 0, np.sqrt(K / radius) * np.array([0, 0.6, 0.8])], Time(date)
    )
    found = radius - propagate(orbit, 30 * u.day, [POINT_MASS, in_weather(orbit)]).a.to_value(u.km)
    print(f"a month's decay against satkit: {found / expected - 1:+.1%}")
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.host
def test_both_routes_agree_across_midnight():
    orbit = orbit_from(LOW, STORM + 17 * u.h)
    force = in_weather(orbit)
    ours = propagate(orbit, 2 * u.h, [POINT_MASS, force], rtol=1e-12)
    assert miss(ours, force.rhs, orbit, 2 * u.h, 0.1 * CM) < 0.1 * CM


@pytest.mark.host
def test_matrices_fits_ensembles_and_pickles():
    orbit, day = orbit_from(LOW, STORM), 1 * u.day
    forces = [POINT_MASS, in_weather(STORM, cd=2.6)]
    step = np.array([0.01, 0, 0, 0, 0, 0])
    ends = [
        state_of(propagate(orbit_from(LOW + x, STORM), day, forces, rtol=1e-12))
        for x in (step, -step)
    ]
    matrix = transition_matrix(orbit, day, forces)
    assert np.linalg.norm(matrix @ (2 * step) - (ends[0] - ends[1])) < 1e-4 * np.linalg.norm(
        matrix @ step
    )

    dates = STORM + np.arange(0, 600, 10) * u.min
    fit = fit_orbit(
        dates,
        propagate(orbit, dates, forces).rv()[0],
        [POINT_MASS, in_weather(STORM)],
        estimate=["cd"],
    )
    assert (fit.forces[1].cd, fit.forces[1].weather) == (pytest.approx(2.6, rel=1e-5), WEATHER)

    orbits = [orbit_from(LOW + i * step, STORM) for i in range(20)]
    many = propagate_many(orbits, day, pickle.loads(pickle.dumps(forces)))
    assert distance(many[13], propagate(orbits[13], day, forces)) == 0


def test_no_result_depends_on_the_order_or_the_thread():
    times = np.arange(8) * 1e5
    patterns.patterns_for.cache_clear()
    alone = [in_weather(STORM)(t, LOW, K).tolist() for t in times]
    patterns.patterns_for.cache_clear()
    propagate(
        orbit_from(LOW, STORM - 5 * u.day), 10 * u.day, [POINT_MASS, force := in_weather(STORM)]
    )
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda t: force(t, LOW, K).tolist(), times[::-1])) == alone[::-1]


def test_a_descent_in_the_greatest_storm_lands():
    orbit = orbit_from(np.array([6500.0, 0, 0, 0, 0, 7.8]), Time("1960-11-13T11:00", scale="tt"))
    with pytest.raises(ImpactError):
        propagate(orbit, 3 * u.h, [POINT_MASS, in_weather(orbit)])


@pytest.mark.slow
def test_memory_stays_flat_over_decades(monkeypatch):
    monkeypatch.setattr(patterns, "_MOST_DAYS_KEPT", 1000)
    orbit, peaks = orbit_from(np.array([8000.0, 0, 0, 0, 5, 5]), Time("1975-01-01", scale="tt")), []
    for years in 13, 26:
        tracemalloc.start()
        propagate(orbit, years * u.yr, [POINT_MASS, in_weather(orbit)], rtol=1e-7)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 60e6


@pytest.mark.host
def test_a_propagation_past_the_record_is_told_once():
    weather = space_weather(io.StringIO(as_csv()))
    orbit = orbit_from(LOW, Time("2031-01-27", scale="tt"))
    forces = [POINT_MASS, in_weather(orbit, weather)]
    propagate(orbit, 9 * u.day, forces)  # all observed
    words = r'observed only up to 2031-02-05.*space_weather\("SW-All.csv"\)'
    with pytest.warns(GravityWarning, match=words) as told:
        ends = propagate(orbit, [20, 40] * u.day, forces)
    assert len(told) == 1
    assert told[0].filename == __file__
    dates = ends.epochs[0] + np.arange(0, 200, 10) * u.min
    positions = propagate(orbit, dates, forces).rv()[0]
    with pytest.warns(GravityWarning, match=words) as told:
        fit_orbit(dates, positions, [POINT_MASS, in_weather(orbit, weather)], estimate=["cd"])
    assert len(told) == 1


def test_bad_weather_is_refused():
    with pytest.raises(ValueError, match="either weather or f107 and ap, not both"):
        in_weather(STORM, f107=150, ap=15)
    for wrong in space_weather, "SW-All.csv", True:
        with pytest.raises(TypeError, match=r"weather must be what space_weather\(\) returns"):
            in_weather(STORM, wrong)
    with pytest.raises(ValueError, match="record begins on 1957-10-01"):
        in_weather(Time("1950-01-01", scale="tt"))
