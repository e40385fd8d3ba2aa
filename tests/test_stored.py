"""What a release has stored must open in every later one. Add folders; never remake them."""

import io
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from common import CM, EPOCH, ROOT, STATE, K, assert_same_model, distance, orbit_from, random_model
from stored_classes import brake
from weather_files import as_csv

import poliastro_gem10 as gem
from poliastro_gem10 import Geopotential, ThirdBody, cowell_rhs, gem10, load_model

DATA = ROOT / "tests" / "data"
AREA = 0.02 * u.m**2 / u.kg


@pytest.fixture(params=["as stored", "pickled again"])
def stored(request):
    def load(version):
        things = pickle.loads((DATA / f"stored-{version}" / "objects.pickle").read_bytes())
        return things if request.param == "as stored" else pickle.loads(pickle.dumps(things))

    return load


def assert_same_force(old, new, k=K):
    np.testing.assert_allclose(old(1e5, STATE, k), new(1e5, STATE, k), rtol=1e-12)


def forces_of_0_2(ocean):
    lunar = random_model(3)
    return [
        Geopotential(EPOCH, degree=4, tides=gem.Tides(pole=False, ocean=ocean, ocean_degree=2)),
        ThirdBody(EPOCH, "venus"),
        gem.Relativity(EPOCH),
        gem.RadiationPressure(EPOCH, area_over_mass=AREA, cr=1.1),
        gem.Drag(EPOCH, area_over_mass=AREA, cd=2.4, f107=90, f107a=100, ap=7),
        Geopotential(EPOCH, gem.GravityModel(lunar.C, lunar.S, 4902.8, 1738.0)),
    ]


def forces_of_0_3():
    ms, own = u.m / u.s, gem.space_weather(io.StringIO(as_csv()), activity="high")
    return [
        gem.Burn(EPOCH, 1 * u.day, 3 * ms, duration=6 * u.h),
        gem.Burn(EPOCH, EPOCH + 1 * u.day, [1, -2, 3] * ms, duration=6 * u.h, axes="gcrs"),
        gem.Drag(EPOCH, area_over_mass=AREA, weather=gem.space_weather(activity="low")),
        gem.Drag(Time("2031-01-26", scale="tt"), area_over_mass=AREA, cd=2.0, weather=own),
        gem.Drag(EPOCH, area_over_mass=AREA),
        Geopotential(EPOCH, degree=0),
    ]


def forces_of_0_4():
    weather = gem.space_weather(io.StringIO(as_csv()), activity=-0.4)
    model = gem.egm2008().truncated(4, 3).without((3, 0))
    return gem.standard_forces(EPOCH, area_over_mass=AREA, cd=2.0, model=model, weather=weather)


def test_saved_models():
    assert_same_model(load_model(DATA / "stored-0.1" / "model.gfc"), gem10().truncated(4, 3))
    for version in "0.2", "0.3", "0.4":
        newer = load_model(DATA / f"stored-{version}" / "model.gfc")
        assert_same_model(newer, gem.egm2008().truncated(4, 3))
        assert newer.tide_system == "tide_free"


def test_pickles_of_0_1(stored):
    model, force, moon, f = stored("0.1")
    assert_same_model(model, gem10().truncated(4, 3))
    fresh = Geopotential(EPOCH, model, rotation="sidereal"), ThirdBody(EPOCH, "moon")
    for old, new in zip((force, moon, f), (*fresh, cowell_rhs(*fresh)), strict=True):
        assert_same_force(old, new)
    assert force.epoch.isot == EPOCH.isot


def test_more_pickles_of_0_1(stored):
    things = stored("0.1-more")
    assert things["function"] is gem.gem10_perturbation
    assert_same_force(things["two_body"], cowell_rhs())
    assert_same_force(things["untimed"], cowell_rhs(brake))
    assert_same_force(things["rhs"], Geopotential(EPOCH, degree=2).rhs)
    assert_same_force(things["from_orbit"], Geopotential(EPOCH, degree=3))
    assert_same_force(things["sun"], ThirdBody(EPOCH, "sun"))
    with pytest.warns(gem.GravityWarning, match="second leg"):
        things["from_orbit"](0.0, -STATE, K)


