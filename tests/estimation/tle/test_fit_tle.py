import pickle
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, TEME, CartesianRepresentation
from astropy.table import Table
from astropy.time import Time
from common import distance, state_of
from sgp4 import api, model
from sgp4.api import Satrec
from two_line_sets import ISS, MOLNIYA, edited, gcrs_positions, history, invented, message, tracked

from poliastro_gem10 import (
    Burn,
    Drag,
    Geopotential,
    GravityWarning,
    RadiationPressure,
    ThirdBody,
    fit_orbit,
    fit_tle,
    host,
    propagate,
    space_weather,
    standard_forces,
    studies,
)
from poliastro_gem10.cli import main

pytestmark = [pytest.mark.host, pytest.mark.usefixtures("astropy_on_finals")]

ANY_EPOCH = Time("2020-01-01")
AREA = 0.015 * u.m**2 / u.kg
SLOW_DECAY = " 10000-3"  # a drag term that needs no Drag among the forces


def apart(fit, lines, hours):
    dates = fit.orbit.epoch + np.linspace(*hours, 25) * u.h
    gaps = propagate(fit.orbit, dates, fit.forces).rv()[0] - gcrs_positions(lines, dates)
    return np.linalg.norm(gaps.to_value(u.km), axis=1).max()


def with_drag(area=AREA):
    return [Geopotential(ANY_EPOCH), Drag(ANY_EPOCH, area_over_mass=area, weather=space_weather())]


def test_teme_is_astropys(orbit):
    dates = orbit.epoch + np.arange(0, 120, 8) * u.min
    gcrs = GCRS(CartesianRepresentation(propagate(orbit, dates).rv()[0].T), obstime=dates)
    fit = fit_orbit(dates, gcrs.transform_to(TEME(obstime=dates)).cartesian.xyz.T, frame="TEME")
    assert distance(fit.orbit, orbit) * u.km < 10 * u.cm


def test_one_set_is_followed_as_sgp4_has_it():
    fit = fit_tle(ISS)
    assert fit.orbit.epoch.isot == "2008-09-20T12:25:40.104"
    assert apart(fit, ISS, (-3, 6)) < 2
    assert 0.1 * u.km < fit.rms < 1 * u.km
    assert fit.covariance.shape == (6, 6)
    assert 0.3 < np.sqrt(np.trace(fit.covariance[:3, :3])) < 1.5
    assert repr(fit).startswith("<OrbitFit of 1 element set at 2008-09-20T12:25:40 UTC, ")
    assert (
        distance(fit_tle([message(MOLNIYA), message(ISS)], satellite=25544).orbit, fit.orbit) < 1e-4
    )
    assert distance(pickle.loads(pickle.dumps(fit)).orbit, fit.orbit) == 0


@pytest.mark.parametrize(
    "lines",
    [MOLNIYA, invented(inc=0.05, ecc=0.0002, rate=1.0027, bstar=" 00000+0")],
    ids=["Molniya", "GEO"],
)
def test_deep_space(lines):
    forces = [Geopotential(ANY_EPOCH), ThirdBody(ANY_EPOCH, "sun"), ThirdBody(ANY_EPOCH, "moon")]
    assert apart(fit_tle(lines, forces), lines, (-24, 12)) < 12


@pytest.mark.parametrize("area", [None, 5 * AREA])
def test_drag_that_is_missing_or_wrong_does_not_spoil_the_start(area):
    lines = invented(rate=15.5)  # it sinks by 0.5 km a day, which bends 3 days by 300 km
    remedy = "faster .* Put Drag" if area is None else "more slowly .* Pass estimate="
    with pytest.warns(GravityWarning, match=remedy):
        fit = fit_tle(lines, None if area is None else with_drag(area))
    assert apart(fit, lines, (-1, 1)) < 3


def test_a_negative_drag_term_is_told_only_if_it_may_be_thrust():
    assert fit_tle(ISS, with_drag()).rms < 1 * u.km
    with pytest.warns(GravityWarning, match="rises.* under thrust"):
        fit_tle(invented(bstar="-20000-2"), with_drag())


def test_cd_gives_the_decay_that_the_sets_show():
    lines = history(8)
    fit = fit_tle(lines, with_drag(), estimate=["cd"])
    first, last = (Satrec.twoline2rv(*pair).a * 6378.135 for pair in (lines[:2], lines[-2:]))
    a = studies.mean_elements(fit.orbit, [-7, 0] * u.day, fit.forces)["a"].value
    assert a[0] - a[1] == pytest.approx(first - last, rel=0.01)
    assert fit.covariance.shape == (7, 7)
    assert apart(fit, lines[-2:], (-3, 3)) < 3
    assert fit_tle(lines, with_drag(10 * AREA), estimate="cd").forces[1].cd == pytest.approx(
        fit.forces[1].cd / 10, rel=0.01
    )


