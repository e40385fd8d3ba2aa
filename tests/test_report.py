import datetime

import erfa
import numpy as np
import pytest
from astropy import units as u
from common import random_model, random_points, relative_error
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lpmv

from poliastro_gem10 import GravityModel, gem10, report


def test_published_vector():
    found = report.acetot(4, 0, [5489150, 802222, 3140916])  # NASA CR-188243
    expected = [-8.44269212018857, -1.23393633785485, -4.84659352346614]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


def perturbation(n1, n2, xg, model=None):
    local = report.acezon(n1, xg, model) + report.acetes(n2, xg, model)
    return report.local_to_terrestrial(xg) @ local


@given(st.integers(2, 30), st.integers(0, 30), st.floats(-7, 7), st.integers(0, 10**6))
def test_agrees_with_the_fast_kernel(n1, n2, tsg, seed):
    xi, turn = random_points(1, seed)[0] * 1e3, erfa.rz(tsg, np.eye(3))
    model = gem10().zonal().truncated(n1) + gem10().tesseral().truncated(n2)
    expected = model.acceleration(turn @ xi * u.m).si.value
    assert relative_error(perturbation(n1, n2, turn @ xi), expected) < 1e-12

    whole = gem10().truncated(n1).acceleration(turn @ xi * u.m, central=True).si.value @ turn
    assert relative_error(report.acetot(n1, tsg, xi), whole) < 2e-15


@pytest.mark.parametrize("xg", [(0, 0, 7e6), (0, 0, -7e6), (1e-3, -1e-3, 7e6), (-0.0, 0, 7e6)])
def test_over_the_poles(xg):
    expected = gem10().acceleration(xg * u.m).si.value
    assert relative_error(perturbation(30, 30, xg), expected) < 1e-12
    assert np.isfinite(report.acetot(30, 1.0, xg)).all()


@pytest.mark.parametrize("degree", [80, pytest.param(2190, marks=pytest.mark.slow)])
def test_another_model(degree):
    other = random_model(degree)
    model = GravityModel(other.C, other.S, 4902.8, 1738.0)
    xg = 1738e3 * np.array([0.3, 0.2, np.sqrt(0.87)])  # near where cos^m underflows first
    expected = model.acceleration(xg * u.m).si.value
    assert relative_error(perturbation(degree, degree, xg, model), expected) < 1e-12


def test_local_axes_are_up_east_north():
    # Closed forms over the equator for J3, and at 45° east for C22.
    a, g, C = 6378139.0, 3.9860047e14 / 6378139.0**2, np.zeros((4, 4))
    C[3, 0], C[2, 2] = 1 / np.sqrt(7), np.sqrt(12 / 5)
    model = GravityModel(C, 0 * C, gem10().gm, gem10().radius)
    np.testing.assert_allclose(report.acezon(3, [a, 0, 0], model), [0, 0, -1.5 * g], atol=1e-14)
    found = report.acetes(3, np.array([a, a, 0]) / np.sqrt(2), model)
    np.testing.assert_allclose(found, [0, -6 * g, 0], atol=1e-13)


@pytest.mark.parametrize(("n", "m"), [(0, 0), (2, 0), (2, 2), (7, 3), (12, 12)])
def test_normalised_harmonics_have_unit_mean_square(n, m):
    x, weights = np.polynomial.legendre.leggauss(20)
    mean = weights @ lpmv(m, n, x) ** 2 / (4 if m else 2)
    assert report.normalisation(n, m) ** 2 * mean == pytest.approx(1, rel=1e-12)


@given(st.dates(datetime.date(1900, 3, 1), datetime.date(2100, 2, 28)))
def test_julian_date(date):
    parts = date.year, date.month, date.day
    assert report.julian_date(*parts) == sum(erfa.cal2jd(*parts))


@pytest.mark.parametrize(("year", "tt_ut1", "arcseconds"), [(1983, 53, 1.1), (2026, 69, 1.6)])
def test_sidereal_time_is_just_below_iau_2006(year, tt_ut1, arcseconds):
    date = report.julian_date(year, 5, 1)
    for ours, days in (
        (report.sidereal_time(date, 360), 0.25),
        (report.sidereal_time(date + 0.5), 0.5),
    ):
        modern = erfa.gmst06(date, days, date, days + tt_ut1 / 86400)
        assert (modern - ours) / erfa.DAS2R == pytest.approx(arcseconds, abs=0.06)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: report.acetot(31, 0, [7e6, 0, 0]), "GEM10 has degree 30"),
        (lambda: report.acetot(30, np.nan, [7e6, 0, 0]), "finite"),
        (lambda: report.acetot(30, 0, [7000, 0, 0]), "in metres"),
        (lambda: report.acezon(30, [0, 0, 0]), "not all zero"),
        (lambda: report.acetes(30, [7e6, 0]), "three"),
        (lambda: report.julian_date(1900, 2, 28), "March 1900"),
        (lambda: report.normalisation(2, 3), "m <= n"),
        (lambda: report.normalisation(300, 300), "too small"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
