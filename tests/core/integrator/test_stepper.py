"""How the stepper's work and error go together."""

import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, K, orbit_from, state_of
from oracles import flown, miss

from poliastro_gem10 import Geopotential, propagate
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.terms import ACCELERATION, Term, part
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce


def count(t, state, k, data):
    part(data, 0)[0] += 1
    return 0.0, 0.0, 0.0


COUNT = Compiled(count, ACCELERATION, keep=False)


class Counter(CompiledForce):
    def __init__(self):
        self.calls = np.zeros(1)
        super().__init__(Start.of(EPOCH), [Term(COUNT, (self.calls,))], {})


@pytest.mark.parametrize("seed", range(3))
def test_errors_from_short_waves_cancel(seed):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    state, field = np.r_[7000 * axes[0], np.sqrt(K / 7000) * axes[1]], Geopotential(EPOCH)
    expected = flown(field.rhs, state, 86400.0, 0.1 * CM)[:3]
    for rtol, most_calls, bound in (3e-7, 1920, CM), (1e-10, 3600, 0.1 * CM):
        end = propagate(orbit_from(state), 1 * u.day, [field, counter := Counter()], rtol=rtol)
        assert np.linalg.norm(state_of(end)[:3] - expected) < bound
        assert 1000 < counter.calls[0] < most_calls


@pytest.mark.parametrize("seed", range(4))
def test_the_default_holds_a_molniya_orbit(seed):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    state = np.r_[6900 * axes[0], np.sqrt(1.74 * K / 6900) * axes[1]]
    field = Geopotential(EPOCH, degree=20)
    end = propagate(orbit := orbit_from(state), 1 * u.day, [field])
    assert miss(end, field.rhs, orbit, 1 * u.day, 0.5 * CM) < 0.5 * CM