def test_pickles_of_0_2(stored):
    things, fresh = stored("0.2"), forces_of_0_2(DATA / "stored-0.2" / "ocean.dat")
    assert_same_model(things["model"], gem.egm2008().truncated(4, 3))
    for old, new, k in zip(things["forces"], fresh, [K] * 5 + [4902.8], strict=True):
        assert_same_force(old, new, k)
    assert_same_force(things["f"], cowell_rhs(*fresh[:-1]))
    assert things["fitted"].cr == pytest.approx(-0.5, abs=1e-3)
    orbit = orbit_from(STATE)
    end = gem.propagate(orbit, 1 * u.h, fresh[:1], rtol=1e-11)
    assert distance(orbit.propagate(1 * u.h, method=things["method"]), end) < 1e-9


def test_pickles_of_0_3(stored):
    things, fresh = stored("0.3"), forces_of_0_3()
    assert_same_model(things["model"], gem.egm2008().truncated(4, 3))
    for old, new in zip(things["forces"], fresh, strict=True):
        assert_same_force(old, new)
    assert np.any(things["forces"][0](1e5, STATE, K))
    dates = Time(["2031-01-27", "2031-04-10", "2040-01-01"], scale="tt")
    for name in "f107", "f107a", "ap", "observed":
        found, expected = (one.at(dates)[name] for one in (things["weather"], fresh[3].weather))
        np.testing.assert_array_equal(found, expected)
    orbit, impulse = orbit_from(STATE), gem.Burn(EPOCH, 10 * u.min, [1, 2, 3] * u.m / u.s)
    end = gem.propagate(orbit, 1 * u.h, [Geopotential(EPOCH, degree=4, tides=True), impulse])
    assert distance(orbit.propagate(1 * u.h, method=things["method"]), end) < 1e-9


def test_pickles_of_0_4(stored):
    things, fresh = stored("0.4"), forces_of_0_4()
    for old, new in zip(things["forces"], fresh, strict=True):
        assert_same_force(old, new)
    assert things["weather"].activity == -0.4
    date = Time("2031-04-10", scale="tt")
    assert things["weather"].at(date)["f107"] == fresh[-1].weather.at(date)["f107"]
    orbit, field = orbit_from(STATE), Geopotential(EPOCH, degree=4)
    end = gem.propagate(orbit, 1 * u.h, [field])
    for method in things["methods"]:
        assert distance(orbit.propagate(1 * u.h, method=method), end) < CM


def test_tables_of_0_4(stored):
    fresh = gem.studies.states(orbit_from(STATE), [0, 1] * u.h, [], frame="teme")
    for table in stored("0.4")["table"], QTable.read(DATA / "stored-0.4" / "table.ecsv"):
        assert table.meta == {"frame": "teme"}
        assert table["epoch"].isot.tolist()[1].startswith("2024-03-20T13:00:00.000")
        assert u.allclose(table["x"], fresh["x"], rtol=0, atol=1 * u.cm)


@pytest.mark.parametrize("version", ["0.1-more", "0.2", "0.3", "0.4"])
def test_errors_and_subclasses(stored, version):
    things, field = stored(version), Geopotential(EPOCH, degree=2)
    assert_same_force(things["subclass"], lambda *arguments: 2 * field(*arguments))
    assert things["subclass"].note == "mine"
    assert [(type(error), str(error)) for error in things["errors"]] == [
        (gem.ModelFileError, "line 3"),
        (gem.PropagationError, "stalled"),
        (gem.GravityWarning, "twice"),
        (gem.ImpactError, "it fell"),
        (gem.BatchError, "one failed"),
    ]
    batch = things["errors"][-1]
    assert (batch.results, batch.errors[0].epoch.isot) == ([None, 7], EPOCH.isot)
