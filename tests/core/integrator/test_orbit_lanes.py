"""Orbits that share vector lanes get the very bits that each gets alone."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import EPOCH, K, drag, orbit_from, random_model

from poliastro_gem10 import (
    BatchError,
    Drag,
    Geopotential,
    ImpactError,
    RadiationPressure,
    ThirdBody,
    host,
    propagate,
    propagate_many,
)
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.terms import ACCELERATION, Term
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce
from poliastro_gem10.propagation.bursts import Bursts
from poliastro_gem10.propagation.parallel import ensembles

AREA = 0.01 * u.m**2 / u.kg


def assorted(count, seed=0, epoch=EPOCH):
    rng, orbits = np.random.default_rng(seed), []
    for _ in range(count):
        perigee, e = 6800 * 6 ** rng.random() ** 4, 0.8 * rng.random() ** 4
        axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        state = np.r_[perigee * axes[0], np.sqrt(K * (1 + e) / perigee) * axes[1]]
        orbits.append(orbit_from(state, epoch))
    return orbits


def numbers(result):
    epochs = result.epochs if hasattr(result, "epochs") else result.epoch
    return [np.array(x).tolist() for x in (*result.rv(), epochs.jd1, epochs.jd2, epochs.format)]


@pytest.fixture
def alone(monkeypatch):
    """The orbits that `propagate_many` propagated without lanes."""
    seen, run = [], ensembles._alone
    monkeypatch.setattr(ensembles, "_alone", lambda *given: seen.append(given) or run(*given))
    monkeypatch.setattr(ensembles, "usable_cores", lambda: 1)
    return seen


@pytest.mark.parametrize(
    ("when", "forces", "rtol"),
    [
        (1 * u.day, lambda: None, 1e-10),
        (-0.6 * u.day, lambda: [Geopotential(EPOCH, random_model(21))], 1e-6),
        (np.arange(-300, 300, 0.37) * u.min, lambda: None, 1e-13),
        (EPOCH + [40, -20, 0, 40] * u.day, lambda: [Geopotential(EPOCH, degree=3)], 1e-8),
        (
            [3, 9] * u.h,
            lambda: [
                ThirdBody(EPOCH, "moon"),
                Geopotential(EPOCH),
                RadiationPressure(EPOCH, area_over_mass=1 * u.m**2 / u.kg),
                drag(),
            ],
            1e-10,
        ),
        ([-0.3, 0.7] * u.day, lambda: [Geopotential(EPOCH, degree=9, tides=True)], 1e-10),
    ],
    ids=[
        "a day",
        "backward and rough",
        "dense, both ways",
        "several windows",
        "other forces",
        "tides",
    ],
)
def test_each_result_is_that_of_propagate(when, forces, rtol, alone):
    orbits, forces = assorted(48), forces()
    found = propagate_many(orbits, when, forces, rtol=rtol)
    assert len(alone) <= (12 if len(forces or ()) > 1 else 0)  # sunlight counts for more high up
    for one, orbit in zip(found, orbits, strict=True):
        assert numbers(one) == numbers(propagate(orbit, when, forces, rtol=rtol))


@pytest.mark.parametrize("when", [7 * u.h, np.arange(1, 8) * u.h])
@pytest.mark.parametrize(
    "events",
    [
        lambda: [host.LithobrakeEvent(6378.137)],
        lambda: [host.AltitudeCrossEvent(h, 6378.137, h < 140) for h in (150.0, 100.0)],
        lambda: None,
    ],
    ids=["ground", "heights", "no event"],
)
def test_re_entries_with_tides_and_drag_are_those_of_propagate(when, events, alone):
    forces = [Geopotential(EPOCH, degree=8, tides=True), Drag(EPOCH, area_over_mass=AREA)]
    radii = np.linspace(6540, 6600, 24)
    orbits = [
        orbit_from(np.array([r, 0, 0, 0, 0.6, 0.8]) * [1, 1, 1, 1, *[np.sqrt(K / r)] * 2])
        for r in radii
    ]
    try:
        found, errors = propagate_many(orbits, when, forces, events=events()), {}
    except BatchError as error:
        found, errors = error.results, error.errors
    assert not alone
    down = 0
    for i, orbit in enumerate(orbits):
        try:
            expected = propagate(orbit, when, forces, events=events())
        except ImpactError as error:
            expected, down = error, down + 1
        if isinstance(expected, ImpactError):
            assert (str(errors[i]), errors[i].epoch) == (str(expected), expected.epoch)
        else:
            assert numbers(found[i]) == numbers(expected)
            down += np.linalg.norm(expected.rv()[0].value, axis=-1).min() < 6480
    assert 4 < down < 20


@pytest.mark.parametrize("turns", [1, 7, 50])
def test_propagations_go_on_however_often_they_are_paused(turns, alone, monkeypatch):
    orbits, when, bursts = assorted(32), [1, 2, 3] * u.h, itertools.count()
    expected = [numbers(propagate(orbit, when)) for orbit in orbits]

    def run(self, run, address):
        assert next(bursts) < 50_000
        return run(turns, address)

    monkeypatch.setattr(Bursts, "run", run)
    assert list(map(numbers, propagate_many(orbits, when))) == expected
    assert not alone


def test_an_impact_loses_no_other_and_neighbours_do_not_matter(alone):
    orbits = assorted(32)
    expected = propagate_many(orbits, 5 * u.h)
    falling = orbit_from(np.array([7000.0, 0, 0, 0, 7.0, 0]))
    buried = orbit_from(np.array([6000.0, 0, 0, 0, 8.0, 0]))
    with ThreadPoolExecutor(1) as pool, pytest.raises(BatchError) as caught:
        propagate_many([buried, *orbits[::-1], falling, buried, *orbits], 5 * u.h, executor=pool)
    errors, results = caught.value.errors, caught.value.results
    assert {i: type(error) for i, error in errors.items()} == dict.fromkeys(
        [0, 33, 34], ImpactError
    )
    for found in results[32:0:-1], results[35:]:
        assert list(map(numbers, found)) == list(map(numbers, expected))


def fussy(t, state, k, data):
    if t > 3000 and state[0] > 1e5:
        raise ValueError("too far")
    return 0.0, 0.0, 0.0


class Fussy(CompiledForce):
    def __init__(self):
        super().__init__(Start.of(EPOCH), [Term(Compiled(fussy, ACCELERATION, keep=False))], {})


@pytest.mark.usefixtures("alone")
def test_a_force_that_raises_for_one_orbit_loses_no_other():
    orbits = [orbit_from(np.array([7000.0 + i, 0, 0, 0, 7.6, 0])) for i in range(32)]
    orbits[5] = orbit_from(np.array([2e5, 0, 0, 0, 1, 0]))
    with pytest.raises(BatchError, match="orbit 5: too far") as caught:
        propagate_many(orbits, 2 * u.h, [Fussy()])
    assert list(caught.value.errors) == [5]


def test_each_keeps_its_own_epoch_and_format(alone):
    epochs = [EPOCH, EPOCH.replicate(format="mjd"), Time(EPOCH.isot, scale="tt")]
    orbits = [orbit for epoch in epochs for orbit in assorted(8, epoch=epoch)] * 2
    found = propagate_many(orbits, 2 * u.h)
    assert not alone
    assert list(map(numbers, found)) == [numbers(propagate(one, 2 * u.h)) for one in orbits]
