"""The cost of mean elements, ground tracks, designs and station-keeping, against propagation."""

import warnings
from functools import partial

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, ITRS
from astropy.utils import iers

from poliastro_gem10 import design, propagate, standard_forces, studies

from .timing import DAY, EPOCH, duration, interleave, low_orbit, ratio

km, deg, YEAR = u.km, u.deg, 365 * u.day
MEAN = {
    "700 km": {"altitude": 700 * km, "inc": 98 * deg},
    "transfer": {"a": 24400 * km, "ecc": 0.728, "inc": 7 * deg},
    "Molniya": {"a": 26560 * km, "ecc": 0.72, "inc": 63.4 * deg, "argp": 270 * deg},
    "GPS": {"a": 26560 * km, "inc": 55 * deg},
    "geostationary": {"a": 42166 * km, "inc": 0 * deg},
}
REPEAT = partial(design.repeat_track, longitude=10 * deg)
DESIGNS = {
    "from_mean_elements, 700 km": partial(design.from_mean_elements, **MEAN["700 km"]),
    "frozen, 800 km": partial(design.frozen, altitude=800 * km, inc=51.6 * deg),
    "sun_synchronous, 700 km": partial(design.sun_synchronous, altitude=700 * km, ltan="10:30"),
    "sun_synchronous, 561 km": partial(design.sun_synchronous, altitude=561 * km, ltan="10:30"),
    "repeat_track, 175 in 12": partial(REPEAT, orbits=175, days=12, ltan="18:00"),
    "repeat_track, 127 in 10": partial(REPEAT, orbits=127, days=10, inc=66.039 * deg),
    "repeat_track, 5344 in 369": partial(REPEAT, orbits=5344, days=369, inc=92 * deg),
    "repeat_track, 2 in 1": partial(REPEAT, orbits=2, days=1, inc=55 * deg),
    "geostationary": partial(design.geostationary, longitude=19.2 * deg),
}


def against_a_year(name, work, orbit):
    times = interleave({"work": work, "year": partial(propagate, orbit, YEAR)}, 7)
    print(f"{name:40}{duration(times['work']):>10}  {ratio(*times.values())} a year's propagation")


def station_keeping():
    forces = standard_forces(EPOCH, area_over_mass=0.01 * u.m**2 / u.kg)
    low = design.sun_synchronous(EPOCH, altitude=500 * km, ltdn="10:30", progress=False)
    parked = design.geostationary(EPOCH, longitude=19.2 * deg, forces=forces)
    for name, orbit, boxes in (
        ("500 km", low, {"altitude": 1 * km, "inclination": 0.005 * deg}),
        ("geostationary", parked, {"longitude": 0.05 * deg, "inclination": 0.05 * deg}),
    ):
        work = partial(studies.station_keeping, orbit, YEAR, forces, **boxes, progress=False)
        held = partial(propagate, orbit, YEAR, [*forces, *work().meta["burns"]])
        times = interleave({"work": work, "held": held}, 3)
        print(
            f"{f'a year of station-keeping, {name}':42}{duration(times['work']):>8}  "
            f"{ratio(*times.values())} its propagation with the burns"
        )


def by_astropy(ephem):
    inertial = GCRS(ephem.sample().without_differentials(), obstime=ephem.epochs)
    return inertial.transform_to(ITRS(obstime=ephem.epochs)).earth_location.to_geodetic()


def main():
    for name, elements in MEAN.items():
        orbit = design.from_mean_elements(EPOCH, **elements)
        daily = partial(studies.mean_elements, orbit, np.arange(366) * u.day, progress=False)
        against_a_year(f"a year of daily means, {name}", daily, orbit)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This is about the steadiest")
        for name, call in DESIGNS.items():
            against_a_year(name, work := partial(call, EPOCH, progress=False), work())

    station_keeping()

    orbit = low_orbit()
    for days in 1, 10:
        when = np.linspace(0, days, 1440 * days + 1) * DAY
        calls = {"astropy": partial(by_astropy, propagate(orbit, when))}
        with iers.conf.set_temp("auto_download", False):
            times = interleave(calls | {"ours": partial(studies.ground_track, orbit, when)}, 7)
        print(
            f"{f'a ground track of {len(when)} rows':40}{duration(times['ours']):>10}  "
            f"{ratio(*times.values())} as fast, with propagation, as astropy's conversion alone"
        )
