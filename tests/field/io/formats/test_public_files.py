import json
import math
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

from poliastro_gem10 import load_model


@pytest.mark.external
@pytest.mark.filterwarnings("ignore:.*EGM2008.*rows stop before")  # that sample is cut short
def test_public_files_match_orekit(external, expected_models):
    epoch, folder = Time(expected_models["epoch_tt"], scale="tt"), external / "model-files"
    assert {path.name for path in folder.iterdir()} == {"expected.json", *expected_models["files"]}
    assert min(len(one["coefficients"]) for one in expected_models["files"].values()) > 0
    for name, expected in expected_models["files"].items():
        gm, radius = expected["gm_m3_s2"] * u.m**3 / u.s**2, expected["radius_m"] * u.m
        is_table = name.startswith("EGM")
        given = {"gm": gm, "radius": radius} if is_table else {}
        model = load_model(folder / name, epoch=epoch, **given)
        assert u.allclose(model.gm, gm, rtol=1e-15)
        assert u.allclose(model.radius, radius, rtol=1e-15)
        # A table does not state its tide system; Orekit assumes one from the file's name.
        assert model.tide_system == ("unknown" if is_table else expected["tide_system"])
        content = (folder / name).read_bytes()
        for n, m, C, S in expected["coefficients"]:
            varies = re.search(rb"gfct +%d +%d " % (n, m), content)
            limits = {"rel": 0, "abs": 1e-12} if varies else {"rel": 1e-15, "abs": 0}
            assert (model.C[n, m], model.S[n, m]) == pytest.approx((C, S), **limits), name


@pytest.fixture(scope="module")
def others(external):
    folder = external / "other-formats"
    expected = json.loads((folder / "expected.json").read_text())
    assert {path.name for path in folder.iterdir()} == {"expected.json", *expected}
    assert min(len(one["rows"]) for one in expected.values()) > 0
    return folder, expected


@pytest.mark.external
def test_other_formats_match_their_printed_rows(others):
    epoch = Time("1997-01-01T12:00", scale="tt")  # the reference date of those that have rates
    for name, expected in others[1].items():
        gm, radius = expected["gm_m3_s2"] / 1e9, expected["radius_m"] / 1e3
        given = {} if gm else {"gm": 324858.6, "radius": 6051.0}
        model = load_model(others[0] / name, epoch=epoch, **given)
        constants = pytest.approx(list(given.values()) or [gm, radius], rel=1e-15)
        assert [model.gm.value, model.radius.value] == constants
        assert model.degree == expected["degree"]
        for n, m, C, S in expected["rows"]:
            factor = 1.0
            if not expected["normalised"]:
                factor = math.sqrt(math.perm(n + m, 2 * m) / (2 * n + 1) / (1 + (m > 0)))
            terms = pytest.approx((C * factor, S * factor), rel=1e-14, abs=0)
            assert (model.C[n, m], model.S[n, m]) == terms, name


@pytest.mark.external
@pytest.mark.peer
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gmm3_120_sha.tab", {"header_units": "km"}),
        ("VESTA20H.txt", {}),
        ("jgmro120d.txt", {"gm_index": 0, "r0_index": 1}),
        ("sha.grgm1200b_sigma_truncated_5x5", {"gm_index": 0, "r0_index": 1}),
    ],
)
def test_whole_files_match_pyshtools(others, name, options):
    import pyshtools

    theirs = pyshtools.SHGravCoeffs.from_file(str(others[0] / name), **options)
    ours = load_model(others[0] / name)
    np.testing.assert_array_equal([ours.C, ours.S], theirs.coeffs)
    assert (ours.gm.si.value, ours.radius.si.value) == pytest.approx(
        (theirs.gm, theirs.r0), rel=1e-15
    )
