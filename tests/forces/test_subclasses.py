"""A user's subclass of one of our forces is honoured by every route."""

import functools
import pickle

import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, STATE, K, cowell, distance, orbit_from
from stored_classes import Doubled

from poliastro_gem10 import (
    Burn,
    Drag,
    Geopotential,
    RadiationPressure,
    cowell_rhs,
    fit_orbit,
    propagate,
)

pytestmark = pytest.mark.host

AREA = 0.05 * u.m**2 / u.kg
LOW = np.array([6700.0, 0, 0, 0, 5.0, 5.9])


class Doubling:
    def __call__(self, t0, state, k):
        return 2 * super().__call__(t0, state, k)


class Mixed(Doubling, Geopotential):
    pass


class Disguised(Geopotential):
    @functools.wraps(Geopotential.__call__)
    def __call__(self, t0, state, k):
        return 2 * super().__call__(t0, state, k)


class WithItsOwnRhs(Mixed):
    def rhs(self, t0, state, k):
        return super().rhs(t0, state, k)


class DoubledBurn(Doubling, Burn):
    pass


class MyDrag(Drag):
    def __init__(self, epoch):
        super().__init__(epoch, area_over_mass=AREA, f107=150)
        self.note = "mine"


class MyPressure(RadiationPressure):
    pass


@pytest.mark.parametrize(
    ("force", "plain"),
    [
        (Doubled(EPOCH, "mine"), Geopotential(EPOCH, degree=2)),
        *((kind(EPOCH), Geopotential(EPOCH)) for kind in (Mixed, Disguised, WithItsOwnRhs)),
        [kind(EPOCH, 0 * u.s, 9 * u.m / u.s, duration=1 * u.h) for kind in (DoubledBurn, Burn)],
    ],
    ids=lambda force: type(force).__name__,
)
def test_rhs_holds_what_the_override_gives(force, plain):
    central = -K * STATE[:3] / np.linalg.norm(STATE[:3]) ** 3
    expected = np.r_[STATE[3:], central + 2 * plain(50.0, STATE, K)]
    for state in STATE, STATE, list(STATE):  # the second call finds the tables ready
        np.testing.assert_allclose(force.rhs(50.0, state, K), expected, rtol=1e-14)
        assert force.rhs(50.0, state, K).tolist() == cowell_rhs(force)(50.0, state, K).tolist()


def test_the_host_and_propagate_agree_on_an_override():
    orbit, force = orbit_from(LOW), Doubled(EPOCH, "mine")
    found = cowell(orbit, 1 * u.h, force.rhs)
    assert distance(found, propagate(orbit, 1 * u.h, [force])) < CM
    assert distance(found, propagate(orbit, 1 * u.h, [Geopotential(EPOCH, degree=2)])) > 1


def test_a_fit_leaves_its_coefficients_in_a_subclass():
    field, dates = Geopotential(EPOCH, degree=2), EPOCH + np.linspace(0, 6, 40) * u.h
    true = [
        Drag(EPOCH, area_over_mass=AREA, f107=150, cd=3.1),
        RadiationPressure(EPOCH, area_over_mass=AREA, cr=1.9),
    ]
    positions = propagate(orbit_from(LOW), dates, [field, *true], rtol=1e-12).rv()[0]
    given = [field, MyDrag(EPOCH), MyPressure(EPOCH, area_over_mass=AREA)]
    fit = fit_orbit(dates, positions, given, estimate=["cd", "cr"])
    for _, drag, light in fit.forces, pickle.loads(pickle.dumps(fit.forces)):
        assert (drag.cd, light.cr) == pytest.approx((3.1, 1.9), abs=1e-3)
        assert (type(drag), drag.note) == (MyDrag, "mine")
        assert "cd=3.1" in repr(drag)
    assert (given[1].cd, given[2].cr) == (2.2, 1.3)
