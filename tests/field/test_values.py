import multiprocessing
import threading
import warnings

import numpy as np
import pytest
from astropy import units as u
from common import random_model, random_points, relative_error
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import exact, exact_acceleration, extended_acceleration

from poliastro_gem10 import GravityModel, gem10, load_model

POINTS = [
    (5489.150, 802.222, 3140.916),
    (-7000, 0, 0),
    (-20000, -36000, 500),
    (0, 0, 6357),
    (0, 0, -6357),
    (1e-9, -2e-9, 6800),
    (-1e-3, 1e-3, -6800),
    (10, 5, 6357),
    (3600, -3600, 3600),  # 140 km under the surface
]


def both_paths(method, r):
    """The answers of the kernel for one point and of the kernel for many."""
    return np.array([method(point) for point in r]), method(np.tile(r, (16, 1)))[: len(r)]


@pytest.mark.parametrize(
    ("degree", "published"),
    [
        (4, [-8.44269212018857, -1.23393633785485, -4.84659352346614]),  # NASA CR-188243
        (5, [-8.44260633555472, -1.23393243051834, -4.84652486332608]),  # T. Kis's toolbox
    ],
)
def test_published_vectors(degree, published):
    found = gem10().truncated(degree).acceleration([5489150, 802222, 3140916] * u.m, central=True)
    error = np.abs(found.to_value(u.m / u.s**2) - published).max()
    print(f"against the published vector: {error:.0e} m/s2")
    assert error < 1e-13


@pytest.mark.parametrize("r", POINTS)
@pytest.mark.parametrize("model", [gem10(), gem10().without((2, 0))], ids=["all", "without J2"])
def test_gem10_against_mpmath(model, r):
    expected = exact_acceleration(model, r)
    for found in both_paths(model.acceleration, np.array([r], float)):
        error = relative_error(found, [expected])
        print(f"against mpmath: {error:.0e}")
        assert error < 1e-13


@pytest.mark.parametrize("r", POINTS[:4])
def test_potential_and_gradient_against_mpmath(r):
    model, axes = random_model(11), np.eye(3, dtype=int)
    gradient = [exact(model, r, (a + b).tolist()) for a in axes for b in axes]
    for found in both_paths(model.potential, [r]):
        assert found[0] == pytest.approx(exact(model, r, (0, 0, 0)), rel=1e-13, abs=0)
    for found in both_paths(model.gradient, [r]):
        assert relative_error(found.ravel(), gradient) < 1e-13


needs_extended = pytest.mark.skipif(
    np.finfo(np.longdouble).maxexp <= 1024, reason="the oracle needs floats wider than a double"
)


@needs_extended
@settings(max_examples=40)
@given(st.integers(1, 45), st.floats(0, 1), st.floats(0.02, 1), st.integers(0, 1000))
def test_any_degree_order_and_gaps(degree, order, density, seed):
    full = random_model(degree, seed).truncated(degree, round(order * degree))
    keep = np.random.default_rng(seed).random(full.C.shape) < density
    keep[degree, 0] = True
    model = GravityModel(full.C * keep, full.S * keep, full.gm, full.radius)
    r = random_points(3, seed, highest=8000)
    for found in both_paths(model.acceleration, r):
        assert relative_error(found, extended_acceleration(model, r)) < 1e-12


@needs_extended
@pytest.mark.slow
def test_degree_2190_on_the_surface():
    latitudes = [-89.999, -80, -68, -45, -20, 0, 10, 35, 55, 62, 72, 85, 89, 89.9]
    polar_radii = [6378.139, 6356.75]
    model, latitude = random_model(2190), np.radians(latitudes)
    longitude = np.random.default_rng(1).uniform(0, 7, latitude.size)
    across = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
    unit = np.vstack([np.vstack([across, np.sin(latitude)]).T, [0, 0, 1], [0, 0, -1]])
    # At the poles the ellipsoid is 21 km under the reference sphere, and the highest terms grow
    # 1500-fold.
    for surface in ([6378.139, 6378.139, radius] for radius in polar_radii):
        r = unit * surface
        expected = extended_acceleration(model, r)
        polar = np.abs(unit[:, 2]) > np.sin(np.radians(89.5))
        for found in both_paths(model.acceleration, r):
            errors = [relative_error(found[part], expected[part]) for part in (~polar, polar)]
            print(f"degree 2190, polar radius {surface[2]} km: {errors[0]:.0e}, {errors[1]:.0e}")
            # At a pole, the roundings of a three-term recursion add up to n^1.5 eps = 2.3e-11.
            assert errors[0] < 1e-12
            assert errors[1] < 2 * 2190**1.5 * np.finfo(float).eps
    far = random_points(4, lowest=20000, highest=4e5)
    assert relative_error(model.acceleration(far), model.truncated(60).acceleration(far)) < 1e-14


@pytest.mark.parametrize(
    ("degree", "central"), [(30, False), (30, True), (360, False), (1100, False)]
)
def test_derivatives_match_differences(degree, central):
    model = random_model(degree)
    r = np.vstack([random_points(4, highest=7000), [0, 0, 6400]])

    def differences(f, h=0.005):
        def at(k):
            return f(r[:, None] + k * h * np.eye(3), central)

        return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * h)

    gradient = model.gradient(r, central)
    size = np.abs(gradient).max()
    assert relative_error(differences(model.potential, 0.01), differences(model.potential)) < 1e-8
    change = differences(model.acceleration, 0.01) - differences(model.acceleration)
    assert np.abs(change).max() < 1e-7 * size
    assert relative_error(differences(model.potential), model.acceleration(r, central)) < 1e-7
    np.testing.assert_allclose(differences(model.acceleration), gradient, rtol=0, atol=1e-6 * size)
    np.testing.assert_allclose(gradient, gradient.swapaxes(1, 2), rtol=0, atol=1e-15 * size)
    assert np.abs(np.trace(gradient, axis1=1, axis2=2)).max() < 1e-12 * size


