"""Each plan is propagated, and judged by the tests' own averages and by the forces' integrals."""

import pickle
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from averages import DAY, START, itrs, lunisolar, osculating, signed, true_equator, vectors_at
from common import K
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

from poliastro_gem10 import (
    Burn,
    Geopotential,
    GravityWarning,
    ImpactError,
    design,
    host,
    plotting,
    propagate,
    standard_forces,
    studies,
)
from poliastro_gem10.studies.keeping.boxes import InclinationBox, LongitudeBox

pytestmark = pytest.mark.usefixtures("astropy_on_finals")
km, deg, M_S, AREA = u.km, u.deg, u.m / u.s, u.m**2 / u.kg
SIDEREAL_DAY = 86164.09


def with_drag(area=0.01):
    return standard_forces(START, area_over_mass=area * AREA)


def low_orbit(height, forces=None, inc=97.3, ecc=0.00125):
    """By default it is about frozen and sun-synchronous."""
    shape = {"ecc": ecc, "argp": 90 * deg, "inc": inc * deg, "ltdn": "09:30"}
    return design.from_mean_elements(START, altitude=height * km, **shape, forces=forces)


def smoothed(values, count):
    """Averages under a squared Hann window of so many samples."""
    weights = np.hanning(count + 1) ** 2
    return np.convolve(values, weights / weights.sum(), "valid")


def states_along(orbit, days, forces, before):
    """Times and states on the equator of date, 16 a revolution, from some days before the epoch."""
    times = np.arange(-before * DAY, days * DAY, orbit.period.to_value(u.s) / 16)
    nodes = np.linspace(times[0], times[-1], 8)
    axes = true_equator(orbit.epoch + nodes * u.s).reshape(-1, 9)
    axes = np.transpose([np.interp(times, nodes, one) for one in axes.T]).reshape(-1, 3, 3)
    r, v = (np.einsum("nij,nj->ni", axes, one) for one in vectors_at(orbit, times, forces))
    return times, r, v


