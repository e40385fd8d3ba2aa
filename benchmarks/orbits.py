"""The two headline ratios for a day of `propagate`, on other orbits than the report's."""

import tempfile
from functools import partial
from pathlib import Path

from astropy import units as u

from poliastro_gem10 import host, load_model, propagate

from .peers import OURS, day, report
from .timing import DAY, EPOCH, host_j2_day, interleave, ratio
from .tools import EGM96, Ours, Satkit

# The semi-major axis in km, the eccentricity and the inclination in degrees.
ORBITS = {
    "400 km": (6778, 0, 51.6),
    "800 km, polar": (7178, 0, 98.6),
    "GPS": (26560, 0, 55),
    "Molniya": (26560, 0.72, 63.4),
    "geostationary": (42164, 0, 0.1),
}


def main():
    model = load_model(EGM96, degree=30)
    with tempfile.TemporaryDirectory() as folder:
        tools = {OURS: Ours(Path(folder)), "satkit": Satkit(Path(folder))}
        for name, (a, ecc, inc) in ORBITS.items():
            angles = [inc, 176, 270, 0] * u.deg
            orbit = host.Orbit.from_classical(host.Earth, a * u.km, ecc * u.one, *angles)
            orbit = host.Orbit.from_vectors(host.Earth, orbit.r, orbit.v, EPOCH)
            times = interleave({"J2": host_j2_day(orbit), OURS: partial(propagate, orbit, DAY)}, 5)
            title = (
                f"{name}: {ratio(times['J2'], times[OURS])} as fast as the host's Cowell with J2"
            )
            report(title, *day(tools, model, orbit))