def test_central_term_is_the_point_mass():
    point = gem10().truncated(0)
    assert point.potential([0, 7000, 0], central=True) == pytest.approx(398600.47 / 7000, rel=1e-15)
    assert not point.acceleration([0, 7000, 0]).any()
    for r in np.array([0, 7000.0, 0]), [0, 7000, 0]:
        np.testing.assert_allclose(point.acceleration(r, True), [0, -398600.47 / 7000**2, 0], 1e-15)


def test_a_degree_0_term_other_than_one_is_kept():
    model = GravityModel([[1.005]], [[0]], 100.0, 1.0)
    np.testing.assert_allclose(model.acceleration([10, 0, 0], central=True), [-1.005, 0, 0])


@pytest.mark.parametrize("shape", [(0,), (1,), (3,), (7,), (9,), (17,), (2, 5), (2, 0, 4)])
def test_shapes(shape):
    r = random_points(int(np.prod(shape))).reshape(*shape, 3)
    for method, extra in ("potential", ()), ("acceleration", (3,)), ("gradient", (3, 3)):
        f = getattr(gem10(), method)
        one_by_one = np.reshape([f(point) for point in r.reshape(-1, 3)], shape + extra)
        assert f(r).shape == shape + extra
        np.testing.assert_allclose(f(r), one_by_one, rtol=1e-11)


def test_positions_in_any_form():
    r = np.array([4000.0, -3000.0, 5000.0])
    expected, frozen = exact_acceleration(gem10(), r), r.copy()
    frozen.flags.writeable = False
    views = [np.repeat(r, 2)[::2], r[::-1].copy()[::-1], frozen]
    for form in [r.tolist(), r.astype(int), r.astype("f4"), r.astype(">f8"), *views]:
        assert relative_error(gem10().acceleration(form), expected) < 1e-13
    for form in r * 1000 * u.m, list(r * 1000 * u.m), u.Quantity(r * 1000, u.m, dtype="f4"):
        found = gem10().acceleration(form).to_value(u.km / u.s**2)
        assert relative_error(found, expected) < 1e-13
    assert gem10().potential(r * u.km).unit == u.km**2 / u.s**2
    assert gem10().gradient(r * u.km).unit == u.s**-2


@pytest.mark.parametrize("method", ["potential", "acceleration", "gradient"])
@pytest.mark.parametrize(
    ("r", "message"),
    [
        (np.zeros(3), "zero"),
        (np.array([np.nan, 0, 7000]), "finite"),
        (np.array([np.inf, 0, 7000]), "finite"),
        (np.array([1e-20, 0, 0]), "deep inside"),
        (np.vstack([random_points(20), [0, 0, 0]]), "zero"),
        (np.ones(6), r"shape \(\.\.\., 3\)"),
        (np.ones(2), "shape"),
        (7000.0, "shape"),
        ([1, 2, 3] * u.s, "convertible"),
        (np.ones(3, complex), "real numbers"),
        (np.ma.array([7000.0, 0, 0], mask=[0, 1, 0]), "masked"),
    ],
)
def test_bad_positions(method, r, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(gem10(), method)(r)


def test_threads_share_the_work_and_agree(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    r = random_points(200_001)
    serial = gem10().acceleration(r, threads=1)
    assert not started
    np.testing.assert_array_equal(gem10().acceleration(r, threads=3), serial)
    assert 2 <= len(started) <= 3
    with pytest.raises(ValueError, match="threads"):
        gem10().acceleration(r, threads=0)


def on_two_threads(r):
    return gem10().acceleration(r, threads=2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_batches_work_after_a_fork():
    r = random_points(100_000)
    expected = on_two_threads(r)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # other tests' threads
        with multiprocessing.get_context("fork").Pool(1) as pool:
            np.testing.assert_array_equal(pool.apply_async(on_two_threads, [r]).get(60), expected)


@pytest.mark.peer
@pytest.mark.parametrize("name", ["EGM96.gfc", "JGM3.gfc"])
def test_published_models_against_pyshtools(satkit_files, name):
    import pyshtools

    terms, gm, radius = pyshtools.shio.read_icgem_gfc(str(satkit_files / name))
    terms[0, 0, 0] = 0
    model, errors = load_model(satkit_files / name), []
    for r in random_points(20, highest=9000):
        size = np.linalg.norm(r)
        angles = np.degrees([np.arcsin(r[2] / size), np.arctan2(r[1], r[0])])
        up, east = r / size, np.array([-r[1], r[0], 0]) / np.hypot(*r[:2])
        local = pyshtools.gravmag.MakeGravGridPoint(terms, gm, radius, size * 1e3, *angles)
        expected = local @ [up, np.cross(east, up), east] / 1e3
        errors.append(relative_error(model.acceleration(r), expected))
    print(f"{name} against pyshtools: {max(errors):.0e}")
    assert max(errors) < 1e-11
