"""The peers and all the forces again, with our code compiled as for a processor without AVX-512."""

import os
import subprocess
import sys

from numba.core.codegen import get_host_cpu_features


def main():
    features = [
        f"-{name[1:]}" if name[1:].startswith(("avx512", "evex", "avx10")) else name
        for name in get_host_cpu_features().split(",")
    ]
    environment = os.environ | {"NUMBA_CPU_FEATURES": ",".join(features)}
    sys.stdout.flush()
    subprocess.run(
        [sys.executable, "-m", "benchmarks", "peers", "forces"], env=environment, check=True
    )
