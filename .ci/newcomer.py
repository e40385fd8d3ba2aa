"""Try an installed copy as a new user would, with `compare` and the examples of the manual.

Those are the README's, and the pages on each force, designs, a fit to a TLE, a lifetime and
station-keeping. Two more scripts compile an ``f`` with numba and fit an OMM.
All run in an empty folder, with any use of the network and any warning of ours an error.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GUARD = """
import os, sys
def refuse(event, details):
    if event in ("urllib.Request", "socket.connect", "socket.getaddrinfo"):
        print("network use:", event, details, file=sys.stderr, flush=True)
        os._exit(1)
sys.addaudithook(refuse)
"""
NJIT = """
import numba, numpy as np
from astropy import units as u
from astropy.time import Time
from poliastro_gem10 import gem10_perturbation, propagate
from poliastro_gem10.host import CowellPropagator, Earth, Orbit, func_twobody

epoch = Time("2024-03-20", scale="tt")

@numba.njit
def f(t0, state, k):
    ax, ay, az = gem10_perturbation(t0, state, k, epoch)
    return func_twobody(t0, state, k) + np.array([0, 0, 0, ax, ay, az])

orbit = Orbit.from_vectors(Earth, [7000, 0, 0] * u.km, [0, 5, 5.6] * u.km / u.s, epoch)
end = orbit.propagate(3 * u.h, method=CowellPropagator(f=f))
assert np.linalg.norm(end.r - propagate(orbit, 3 * u.h).r) < 1 * u.m
"""
OMM = """
import json, pathlib
from astropy import units as u
from poliastro_gem10 import fit_tle

fields = dict(
    OBJECT_NAME="INVENTED", NORAD_CAT_ID=100123, EPOCH="2026-08-01T12:00:00", MEAN_MOTION=14.3,
    ECCENTRICITY=0.001, INCLINATION=98.6, RA_OF_ASC_NODE=40, ARG_OF_PERICENTER=90, MEAN_ANOMALY=0,
    BSTAR=0, MEAN_MOTION_DOT=0, MEAN_MOTION_DDOT=0,
)
pathlib.Path("sets.json").write_text(json.dumps([fields | {"NORAD_CAT_ID": 7}, fields]))
fit = fit_tle("sets.json", satellite=100123)
assert fit.rms < 2 * u.km and abs(fit.orbit.inc - 98.6 * u.deg) < 0.2 * u.deg
"""
HOW_TO = ["forces", "design", "tle", "lifetime", "budget"]
PAGES = [ROOT / "README.md", *(ROOT / "docs" / "how-to" / f"{name}.md" for name in HOW_TO)]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)

with tempfile.TemporaryDirectory() as folder:

    def run(*command: str | Path) -> str:
        """Return what a command prints, if it succeeds with no word from this package."""
        environment = os.environ | {"PYTHONPATH": folder}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode or re.search("GravityWarning|poliastro.gem10", done.stderr):
            sys.exit(f"{command} failed:\n{done.stderr}")
        return done.stdout

    Path(folder, "sitecustomize.py").write_text(GUARD)
    where = "import sitecustomize as s, poliastro_gem10 as p; s.refuse; print(p.__file__)"
    package = Path(run(sys.executable, "-c", where).strip()).parent
    assert package.parent != ROOT, "this is the checkout, not an installed copy"
    assert (package / "py.typed").exists()
    for page in PAGES:
        examples = EXAMPLE.findall(page.read_text(encoding="utf-8"))
        code, expected = map("".join, zip(*examples, strict=True))
        printed = run(sys.executable, "-c", code)
        assert printed == expected, (page.name, printed)
    for script in NJIT, OMM:
        run(sys.executable, "-c", script)
    table = run(Path(sys.executable).with_name("poliastro-gem10"), "compare")
    assert table == run(sys.executable, "-m", "poliastro_gem10", "compare")
    assert Path(folder, "compare.png").stat().st_size > 10_000
    print(table)
