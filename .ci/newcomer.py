"""Try an installed copy as a new user would: the README, each force, two studies and `compare`.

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

DESIGN = """
from astropy import units as u
from astropy.time import Time
from poliastro_gem10 import design, plotting, studies
orbit = design.geostationary(Time("2024-03-20", scale="tt"), longitude=19.2 * u.deg)
track = studies.ground_track(orbit, 1 * u.day)
plotting.plot_ground_track(track)
print(track["longitude"][-1].value.round(2))
"""

DECAY = """
from astropy import units as u
from poliastro_gem10 import Drag, fit_tle, space_weather, studies
fit = fit_tle([
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
])
drag = Drag(fit.orbit, area_over_mass=0.1 * u.m**2 / u.kg, weather=space_weather())
print(studies.lifetime(fit.orbit, [*fit.forces, drag]).meta["reentry"].iso[:7])
"""

readme = (ROOT / "README.md").read_text(encoding="utf-8")
code, printed = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", readme, re.DOTALL)[0]
page = (ROOT / "docs" / "forces.md").read_text(encoding="utf-8")
every_force = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))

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
    assert ROOT not in package.parents, "this is the checkout, not an installed copy"
    assert (package / "py.typed").exists()
    assert run(sys.executable, "-c", code) == printed
    ending = run(sys.executable, "-c", every_force + "print(len(forces), later.epoch.isot)")
    assert ending.endswith("6 2024-03-21T12:00:00.000\n"), ending
    assert run(sys.executable, "-c", DESIGN) == "19.2\n"
    assert run(sys.executable, "-c", DECAY) == "2008-10\n"
    table = run(Path(sys.executable).with_name("poliastro-gem10"), "compare")
    assert table == run(sys.executable, "-m", "poliastro_gem10", "compare")
    assert Path(folder, "compare.png").stat().st_size > 10_000
    print(table)
