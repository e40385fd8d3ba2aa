"""Tracks made from a known orbit, which the fit must find again."""

import pickle
import tracemalloc

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, TEME, CartesianRepresentation
from common import EPOCH, POINT_MASS, STATE, K, distance, orbit_from, random_model, state_of
from matplotlib import pyplot
from oracles import integrated

from poliastro_gem10 import (
    Drag,
    Geopotential,
    GravityModel,
    GravityWarning,
    PropagationError,
    RadiationPressure,
    ThirdBody,
    cowell_rhs,
    fit_orbit,
    host,
    plotting,
    propagate,
    studies,
)

MM = 1e-6
AREA = 0.02 * u.m**2 / u.kg
LOW = np.array([6850.0, 0, 0, 0, 4.7, 6.03])
POLAR = np.array([0, -985.1, 7009.1, -7.5044, 0, 0])  # 700 km, 98°
MOLNIYA = np.array([0, -3100.0, -6200, 10.02, 0, 0])
GEO = np.array([42164.0, 0, 0, 0, 3.0747, 0.01])


def track(state=LOW, minutes=range(0, 361, 5), forces=None, noise=0.0, seed=0):
    dates = EPOCH + np.array(minutes) * u.min
    r = propagate(orbit_from(state), dates, forces, rtol=1e-13).rv()[0]
    return dates, r + np.random.default_rng(seed).normal(size=r.shape) * noise * u.m


def surface(cr=1.3, cd=2.2):
    light = RadiationPressure(EPOCH, area_over_mass=AREA, cr=cr)
    return [Geopotential(EPOCH, degree=4), light, Drag(EPOCH, area_over_mass=AREA, cd=cd)]


@pytest.mark.host
def test_finds_the_state_that_scipy_flew():
    forces, seconds = [Geopotential(EPOCH, degree=4)], np.arange(0.0, 9000, 600)
    r = integrated(cowell_rhs(*forces), STATE, seconds, MM)[:, :3]
    fit = fit_orbit(EPOCH + seconds * u.s, (r * u.km).to(u.m), forces)
    assert isinstance(fit.orbit, host.Orbit)
    assert fit.orbit.epoch == EPOCH
    np.testing.assert_allclose(state_of(fit.orbit), STATE, rtol=0, atol=MM)
    assert fit.rms < 1 * u.mm
    assert fit.covariance.shape == (6, 6)


@pytest.mark.parametrize(
    ("state", "minutes"),
    [
        (LOW, np.arange(0, 1440, 94 / 6)),
        (LOW, np.arange(0, 7 * 1440, 94 / 6)),
        (LOW, np.r_[0:10, 700:710, 1500:1510, 4000:4010]),
        (LOW, np.r_[0, 300, 900:1000:10]),
        (LOW, np.arange(0, 1, 1 / 60)),
        (LOW, [0, 10, 20]),
        (LOW * [1, 1, 1, 1, -1, 1], np.arange(0, 300, 10).repeat(2)),
        (MOLNIYA, np.arange(0, 2880, 120)),
        (MOLNIYA, np.arange(0, 1440, 3)),
        (GEO, np.arange(0, 7 * 1440, 240)),
        (LOW * [1, 1, 1, 1, 1.6, 1.6], np.arange(0, 300, 5)),
    ],
    ids=[
        "six points an orbit",
        "the same for a week",
        "four passes",
        "lone points first",
        "a minute",
        "three points",
        "retrograde, each twice",
        "Molniya, six points an orbit",
        "Molniya",
        "geostationary",
        "hyperbolic",
    ],
)
def test_needs_no_guess_in_any_order(state, minutes):
    dates, r = track(state, minutes)
    order = np.random.default_rng(1).permutation(len(dates))
    fit = fit_orbit(dates[order], r[order])
    assert fit.orbit.epoch == EPOCH
    assert distance(fit.orbit, orbit_from(state)) < 10 * MM
    np.testing.assert_allclose(fit.residuals["time"].to_value(u.min), np.array(minutes)[order])


