"""Write the coastlines of `plot_ground_track`, from Natural Earth's land at 1:110 million.

Those figures are in the public domain. The npm package world-atlas 2.0.2 holds them as TopoJSON:

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python builders/coastlines.py package/land-110m.json
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

TARGET = Path(__file__).parent.parent / "poliastro_gem10" / "plotting" / "coastlines.txt"
HEADER = """\
# The world's coasts, from Natural Earth 4.1.0 at 1:110 million, which is in the public domain.
# A line for each coast, as pairs of east longitude and latitude in degrees.
"""


def coasts(topology: dict) -> Iterator[np.ndarray]:
    """Yield the land's outlines, cut where they cross the date line or run along the map's edge."""
    scale, shift = (topology["transform"][name] for name in ("scale", "translate"))
    for steps in topology["arcs"]:
        points = (np.cumsum(steps, axis=0) * scale + shift).round(1)
        points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        on_edge = np.abs(points[:, 0]) == 180
        cuts = (np.abs(np.diff(points[:, 0])) > 180) | (on_edge[1:] & on_edge[:-1])
        yield from (one for one in np.split(points, np.flatnonzero(cuts) + 1) if len(one) > 1)


if __name__ == "__main__":
    found = coasts(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
    lines = [" ".join(f"{value + 0:g}" for value in coast.ravel()) + "\n" for coast in found]
    TARGET.write_text(HEADER + "".join(lines), encoding="utf-8")