@pytest.mark.parametrize("bstar", [" 10000-5", " 00000+0", "-50000-4"])
def test_sets_that_show_no_decay_leave_cd_near_its_given_value(bstar):
    with pytest.warns(GravityWarning, match="hardly determine cd"):
        fit = fit_tle(invented(rate=14.3, bstar=bstar), with_drag(), estimate=["cd"])
    assert 1 < fit.forces[1].cd == fit.coefficients["cd"] <= 2.2


def tracked_satellite(a, inc, burns=()):
    """Return a true orbit, its forces, and 16 days of sets up to it."""
    elements = a * u.km, 0.001 * u.one, *[inc, 40, 270, 100] * u.deg
    orbit = host.Orbit.from_classical(host.Earth, *elements, epoch=Time("2022-06-10T03:00"))
    forces = [*standard_forces(orbit, area_over_mass=AREA), *(Burn(orbit, *one) for one in burns)]
    return orbit, forces, tracked(orbit, forces, 16)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("a", "inc", "name", "true"), [(7178, 98.6, "cd", 2.2), (26560, 55, "cr", 1.3)]
)
def test_a_history_recovers_a_known_orbit_from_a_wrong_area(a, inc, name, true):
    orbit, forces, sets = tracked_satellite(a, inc)
    fit = fit_tle(sets, standard_forces(ANY_EPOCH, area_over_mass=2 * AREA), estimate=[name])
    assert 2 * fit.coefficients[name] == pytest.approx(true, rel=0.1)
    assert (
        f"16 element sets at 2022-06-10T03:00:00 UTC, {fit.rms:.4g} RMS from SGP4, {name} = "
        in repr(fit)
    )
    assert distance(fit.orbit, orbit) < 3 * np.sqrt(np.trace(fit.covariance[:3, :3])) < 3
    later = propagate(orbit, 14 * u.day, forces)
    assert distance(propagate(fit.orbit, later.epoch, fit.forces), later) < 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:These sets hardly determine cd")
def test_a_manoeuvre_too_small_to_find_spoils_neither_cd_nor_the_prediction():
    burn = Time("2022-06-02"), 5 * u.mm / u.s  # it raises the orbit by 10 m
    orbit, forces, sets = tracked_satellite(7178, 98.6, [burn])
    fit = fit_tle(sets, forces[:-1], estimate=["cd"])
    assert fit.sets == 16
    assert fit.coefficients["cd"] == pytest.approx(2.2, rel=0.15)
    later = propagate(orbit, 14 * u.day, forces)
    assert distance(propagate(fit.orbit, later.epoch, fit.forces), later) < 3


def test_a_drift_in_a_geostationary_slot_is_no_decay():
    lines = history(12, inc=0.05, ecc=0.0002, rate=1.0027, anomaly=100, bstar=" 00000+0")
    first, last = (Satrec.twoline2rv(*pair).a * 6378.135 for pair in (lines[:2], lines[-2:]))
    assert first - last > 0.5
    forces = [*standard_forces(ANY_EPOCH), RadiationPressure(ANY_EPOCH, area_over_mass=AREA / 5)]
    with pytest.warns(GravityWarning, match="hardly determine cr"):
        assert 0.3 < fit_tle(lines, forces, estimate=["cr"]).coefficients["cr"] < 2


@pytest.mark.parametrize("fault", [{"rate": 0.004}, {"inc": 0.05}, {"ecc": 1e-3}], ids=str)
def test_a_lone_faulty_set_is_left_out(fault):
    lines = history(6, bstar=SLOW_DECAY)
    faulty = [*lines[:8], *history(5, fault, bstar=SLOW_DECAY)[8:], *lines[10:]]
    fit = fit_tle(faulty)
    assert fit.sets == 5
    assert distance(fit.orbit, fit_tle(lines[:8] + lines[10:]).orbit) == 0


def test_a_set_that_is_replaced_at_once_does_not_count():
    newer, older = invented(rate=15.8), invented(day=100.499, anomaly=4.3, rate=15.79)
    both, alone = (fit_tle(some, with_drag(), estimate=["cd"]) for some in (older + newer, newer))
    assert both.coefficients == alone.coefficients


@pytest.mark.parametrize("bstar", [" 00000+0", " 10000-3"])
def test_a_clear_decay_overrules_a_default_drag_term(bstar):
    lines = history(2, rate=15.95)  # it sinks by 3 km a day
    right, found = (
        fit_tle(some, with_drag(), estimate=["cd"]).coefficients["cd"]
        for some in (lines, lines[:-2] + edited(lines[-2:], " 50000-3", bstar))
    )
    assert found == pytest.approx(right, rel=0.05)


def test_a_far_orbit_comes_with_its_error():
    lines = invented(inc=60, ecc=0.85, anomaly=50, rate=0.28, bstar=" 00000+0")
    with pytest.warns(GravityWarning, match="may be as far off.* SGP4 gives no true trajectory"):
        fit = fit_tle(lines, standard_forces(ANY_EPOCH))
    assert apart(fit, lines, (-1, 0)) < 1.5 * np.sqrt(np.trace(fit.covariance[:3, :3]))


