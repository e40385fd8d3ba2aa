"""Orbits fitted to a day of real positions: what is left is what the forces lack."""

import json
import warnings
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from reference import de421, forces_of

from poliastro_gem10 import Geopotential, GravityWarning, ThirdBody, fit_orbit, host

pytestmark = pytest.mark.external

ARCS = ["lageos2-2016", "etalon2-2017", "gps01-2018", "jason2-2008", "sentinel3a-2018"]


def setups(arc):
    """Orekit's four sets of forces for an arc, each with more than the last."""
    sphere = {"area_over_mass": arc["area_over_mass_m2_kg"]}
    static = {"degree": arc["degree"], "bodies": ["sun", "moon"]}
    surface = static | {"radiation": sphere}
    if "f107" in arc:
        surface["drag"] = sphere | {name: arc[name] for name in ("f107", "f107a", "ap")}
    solid = surface | {"tides": ["solid", "pole"], "relativity": True}
    whole = solid | {"tides": ["solid", "pole", "ocean"]}
    return {"static": static, "surface": surface, "solid": solid, "all": whole}


@pytest.mark.peer
@pytest.mark.parametrize("level", ["static", "surface", "solid", "all"])
@pytest.mark.parametrize("name", ARCS)
def test_precise_orbits_fit_as_in_orekit(external, name, level):
    arc = json.loads((external / "satellites" / "arcs.json").read_text())[name]
    rows, setup = Table.read(external / "satellites" / f"{name}.csv"), setups(arc)[level]
    dates = Time(list(rows["tai"]), scale="tai")
    r = np.transpose([rows[f"{axis}_km"] for axis in "xyz"]) * u.km
    estimate = [name for name, key in (("cr", "radiation"), ("cd", "drag")) if key in setup]
    with de421(), warnings.catch_warnings():
        if level != "all":  # a coefficient may have to stand for the forces that are missing
            warnings.filterwarnings("ignore", ".* c[dr](,| is negative)", GravityWarning)
        fit = fit_orbit(
            dates, r, forces_of(setup, dates[0], external), frame="itrs", estimate=estimate
        )
    print(f"{name}, {level}: {fit.rms:.3f}, Orekit {arc['orekit_rms_m'][level]}")
    assert fit.rms.to_value(u.m) <= 1.3 * arc["orekit_rms_m"][level]


def fit_to_predictions(path, field):
    rows = [line.split() for line in path.read_text().splitlines() if line.startswith("10 ")]
    day, second, _, *xyz = np.array(rows, float)[:, 2:].T
    keep = (day - day[0]) * 86400 + second - second[0] <= 86400
    dates = Time(day[keep], second[keep] / 86400, format="mjd")
    forces = [field(dates[0]), ThirdBody(dates[0], "sun"), ThirdBody(dates[0], "moon")]
    fit = fit_orbit(dates, np.transpose(xyz)[keep] * u.m, forces, frame="itrs")
    return fit.rms.to_value(u.m)


@pytest.mark.parametrize(("name", "limit", "with_j2"), [("jason3", 8, 401), ("lageos1", 9, 131)])
def test_gem10_fits_real_orbits(external, name, limit, with_j2):
    path = external / "satellites" / f"{name}.cpf"
    assert fit_to_predictions(path, Geopotential) < limit
    j2 = partial(host.J2_perturbation, J2=host.Earth.J2.value, R=host.Earth.R.to_value(u.km))
    with pytest.warns(GravityWarning, match="add the forces that are missing"):
        assert fit_to_predictions(path, lambda _: j2) == pytest.approx(with_j2, rel=0.05)
