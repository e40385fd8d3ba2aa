import io
import pickle
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, TEME, CartesianRepresentation
from astropy.table import Table
from astropy.time import Time
from common import distance, state_of
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from two_line_sets import ISS, MOLNIYA, edited, gcrs_positions, history, invented

from poliastro_gem10 import (
    Burn,
    Drag,
    Geopotential,
    GravityWarning,
    ThirdBody,
    fit_orbit,
    fit_tle,
    propagate,
    space_weather,
    studies,
)
from poliastro_gem10.cli import main
from poliastro_gem10.estimation.tle.two_line_format import read_sets

pytestmark = [pytest.mark.host, pytest.mark.usefixtures("astropy_on_finals")]

ANY_EPOCH = Time("2020-01-01")
AREA = 0.015 * u.m**2 / u.kg


def apart(fit, lines, hours):
    dates = fit.orbit.epoch + np.linspace(*hours, 25) * u.h
    gaps = propagate(fit.orbit, dates, fit.forces).rv()[0] - gcrs_positions(lines, dates)
    return np.linalg.norm(gaps.to_value(u.km), axis=1).max()


def in_air(area=AREA):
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
    assert apart(fit_tle(lines, None if area is None else in_air(area)), lines, (-1, 1)) < 3


def test_cd_gives_the_decay_that_the_sets_show():
    lines = history(8)
    fit = fit_tle(lines, in_air(), estimate=["cd"])
    first, last = (Satrec.twoline2rv(*pair).a * 6378.135 for pair in (lines[:2], lines[-2:]))
    a = studies.mean_elements(fit.orbit, [-7, 0] * u.day, fit.forces)["a"].value
    assert a[0] - a[1] == pytest.approx(first - last, rel=0.01)
    assert fit.covariance.shape == (7, 7)
    assert apart(fit, lines[-2:], (-3, 3)) < 3
    assert fit_tle(lines, in_air(10 * AREA), estimate="cd").forces[1].cd == pytest.approx(
        fit.forces[1].cd / 10, rel=0.01
    )


def test_sets_that_show_no_decay_give_no_cd():
    with pytest.warns(GravityWarning, match="hardly determine cd"):
        fit_tle(invented(rate=14.3, bstar=" 10000-5"), in_air(), estimate=["cd"])


THREE = history(3)
HELD = {
    "text": "\n".join(THREE),
    "names, Windows": "".join(
        f"0 1KUNS-PF 2\r\n{a}\r\n{b}  \r\n" for a, b in zip(THREE[::2], THREE[1::2], strict=True)
    ),
    "indented": "\n    CUBESAT\n" + "".join(f"    {line}\n\n" for line in THREE),
    "newest first, repeated": [*THREE[4:], *THREE[2:4], *THREE[4:], *THREE[:2]],
    "readlines": [line + "\n" for line in THREE],
    "pairs": list(zip(THREE[::2], THREE[1::2], strict=True)),
    "from a web page": "\n".join(THREE).replace(" ", "\xa0"),
    "utf-16 file": io.BytesIO("\r\n".join(THREE).encode("utf-16")),
    "plus signs": edited(THREE, " .00000000  00000-0  5", "+.00000000 +00000-0 +5"),
    "leading zeros": edited(THREE, " 97.5", "097.5"),
    "old designator": edited(THREE, "22001A  ", "22  1  A"),
    "no designator": edited(THREE, "22001A  ", " " * 8),
    "a letter": edited(THREE, " 99999", " T0042"),
}


@pytest.mark.parametrize("held", HELD.values(), ids=HELD)
def test_sets_as_people_hold_them(held):
    sets = read_sets(held)
    assert len(sets) == 3
    for one, first, second in zip(sets, THREE[::2], THREE[1::2], strict=True):
        expected = Satrec.twoline2rv(first, second).sgp4_tsince(-1000)[1]
        np.testing.assert_allclose(one.states(np.array([-60000.0]))[0, :3], expected, atol=1e-6)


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
    ("lines", "words"),
    [
        (["ISS", ISS[0], ISS[1].replace("51.64", "51.65")], "line 3: the checksum is 7, but"),
        ([ISS[0], ISS[1].replace("  51.6416 ", " 51.6416  ")], "line 2: a column is shifted"),
        ([" ".join(line.split()) for line in ISS], "line 1: a column is shifted"),
        ([ISS[0], ISS[1][:60]], "line 2: the line is cut off"),
        ([ISS[0], ISS[1][1:]], "line 2: "),
        ([*ISS, *MOLNIYA], "line 3: there are two satellites, 25544 and 08195"),
        ([ISS[0], MOLNIYA[1]], "line 2: the two lines are of two satellites"),
        (ISS[::-1], "line 1: this line 2 of a set has no line 1 before it"),
        ([ISS[0], *ISS], "line 1: this line 1 of a set has no line 2 after it"),
        (ISS[0], "line 1: this line 1 of a set has no line 2 after it"),
        (invented(rate=18.0), "line 1: SGP4 rejects this set"),
        (invented(rate=0.0), "line 1: SGP4 rejects this set"),
        (invented(ecc=0.1, anomaly=180), "line 1: SGP4 rejects this set .* h from its epoch"),
        (invented(inc=200), "line 2: the inclination is 200"),
        (invented(day=400), "line 1: 2022 has no day 400"),
        (edited(ISS, "-4 0 ", "-4 4 "), "type 4 is not for SGP4"),
        ('[{"OBJECT_NAME":"ISS","MEAN_MOTION":15.5}]\n', r"orbit message \(OMM\)"),
        ("No GP data found\n", "no two-line set"),
        ([], "no two-line set"),
    ],
)
def test_bad_sets_are_refused_with_line_and_cause(lines, words):
    with pytest.raises(ValueError, match=words):
        fit_tle(lines)


@settings(max_examples=200)
@given(st.integers(0, 1), st.integers(0, 68), st.sampled_from(["", " ", "7"]))
def test_no_lost_or_added_character_goes_unseen(which, place, added):
    lines, line = list(ISS), ISS[which]
    lines[which] = line[:place] + added + line[place + (not added) :]
    if lines[which].strip() != line:
        with pytest.raises(ValueError, match=r"line [12]: "):
            read_sets(lines)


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
    lines = history(5, change)
    with pytest.warns(
        GravityWarning, match=f"manoeuvre of about {size}.* 2022-04-12T12:00 and 2022-04-13T12"
    ):
        fit = fit_tle(lines)
    assert distance(fit.orbit, fit_tle(lines[6:]).orbit) == 0


def test_a_manoeuvre_among_the_forces_is_no_surprise():
    lines = history(5, {"rate": -0.003})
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
    fit = fit_tle(some, in_air(), estimate=["cd"])
    late = studies.lifetime(fit.orbit, fit.forces).meta["reentry"].mjd - down
    print(f"from {ahead} days ahead: {late / (down - fit.orbit.epoch.mjd):+.1%} of the time left")
    assert abs(late) < 0.15 * (down - fit.orbit.epoch.mjd)
