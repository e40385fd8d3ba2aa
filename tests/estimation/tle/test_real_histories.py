"""`fit_tle` on real sets that are hard. `benchmarks.element_sets` measures it on many spans."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from sgp4.api import Satrec
from two_line_sets import gcrs_positions

from poliastro_gem10 import (
    GravityWarning,
    PropagationError,
    fit_tle,
    propagate,
    standard_forces,
    studies,
)

pytestmark = [pytest.mark.external, pytest.mark.host, pytest.mark.usefixtures("astropy_on_finals")]


def forces_for(area):
    return standard_forces(Time("2020-01-01"), area_over_mass=area * u.m**2 / u.kg)


def epoch_of(pair):
    satrec = Satrec.twoline2rv(*pair)
    return satrec.jdsatepoch - 2400000.5 + satrec.jdsatepochF


def pairs_in(external, name, first="1980-01-01", days=40000):
    lines, start = (external / "two-line-sets" / name).read_text().splitlines(), Time(first).mjd
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return [pair for pair in pairs if 0 <= epoch_of(pair) - start < days]


def km_from(fit, pair):
    date = Time([epoch_of(pair)], format="mjd")
    gap = propagate(fit.orbit, date[0], fit.forces).r - gcrs_positions(pair, date)[0]
    return np.linalg.norm(gap.to_value(u.km))


def test_a_faulty_set_of_haiyang_2a_spoils_nothing(external):
    sets = pairs_in(external, "haiyang-2a.tle", "2016-11-22", 17)
    with pytest.warns(GravityWarning, match="hardly determine cd"):
        fit = fit_tle(sets, forces_for(0.01), estimate=["cd"])
    assert fit.sets == len(sets) - 1
    assert km_from(fit, pairs_in(external, "haiyang-2a.tle", "2016-12-22")[0]) < 8


# Two sets 95 s apart; the newest with a default drag term; and a plane that the drag has turned.
@pytest.mark.parametrize("rows", [slice(1, 3), slice(8), slice(19)], ids=str)
def test_a_rocket_stage_comes_down_on_its_day(external, rows):
    fit = fit_tle(pairs_in(external, "cz-5b-2020.tle")[rows], forces_for(0.006), estimate=["cd"])
    late = studies.lifetime(fit.orbit, fit.forces).meta["reentry"] - Time("2020-05-11 15:33")
    assert abs(late) < 8 * u.h


@pytest.mark.parametrize("area", [0.005, 0.1])
def test_a_transfer_orbits_drag_does_not_depend_on_the_guess(external, area):
    forces = forces_for(area)
    del forces[3]  # SGP4, which made these sets, has no radiation pressure
    fit = fit_tle(external / "two-line-sets" / "synthetic-transfer.tle", forces, estimate=["cd"])
    assert fit.coefficients["cd"] * area == pytest.approx(0.00437, rel=0.01)


@pytest.mark.parametrize("first", ["2013-08-11", "2016-02-04", "2016-12-02", "2021-01-22"])
def test_fengyun_2fs_cr_is_positive_and_doubted(external, first):
    sets = pairs_in(external, "fengyun-2f.tle", first, 21)
    with pytest.warns(GravityWarning, match="hardly determine cr"):
        assert 0.5 < fit_tle(sets, forces_for(0.01), estimate=["cr"]).coefficients["cr"] < 2.5


@pytest.mark.parametrize("first", ["2013-12-22", "2014-12-13", "2016-02-08", "2021-05-01"])
def test_sgp4s_monthly_error_is_not_taken_for_a_drift(external, first):
    *sets, later = pairs_in(external, "fengyun-2f.tle", first, 31)
    sets = [pair for pair in sets if epoch_of(later) - epoch_of(pair) > 13.5]
    date = Time([epoch_of(later)], format="mjd")
    by_sgp4 = np.linalg.norm(gcrs_positions(sets[-1], date) - gcrs_positions(later, date))
    assert km_from(fit_tle(sets, forces_for(0.01)), later) * u.km < 0.6 * by_sgp4


def test_the_remedy_for_missing_drag_works_on_delfi_c3(external):
    one, later = (
        pairs_in(external, "delfi-c3.tle", day)[0] for day in ("2023-04-10", "2023-04-13")
    )
    with pytest.warns(GravityWarning, match=r'about \d+ km off .* Drag.* estimate=\["cd"\]'):
        assert km_from(fit_tle(one), later) > 150
    assert km_from(fit_tle(one, forces_for(0.015), estimate=["cd"]), later) < 18


@pytest.mark.parametrize("number", [43435, 47097, 23333, 40482])
def test_a_far_object_gets_its_error_or_the_true_cause(external, number):
    path = external / "two-line-sets" / "odd-sets.tle"
    with pytest.raises((GravityWarning, PropagationError), match="SGP4 gives no true trajectory"):
        fit_tle(path, satellite=number)
