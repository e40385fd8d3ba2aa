"""What only a fresh process can show."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from common import run_python

import poliastro_gem10

FIRST_CALL = """
from poliastro_gem10 import gem10
from poliastro_gem10.core.harmonics.recursion import evaluate_one
x = gem10().truncated(4).acceleration([5489.150, 802.222, 3140.916], central=True)[0]
assert abs(x * 1e3 + 8.44269212018857) < 1e-13
print(len(evaluate_one.run.stats.cache_hits), evaluate_one.run.stats.cache_path)
"""
INNER = """
from poliastro_gem10.core.jit.compiling import inlined
VALUE = 1.0
@inlined
def value():
    return VALUE
"""
OUTER = """
from inner import value
from poliastro_gem10.core.jit.compiling import Compiled
def answer():
    return value()
"""


def test_importing_loads_neither_matplotlib_nor_the_host_nor_the_tides():
    code = """
import sys
import poliastro_gem10
from poliastro_gem10 import host, plotting, report, studies
heavy = {"matplotlib", "poliastro", "boinor", "hapsira", "poliastro_gem10.field.tides"}
print(heavy & set(sys.modules))
"""
    assert run_python(code) == "set()\n"


@pytest.mark.host
def test_no_network_and_no_trace_in_astropy(tmp_path):
    code = """
import sys
attempts = []
def refuse(event, arguments):
    if event in ("urllib.Request", "socket.connect", "socket.getaddrinfo"):
        attempts.append(event)
        raise OSError("no network")
sys.addaudithook(refuse)

import erfa, warnings
from astropy import units as u
from astropy.coordinates import solar_system_ephemeris
from astropy.time import Time, update_leap_seconds
from astropy.utils import data, iers
from poliastro_gem10 import *
from poliastro_gem10 import host, studies
from poliastro_gem10.cli import main

def settings():
    return (
        iers.conf.auto_download, iers.conf.auto_max_age, iers.conf.iers_degraded_accuracy,
        data.conf.allow_internet, iers.earth_orientation_table._value, iers.IERS_A.iers_table,
        iers.IERS_B.iers_table, solar_system_ephemeris.get(), erfa.leap_seconds.expires,
    )

# Older astropy opens its leap-second list, and may download one, on its first use of UTC.
iers.LeapSeconds.auto_open = lambda files=None: attempts.append("leap seconds")
host.Orbit, host.Ephem
before = settings()
for scale in "utc", "ut1", "tdb":
    for date in "1965-01-01", "2026-06-01":
        orbit = host.Orbit.circular(host.Earth, 600 * u.km, epoch=Time(date, scale=scale))
        forces = [Geopotential(orbit), ThirdBody(orbit, "moon")]
        cowell_rhs(*forces)(1e6, [7000, 0, 0, 0, 7, 0], 398600.4418)
        propagate(orbit, [1, -1] * u.h, forces)
        propagate(orbit, [Time(date + "T03:00", scale=s) for s in ("tdb", "ut1", "utc")], forces)
        find_events(orbit, 2 * u.h, [host.UmbraEvent(orbit)], forces)
        studies.compare_models(orbit, 1 * u.min, {"none": []}, cowell=True)
assert main(["compare", "--epoch", "2026-06-01", "--duration", "10min"]) == 0
assert not attempts, attempts
assert settings() == before, (settings(), before)
update_leap_seconds()
assert attempts == ["leap seconds"]  # the trap works
print("offline")
"""
    assert run_python(code, cwd=tmp_path).endswith("offline\n")


@pytest.mark.host
def test_an_orbit_from_elements_does_not_make_the_host_compile():
    code = """
from astropy import units as u
from poliastro_gem10 import host, propagate
from poliastro_gem10.support import hosts
orbit = host.Orbit.circular(host.Earth, 500 * u.km)
to_vectors = hosts.get(host.name, "coe2rv", "core.elements")
for read in lambda: propagate(orbit, 1 * u.h).r, lambda: orbit.r:
    read()
    print(len(to_vectors.signatures))
