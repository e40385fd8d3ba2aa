import sys

import pytest
from astropy import units as u
from common import EPOCH, STATE, K, orbit_from

import poliastro_gem10 as gem
from poliastro_gem10 import host, standard_forces

pytestmark = pytest.mark.host

AREA = 0.02 * u.m**2 / u.kg


def accelerations(forces):
    return [force(100.0, STATE, K).tolist() for force in forces]


def test_without_an_area_there_is_only_gravity():
    written = [
        gem.Geopotential(EPOCH, tides=True),
        *(gem.ThirdBody(EPOCH, b) for b in ("sun", "moon")),
    ]
    for start in EPOCH, orbit_from(STATE):
        forces = standard_forces(start)
        assert (type(forces), accelerations(forces)) == (list, accelerations(written))


def test_every_argument_reaches_its_force():
    weather, model = gem.space_weather(activity="high"), gem.egm2008().truncated(8)
    given = {"area_over_mass": AREA, "cd": 2.5, "cr": 1.7, "model": model, "weather": weather}
    field, _, _, light, drag = standard_forces(EPOCH, **given)
    assert (field.model.degree, light.cr, drag.cd, drag.weather) == (8, 1.7, 2.5, weather)
    assert light.area_over_mass == drag.area_over_mass == AREA
    assert standard_forces(EPOCH, area_over_mass=AREA)[-1].weather.activity == "mean"


@pytest.mark.parametrize("given", [{"cd": 2.5}, {"cr": 1.0}, {"weather": gem.space_weather()}])
def test_what_would_be_ignored_is_refused(given):
    with pytest.raises(ValueError, match="give area_over_mass too"):
        standard_forces(EPOCH, **given)


def test_another_body_is_refused():
    with pytest.raises(ValueError, match="not around the Moon: list the forces"):
        standard_forces(host.Orbit.circular(host.Moon, 100 * u.km, epoch=EPOCH))


def test_only_an_area_needs_pymsis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymsis", None)
    assert len(standard_forces(EPOCH)) == 3
    with pytest.raises(ImportError, match="pip install pymsis"):
        standard_forces(EPOCH, area_over_mass=AREA)
