import argparse
import importlib
import os
import platform
from importlib import metadata

SUITES = (
    "callback",
    "steps",
    "events",
    "host_scripts",
    "forces",
    "design",
    "decay",
    "startup",
    "peers",
    "orbits",
    "avx2",
    "peak",
    "scaling",
    "files",
)

# One thread for every tool; the suites that want two ask for them by name.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Linux only.")
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)} (default all)")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()}: choose from {', '.join(SUITES)}")

    from poliastro_gem10 import host
    from poliastro_gem10.core.jit.lanes import WIDTH

    versions = ", ".join(f"{name} {metadata.version(name)}" for name in (host.name, "numba"))
    print(f"Python {platform.python_version()}, {versions}, {WIDTH} lanes")
    print("Times are medians. Ratios are medians over interleaved rounds, with their range.")
    for suite in suites:
        print(f"\n== {suite}")
        importlib.import_module(f"benchmarks.{suite}").main()


main()
