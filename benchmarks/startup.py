"""From the end of the imports to the first result, with and without compiled code on disk."""

import os
import tempfile

from .timing import duration, in_new_process

SCRIPT = """
import json, time
from astropy import units as u
from astropy.time import Time
from poliastro_gem10 import Geopotential, propagate
from poliastro_gem10.host import Earth, Orbit
state, k = [7000, 0, 0, 0, 5.6, 5], 398600.4418
orbit = Orbit.from_vectors(Earth, state[:3] * u.km, state[3:] * u.km / u.s, Time("2010-01-01"))
times = []
for code in %r:
    start = time.perf_counter()
    exec(code)
    times.append(time.perf_counter() - start)
print(json.dumps(times))
"""
WORK = {
    "first acceleration": "force = Geopotential(orbit); force(0, state, k)",
    "first propagate": "propagate(orbit, 1 * u.day)",
}
LATER = {
    "then a jump of ten years": "force(3.15576e8, state, k)",
    "then propagate, on new days": "propagate(orbit, -1 * u.day)",
}


def interruption(call):
    """Return the seconds from Ctrl-C to the end of a long run at degree 360."""
    return in_new_process(f"""
import signal, threading, time
from benchmarks.timing import DAY, dense_model, low_orbit
from poliastro_gem10 import Geopotential, propagate, propagate_many
signal.signal(signal.SIGINT, signal.default_int_handler)
orbit = low_orbit()
forces = [Geopotential(orbit, dense_model(360))]
propagate(orbit, DAY / 1000, forces)
main, start = threading.get_ident(), time.perf_counter()
threading.Timer(1, signal.pthread_kill, [main, signal.SIGINT]).start()
try:
    {call}, 300 * DAY, forces)
except KeyboardInterrupt:
    print(time.perf_counter() - start - 1)
""")


def main():
    for (name, code), (later, more) in zip(WORK.items(), LATER.items(), strict=True):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            first, *others = (in_new_process(SCRIPT % [code, more], environment) for _ in range(4))
        now, then = zip(*others, strict=True)
        print(f"{name:32}{duration(now):>10}  ({duration(first[0])} the first time, compiling)")
        print(f"{later:32}{duration(then):>10}")
    for name, orbits in ("propagate", "orbit"), ("propagate_many", "[orbit] * 1000"):
        longest = max(interruption(f"{name}({orbits}") for _ in range(3))
        print(f"{'Ctrl-C in ' + name:32}{duration(longest):>10}")