@pytest.mark.parametrize("seed", range(12))
def test_any_ordinary_noisy_track_is_fitted_to_its_noise(seed):
    rng = np.random.default_rng(seed)
    perigee, e = 6700 * 5 ** rng.random() ** 3, 0.75 * rng.random() ** 3
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    state = np.r_[perigee * axes[0], np.sqrt(K * (1 + e) / perigee) * axes[1]]
    period = 2 * np.pi * np.sqrt((perigee / (1 - e)) ** 3 / K) / 60
    minutes = np.sort(rng.uniform(0, 8 * period, 80))
    noise = 10 ** rng.uniform(-1, 2.5)
    fit = fit_orbit(*track(state, minutes, noise=noise, seed=seed))
    assert fit.rms.to_value(u.m) == pytest.approx(noise * np.sqrt(3), rel=0.2)


def test_the_covariance_is_the_scatter_of_many_fits():
    forces, squares = [Geopotential(EPOCH, degree=2)], []
    for seed in range(30):
        fit = fit_orbit(*track(LOW, range(0, 200, 4), forces, noise=5, seed=seed), forces)
        error = state_of(fit.orbit) - LOW
        squares.append(error @ np.linalg.solve(fit.covariance, error))
    assert np.mean(squares) == pytest.approx(6, abs=3 * np.sqrt(12 / 30))  # χ² of six unknowns


@pytest.mark.host
def test_residuals_are_given_less_fitted_and_can_be_drawn():
    dates, r = track(noise=3)
    fit = fit_orbit(dates, r)
    fitted = propagate(fit.orbit, dates, fit.forces, rtol=1e-13).rv()[0]
    up = fitted / np.linalg.norm(fitted, axis=1)[:, None]
    assert u.allclose(fit.residuals["radial"], np.sum((r - fitted) * up, axis=1), atol=1 * u.mm)
    assert u.isclose(fit.rms, np.sqrt(np.mean(np.sum((r - fitted) ** 2, axis=1))), atol=1 * u.mm)
    plotting.plot_components(fit.residuals)
    pyplot.close("all")
    assert pickle.loads(pickle.dumps(fit)).rms == fit.rms


def turned(dates, r, frame=ITRS):
    inertial = GCRS(CartesianRepresentation(r.T), obstime=dates)
    return inertial.transform_to(frame(obstime=dates)).cartesian.xyz.T


@pytest.mark.usefixtures("astropy_on_finals")
@pytest.mark.parametrize("state", [LOW, GEO, MOLNIYA], ids=["low", "geostationary", "Molniya"])
def test_earth_fixed_positions_fit_and_a_wrong_frame_is_named(state):
    dates, r = track(state, range(0, 900, 10))
    fixed = turned(dates, r)
    assert distance(fit_orbit(dates, fixed, frame="itrs").orbit, orbit_from(state)) < MM
    with pytest.raises(ValueError, match='pass frame="itrs"'):
        fit_orbit(dates, fixed)
    with pytest.raises(ValueError, match='pass frame="gcrs"'):
        fit_orbit(dates, r, frame="itrs")


@pytest.mark.usefixtures("astropy_on_finals")
@pytest.mark.parametrize(
    ("state", "count", "step", "noise"),
    [(POLAR, 5, 10, 0), (POLAR, 5, 10, 5), (POLAR, 3, 1, 0), (POLAR, 60, 1, 50), (GEO, 4, 10, 0.1)],
)
def test_a_turning_frame_shows_in_seconds(state, count, step, noise):
    dates, r = track(state, np.arange(count) * step / 60, noise=noise)
    fixed = turned(dates, r)
    for positions, stated, true in (
        (fixed, "gcrs", "itrs"),
        (fixed, "teme", "itrs"),
        (r, "itrs", "gcrs"),
    ):
        with pytest.raises(ValueError, match=f'pass frame="{true}"'):
            fit_orbit(dates, positions, frame=stated)
        assert fit_orbit(dates, positions, frame=true).rms < (2 * noise + 1e-3) * u.m