"""
    assert run_python(code).split() == ["0", "1"]


@pytest.fixture
def locked_install(tmp_path):
    """A copy of the package, and an environment, where neither it nor HOME takes a cache.

    Files stand where the folders would go, since permissions do not bind root.
    """
    package = tmp_path / "poliastro_gem10"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(poliastro_gem10.__file__).parent, package, ignore=ignore)
    for blocked in package / "core" / "jit" / "__pycache__", tmp_path / "home":
        blocked.touch()
    (tmp_path / "tmp").mkdir()
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    return lambda: run_python(FIRST_CALL, cwd=tmp_path, env=environment).split()


@pytest.mark.skipif(os.name != "posix", reason="the shared temporary folder is POSIX's")
def test_code_is_cached_when_install_and_home_are_not_writable(locked_install, tmp_path):
    (first, folder), (second, _) = locked_install(), locked_install()
    assert (first, second) == ("0", "1")
    assert folder.startswith(str(tmp_path / "tmp"))

    called_into = tmp_path / "poliastro_gem10" / "core" / "jit" / "lanes.py"
    called_into.write_text(called_into.read_text().replace("align=8", "align=4"))
    assert locked_install()[0] == "0"

    (tmp_path / "tmp" / f"poliastro-gem10-{os.getuid()}").chmod(0o777)  # now open to others
    assert locked_install() == ["0", "None"]


@pytest.fixture
def small_module(tmp_path):
    """Run code beside a module whose compiled function calls into another file."""
    (tmp_path / "inner.py").write_text(INNER)
    (tmp_path / "outer.py").write_text(OUTER)
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": paths}
    return lambda code: run_python(f"from outer import *\n{code}", env=environment, cwd=tmp_path)


def test_a_damaged_cache_is_made_again(small_module):
    code = """
import pathlib
def fresh():
    run = Compiled(answer, "f8()").run
    return run(), len(run.stats.cache_hits)
assert (fresh(), fresh()) == ((1, 0), (1, 1))
for pattern, keep in ("*.nbi", 0), ("*.nbi", 30), ("*.nbc", 0), ("*.nbc", 500):
    (file,) = pathlib.Path("cache").rglob(pattern)
    file.write_bytes(file.read_bytes()[:keep])
    assert (fresh(), fresh()) == ((1, 0), (1, 1))
print("mended")
"""
    assert small_module(code) == "mended\n"


@pytest.mark.skipif(os.name != "posix", reason="a limit on file size stands for the full disk")
def test_a_full_disk_compiles_and_goes_on(small_module, tmp_path):
    code = """
import resource
for room in 0, 2000:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, 2000))
    print(Compiled(answer, "f8()").run())
"""
    assert small_module(code) == "1.0\n1.0\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_upgrade_after_the_import_never_caches_old_code_as_new(small_module):
    upgrade = f"open('inner.py', 'w').write({INNER.replace('1.0', '22.0')!r})\n"
    use = 'print(Compiled(answer, "f8()").run())'
    assert (small_module(upgrade + use), small_module(use)) == ("1.0\n", "22.0\n")


def test_without_the_jit_it_says_why_not():
    code = """
from poliastro_gem10 import gem10
try:
    gem10().acceleration([7000, 0, 0])
except RuntimeError as error:
    print(error)
"""
    assert "unset it" in run_python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGINT")
@pytest.mark.parametrize("call", ["propagate(orbit", "propagate_many([orbit] * 500"])
def test_ctrl_c_ends_a_long_run(call):
    # The run would take hours. How promptly it stops is measured in benchmarks/startup.py.
    code = f"""
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
from astropy import units as u
from poliastro_gem10 import *
from poliastro_gem10 import host
import numpy as np
orbit = host.Orbit.circular(host.Earth, 600 * u.km)
C = np.tril(np.full((701, 701), 1e-12))
C[0, 0] = 1
forces = [Geopotential(orbit, GravityModel(C, C, gem10().gm, gem10().radius))]
propagate(orbit, 1 * u.s, forces)
threading.Timer(0.5, print, ["running"], dict(flush=True)).start()
try:
    {call}, 20 * u.yr, forces)
except KeyboardInterrupt:
    print("interrupted")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "interrupted\n"
        finally:
            child.kill()


@pytest.mark.host
def test_every_name_of_the_host_resolves():
    from poliastro_gem10 import host

    assert host.name == os.environ.get("GEM10_EXPECTED_HOST", host.name)
    for name in set(dir(host)) - {"name"}:
        assert getattr(host, name).__module__.startswith(host.name + ".")
    with pytest.raises(AttributeError, match="from the host itself"):
        _ = host.Pluto
