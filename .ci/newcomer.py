"""Try an installed copy as a new user would, with `compare` and the examples of the manual.

Those are the README's, and the pages on each force, designs, a fit to a TLE and a lifetime.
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
HOW_TO = ["forces", "design", "tle", "lifetime"]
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
    table = run(Path(sys.executable).with_name("poliastro-gem10"), "compare")
    assert table == run(sys.executable, "-m", "poliastro_gem10", "compare")
    assert Path(folder, "compare.png").stat().st_size > 10_000
    print(table)