@pytest.mark.usefixtures("astropy_on_finals")
def test_a_likely_mix_up_of_frames_is_warned_of():
    dates, r = track(POLAR, np.arange(5) / 6, noise=25)
    with pytest.warns(GravityWarning, match='pass frame="itrs"'):
        fit_orbit(dates, turned(dates, r))
    dates, r = track(POLAR, range(0, 40, 2), noise=0.1)
    with pytest.warns(GravityWarning, match='pass frame="teme"'):
        fit_orbit(dates, turned(dates, r, TEME))
    with pytest.warns(GravityWarning, match='pass frame="gcrs"'):
        fit_orbit(dates, r, frame="teme")
    cos, sin = np.cos(23.43928 * u.deg), np.sin(23.43928 * u.deg)
    with pytest.warns(GravityWarning, match="as ecliptic ones"):
        fit_orbit(dates, r @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]))


@pytest.mark.parametrize("count", [3, 4, 5, 10])
def test_noise_as_large_as_a_wrong_frames_mark_is_not_taken_for_it(count):
    dates, r = track(POLAR, np.linspace(0, 2 / 3, count))
    for noise in np.random.default_rng(count).normal(size=(8, count, 3)) * 40 * u.m:
        assert fit_orbit(dates, r + noise).rms < np.sqrt(np.sum(noise**2) / count)


def test_positions_fixed_to_mars_are_refused():
    r, v = [3800, 0, 0] * u.km, [0, 1, 3.2] * u.km / u.s
    orbit, seconds = host.Orbit.from_vectors(host.Mars, r, v, EPOCH), np.arange(5) * 10
    forces = [Geopotential(orbit, GravityModel([[1.0]], [[0.0]], host.Mars.k, host.Mars.R))]
    table = studies.ground_track(orbit, seconds * u.s, forces)
    flattening = float(1 - host.Mars.R_polar / host.Mars.R)
    angles = (table[name].to_value(u.rad) for name in ("longitude", "latitude"))
    r = erfa.gd2gce(host.Mars.R.to_value(u.km), flattening, *angles, table["height"].to_value(u.km))
    with pytest.raises(ValueError, match="as Mars-fixed ones"):
        fit_orbit(table["epoch"], r * u.km, forces)


@pytest.mark.parametrize(
    ("ecc", "minutes"),
    [
        (1.8135, np.linspace(-240, 240, 97)),
        (1.8135, np.linspace(-240, 240, 5)),
        (1.8135, np.r_[-240:-60:10, 60:241:10]),
        (15, np.linspace(-600, 600, 30)),
        (1.0001, np.linspace(-3000, 3000, 20)),
        (1, np.linspace(-240, 60, 200)),
        (0.97, np.linspace(-3000, 3000, 12)),
    ],
)
def test_a_flyby_is_fitted_from_far_out(ecc, minutes):
    perigee = 8494 * 0.8135
    state = np.r_[perigee, 0, 0, np.sqrt(K * (1 + ecc) / perigee) * np.array([0, 0.6, 0.8])]
    fit = fit_orbit(*track(state, minutes))
    assert fit.rms < 3 * u.mm
    assert distance(propagate(fit.orbit, EPOCH, rtol=1e-13), orbit_from(state)) < 10 * MM


def test_a_comet_is_fitted_and_the_integrators_error_is_no_manoeuvre():
    orbit = host.Orbit.from_vectors(host.Sun, [3e7, 0, 0] * u.km, [0, 98, 130] * u.km / u.s, EPOCH)
    for count in 7, 200:
        dates = EPOCH + np.linspace(-330, 330, count) * u.day
        r = propagate(orbit, dates, [], rtol=1e-14).rv()[0]
        fit = fit_orbit(dates, r, [], guess=orbit)
        assert fit.rms < 1e-10 * np.linalg.norm(r[0])


@pytest.mark.parametrize(
    ("height", "minutes", "start"),
    [
        (300, np.arange(0, 4 * 1440, 10), 2.2),
        (300, np.arange(0, 1440, 10), 0.1),
        pytest.param(230, np.arange(0, 2 * 1440, 10), 5, id="the start hits the ground"),
        pytest.param(230, np.r_[0:3, 2000:2003, 2880], 5, id="in a gap", marks=pytest.mark.slow),
    ],
)
def test_cd_is_found_from_a_poor_start(height, minutes, start):
    def forces(cd):
        return [Geopotential(EPOCH, degree=2), Drag(EPOCH, area_over_mass=AREA / 2, cd=cd)]

    state = np.r_[6378 + height, 0, 0, np.sqrt(K / (6378 + height)) * np.array([0, 0.6, 0.8])]
    fit = fit_orbit(*track(state, minutes, forces(1.5)), forces(start), estimate=["cd"])
    assert fit.forces[1].cd == pytest.approx(1.5, abs=1e-6)


