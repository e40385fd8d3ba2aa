import gzip
import io

import numpy as np
import pytest
from astropy import units as u
from common import assert_same_model, random_model
from hypothesis import given
from hypothesis import strategies as st
from model_files import assert_refused, load

from poliastro_gem10 import GravityModel, gem10, load_model


@given(st.floats(1e-9, 1e11), st.floats(1e-3, 1e5), st.integers(0, 9), st.integers(0, 9))
def test_saved_models_read_back_bit_for_bit(gm, radius, degree, order):
    terms = random_model(9).truncated(max(degree, order), order)
    C, S = terms.C[:, : order + 1], terms.S[:, : order + 1]
    model = GravityModel(C, S, gm, radius, name="Modèle (radius 2)", tide_system="zero_tide")
    for stream in io.StringIO(), io.BytesIO():
        model.save(stream)
        stream.seek(0)
        found = load_model(stream)
        assert_same_model(found, model)
        assert (found.name, found.tide_system) == (model.name, "zero_tide")


def test_saving_to_paths(tmp_path):
    for model in gem10(), gem10().only((3, 0), (2, 2)):
        model.save(tmp_path / "model.gfc.gz")
        assert_same_model(load(gzip.decompress((tmp_path / "model.gfc.gz").read_bytes())), model)
    with pytest.raises(OSError, match="cannot write"):
        gem10().save(tmp_path / "absent" / "model.gfc")
    assert [path.name for path in tmp_path.iterdir()] == ["model.gfc.gz"]


@pytest.mark.peer
def test_pyshtools_reads_what_we_write(tmp_path):
    import pyshtools

    gem10().save(tmp_path / "model.gfc")
    terms, gm, radius = pyshtools.shio.read_icgem_gfc(str(tmp_path / "model.gfc"))
    np.testing.assert_array_equal(terms, [gem10().C, gem10().S])
    assert (gm, radius) == (3.9860047e14, 6378139)


SAVED_BY_0_1 = """begin_of_head ==================================================
modelname               {name}
product_type            gravity_field
format                  icgem1.0
earth_gravity_constant  3.986004415e+14
radius                  {radius}
max_degree              2
max_order               0
errors                  no
norm                    fully_normalized
tide_system             unknown

key    L    M                        C                        S
end_of_head ====================================================
gfc    0    0   1.0000000000000000e+00   0.0000000000000000e+00
gfc    1    0   5.0000000000000000e+00   2.0000000000000000e+00
gfc    2    0  -1.0826000000000000e-03   0.0000000000000000e+00
"""


@pytest.mark.parametrize("name", ["unnormalized", ': "a", b;', "= 1,2,3,4 # x", "(km) 3", "-"])
@pytest.mark.parametrize("radius", ["6.3781363e+6", "6.3781363e+3"])
def test_a_saved_model_need_not_be_physical(name, radius):
    model = load(SAVED_BY_0_1.format(name=name, radius=radius))
    assert (model.name, model.C[:, 0].tolist(), model.S[1, 0]) == (name, [1, 5, -1.0826e-3], 2)
    assert model.radius.to_value(u.m) == pytest.approx(float(radius), rel=1e-15)


def test_a_saved_model_whose_head_was_edited_is_checked():
    stream = io.StringIO()
    gem10().save(stream)
    assert_refused(stream.getvalue().replace("6.378139e+6", "6378.139"), {}, "power of ten")
