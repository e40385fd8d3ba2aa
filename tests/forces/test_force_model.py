"""What a force model knows of each kind of force."""

import pickle
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, STATE, K, drag
from stored_classes import Doubled, brake

from poliastro_gem10 import Burn, Drag, Geopotential, RadiationPressure, gem10_perturbation
from poliastro_gem10.forces.force_model import ForceModel

pytestmark = pytest.mark.host

AREA = 0.01 * u.m**2 / u.kg


@pytest.mark.parametrize(
    ("make", "smooth", "thread_safe", "tied_to_date", "effects"),
    [
        (lambda: Geopotential(EPOCH), True, True, True, set()),
        (lambda: partial(gem10_perturbation, epoch=EPOCH), True, True, True, set()),
        (lambda: Drag(EPOCH, area_over_mass=AREA), True, True, True, {"drag"}),
        (lambda: Doubled(EPOCH, "mine"), False, False, True, set()),
        (drag, True, True, False, {"drag"}),
        (lambda: brake, False, False, False, set()),
    ],
)
def test_each_kind_is_resolved(make, smooth, thread_safe, tied_to_date, effects):
    (entry,) = ForceModel.of([make()], whole=False)
    assert (entry.smooth, entry.thread_safe) == (smooth, thread_safe)
    assert (entry.tied_to_date, entry.effects) == (tied_to_date, effects)


def test_terms_are_split_by_how_they_are_integrated():
    burn, light = Burn(EPOCH, 1 * u.h, 1 * u.m / u.s), RadiationPressure(EPOCH, area_over_mass=AREA)
    model = ForceModel.of([Geopotential(EPOCH), drag(), light, brake, burn])
    for one in model, pickle.loads(pickle.dumps(model)):
        assert list(map(len, one.terms(EPOCH))) == [2, 1, 1]
        assert [entry.thrust is not None for entry in one] == [False] * 4 + [True]


def test_a_delay_keeps_each_forces_own_clock():
    field, later = Geopotential(EPOCH), EPOCH + 100 * u.s
    model = ForceModel.of([field, lambda t0, state, k: np.full(3, t0)]).delayed(100.0)
    ours, users = (force(5.0, STATE, K) for force in model.at_epoch(later))
    np.testing.assert_allclose(ours, field(105.0, STATE, K), rtol=1e-10)
    assert users.tolist() == [105.0] * 3
