"""What a release has stored must open in every later one. Add files here; never remake them."""

import pickle

import numpy as np
from common import EPOCH, ROOT, STATE, K, assert_same_model

from poliastro_gem10 import Geopotential, ThirdBody, cowell_rhs, gem10, load_model

STORED = ROOT / "tests" / "data" / "stored-0.1"


def test_a_saved_model():
    assert_same_model(load_model(STORED / "model.gfc"), gem10().truncated(4, 3))


def test_pickles():
    model, force, moon, f = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert_same_model(model, gem10().truncated(4, 3))
    fresh = Geopotential(EPOCH, model, rotation="sidereal"), ThirdBody(EPOCH, "moon")
    for old, new in zip((force, moon, f), (*fresh, cowell_rhs(*fresh)), strict=True):
        np.testing.assert_allclose(old(1e5, STATE, K), new(1e5, STATE, K), rtol=1e-12)
    assert force.epoch.isot == EPOCH.isot
