"""The Earth's rotation as the compiled force applies it, against astropy."""

import warnings

import astropy_iers_data
import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from common import EPOCH, STATE, K, distance, orbit_from, relative_error

import poliastro_gem10.environment.iers
from poliastro_gem10 import Geopotential, GravityModel, GravityWarning, propagate
from poliastro_gem10.environment.windows import DailyTable


def applied_rotation(epoch, seconds, rotation="iers"):
    """Recover each matrix from forces: a degree-1 term is a dipole along an Earth-fixed axis."""
    rows = []
    for which, m in (0, 1), (1, 1), (0, 0):
        terms = np.zeros((2, 2, 2))
        terms[which, 1, m] = 1 / np.sqrt(3) / K
        force = Geopotential(epoch, GravityModel(*terms, K, 1.0), rotation=rotation)
        rows.append([force(t, [1, 0, 0, 0, 0, 0], K) / [-2, 1, 1] for t in seconds])
    return np.swapaxes(rows, 0, 1)


def astropy_rotation(times):
    axes = CartesianRepresentation(np.eye(3)[:, :, None] * np.ones(times.shape) * u.km)
    turned = GCRS(axes, obstime=times).transform_to(ITRS(obstime=times))
    return np.moveaxis(turned.cartesian.xyz.value, 2, 0)


@pytest.mark.usefixtures("astropy_on_finals")
@pytest.mark.parametrize("date", ["1975-03-01", "1983-05-01", "2016-12-31T23:00", "2026-02-03"])
def test_iers_rotation_is_astropys(date):
    rng = np.random.default_rng(0)
    seconds = np.r_[rng.uniform(-3e5, 3e5, 60), np.arange(3540, 3661, 2.5), -3e7, 1e7]
    found = applied_rotation(Time(date), seconds)
    error = np.abs(found - astropy_rotation(Time(date) + seconds * u.s)).max()
    print(f"rotation from {date}: {error:.1e} rad")
    assert error < 1e-9


def test_every_day_of_the_iers_table_is_astropys(finals):
    ours, midnights = poliastro_gem10.environment.iers, Time(finals["MJD"], format="mjd")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of years whose leap seconds are not yet known
        tai = midnights.tai.mjd
    ut1_tai, x, y = ours.parameters(tai)
    assert ours.end_of_table() == midnights[-1].mjd
    ut1_utc = ut1_tai + np.round((tai - midnights.mjd) * 86400)
    np.testing.assert_allclose(ut1_utc, finals["UT1_UTC"].to_value(u.s), rtol=0, atol=1e-9)
    poles = [finals[name].to_value(u.rad) for name in ("PM_x", "PM_y")]
    np.testing.assert_allclose([x, y], poles, rtol=0, atol=1e-15)


def test_before_1973_the_rotation_is_astropys_on_iers_b():
    table = iers.IERS_B.read(astropy_iers_data.IERS_B_FILE, astropy_iers_data.IERS_B_README)
    epoch, seconds = Time("1972-06-29"), np.linspace(0, 4e5, 40)  # over the first leap second
    with iers.earth_orientation_table.set(table):
        expected = astropy_rotation(epoch + seconds * u.s)
    assert np.abs(applied_rotation(epoch, seconds) - expected).max() < 1e-9


@pytest.mark.usefixtures("astropy_on_finals")
def test_sidereal_rotation_is_one_turn_by_mean_sidereal_time():
    epoch, seconds = Time("2016-12-31T12:00"), np.linspace(-2e5, 2e5, 50)
    angle = (epoch + seconds * u.s).sidereal_time("mean", "greenwich").rad
    found = applied_rotation(epoch, seconds, "sidereal")
    assert np.abs(found - erfa.rz(angle, np.eye(3))).max() < 1e-9


@pytest.mark.usefixtures("astropy_on_finals")
@pytest.mark.parametrize("scale", ["tai", "tt", "tdb", "tcg", "tcb", "ut1"])
@pytest.mark.parametrize("date", ["2024-03-20T12:00:00", "2016-12-31T23:59:60.5"])
def test_any_time_scale(scale, date):
    found = applied_rotation(getattr(Time(date), scale), [0.0])
    assert np.abs(found - astropy_rotation(Time([date]))).max() < 1e-9


@pytest.mark.parametrize(
    ("date", "cause"), [("1957-10-04", "before 1962"), ("2050-01-01", "after")]
)
def test_outside_the_tables_there_is_one_warning(date, cause):
    epoch = Time(date, scale="tt")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        force = Geopotential(epoch)
        found = [force(t, STATE, K) for t in (0.0, 1e5, -1e6)]
        propagate(orbit_from(STATE, epoch), 40 * u.day, [force])
    assert [warning.category for warning in caught] == [GravityWarning]
    assert cause in str(caught[0].message)
    assert "metres a day" in str(caught[0].message)
    assert caught[0].filename == __file__

    # Taking UT1 as TT less its value at the nearer end of the record is right to a second or so.
    ut1 = epoch.jd2 - (32.184 if cause == "before 1962" else 69.2) / 86400
    turn = erfa.c2t06a(epoch.jd1, epoch.jd2, epoch.jd1, ut1, 0, 0)
    assert relative_error(found[0], force.model.acceleration(turn @ STATE[:3]) @ turn) < 1e-4


@pytest.mark.parametrize(("ut1", "wobble", "metres"), [(1, 0, (0.5, 1.5)), (0, 0.3, (1, 3))])
def test_the_warning_states_the_loss_rightly(monkeypatch, orbit, ut1, wobble, metres):
    from poliastro_gem10.environment import orientation

    right, parameters = propagate(orbit, 1 * u.day), poliastro_gem10.environment.iers.parameters
    errors = np.array([ut1, wobble * erfa.DAS2R, wobble * erfa.DAS2R])[:, None, None]
    monkeypatch.setattr(
        poliastro_gem10.environment.iers, "parameters", lambda mjd: parameters(mjd) + errors
    )
    monkeypatch.setitem(orientation.ROTATIONS, "iers", DailyTable(orientation._iers))
    loss = 1e3 * distance(propagate(orbit, 1 * u.day), right)
    print(f"UT1 off by {ut1} s, pole by {wobble} arcsec: {loss:.2f} m a day")
    assert metres[0] < loss < metres[1]


def test_a_leap_second_newer_than_erfa_is_learnt():
    epoch, table = Time("2020-01-01"), erfa.leap_seconds.get()
    expected = Geopotential(epoch)(0, STATE, K)
    try:
        erfa.leap_seconds.set(table[:-1])
        poliastro_gem10.environment.iers.know_leap_seconds.cache_clear()
        np.testing.assert_array_equal(Geopotential(epoch)(0, STATE, K), expected)
    finally:
        erfa.leap_seconds.set(table)


def test_a_jump_samples_only_the_day_it_lands_on(monkeypatch):
    force, sampled, xys = Geopotential(Time("1991-02-03")), [], erfa.xys06a
    monkeypatch.setattr(erfa, "xys06a", lambda a, b: (sampled.append(a.size), xys(a, b))[1])
    force(10 * 365.25 * 86400, STATE, K)
    assert sampled == [1]


def test_the_force_is_continuous_at_the_tables_seams():
    force = Geopotential(Time(EPOCH.isot, scale="tai") + 0.123456789 * u.s)
    for day in range(-40, 40):
        seam = 43200 - 0.123456789 + day * 86400
        times = seam + np.spacing(seam) * np.arange(-3, 4)
        values = np.array([force(t, STATE, K) for t in [*times, *times[::-1]]])
        assert relative_error(values, values[:1]) < 1e-10
