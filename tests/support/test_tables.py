"""Every table that we return can be shown, saved and handed to pandas."""

import pickle
import re
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from common import STATE, drag, orbit_from

from poliastro_gem10 import (
    Burn,
    Geopotential,
    find_events,
    fit_orbit,
    host,
    propagate,
    space_weather,
    studies,
)

ORBIT = orbit_from(STATE, Time("J2010", scale="tt"))  # this format shows a date to nine hours
ORBIT_OF_400_KM = orbit_from(np.array([6778.0, 0, 0, 0, 4.6, 6.14]), ORBIT.epoch)


def equator(t0, state, k):
    return state[2]


def residuals():
    ephem = propagate(ORBIT, np.arange(0, 60, 5) * u.min)
    return fit_orbit(ephem.epochs, ephem.rv()[0]).residuals


TABLES = {
    "events": lambda: find_events(ORBIT, 2 * u.h, [host.NodeCrossEvent(), equator]),
    "no events": lambda: find_events(ORBIT, 1 * u.s, [host.NodeCrossEvent()]),
    "states": lambda: studies.states(ORBIT, 1000 * u.s / 3),
    "eclipses": lambda: studies.eclipses(ORBIT, 5 * u.h),
    "mean elements": lambda: studies.mean_elements(ORBIT, [0, 1] * u.day),
    "lifetime": lambda: studies.lifetime(ORBIT, [Geopotential(ORBIT), drag()], limit=2 * u.day),
    "station-keeping": lambda: studies.station_keeping(
        ORBIT_OF_400_KM, 20 * u.day, [Geopotential(ORBIT), drag()], altitude=0.5 * u.km
    ),
    "residuals": residuals,
    "ground track": lambda: studies.ground_track(ORBIT, 1 * u.h),
    "comparison": lambda: studies.compare_models(ORBIT, 1 * u.h, {"two-body": []}),
    "truncation": lambda: studies.truncation_errors(ORBIT, 1 * u.h, [2, 3]),
    "map": lambda: studies.field_map(step=60 * u.deg),
    "weather": lambda: space_weather().at(ORBIT.epoch),
}


@pytest.fixture(scope="module", params=TABLES)
def table(request):
    return TABLES[request.param]()


def test_ecsv_loses_no_digit_unit_or_time_scale(table, tmp_path):
    table.write(tmp_path / "table.ecsv")
    back = QTable.read(tmp_path / "table.ecsv")
    assert (back.colnames, len(back)) == (table.colnames, len(table))
    assert back.meta.keys() == table.meta.keys()
    for name in table.colnames if len(table) else ():
        if isinstance(table[name], Time):
            assert back[name].scale == "tt"
            assert np.abs((back[name] - table[name]).sec).max() < 1e-9
        else:
            assert back[name].unit == table[name].unit
            np.testing.assert_array_equal(back[name], table[name])


def test_a_table_shows_seven_digits_and_its_time_scale(table):
    for text in table._repr_html_(), repr(table), str(pickle.loads(pickle.dumps(table[:3]))):
        digits = [one.replace(".", "").strip("0") for one in re.findall(r"[0-9]+\.[0-9]+", text)]
        assert max(map(len, digits), default=0) <= 7
        assert "J2010" not in text
    assert ("(TT)" in table._repr_html_()) == any(isinstance(c, Time) for c in table.itercols())
    assert all(column.info.format is None for column in table.itercols())


@pytest.mark.peer
def test_pandas_gets_every_number(table):
    frame = table.to_pandas()
    assert len(frame) == len(table)
    for name, column in table.columns.items():
        if isinstance(column, Time):
            assert frame.attrs["units"][name] == "TT"
            seconds = (frame[name] - np.datetime64("2010-01-01")).dt.total_seconds()
            expected = (column - Time("2010-01-01", scale="tt")).sec
            np.testing.assert_allclose(seconds, expected, atol=1e-6, rtol=0)
        elif column.ndim == 2:
            np.testing.assert_array_equal(frame[[f"{name}_{x}" for x in "xyz"]], column.value)
            assert frame.attrs["units"][f"{name}_x"] == column.unit
        else:
            assert frame[name].tolist() == np.asarray(column).tolist()


@pytest.mark.peer
def test_pandas_takes_a_leap_second():
    table = studies.states(orbit_from(STATE, Time("2016-12-31T23:59")), [59, 60, 62] * u.s)
    assert table.to_pandas()["epoch"].dt.second.tolist() == [59, 0, 1]


def test_events_are_named():
    table = TABLES["events"]()
    assert table.colnames == ["event", "time", "epoch", "direction", "r", "v", "name"]
    assert set(zip(table["event"], table["name"], strict=True)) == {
        (0, "NodeCrossEvent"),
        (1, "equator"),
    }


def test_burns_are_saved_as_their_arguments(tmp_path):
    table, burn = TABLES["states"](), Burn(ORBIT, 1 * u.h / 7, [1, 2, 3] * u.m / u.s)
    table.meta["burns"] = [burn]
    table.write(tmp_path / "table.ecsv")
    back = Burn(ORBIT, **QTable.read(tmp_path / "table.ecsv").meta["burns"][0])
    assert abs((back.start - burn.start).sec) < 1e-9
    np.testing.assert_array_equal(back.dv, burn.dv)
    assert table.meta["burns"] == [burn]


def test_a_far_date_in_utc_is_shown_without_a_warning(tmp_path):
    table = studies.states(orbit_from(STATE), [0] * u.s)
    table["epoch"] = Time([2470000.5], format="jd", scale="utc")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table.write(tmp_path / "table.ecsv")
        assert "2050-07-13" in table._repr_html_()