@pytest.mark.parametrize("start", [0.1, 5])
def test_a_sails_cr_is_found_from_a_poor_start(start):
    def forces(cr):
        light = RadiationPressure(EPOCH, area_over_mass=20 * u.m**2 / u.kg, cr=cr)
        return [Geopotential(EPOCH, degree=2), light]

    given = track(GEO, range(0, 20 * 1440, 240), forces(1.2))
    assert fit_orbit(*given, forces(start), estimate=["cr"]).forces[1].cr == pytest.approx(1.2)


@pytest.mark.slow
def test_many_points_take_little_memory_and_all_count():
    count = 100_000
    dates, r = track(LOW, np.linspace(0, 180, count), surface(1.7, 2.9), noise=0.01)
    r[77_777] += 1 * u.m
    tracemalloc.start()
    try:
        with pytest.warns(GravityWarning, match="row 77777"):
            fit = fit_orbit(dates, r, surface(), estimate=["cr", "cd"])
        assert tracemalloc.get_traced_memory()[1] < 500 * count
    finally:
        tracemalloc.stop()
    error = np.r_[state_of(fit.orbit) - LOW, fit.forces[1].cr - 1.7, fit.forces[2].cd - 2.9]
    assert 1 < error @ np.linalg.solve(fit.covariance, error) < 26  # χ² of 8, to 0.2 %


@pytest.mark.host
def test_estimates_cr_and_cd_and_leaves_the_given_forces_alone():
    dates, r = track(LOW, range(0, 720, 5), surface(1.7, 2.9))
    fit = fit_orbit(dates, r, given := surface(), estimate=["cd", "cr"])
    assert (fit.forces[1].cr, fit.forces[2].cd) == pytest.approx((1.7, 2.9), abs=1e-3)
    assert (given[1].cr, given[2].cd) == (1.3, 2.2)
    assert fit.covariance.shape == (8, 8)
    assert u.allclose(propagate(fit.orbit, dates[-1], fit.forces).r, r[-1], rtol=0, atol=1 * u.cm)


def test_a_negative_coefficient_warns_and_serves():
    light = RadiationPressure(EPOCH, area_over_mass=AREA, cr=0.5)
    dates, r = track(GEO, range(0, 1440, 30), [lambda t0, state, k: -light(t0, state, k)])
    with pytest.warns(GravityWarning, match="cr is negative"):
        fit = fit_orbit(dates, r, [light, POINT_MASS], estimate="cr")
    assert pickle.loads(pickle.dumps(fit.forces))[0].cr == pytest.approx(-0.5, abs=1e-3)


def test_a_coefficient_that_the_data_cannot_determine_is_named():
    with pytest.raises(ValueError, match="cannot determine cd,"):
        fit_orbit(*track(GEO, range(0, 1440, 30), surface()), surface(), estimate=["cr", "cd"])
    with pytest.warns(GravityWarning, match="hardly determine cr"):
        fit_orbit(*track(LOW, range(0, 100, 2), surface(), noise=1), surface(), estimate=["cr"])


def test_a_users_force_gets_t0_from_the_earliest_epoch():
    def ramp(t0, state, k):
        return 1e-12 * t0 * state[3:]

    dates, r = track(LOW, np.r_[0, 200:300:5], [ramp])
    assert distance(fit_orbit(dates[::-1], r[::-1], [ramp]).orbit, orbit_from(LOW)) < 10 * MM


