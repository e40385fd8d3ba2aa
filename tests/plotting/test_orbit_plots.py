"""The plots of ground tracks and of mean elements."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from common import ROOT
from matplotlib import pyplot
from matplotlib.dates import num2date

from poliastro_gem10 import plotting, studies


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def track(longitudes, latitudes, minutes=1, body="Earth"):
    times = np.arange(len(longitudes)) * minutes * u.min
    columns = {"time": times, "longitude": longitudes * u.deg, "latitude": latitudes * u.deg}
    return QTable(columns, meta={"body": body})


@pytest.mark.parametrize("sense", [1, -1])
def test_a_track_runs_to_both_edges_and_breaks_there(sense):
    table = track(sense * np.array([170, 178, -174, -166]), np.array([0, 4, 8, 12]))
    x, y = plotting.plot_ground_track(table[::-1]).lines[-1].get_data()
    np.testing.assert_allclose(sense * x, [170, 178, 180, np.nan, -180, -174, -166])
    np.testing.assert_allclose(y, [0, 4, 5, np.nan, 5, 8, 12])


def test_a_real_track_has_no_stroke_across_the_map(orbit):
    ax = plotting.plot_ground_track(studies.ground_track(orbit, 1 * u.day))
    for line in ax.lines:
        assert np.nanmax(abs(np.diff(line.get_xdata()))) < 20
    assert np.isnan(ax.lines[-1].get_xdata()).sum() in (14, 15)


def test_rows_that_are_too_far_apart_are_not_joined(orbit):
    sparse = studies.ground_track(orbit, np.arange(30) * orbit.period * 0.7)
    ax = plotting.plot_ground_track(sparse)
    assert np.isnan(np.diff(ax.lines[-1].get_xdata())).all()
    assert len(ax.collections[0].get_offsets()) == 30
    slow = plotting.plot_ground_track(track(np.arange(5), np.arange(5), minutes=120))
    assert np.isfinite(slow.lines[-1].get_xdata()).all()


def test_the_coasts_are_the_earths_and_are_drawn_once():
    table = track(np.arange(2), np.arange(2))
    ax = plotting.plot_ground_track(table, plotting.plot_ground_track(table), label="again")
    assert len(ax.lines) == 3
    coast = ax.lines[0].get_xydata()
    for cape in (20.0, -34.8), (-5.6, 36.0), (77.5, 8.1), (142.5, -10.7), (-109.9, 22.9):
        assert np.nanmin(np.linalg.norm(coast - cape, axis=1)) < 0.5
    assert np.nanmin(np.linalg.norm(coast - (-123.4, -48.9), axis=1)) > 20  # Point Nemo
    assert (
        len(plotting.plot_ground_track(track(np.arange(2), np.arange(2), body="Mars")).lines) == 1
    )
    assert (ROOT / "poliastro_gem10" / "plotting" / "coastlines.txt").stat().st_size < 100_000


def test_mean_elements_share_axes_and_their_unit_of_time(orbit):
    long, short = (studies.mean_elements(orbit, span) for span in (90 * u.day, 1 * u.day))
    axes = plotting.plot_mean_elements(short, plotting.plot_mean_elements(long), label="short")
    assert [ax.get_ylabel() for ax in axes[:3]] == [
        "semi-major axis (km)",
        "eccentricity",
        "inclination (deg)",
    ]
    assert [line.get_xdata()[-1] for line in axes[0].lines] == pytest.approx([90, 1])
    np.testing.assert_array_equal(axes[0].lines[0].get_ydata(), long["a"].value)
    node = axes[4].lines[0].get_ydata()
    assert np.isnan(node).any()
    assert np.nanmax(abs(np.diff(node))) < 10


def test_a_local_time_about_midnight_is_one_line():
    table = QTable({"time": [0, 1, 2] * u.day, "ltan": [23.99, 0.01, 23.98] * u.h})
    (ax,) = plotting.plot_mean_elements(table, columns="ltan")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [-0.01, 0.01, -0.02])


def test_the_wrong_table_or_axes(orbit):
    means = studies.mean_elements(orbit, 0 * u.s)
    with pytest.raises(ValueError, match="ground_track, but there is no column 'lon"):
        plotting.plot_ground_track(means)
    with pytest.raises(ValueError, match="mean_elements, but there is no column"):
        plotting.plot_mean_elements(orbit)
    with pytest.raises(ValueError, match="ax must be 6 Axes"):
        plotting.plot_mean_elements(means, pyplot.gca())


def ticks_in_view(axis):
    low, high = axis.get_view_interval()
    return [tick for tick in axis.get_ticklocs() if low <= tick <= high]


def test_a_zoomed_map_keeps_its_ticks_and_its_zoom(orbit):
    table = studies.ground_track(orbit, 3 * u.h)
    ax = plotting.plot_ground_track(table)
    assert ticks_in_view(ax.xaxis) == list(range(-180, 181, 60))
    ax.set(xlim=(5, 17), ylim=(44, 51))
    plotting.plot_ground_track(table, ax)
    assert ax.get_xlim() == (5, 17)
    assert min(len(ticks_in_view(axis)) for axis in (ax.xaxis, ax.yaxis)) >= 3


@pytest.mark.parametrize("slot", [19.2, 180])
def test_a_geostationary_track_fills_its_axes(slot):
    angle = np.linspace(0, 2 * np.pi, 145)
    east = (slot + 0.05 * np.sin(2 * angle) + 180) % 360 - 180
    ax = plotting.plot_ground_track(track(east, 0.3 * np.sin(angle), minutes=10))
    assert ax.get_xlim() == pytest.approx((slot - 0.06, slot + 0.06))
    assert ax.get_ylim() == pytest.approx((-0.36, 0.36))
    assert np.isfinite(ax.lines[-1].get_xydata()).all()


def test_the_map_of_the_earths_field_has_coasts():
    table = studies.field_map(step=30 * u.deg)
    assert len(plotting.plot_map(table).lines) == 1
    table.meta["body"] = "Moon"
    assert not plotting.plot_map(table).lines


def test_plots_have_titles_and_can_be_drawn_against_dates(orbit):
    compared = studies.compare_models(orbit, 1 * u.day, {"two-body": []})
    means = studies.mean_elements(orbit, [0, 1] * u.day)
    osculating = studies.osculating_elements(orbit, [0, 1] * u.day)
    for axes in (
        plotting.plot_components(compared, dates=True),
        [plotting.plot_totals(compared, dates=True)],
        plotting.plot_mean_elements(means, columns=["altitude", "ltan"], dates=True),
        plotting.plot_osculating_elements(osculating, columns="nu", dates=True),
    ):
        assert axes[0].get_title()
        assert axes[-1].get_xlabel() == "date (UTC)"
        assert f"{num2date(axes[0].lines[0].get_xdata()[-1]):%d %H}" == "21 12"
    with pytest.raises(ValueError, match="the table has no dates"):
        plotting.plot_totals(studies.report_figures()["5.2"], dates=True)


def test_no_line_crosses_a_gap(orbit):
    minutes = np.r_[0:10, 100:110, 300]
    ax = plotting.plot_totals(studies.compare_models(orbit, minutes * u.min, {"two-body": []}))
    assert np.flatnonzero(np.isnan(ax.lines[0].get_xdata())).tolist() == [10, 21]
    assert ax.collections[0].get_offsets()[:, 0].tolist() == [5]


def test_eclipses_are_drawn_over_their_whole_span(orbit):
    table = studies.eclipses(orbit, 1 * u.day)
    top, bottom = plotting.plot_eclipses(table)
    np.testing.assert_allclose(top.lines[0].get_ydata(), table["duration"].value / 60)
    np.testing.assert_array_equal(bottom.lines[0].get_ydata(), table["beta"].value)
    empty, _ = plotting.plot_eclipses(table[:0])
    assert np.ptp(empty.get_xlim()) == pytest.approx(1.1)
