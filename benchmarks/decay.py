"""A month in real space weather, and whole lifetimes, beside satkit.

Each case is on dates of its own and is propagated once, so that none finds its tables ready.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

import poliastro_gem10 as gem

from .timing import duration
from .tools import EGM96, Satkit

AREA, CD = 0.01, 2.2  # m²/kg
# The start, the perigee's height in km, the eccentricity and the inclination in degrees.
MONTHS = [
    ("2019-01-01", 400, 0, 51.6),
    ("2024-05-01", 500, 0, 97.4),
    ("2003-10-01", 400, 0, 51.6),
    ("2008-02-01", 300, 0, 51.6),
    ("2014-02-01", 300, 0.08, 51.6),
    ("2012-02-01", 200, 0.73, 7),
]
LIFETIMES = [
    ("2019-03-01", 400, 0, 51.6),
    ("2023-01-01", 400, 0, 51.6),
    ("2015-06-01", 420, 0, 97.1),
    ("1996-01-01", 250, 0.1, 35),
    ("1985-02-01", 130, 0.73, 7),
]


def timed(call):
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def start(model, date, height, ecc, inc):
    """Return an orbit, and those of our forces that satkit has too."""
    a, angles = (6378 + height) / (1 - ecc) * u.km, [inc, 100, 178, 0] * u.deg
    orbit = gem.host.Orbit.from_classical(gem.host.Earth, a, ecc * u.one, *angles, epoch=Time(date))
    drag = gem.Drag(orbit, area_over_mass=AREA * u.m**2 / u.kg, cd=CD, weather=gem.space_weather())
    bodies = [gem.ThirdBody(orbit, name) for name in ("sun", "moon")] if ecc > 0.5 else []
    return orbit, [gem.Geopotential(orbit, model), drag, *bodies]


def by_satkit(sk, orbit, forces, days, degree=30):
    """Return the orbit after some days by satkit's default integrator, and the time taken."""
    far = len(forces) > 2
    settings = sk.propsettings(
        gravity_model=sk.gravmodel.egm96,
        gravity_degree=degree,
        use_sun_gravity=far,
        use_moon_gravity=far,
        use_relativistic_correction=False,
        tide_model=sk.tidemodel.none,
        enable_interp=False,
        max_steps=2 * 10**6,
    )
    state = np.r_[orbit.r.to_value(u.m), orbit.v.to_value(u.m / u.s)]
    options = {"propsettings": settings, "satproperties": sk.satproperties(cdaoverm=CD * AREA)}
    begin = sk.time.from_string(orbit.epoch.isot)
    end, took = timed(lambda: sk.propagate(state, begin, duration_days=days, **options))
    vectors = end.pos * u.m, end.vel * u.m / u.s
    return gem.host.Orbit.from_vectors(gem.host.Earth, *vectors, orbit.epoch + days * u.day), took


def mean_a(orbit, forces):
    drag_free = [force for force in forces if not isinstance(force, gem.Drag)]
    return gem.studies.mean_elements(orbit, 0 * u.s, drag_free)["a"][0].value


def month(sk, orbit, forces):
    end, ours = timed(lambda: gem.propagate(orbit, 30 * u.day, forces))
    peer, theirs = by_satkit(sk, orbit, forces, 30.0)
    first, own, other = (mean_a(one, forces) for one in (orbit, end, peer))
    apart = (first - own) / (first - other) - 1
    return f"{duration(ours):>9} {theirs / ours:5.1f}x  decay {first - own:.2f} km, {apart:+.1%}"


def life(sk, orbit, forces):
    table, ours = timed(lambda: gem.studies.lifetime(orbit, forces, progress=False))
    days = (table.meta["reentry"] - orbit.epoch).jd
    # satkit has no ground to stop at, so it propagates nine tenths of the life, and its time is
    # scaled up.
    same, default = (by_satkit(sk, orbit, forces, 0.9 * days, n)[1] / 0.9 for n in (30, 4))
    return (
        f"{duration(ours):>9} {same / ours:5.1f}x  {days:.0f} days; "
        f"{default / ours:.1f}x satkit at its default degree, 4"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        sk, model = Satkit(Path(folder)).sk, gem.load_model(EGM96, degree=30)
        month(sk, *start(model, "1975-01-01", 330, 0.6, 30))  # to compile
        life(sk, *start(model, "1976-01-01", 280, 0, 30))
        life(sk, *start(model, "1977-01-01", 110, 0.6, 30))
        for title, work, cases in ("a month", month, MONTHS), ("a lifetime", life, LIFETIMES):
            print(f"{title}, and how many times as fast as satkit")
            for case in cases:
                name = "  {}, {} km, ecc {}, {}°".format(*case)
                print(f"{name:40}{work(sk, *start(model, *case))}", flush=True)
