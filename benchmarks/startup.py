"""From the end of the imports to the first result, with and without compiled code on disk.

``python -m benchmarks.startup FOLDER`` compares a first study with that of another checkout.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from .timing import duration, in_new_process, ratio

SCRIPT = """
import json, time
times = [time.perf_counter()]
from astropy import units as u
from astropy.time import Time
from poliastro_gem10 import Geopotential, propagate
from poliastro_gem10.host import CowellPropagator, Earth, Orbit
times.append(time.perf_counter())
epoch = Time("2024-03-20 12:00", scale="tt")
orbit = Orbit.circular(Earth, 500 * u.km, inc=51.6 * u.deg, epoch=epoch)
state, k = [7000, 0, 0, 0, 5.6, 5], 398600.4418
for code in %r:
    exec(code)
    times.append(time.perf_counter())
print(json.dumps([b - a for a, b in zip(times, times[1:])]))
"""
# For each feature: its first use, and then a use on dates that are not yet tabulated.
WORK = {
    "first acceleration": (
        "force = Geopotential(orbit); force(1, state, k)",
        "force(-3e8, state, k)",
    ),
    "first propagate": ("propagate(orbit, 1 * u.day).r", "propagate(orbit, -1 * u.day)"),
    "the README's example": (
        "orbit.propagate(1 * u.day, method=CowellPropagator(f=Geopotential(orbit).rhs)).r",
    ),
}
STUDY = """
import json, sys, time
sys.path.insert(0, %r)
from astropy import units as u
from astropy.time import Time
import poliastro_gem10 as gem
from poliastro_gem10.host import Earth, NodeCrossEvent, Orbit, UmbraEvent
epoch, day, area = Time("2024-03-20 12:00", scale="tt"), 1 * u.day, 0.01 * u.m**2 / u.kg
orbit = Orbit.circular(Earth, 500 * u.km, inc=51.6 * u.deg, epoch=epoch)
start = time.process_time()
gem.propagate(orbit, day)
first = time.process_time() - start
forces = [gem.Geopotential(orbit, tides=True), gem.ThirdBody(orbit, "moon")]
forces.append(gem.RadiationPressure(orbit, area_over_mass=area, cr=1.3))
forces.append(gem.Drag(orbit, area_over_mass=area, cd=2.2))
gem.propagate(orbit, day, forces)
gem.find_events(orbit, day, [UmbraEvent(orbit), NodeCrossEvent()], forces)
gem.transition_matrix(orbit, day, forces)
gem.propagate_many([orbit] * 16, day, forces)
print(json.dumps([first, time.process_time() - start]))
"""
HERE = Path(__file__).parent.parent


def first_study(checkout):
    """Return the CPU seconds of a first propagate and a whole first study, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        return in_new_process(STUDY % str(checkout), os.environ | {"NUMBA_CACHE_DIR": cache})


def against(checkout, rounds=2):
    ours, theirs = np.transpose(
        [[*map(first_study, (HERE, checkout))] for _ in range(rounds)], (1, 2, 0)
    )
    for name, own, other in zip(("first propagate", "first study"), ours, theirs, strict=True):
        print(
            f"{name:32}{duration(own):>10}  {ratio(own, other)} the {duration(other)} of {checkout}"
        )


def interruption(call):
    """Return the seconds from Ctrl-C to the end of a long run at degree 360."""
    return in_new_process(f"""
import signal, threading, time
from benchmarks.timing import DAY, dense_model, low_orbit
from poliastro_gem10 import Geopotential, propagate, propagate_many
signal.signal(signal.SIGINT, signal.default_int_handler)
orbit = low_orbit()
forces = [Geopotential(orbit, dense_model(360))]
propagate_many([orbit] * 64, DAY / 1000, forces)  # so that nothing is left to compile
propagate(orbit, DAY / 1000, forces)
main, start = threading.get_ident(), time.perf_counter()
threading.Timer(1, signal.pthread_kill, [main, signal.SIGINT]).start()
try:
    {call}, 300 * DAY, forces)
except KeyboardInterrupt:
    print(time.perf_counter() - start - 1)
""")


def main():
    for name, codes in WORK.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            first, *others = (in_new_process(SCRIPT % (codes,), environment) for _ in range(6))
        imports, now, *then = zip(*others, strict=True)
        print(
            f"{name:32}{duration(now):>10}  {ratio(now, imports)} the imports; "
            f"{duration(first[1])} the first time, {first[1] / first[0]:.1f}x"
        )
        for later in then:
            print(f"{'  then on other dates':32}{duration(later):>10}")
    print(f"{'a first study, in CPU time':32}{duration(first_study(HERE)[1]):>10}")
    for name, orbits in ("propagate", "orbit"), ("propagate_many", "[orbit] * 1000"):
        longest = max(interruption(f"{name}({orbits}") for _ in range(3))
        print(f"{'Ctrl-C in ' + name:32}{duration(longest):>10}")


if __name__ == "__main__":
    against(Path(sys.argv[1]).resolve())
