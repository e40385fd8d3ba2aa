"""A day with all the forces, and its transition matrix, beside satkit. And a fit of a day."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u

import poliastro_gem10 as gem

from .peers import loosest
from .timing import DAY, EPOCH, duration, interleave, low_orbit, ratio
from .tools import EGM96, Satkit, orbit_on, tolerances

AREA, CR, CD = 0.01, 1.3, 2.2  # m²/kg
SCALES = np.array([1, 1, 1, 1e3, 1e3, 1e3])  # for a matrix in km and m/s


def our_forces(model, radiation, drag, cr=CR, cd=CD):
    forces = [gem.Geopotential(EPOCH, model, tides=gem.Tides(pole=False)), gem.Relativity(EPOCH)]
    forces += [gem.ThirdBody(EPOCH, name) for name in ("sun", "moon")]
    area = {"area_over_mass": AREA * u.m**2 / u.kg}
    forces += [gem.RadiationPressure(EPOCH, cr=cr, **area)] * radiation
    return forces + [gem.Drag(EPOCH, cd=cd, ap=4, **area)] * drag  # satkit's steady weather


def satkit_day(sk, state, radiation, drag, matrix, integrator, **settings):
    settings = sk.propsettings(
        gravity_model=sk.gravmodel.egm96,
        gravity_degree=30,
        use_spaceweather=False,
        enable_interp=False,
        integrator=getattr(sk.integrator, integrator),
        **settings,
    )
    sphere = sk.satproperties(craoverm=CR * AREA * radiation, cdaoverm=CD * AREA * drag)
    return partial(
        sk.propagate,
        state * 1e3,
        sk.time.from_string(EPOCH.isot),
        duration_secs=86400.0,
        output_phi=matrix,
        propsettings=settings,
        satproperties=sphere if radiation else None,
    )


def compare(sk, model, title, radiation=False, drag=False, matrix=False):
    state = np.concatenate([part.value for part in low_orbit().rv()])
    orbit, forces = orbit_on(model, state), our_forces(model, radiation, drag)
    theirs = partial(satkit_day, sk, state, radiation, drag, matrix)
    # satkit's quickest settings for about a centimetre. Its Gauss-Jackson gives no matrix.
    if matrix:
        peer, tight = (theirs("rkv98", abs_error=x, rel_error=x) for x in (1e-10, 1e-13))
    else:
        peer, tight = (theirs("gauss_jackson8", gj_step_seconds=h) for h in (45, 2))

    def end(rtol):
        return gem.propagate(orbit, DAY, forces, rtol=rtol).r.value

    truth, ours = end(1e-13), partial(gem.transition_matrix if matrix else gem.propagate, orbit)
    ((rtol, _, error),) = loosest({x: partial(end, x) for x in tolerances(-6, -12)}, truth)
    apart, own = (np.linalg.norm(tight().pos / 1e3 - r) for r in (truth, peer().pos / 1e3))
    # satkit's solid tide has only step 1, and it evaluates the atmosphere a little differently.
    assert apart < (0.05 if drag else 0.005), f"satkit ends {apart * 1e3:.1f} m from us"
    if matrix:
        found, expected = (x * SCALES[:, None] / SCALES for x in (ours(DAY, forces), tight().phi))
        assert np.linalg.norm(found - expected) < 1e-2 * np.linalg.norm(expected)
    calls = {
        f"satkit, error {own * 1e6:.1f} mm, {apart * 1e3:.2f} m from us": peer,
        f"rtol {rtol:.1e}, error {error * 1e6:.1f} mm": partial(ours, DAY, forces, rtol=rtol),
        "default rtol": partial(ours, DAY, forces),
    }
    print(title)
    times = interleave(calls, 21, 0.06)
    for name, own in times.items():
        print(f"  {name:48}{duration(own):>10}  {ratio(next(iter(times.values())), own)} as fast")


def fits(model):
    dates, rng, calls = EPOCH + np.arange(0, 1441, 4) * u.min, np.random.default_rng(0), {}
    for height in 400, 800, 1300:
        orbit = gem.host.Orbit.circular(gem.host.Earth, height * u.km, 66 * u.deg, epoch=EPOCH)
        r = gem.propagate(orbit, dates, our_forces(model, True, True, 1.5, 2.6)).rv()[0]
        r += rng.normal(size=r.shape) * 2 * u.cm
        forces = our_forces(model, True, True)
        calls[height] = partial(gem.fit_orbit, dates, r, forces, estimate=["cr", "cd"])
    for height, own in interleave(calls, 5).items():
        print(f"{f'a fit of a day at {height} km, degree 70, with Cr and Cd':54}{duration(own):>6}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        sk, model = Satkit(Path(folder)).sk, gem.load_model(EGM96, degree=30)
        compare(sk, model, "Sun, Moon, solid tide, relativity and radiation", radiation=True)
        compare(sk, model, "and drag", radiation=True, drag=True)
        compare(sk, model, "transition matrix, with no radiation or drag", matrix=True)
    fits(gem.egm2008().truncated(70))
