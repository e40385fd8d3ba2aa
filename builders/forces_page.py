"""Make the plot and the tables of docs/how-to/forces.md and docs/force-models.md.

Run ``python builders/forces_page.py fes2004_Cnm-Snm.dat`` with the extra ``test-all``. It saves the
plot, and prints the rows. Without the IERS file of ocean tides, it leaves their row out.
"""

import sys
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.coordinates import solar_system_ephemeris
from astropy.time import Time

from poliastro_gem10 import Geopotential, ThirdBody, Tides, egm2008, host, plotting, studies

PLOT = Path(__file__).parent.parent / "docs" / "how-to" / "forces.png"
EPOCH = Time("2024-03-20 12:00", scale="tt")
# The perigee's and the apogee's height in km, and the inclination in degrees.
ORBITS = {
    "ISS": (420, 420, 51.6),
    "Polar": (800, 800, 98.6),
    "LAGEOS": (5900, 5900, 109.8),
    "GPS": (20180, 20180, 55),
    "GEO": (35786, 35786, 0),
    "TESS": (102000, 367000, 37),
}


def orbit_of(name: str, epoch: Time = EPOCH) -> Any:
    """Return one of ORBITS, with its perigee and its node on the x axis, and starting there."""
    *heights, inclination = ORBITS[name]
    near, far = host.Earth.R + heights * u.km
    speed, angle = np.sqrt(2 * host.Earth.k * far / (near * (near + far))), np.radians(inclination)
    r, v = near * np.eye(3)[0], speed * np.array([0, np.cos(angle), np.sin(angle)])
    return host.Orbit.from_vectors(host.Earth, r, v, epoch)


def effects() -> dict[str, list[float]]:
    """Return the metres a day, by force and orbit."""
    tables = [studies.force_effects(orbit_of(name), 1 * u.day) for name in ORBITS]
    rows = np.transpose([table["distance"].to_value(u.m) for table in tables])
    return dict(zip(tables[0]["label"].tolist(), rows.tolist(), strict=True))


def ocean_effects(path: str | Path) -> dict[str, list[float]]:
    """Return the row of the ocean tides, to degree 8, with their pole tide."""
    tides = Geopotential(EPOCH, egm2008(), degree=0, tides=Tides(solid=False, ocean=path))
    tables = [studies.force_effects(orbit_of(name), 1 * u.day, {"": tides}) for name in ORBITS]
    return {"ocean tides": [table["distance"][-1].to_value(u.m) for table in tables]}


def ephemeris_costs() -> dict[str, list[float]]:
    """Return how far astropy's built-in ephemeris leads from DE421, in m, over 25 starts."""
    de421 = str(resources.files("skyfield_data") / "data" / "de421.bsp")

    def forces(ephemeris: str) -> list[Any]:
        with solar_system_ephemeris.set(ephemeris):
            return [Geopotential(EPOCH), ThirdBody(EPOCH, "moon"), ThirdBody(EPOCH, "sun")]

    models, reference = {"": forces("builtin")}, forces(de421)

    def cost(orbit: Any, span: u.Quantity) -> float:
        table = studies.compare_models(orbit, span, models, reference=reference)
        return table["total"].max().to_value(u.m)

    rows, epochs = {}, EPOCH - np.arange(25) * 350 * u.day
    for label, span in ("a day", 1 * u.day), ("a week", 7 * u.day):
        costs = [[cost(orbit_of(name, epoch), span) for name in ORBITS] for epoch in epochs]
        rows[f"{label}, median"] = np.median(costs, axis=0).tolist()
        rows[f"{label}, worst"] = np.max(costs, axis=0).tolist()
    return rows


def row(label: str, metres: Iterable[float]) -> str:
    """Return a row of the page: two digits, and a dash for less than 1 cm."""
    cells = [f"{float(f'{x:.2g}'):,.7g}".replace(",", " ") if x >= 0.01 else "–" for x in metres]
    return f"| {' | '.join([label, *cells])} |"


if __name__ == "__main__":
    plotting.plot_force_sizes(studies.force_sizes(EPOCH)).figure.savefig(PLOT, dpi=100)
    ocean = ocean_effects(sys.argv[1]) if sys.argv[1:] else {}
    for label, metres in (effects() | ocean | ephemeris_costs()).items():
        print(row(label, metres))
