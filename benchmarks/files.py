"""Reading a full degree-2190 ICGEM file, against pyshtools."""

import tempfile
from pathlib import Path

import numpy as np

from .timing import dense_model, duration, in_new_process, ratio

HEADER = """product_type gravity_field
modelname synthetic
earth_gravity_constant 0.3986004415E+15
radius 0.63781363E+07
max_degree 2190
errors calibrated
end_of_head
"""
SCRIPT = """
import json, re, time
{imports}
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024e-6
before, start = peak(), time.perf_counter()
C = {call}
print(json.dumps([time.perf_counter() - start, before, peak(), C[70, 33], C[-1, -1]]))
"""
OURS = "from poliastro_gem10 import load_model"
READERS = {
    "pyshtools": ("from pyshtools.shio import read_icgem_gfc", "read_icgem_gfc({!r})[0][0]"),
    "load_model": (OURS, "load_model({!r}).C"),
    "load_model, degree=70": (OURS, "load_model({!r}, degree=70).C"),
}


def write(path):
    """Write 2.4 million rows with error columns, laid out as EGM2008 is."""
    model, (n, m) = dense_model(2190), np.tril_indices(2191)
    rows = zip(*(x.tolist() for x in (n, m, model.C[n, m], model.S[n, m])), strict=True)
    with open(path, "w") as file:
        file.write(HEADER)
        file.writelines(
            f"gfc {n:5} {m:4} {c:24.14e} {s:24.14e} {abs(c) / 9:19.9e} {abs(s) / 9:19.9e}\n"
            for n, m, c, s in rows
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "synthetic.gfc")
        write(path)
        scripts = [SCRIPT.format(imports=i, call=call.format(path)) for i, call in READERS.values()]
        runs = np.array([[in_new_process(script) for script in scripts] for _ in range(3)])
    assert (runs[:, 0, 3:] == runs[:, 1, 3:]).all(), "the readers disagree"
    for name, own in zip(READERS, runs.swapaxes(0, 1), strict=True):
        _, before, after, *_ = own.max(axis=0)
        print(
            f"{name:24}{duration(own[:, 0]):>8}  {ratio(runs[:, 0, 0], own[:, 0])} as fast; "
            f"process peak {after:.0f} MB, {before:.0f} MB of it imports"
        )
