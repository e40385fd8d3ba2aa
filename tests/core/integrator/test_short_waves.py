"""A sparse field's waves are resolved, though no longer wave keeps the steps short."""

import numpy as np
import pytest
from astropy import units as u
from common import CM, EPOCH, state_of
from oracles import integrated

from poliastro_gem10 import Geopotential, egm2008, host, propagate, propagate_many
from poliastro_gem10.core.integrator.short_waves import WAVE_PHASE, limiting_lines
from poliastro_gem10.core.integrator.workspace import ORDER
from poliastro_gem10.core.terms import Spectrum


@pytest.mark.parametrize(
    ("term", "height", "e", "angles", "tides"),
    [
        ((109, 109), 306, 0.001, [38, 307, 147, -42], False),
        pytest.param((83, 0), 250, 0.0, [97, 20, 0, 70], True, marks=pytest.mark.slow),
        pytest.param((96, 95), 220, 0.15, [12, 100, 30, 0], False, marks=pytest.mark.slow),
    ],
)
def test_a_day_in_a_sparse_field(term, height, e, angles, tides):
    a = (6378.137 + height) / (1 - e) * u.km
    orbit = host.Orbit.from_classical(host.Earth, a, e * u.one, *angles * u.deg, epoch=EPOCH)
    field = Geopotential(EPOCH, egm2008().only((2, 0), term), tides=tides)
    expected = integrated(field.rhs, state_of(orbit), 86400.0, CM, 20)[:3]
    ends = propagate(orbit, 1 * u.day, [field]), propagate_many([orbit] * 16, 1 * u.day, [field])[3]
    for end in ends:
        assert np.linalg.norm(state_of(end)[:3] - expected) < 0.3 * CM


@pytest.mark.parametrize("seed", range(10))
def test_the_lines_keep_below_the_limit_of_every_degree(seed):
    rng = np.random.default_rng(seed)
    n, amplitudes, widest = rng.choice(np.arange(2, 361), 4, replace=False), np.zeros(361), 0.095
    amplitudes[n] = 10 ** rng.uniform(-10, -6, 4)
    surface, near, far = limiting_lines(
        (Spectrum(6378.0, tuple(amplitudes)),), 1e-10, 6378.0, widest
    )
    x = rng.uniform(0, 0.5, 200)
    sizes = amplitudes[n] * (1 - x[:, None]) ** n
    limit = (WAVE_PHASE / n * (1e-10 / sizes) ** (1 / (ORDER + 1))).min(axis=1)
    found = np.minimum(np.maximum(surface + near * x, far * x), widest)
    assert np.all(found < 1.05 * limit)
    assert max(surface + near * 0.85, far * 0.85) >= widest  # no limit is left at geostationary
