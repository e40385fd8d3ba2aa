import pickle

import numpy as np
import pytest
from astropy import units as u
from common import ROOT, assert_same_model, random_points, relative_error

from poliastro_gem10 import GravityModel, gem10, host


def test_gem10_is_the_reports_table_with_its_errata():
    model = gem10()
    assert (model.name, model.degree, model.order) == ("GEM10", 30, 30)
    assert (model.gm, model.radius) == (398600.47 * u.km**3 / u.s**2, 6378.139 * u.km)
    assert model.tide_system == "unknown"
    assert np.count_nonzero(model.C[2:]) + np.count_nonzero(model.S) == 592
    corrected = model.C[[3, 11, 14, 16, 22], [1, 8, 10, 6, 15]]
    assert corrected.tolist() == [2.02855e-6, 0.01085e-6, 0.04695e-6, -0.00635e-6, 0.02181e-6]
    assert model.S[17, 13] == 0.01986e-6


def test_gem10_equals_its_source_table():
    """The table is Appendix D of report INPE-2735-RPE/433, with six misprints corrected."""
    table = ROOT / "tests" / "data" / "gem10-coefficients.csv"
    n, m, C, S = np.loadtxt(table, delimiter=",", skiprows=1).T
    term = n.astype(int), m.astype(int)
    np.testing.assert_allclose([gem10().C[term], gem10().S[term]], [C / 1e6, S / 1e6], rtol=1e-15)


def terms(model):
    return set(map(tuple, np.argwhere((model.C != 0) | (model.S != 0)).tolist())) - {(0, 0)}


def test_selection():
    model = gem10().truncated(3)
    assert terms(model.truncated(3, 1)) == {(2, 0), (2, 1), (3, 0), (3, 1)}
    assert terms(model.zonal()) == {(2, 0), (3, 0)}
    assert terms(model.tesseral()) == {(2, 1), (2, 2), (3, 1), (3, 2), (3, 3)}
    assert terms(model.only((2, 2), (3, 0))) == {(2, 2), (3, 0)}
    assert terms(model.without((2, 2), (3, 0))) == terms(model) - {(2, 2), (3, 0)}
    assert (model.zonal().degree, model.zonal().order) == (3, 0)
    assert model.zonal().truncated(2).order == 0
    assert terms(model.only()) == set()


def test_parts_add_up_to_the_whole():
    model, r = gem10(), random_points(10)
    assert_same_model(model.zonal() + model.tesseral(), model)
    assert_same_model(model.only((2, 0)) + model.without((2, 0)), model)
    assert relative_error((model + model).acceleration(r), 2 * model.acceleration(r)) < 1e-15


def test_it_is_immutable_and_owns_its_arrays():
    C = np.array(gem10().C)
    model = GravityModel(C, gem10().S, 3.9860047e14 * u.m**3 / u.s**2, 6378139 * u.m)
    C[2, 0] = 0
    assert model.C[2, 0] == -484.16544e-6
    with pytest.raises(ValueError, match="read-only"):
        model.C[2, 0] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        model.S.flags.writeable = True
    with pytest.raises(AttributeError):
        model.gm = 1
    gm = model.gm
    gm *= 2
    assert model.gm.value == pytest.approx(398600.47)


def test_it_pickles():
    model = gem10().truncated(12, 5)
    assert_same_model(pickle.loads(pickle.dumps(model)), model)


EMPTY = np.zeros((3, 3))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda m: m.truncated(31), "GEM10 has degree 30 and order 30"),
        (lambda m: m.truncated(-1), "from 0 to 30"),
        (lambda m: m.truncated(4, 5), "order must be from 0 to 4"),
        (lambda m: m.zonal().truncated(4, 1), "order 0"),
        (lambda m: m.truncated(4.5), "integer"),
        (lambda m: m.only((2, 3)), "no term"),
        (lambda m: m.without((31, 0)), "degree 30"),
        (lambda m: m.only(2, 0), "pair"),
        (lambda m: m.without((0, 0)), "central="),
        (lambda m: m + GravityModel(m.C, m.S, m.gm, 6378.0), "equal constants"),
        (lambda m: GravityModel(m.C.T, m.S.T, m.gm, m.radius), "transpose"),
        (lambda m: GravityModel(m.C, EMPTY, m.gm, m.radius), "shape"),
        (lambda m: GravityModel(EMPTY * np.nan, EMPTY, m.gm, m.radius), "finite"),
        (lambda m: GravityModel(EMPTY, EMPTY, 3.986e14, 6378137), "looks like SI"),
        (lambda m: GravityModel([[1e-6]], [[0]], m.gm, m.radius), "central mass"),
        (lambda m: GravityModel(EMPTY, EMPTY, m.gm, -1), "positive"),
        (lambda m: GravityModel(EMPTY, EMPTY, m.radius, m.gm), "convertible"),
        (lambda m: GravityModel(*np.zeros((2, 2192, 1)), m.gm, m.radius), "2190, the tested"),
        (lambda m: GravityModel(EMPTY, EMPTY, 1, 1, tide_system="none"), "tide_free"),
        (lambda m: GravityModel(EMPTY, EMPTY, 1, 1, name="a\nb"), "one line"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises((ValueError, TypeError), match=message):
        action(gem10())


@pytest.mark.host
def test_j2_and_j3_stand_beside_the_hosts():
    model = gem10()
    assert abs(model.J2 / host.Earth.J2 - 1) < 1e-5
    assert abs(model.J3 / host.Earth.J3 - 1) < 3e-3
    assert model.J2.unit == model.J3.unit == u.one
    assert str(model.truncated(2).J3) == str(model.without((2, 0)).J2) == "0.0"


def test_a_model_prints_which_terms_it_lacks():
    model = gem10().truncated(8)
    for selected, words in [
        (model.without((3, 0), (2, 0)).truncated(4), "4, order 4, without (2, 0) (3, 0)"),
        (model.only((2, 2)), "2, order 2, only (2, 2)"),
        (model.only(*((n, 0) for n in range(2, 8))), "7, order 0, only 6 terms"),
        (model.tesseral().without((2, 2)), "8, order 8, without zonal terms, without (2, 2)"),
        (model.zonal() + model.only((2, 2)), "8, order 2, [whole] + [only (2, 2)]"),
        (model.without(), "8, order 8"),
    ]:
        for one in selected, pickle.loads(pickle.dumps(selected)):
            assert repr(one) == f"<GravityModel GEM10, degree {words}>"