@pytest.mark.slow
def test_drag_is_made_up_and_the_orbit_stays_frozen_in_its_boxes():
    forces, days = with_drag(), 60
    orbit = low_orbit(450, forces)
    table = studies.station_keeping(
        orbit, days * u.day, forces, altitude=200 * u.m, inclination=0.002 * deg
    )
    times, r, v = states_along(orbit, days, [*forces, *table.meta["burns"]], 1.5)
    found, three_days = osculating(r, v), int(times.searchsorted(1.5 * DAY))
    for window in 16 * 6, 16 * 15:
        altitude = smoothed(found.a[three_days // 2 :], window) - 6378.1366 - 450
        assert 0.1 < abs(altitude).max() < 0.2
    assert 0.001 < abs(np.degrees(smoothed(found.inc, three_days)) - 97.3).max() < 0.002
    assert abs(smoothed(found.e, three_days) - 0.00125j).max() < 1e-4

    times = times[times >= 0]
    states = np.hstack(vectors_at(orbit, times, [*forces, *table.meta["burns"]]))
    drag = [forces[-1](t, one, K) @ one[3:] for t, one in zip(times, states, strict=True)]
    drag = -np.array(drag) / np.linalg.norm(states[:, 3:], axis=1) * days * DAY * 1000
    assert drag[::2].mean() == pytest.approx(drag.mean(), rel=0.003)
    spent = table["dv"][table["box"] == "altitude"].sum().to_value(M_S)
    print("drag's integral", drag.mean(), "spent", spent)
    assert spent == pytest.approx(drag.mean(), rel=0.03)


@pytest.mark.slow
def test_sentinel_3a():
    """Its operators' log has 6.15 m/s a year across the track, from 2017 to 2021."""
    epoch = Time("2017-01-01", scale="tt")
    orbit = design.repeat_track(epoch, orbits=385, days=27, ltdn="10:00")
    table = studies.station_keeping(
        orbit, 5 * u.yr, standard_forces(epoch), inclination=0.005 * deg
    )
    print("Sentinel-3A", table.meta["total"] / 5, len(table))
    assert table.meta["total"].to_value(M_S) / 5 == pytest.approx(6.15, rel=0.08)


def longitudes_and_tilts(orbit, days, forces):
    """Daily averages of the longitude, and the day's greatest latitude, in degrees."""
    place = itrs(orbit, np.arange(days * 12) * SIDEREAL_DAY / 12, forces).spherical
    east, north = np.unwrap(place.lon.deg, period=360), place.lat.deg.reshape(-1, 12)
    return east.reshape(-1, 12).mean(axis=1), np.sqrt(2 * (north**2).mean(axis=1))


@pytest.mark.parametrize("longitude", [19.2, pytest.param(-179.99, marks=pytest.mark.slow)])
def test_a_geostationary_slot(longitude):
    forces, days = lunisolar(), 365
    orbit = design.geostationary(START, longitude=longitude * deg, forces=forces)
    table = studies.station_keeping(
        orbit, days * u.day, forces, longitude=0.02 * deg, inclination=0.025 * deg
    )
    east, tilt = longitudes_and_tilts(orbit, days, [*forces, *table.meta["burns"]])
    assert 0.01 < abs(signed(east - east[0])).max() < 0.02
    assert 0.02 < tilt.max() < 0.025

    # East-west, the burns undo the field's steady pull along the track. North-south, they undo the
    # turn of the plane of an orbit that is left alone.
    state = np.concatenate([orbit.r.to_value(km), orbit.v.to_value(km / u.s)])
    speed = np.linalg.norm(state[3:])
    pull = Geopotential(orbit)(0, state, K) @ state[3:] / speed
    turn = np.radians(longitudes_and_tilts(orbit, days, forces)[1][-1])
    for box, expected in ("longitude", abs(pull) * days * DAY), ("inclination", speed * turn):
        spent = table["dv"][table["box"] == box].sum().to_value(M_S)
        print(box, spent, 1000 * expected)
        assert spent == pytest.approx(1000 * expected, rel=0.05)


@pytest.mark.parametrize(
    ("height", "inc", "ecc"), [(420, 0, 0), (420, 179, 0.001), (520, 51.6, 0.015)]
)
def test_other_low_orbits(height, inc, ecc):
    forces = with_drag()
    orbit = low_orbit(height, forces, inc, ecc)
    boxes = {"altitude": 0.3 * km, "inclination": 0.001 * deg if inc else None}
    table = studies.station_keeping(orbit, START + 15 * u.day, forces, **boxes)
    means = studies.mean_elements(
        orbit, np.arange(0, 15, 0.2) * u.day, [*forces, *table.meta["burns"]]
    )
    assert 0.2 * km < abs(means["altitude"] - height * km).max() < 0.3 * km
    assert not inc or abs(means["inc"] - inc * deg).max() < 0.001 * deg
    assert (table["along_track"][table["box"] == "altitude"] > 0).all()


@settings(max_examples=60)
@given(st.floats(-0.2, 0.2), st.floats(0, 3), st.floats(100, 400), st.booleans())
def test_a_plan_holds_any_slow_path_for_no_more_than_its_motion(rate, swing, period, ramp):
    rows = np.arange(600.0)
    motion = rate * rows + swing * np.sin(2 * np.pi * rows / period)
    box, free = (LongitudeBox(1), motion.cumsum() / 20) if ramp else (InclinationBox(1), motion)
    plan = box.plan(np.array([free]), 0, 0, len(rows))
    held = free + sum(
        one.size * (np.maximum(rows - one.row - 0.5, 0) if ramp else rows > one.row) for one in plan
    )
    assert abs(held).max() < 1
    spent, moved = sum(abs(one.size) for one in plan), abs(np.diff(motion)).sum()
    assert spent <= (moved / 20 + 0.5 if ramp else moved + 1)


@pytest.fixture(scope="module")
def short_plan():
    forces = with_drag()
    orbit = low_orbit(400, forces)
    boxes = {"altitude": 0.5 * km, "inclination": 0.0005 * deg}
    return orbit, forces, studies.station_keeping(orbit, 10 * u.day, forces, **boxes)


def test_the_table_describes_its_burns(short_plan):
    _, _, table = short_plan
    burns = table.meta["burns"]
    assert set(table["box"]) == {"altitude", "inclination"}
    assert (np.diff(table["time"]) >= 0).all()
    assert abs((Time([burn.start for burn in burns]) - table["epoch"]).sec).max() < 1e-6
    assert u.allclose([np.linalg.norm(burn.dv) for burn in burns], table["dv"])
    assert u.allclose(np.hypot(table["along_track"], table["cross_track"]), table["dv"])
    assert u.isclose(table.meta["total"], table["dv"].sum())


def test_the_table_is_saved_and_plotted(short_plan, tmp_path):
    orbit, forces, table = short_plan
    table.write(tmp_path / "burns.ecsv")
    back = QTable.read(tmp_path / "burns.ecsv")
    ends = [
        propagate(orbit, 10 * u.day, [*forces, *burns]).r
        for burns in (
            table.meta["burns"],
            pickle.loads(pickle.dumps(table)).meta["burns"],
            [Burn(orbit, **one) for one in back.meta["burns"]],
        )
    ]
    assert u.allclose(ends[0], ends[1:], atol=1 * u.m)
    ax = plotting.plot_station_keeping(back, label="400 km")
    assert sum(line.get_ydata()[-1] for line in ax.lines) == pytest.approx(
        table.meta["total"].value
    )
    assert ax.get_legend().get_texts()[0].get_text().startswith("400 km, altitude: ")
    pyplot.close(ax.figure)
    pytest.importorskip("pandas")
    assert list(table.to_pandas()["box"]) == list(table["box"])


def test_a_box_that_is_never_left_costs_nothing(tmp_path, capsys):
    table = studies.station_keeping(low_orbit(800), 1 * u.h, altitude=1 * km, progress=True)
    assert (len(table), table.meta["total"], table.meta["burns"]) == (0, 0 * M_S, [])
    assert "100.00%" in capsys.readouterr().err
    table.write(tmp_path / "none.ecsv")
    ax = plotting.plot_station_keeping(QTable.read(tmp_path / "none.ecsv"))
    assert np.ptp(ax.lines[0].get_xdata()) == pytest.approx(1 / 24)
    pyplot.close(ax.figure)


def test_it_goes_on_from_a_transfer():
    forces = with_drag()
    orbit = low_orbit(350, forces)
    forces += design.transfer(orbit, altitude=420 * km, forces=forces)
    with pytest.raises(ValueError, match="hold a Burn 0 days from the epoch"):
        studies.station_keeping(orbit, 8 * u.day, forces, altitude=0.3 * km)
    arrived = propagate(orbit, 1 * u.h, forces)
    forces += studies.station_keeping(arrived, 8 * u.day, forces, altitude=0.3 * km).meta["burns"]
    means = studies.mean_elements(orbit, np.arange(0.1, 8, 0.2) * u.day, forces)
    assert 0.2 * km < abs(means["altitude"] - 420 * km).max() < 0.3 * km


def parked(**elements):
    return design.from_mean_elements(START, **{"a": 42166 * km, "inc": 0 * deg} | elements)


@pytest.mark.parametrize(
    ("orbit", "boxes", "cause"),
    [
        (lambda: low_orbit(330), {"altitude": 20 * u.m}, "faster than a manoeuvre"),
        (lambda: parked(a=42200 * km), {"longitude": 0.01 * deg}, "faster than a manoeuvre"),
        (lambda: parked(inc=0.2 * deg), {"inclination": 0.1 * deg}, "starts outside"),
        (parked, {"altitude": 50 * u.m, "longitude": 0.005 * deg}, "moves the altitude"),
    ],
)
def test_a_box_that_cannot_be_held_is_told_one_that_can(orbit, boxes, cause):
    orbit, forces, name = orbit(), with_drag(), next(iter(boxes))
    with pytest.raises(ValueError, match=f"the {name} cannot be held.*{cause}") as caught:
        studies.station_keeping(orbit, 3 * u.day, forces, **boxes)
    enough = u.Quantity(re.search(r"half-width of about (\S+ \w+)", str(caught.value))[1])
    table = studies.station_keeping(orbit, 3 * u.day, forces, **boxes | {name: enough})
    assert table.meta["total"] < 10 * M_S


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"altitude": None}, ValueError, "at least one box"),
        ({"altitude": 1}, TypeError, "needs a unit"),
        ({"altitude": -1 * km}, ValueError, "positive"),
        ({"altitude": 1 * u.m}, ValueError, "from 0.01 to 1000 km"),
        ({"inclination": 98 * deg}, ValueError, "half-width of a box.* to 15 deg"),
        ({"inclination": 1 * km}, ValueError, "convertible"),
        ({"longitude": 0.1 * deg}, ValueError, "for a geostationary orbit"),
        ({"duration": -1 * u.day}, ValueError, "must end after"),
        ({"duration": 1000 * u.yr}, ValueError, "within 100 years"),
        ({"duration": [1, 2] * u.day}, ValueError, "one duration"),
        ({"duration": 365}, TypeError, "with a unit"),
        ({"orbit": START}, TypeError, "must be the host's Orbit"),
    ],
)
def test_refusals(changes, error, message):
    good = {"orbit": low_orbit(700), "duration": 1 * u.day, "altitude": 1 * km}
    with pytest.raises(error, match=message):
        studies.station_keeping(**good | changes)


def test_orbits_that_cannot_be_kept():
    lunar = host.Orbit.from_vectors(host.Moon, [1900, 0, 0] * km, [0, 1.6, 0] * km / u.s, START)
    for orbit, message in (lunar, "around the Earth"), (low_orbit(2000, ecc=0.1), "nearly round"):
        with pytest.raises(ValueError, match=message):
            studies.station_keeping(orbit, 1 * u.day, altitude=1 * km)
    for height, remedy in (170, "start higher"), (260, "hold its altitude"):
        with pytest.raises(ImpactError, match=remedy):
            studies.station_keeping(low_orbit(height), 1 * u.yr, with_drag(), inclination=1 * deg)


@pytest.mark.slow
def test_a_plan_too_long_to_propagate_with_is_told():
    with pytest.warns(GravityWarning, match=r"make up for \d+ km of decay"):
        studies.station_keeping(low_orbit(250), 90 * u.day, with_drag(), altitude=5 * km)