def test_a_history_with_sgp4_in_python(monkeypatch):
    lines = history(6, bstar=SLOW_DECAY)
    compiled = fit_tle(lines).orbit
    monkeypatch.setattr(api, "Satrec", model.Satrec)
    assert distance(fit_tle(lines).orbit, compiled) < 1e-3


def test_a_path_and_the_command_line(tmp_path, capsys):
    (path := tmp_path / "iss.txt").write_text("\n".join(["ISS (ZARYA)", *ISS]))
    orbit = fit_tle(path).orbit
    assert (state_of(fit_tle(str(path)).orbit) == state_of(orbit)).all()
    flags = ["compare", "--tle", str(path), "--duration", "10min", "-o", str(tmp_path / "a.png")]
    assert main(flags) == 0
    printed = capsys.readouterr().out
    assert "Epoch: 2008-09-20T12:25:40.104 UTC" in printed
    assert f"a {orbit.a.value:.10g} km" in printed
    assert main([*flags, "--inc", "42"]) == 2
    assert "leave out --inc" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "size"),
    [
        ({"rate": -0.003}, "0.4"),
        ({"rate": 0.006}, "1"),
        ({"inc": 0.02}, "2.7"),
        ({"ecc": 5e-4}, "1.9"),
    ],
)
def test_a_manoeuvre_is_told_and_only_later_sets_count(change, size):
    lines = history(5, change, bstar=SLOW_DECAY)
    with pytest.warns(
        GravityWarning, match=f"manoeuvre of about {size}.* 2022-04-12T12:00 and 2022-04-13T12"
    ):
        fit = fit_tle(lines)
    assert distance(fit.orbit, fit_tle(lines[6:]).orbit) == 0


def test_a_manoeuvre_among_the_forces_is_no_surprise():
    lines = history(5, {"rate": -0.003}, bstar=SLOW_DECAY)
    burn = Burn(ANY_EPOCH, Time("2022-04-13"), 0.5 * u.m / u.s)
    fit = fit_tle(lines, [burn, Geopotential(ANY_EPOCH)])
    assert distance(fit.orbit, fit_tle(lines[6:]).orbit) == 0
    assert fit.forces[0].start == burn.start


@pytest.mark.external
@pytest.mark.parametrize("name", ["jason2-2008", "sentinel3a-2018"])
def test_against_sgp4_on_precise_orbits(external, name):
    rows = Table.read(external / "satellites" / f"{name}.csv")
    dates, fixed = Time(list(rows["tai"]), scale="tai"), [rows[f"{axis}_km"] for axis in "xyz"]
    truth = ITRS(CartesianRepresentation(np.array(fixed) * u.km), obstime=dates)
    truth = truth.transform_to(GCRS(obstime=dates)).cartesian.xyz.T
    lines = (external / "two-line-sets" / f"{name}.tle").read_text().splitlines()

    def rms(positions):
        return np.sqrt(np.mean(np.sum((positions - truth).to_value(u.km) ** 2, axis=1)))

    def ours(some):
        return rms(propagate(fit_tle(some).orbit, dates).rv()[0])

    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", GravityWarning)
        from_history = ours(lines)
    # Sentinel-3A's inclination was raised on 2018-12-19.
    assert ["2018-12-19" in str(one.message) for one in told] == [True] * (name[0] == "s")
    for last in range(len(lines), len(lines) - 10, -2):
        theirs, found = (
            rms(gcrs_positions(lines[last - 2 : last], dates)),
            ours(lines[last - 2 : last]),
        )
        print(f"from one set {found:.2f} km, SGP4 {theirs:.2f} km")
        assert found < max(1.1 * theirs, theirs + 0.5)
    print(f"from the history {from_history:.2f} km")
    assert from_history < rms(gcrs_positions(lines[-2:], dates))


@pytest.mark.external
@pytest.mark.parametrize("ahead", [365, 270, 181, 90, 30, 7])
def test_delfi_c3_comes_down_when_it_did(external, ahead):
    lines, down = (external / "two-line-sets" / "delfi-c3.tle").read_text().splitlines(), 60261.85
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    epochs = [
        (one := Satrec.twoline2rv(*pair)).jdsatepoch + one.jdsatepochF - 2400000.5 for pair in pairs
    ]
    some = [pair for pair, mjd in zip(pairs, epochs, strict=True) if 0 <= down - ahead - mjd <= 21]
    fit = fit_tle(some, with_drag(), estimate=["cd"])
    late = studies.lifetime(fit.orbit, fit.forces).meta["reentry"].mjd - down
    print(f"from {ahead} days ahead: {late / (down - fit.orbit.epoch.mjd):+.1%} of the time left")
    assert abs(late) < 0.15 * (down - fit.orbit.epoch.mjd)
