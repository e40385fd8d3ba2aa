"""What concerns the whole process: imports, the network, Ctrl-C and forks."""

import _thread
import itertools
import json
import multiprocessing
import os
import shutil
import threading
from functools import partial

import pytest
from astropy import units as u
from common import ROOT, random_model, run_python

from poliastro_gem10 import Geopotential, host, propagate, propagate_many
from poliastro_gem10.core.jit import internals
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.environment.atmosphere.msis import Day, logarithms, require
from poliastro_gem10.propagation.bursts import Bursts
from poliastro_gem10.support.progress import progress_bar


@pytest.fixture(scope="module")
def newcomer(tmp_path_factory):
    """What a new process, with astropy's default settings, finds as it uses the package."""
    code = """
import json, sys
attempts = []
def refuse(event, arguments):
    if event in ("urllib.Request", "socket.connect", "socket.getaddrinfo"):
        attempts.append(event)
        raise OSError("no network")
sys.addaudithook(refuse)

import os
from numba.core import event
hooks = []
def noting(install):
    def noted(*arguments, **keywords):
        hooks.append(sys._getframe(1).f_globals["__name__"])
        return install(*arguments, **keywords)
    return noted
event.register = noting(event.register)
if hasattr(os, "register_at_fork"):
    os.register_at_fork = noting(os.register_at_fork)

import contextlib, erfa
from astropy import units as u
from astropy.coordinates import solar_system_ephemeris
from astropy.time import Time, update_leap_seconds
from astropy.utils import data, iers
from poliastro_gem10 import *
from poliastro_gem10 import host, plotting, report, studies
heavy = {"matplotlib", "poliastro", "boinor", "hapsira", "poliastro_gem10.field.tides"}
facts = {"loaded": list(heavy & set(sys.modules)), "the host compiles": []}
facts["hooks"] = [one for one in hooks if one.startswith(("poliastro_gem10", "numba.core.event"))]
from poliastro_gem10.cli import main
from poliastro_gem10.support import hosts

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

orbit = host.Orbit.circular(host.Earth, 500 * u.km)
to_vectors, asked = hosts.get(host.name, "coe2rv", "core.elements"), []
to_vectors.compile = lambda types: asked.append(types) or 1 / 0  # note it, and spare the wait
for read in lambda: propagate(orbit, 1 * u.h).r, lambda: orbit.r:
    with contextlib.suppress(ZeroDivisionError):
        read()
    facts["the host compiles"].append(bool(asked))
del to_vectors.compile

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
facts["fetched"], facts["settings kept"] = list(attempts), settings() == before
update_leap_seconds()
assert attempts[-1] == "leap seconds"  # the trap works
print(json.dumps(facts))
"""
    return json.loads(run_python(code, cwd=tmp_path_factory.mktemp("new")).splitlines()[-1])


@pytest.mark.host
def test_importing_loads_neither_matplotlib_nor_the_host_nor_the_tides(newcomer):
    assert newcomer["loaded"] == []


@pytest.mark.host
def test_importing_installs_no_fork_hook_and_no_listener_to_numba(newcomer):
    assert newcomer["hooks"] == []


@pytest.mark.host
def test_no_network_and_no_trace_in_astropy(newcomer):
    assert (newcomer["fetched"], newcomer["settings kept"]) == ([], True)


@pytest.mark.host
def test_an_orbit_from_elements_does_not_make_the_host_compile(newcomer):
    assert newcomer["the host compiles"] == [False, True]


@pytest.mark.host
@pytest.mark.parametrize("count", [None, 500])
def test_ctrl_c_ends_a_long_run(count, monkeypatch):
    """As on Windows, `interrupt_main` only sets a flag, and does not end a wait."""
    # The run would take hours. How promptly it stops is measured in benchmarks/startup.py.
    orbit = host.Orbit.circular(host.Earth, 20000 * u.km)
    forces = [Geopotential(orbit, random_model(300))]
    run, turns = Bursts.run, itertools.count()

    def interrupting(*arguments):
        if next(turns) == 3:
            threading.Timer(0.01, _thread.interrupt_main).start()
        return run(*arguments)

    monkeypatch.setattr(Bursts, "run", interrupting)
    start = partial(propagate_many, [orbit] * count) if count else partial(propagate, orbit)
    with pytest.raises(KeyboardInterrupt):
        start(500 * u.yr, forces)


def hold_pymsis():
    msis = require().msis
    lock = getattr(msis, "_lock", None) or msis.msis00f._lock
    return lock, lambda: logarithms([Day(0, 150, 150, 15)], 5)


def hold_the_compiler():
    return internals.compiler_lock(), lambda: Compiled(lambda: 1.0, "f8()", keep=False).run()


def hold_a_bar():
    with progress_bar(1, "orbit", True) as bar:
        return bar.get_lock(), lambda: progress_bar(1, "orbit", True).close()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("case", [hold_pymsis, hold_the_compiler, hold_a_bar])
def test_a_fork_while_another_thread_holds_a_lock(case):
    (lock, work), held, forked = case(), threading.Event(), threading.Event()

    def hold():
        with lock:
            held.set()
            forked.wait(0.3)

    child = multiprocessing.get_context("fork").Process(target=work)
    threading.Thread(target=hold).start()
    held.wait()
    child.start()
    forked.set()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.slow
def test_the_lack_of_pymsis_skips_only_what_needs_it(tmp_path):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_imports.py").write_text("import pymsis")
    (tmp_path / "test_others.py").write_text("""
from astropy import units as u
from poliastro_gem10 import Drag
def test_drag(orbit): Drag(orbit, area_over_mass=1 * u.m**2 / u.kg)
def test_passes(): pass
def test_fails(): import another_missing_module
""")
    code = "import sys, pytest; sys.modules['pymsis'] = None; pytest.main(['-q'])"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "GEM10_EXTERNAL_DATA": ""}
    printed = run_python(code, cwd=tmp_path, env=environment)
    assert "1 failed, 1 passed, 2 skipped" in printed


@pytest.mark.host
def test_every_name_of_the_host_resolves():
    assert host.name == os.environ.get("GEM10_EXPECTED_HOST", host.name)
    assert {"Orbit", "CowellPropagator", "UmbraEvent"} < set(dir(host))
    for name in set(dir(host)) - {"name"}:
        assert getattr(host, name).__module__.startswith(host.name + ".")
    with pytest.raises(AttributeError, match="from the host itself"):
        _ = host.Pluto
