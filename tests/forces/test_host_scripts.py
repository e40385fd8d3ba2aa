"""The ways in which the host's users write their scripts, each with GEM10 added.

The truth is a published rate, a closed form, or this package's own integrator.
"""

import importlib
import pickle
from functools import partial

import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from common import CM, EPOCH, STATE, K, cowell, distance, drag, orbit_from, state_of
from matplotlib import pyplot

from poliastro_gem10 import Geopotential, cowell_rhs, gem10, gem10_perturbation, host, propagate

pytestmark = pytest.mark.host


def of_host(module, name):
    return getattr(importlib.import_module(f"{host.name}.{module}"), name)


def whole(perturbation, **more):
    def f(t0, state, k):
        ax, ay, az = perturbation(t0=t0, state=state, k=k, **more)
        return host.func_twobody(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

    return f


def test_a_table_of_epochs_from_the_default_epoch_shows_the_drift_of_the_node():
    # Curtis, Orbital Mechanics for Engineering Students, example 12.2, gives -0.172°/h for J2.
    r, v = [-2384.46, 5729.01, 3050.46] * u.km, [-7.36138, -2.98997, 1.64354] * u.km / u.s
    orbit, times = host.Orbit.from_vectors(host.Earth, r, v), np.linspace(0, 24, 300) * u.h
    method = host.CowellPropagator(f=whole(gem10_perturbation, epoch=orbit.epoch))
    r, v = orbit.to_ephem(host.EpochsArray(orbit.epoch + TimeDelta(times), method=method)).rv()
    x, y, _ = np.cross(r.value, v.value).T
    rate = np.polyfit(times.value, np.degrees(np.arctan2(x, -y)), 1)[0]
    assert rate == pytest.approx(-0.172, rel=0.01)


def test_julian_day_zero_asks_for_a_real_epoch():
    orbit = orbit_from(STATE, Time(0.0, format="jd", scale="tdb"))
    with pytest.raises(ValueError, match="choose a real epoch"):
        cowell(orbit, 1 * u.h, whole(gem10_perturbation, epoch=orbit.epoch))


def test_each_form_of_the_duration_and_the_hosts_core_function(orbit):
    force, truth = Geopotential(orbit), propagate(orbit, 1 * u.h)
    for when in 60 * u.min, TimeDelta(3600, format="sec"), orbit.epoch + 1 * u.h:
        assert distance(cowell(orbit, when, force.rhs), truth) < CM
    state = state_of(orbit)
    r, _ = of_host("core.propagation", "cowell")(K, state[:3], state[3:], [3600.0], f=force.rhs)
    assert np.linalg.norm(r[0] - truth.r.value) < CM


@pytest.mark.slow
def test_a_compiled_sum_that_is_given_the_epoch_by_name_or_by_default(orbit):
    exponential, parameters = host.atmospheric_drag_exponential, drag().keywords

    @numba.njit(fastmath=True)
    def both(t0, state, k, R, C_D, A_over_m, H0, rho0, epoch=EPOCH):
        braking = exponential(t0, state, k, R, C_D, A_over_m, H0, rho0)
        return gem10_perturbation(t0, state, k, epoch) + braking

    for start, more in (orbit, {"epoch": orbit.epoch}), (orbit_from(state_of(orbit), EPOCH), {}):
        truth = propagate(start, 2 * u.h, [Geopotential(start), drag()])
        assert distance(cowell(start, 2 * u.h, whole(both, **parameters, **more)), truth) < CM
        found = propagate(start, 2 * u.h, [partial(both, **parameters, **more)])
        assert distance(found, truth) < CM


def test_a_decay_to_the_ground():
    orbit = host.Orbit.circular(host.Earth, 130 * u.km, inc=30 * u.deg)
    thick = partial(drag().func, R=6378.0, rho0=1.3e9, H0=8.5, C_D=2.2, A_over_m=1e-8)
    forces, ground = [Geopotential(orbit), thick], host.LithobrakeEvent(6378.0)
    method = host.CowellPropagator(f=cowell_rhs(*forces), events=[ground])
    epochs = orbit.epoch + np.linspace(0, 1, 200) * u.day
    r, _ = orbit.to_ephem(host.EpochsArray(epochs, method=method)).rv()
    end = propagate(orbit, 1 * u.day, forces, events=[host.LithobrakeEvent(6378.0)])
    assert np.linalg.norm(r[-1] - end.r) < 1 * u.m
    assert abs(orbit.epoch + ground.last_t - end.epoch) < 0.01 * u.s


@pytest.mark.slow
def test_one_of_the_hosts_guidance_laws_in_a_compiled_f():
    orbit = host.Orbit.circular(host.Earth, 700 * u.km, inc=30 * u.deg, epoch=EPOCH)
    plan = of_host("core.thrust", "change_a_inc")
    thrust, _, _ = plan(K, orbit.a.value, 9000.0, np.radians(30), np.radians(30), 1e-6)
    field = Geopotential(orbit)

    @numba.njit
    def f(t0, state, k):
        derivative = field.rhs(t0, state, k)
        derivative[3:] += thrust(t0, state, k)
        return derivative

    end = cowell(orbit, 3 * u.h, pickle.loads(pickle.dumps(f)))
    assert distance(end, propagate(orbit, 3 * u.h, [field, thrust])) < CM


@pytest.mark.slow
def test_the_hosts_earth_satellite_ignores_our_model_as_the_manual_says(orbit):
    satellite = of_host("earth", "EarthSatellite")(orbit, None)
    end = satellite.propagate(1 * u.h, gravity=gem10()).orbit
    assert distance(end, cowell(orbit, 1 * u.h, host.func_twobody)) < CM


@pytest.mark.slow
@pytest.mark.skipif(host.name != "poliastro", reason="only its plots limit matplotlib")
def test_the_host_can_plot_with_the_matplotlib_that_we_install(orbit):
    propagate(orbit, 1 * u.h).plot()
    assert pyplot.gca().lines
    pyplot.close("all")