@pytest.mark.host
def test_around_the_moon():
    terms, moon = random_model(4), host.Moon
    orbit = host.Orbit.from_vectors(moon, [1900, 0, 0] * u.km, [0, 0.4, 1.56] * u.km / u.s, EPOCH)
    model = GravityModel(terms.C, terms.S, moon.k, moon.R)
    forces, dates = (
        [Geopotential(orbit, model), ThirdBody(orbit, "earth")],
        EPOCH + range(30) * u.h / 4,
    )
    r = propagate(orbit, dates, forces, rtol=1e-13).rv()[0]
    fit = fit_orbit(dates, r, forces)
    assert fit.orbit.attractor is moon
    assert distance(fit.orbit, orbit) < MM
    with pytest.raises(ValueError, match="fixed to the Earth"):
        fit_orbit(dates, r, forces, frame="itrs")


def test_a_guess_at_any_epoch_serves_a_track_that_is_too_sparse():
    dates, r = track(LOW, range(0, 2000, 130))
    with pytest.raises(ValueError, match=r"too sparse .* guess="):
        fit_orbit(dates, r)
    guess = propagate(orbit_from(np.add(LOW, [0.5, 0, 0, 0, 1e-4, 0])), -2 * u.h)
    assert distance(fit_orbit(dates, r, guess=guess).orbit, orbit_from(LOW)) < MM


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("speed", [0.005, 0.1, 3])
@pytest.mark.parametrize("minute", [42, 300, 689])
def test_a_manoeuvre_is_never_quiet(minute, speed, noise):
    def burn(t0, state, k):
        return (abs(t0 - 60 * minute) < 50) * speed / 1e5 * state[3:] / np.linalg.norm(state[3:])

    field = Geopotential(EPOCH, degree=2)
    dates, r = track(LOW, range(0, 721, 4), [field, burn], noise)
    with pytest.warns(GravityWarning, match="manoeuvre"):
        fit_orbit(dates, r, [field])


def test_missing_drag_is_told_but_not_taken_for_a_burn():
    dates, r = track(LOW, range(0, 1440, 5), surface())
    with pytest.warns(GravityWarning, match="add the forces that are missing"):
        fit_orbit(dates, r, surface()[:2])


def test_a_wild_point_is_named():
    dates, r = track(noise=1)
    r[17] += 100 * u.m
    with pytest.warns(GravityWarning, match="row 17"):
        fit_orbit(dates, r)


def test_positions_of_no_one_orbit_do_not_converge():
    dates, r = track()
    with pytest.raises(PropagationError, match="does not converge"):
        fit_orbit(dates, r[np.random.default_rng(0).permutation(len(r))])
    r[40:] *= -1
    with pytest.raises(PropagationError, match=r"up to 2024-03-20T1[345]:\S+ UTC fit one orbit"):
        fit_orbit(dates, r)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        (lambda t, r: (t[:2], r[:2]), ValueError, "too few points"),
        (lambda t, r: (t[[0, 0, 1, 1]], r[[0, 0, 1, 1]]), ValueError, "too few points"),
        (lambda t, r: (t, r.value), TypeError, "must be a Quantity"),
        (lambda t, r: (t, r / u.s), ValueError, "positions"),
        (lambda t, r: (t, r.T), ValueError, "a row for each epoch"),
        (lambda t, r: (t, r * 1000), ValueError, "metres labelled as km"),
        (lambda t, r: (t, r / 1000), ValueError, "inside Earth: check their unit"),
        (lambda t, r: (t, r * np.where(t == t[5], np.nan, 1)[:, None]), ValueError, "row 5 .* NaN"),
        (lambda t, r: (t.mjd, r), TypeError, "epochs must be"),
        (lambda t, r: (t - t[0], r), TypeError, "epochs must be"),
    ],
)
def test_bad_tracks_are_refused(change, kind, message):
    with pytest.raises(kind, match=message):
        fit_orbit(*change(*track()))


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"frame": "j2000"}, ValueError, '"gcrs", "itrs" or "teme"'),
        ({"estimate": ["cd"]}, ValueError, "must hold one Drag"),
        ({"estimate": ["mass"]}, ValueError, 'may hold "cr" and "cd"'),
        ({"estimate": ["cr", "cr"]}, ValueError, "each once"),
        ({"guess": STATE}, TypeError, "guess must be"),
    ],
)
def test_bad_options_are_refused(options, kind, message):
    with pytest.raises(kind, match=message):
        fit_orbit(*track(), **options)
