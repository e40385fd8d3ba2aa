"""Side by side with every peer: equal coefficients, degree and threads, and agreeing answers."""

import ctypes
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
from astropy.utils import iers

from poliastro_gem10 import load_model

from .timing import duration, interleave, low_orbit, points, ratio
from .tools import EGM96, PEERS, Ours

OURS = "poliastro-gem10"
CENTIMETRE = 1e-5


def report(title, times, notes=None):
    """Print each tool's best variant, and how much faster than the fastest peer we are."""
    print(title)
    best = {}
    for key in sorted(times, key=lambda key: np.median(times[key])):
        best.setdefault(key[0], key)
    ours = times[best[OURS]]
    for tool, key in best.items():
        versus = "" if tool == OURS else ratio(times[key], ours)
        note = ", ".join(filter(None, [key[1], (notes or {}).get(key)]))
        print(f"  {tool:17}{duration(times[key]):>9}  {versus:28}{note}")


def accelerations(tools, method, model, r):
    """Check each variant against ours, to 1e-9 of the perturbation, and then time them all."""
    expected, size = model.acceleration(r, True), np.abs(model.acceleration(r)).max()
    calls = {}
    for tool_name, tool in tools.items():
        for variant, (call, convert) in getattr(tool, method)(model, r).items():
            error = np.abs(convert(call()) - expected).max() / size
            assert error < 1e-9, f"{tool_name} {variant} is off by {error:.1e} of the perturbation"
            calls[tool_name, variant] = call
    return interleave(calls)


def loosest(ladder, truth):
    """Return the loosest setting that is within a centimetre, and whose next two are as well."""
    run = []
    for name, call in ladder.items():
        error = np.linalg.norm(call() - truth)
        run = [*run, (name, call, error)] if error <= CENTIMETRE else []
        if len(run) == 3:
            break
    return run[:1]


def day(tools, model, orbit):
    state = np.r_[orbit.r.value, orbit.v.value]
    calls, notes = {}, {}
    for tool_name, tool in tools.items():
        if not (work := tool.day(model, state)):
            continue
        truth = work.tight()
        # The tools' Earth rotations differ a little; a wrong set-up would be 10 m or more away.
        apart = np.linalg.norm(truth - tools[OURS].day(model, state, work.rotation).tight())
        assert apart < 3e-3, f"{tool_name} ends {apart * 1e3:.1f} m from us"
        for ladder in work.ladders:
            for name, call, error in loosest(ladder, truth):
                calls[tool_name, name] = call
                notes[tool_name, name] = f"error {error * 1e6:.1f} mm, {apart * 1e3:.3f} m from us"
        if work.default:
            calls[key := ("  at default rtol", "")] = work.default
            notes[key] = f"error {np.linalg.norm(work.default() - truth) * 1e6:.2f} mm"
        assert any(key[0] == tool_name for key in calls), f"{tool_name} never reaches 1 cm"
    return interleave(calls), notes


def keep_freed_memory():
    """Stop glibc returning large blocks to the system, for all the tools alike.

    Whether it does depends on what ran before, and the page faults can slow pyshtools fivefold.
    """
    trim_threshold, mmap_threshold, libc = -1, -3, ctypes.CDLL(None)
    libc.mallopt(trim_threshold, 2**30)
    libc.mallopt(mmap_threshold, 2**25)


def main():
    keep_freed_memory()
    print(", ".join(f"{name} {metadata.version(name)}" for name in PEERS))
    with tempfile.TemporaryDirectory() as root, iers.conf.set_temp("auto_download", False):
        tools = {
            name: kind(Path(tempfile.mkdtemp(dir=root)))
            for name, kind in {OURS: Ours, **PEERS}.items()
        }
        models = {degree: load_model(EGM96, degree=degree) for degree in (30, 70, 360)}
        single = {}
        for degree, model in models.items():
            single[degree] = accelerations(tools, "point", model, points(1)[0])
            report(f"one point, degree {degree}", single[degree])
        for degree in 30, 70:
            times = accelerations(tools, "batch", models[degree], points(100_000))
            have_batches = {tool for tool, _ in times}
            for (tool, variant), own in single[degree].items():
                if tool not in have_batches:
                    times[tool, f"{variant} one point times 100,000".strip()] = own * 100_000
            report(f"100,000 points, degree {degree}", times)
        for degree in 30, 70:
            report(f"one day to 1 cm, degree {degree}", *day(tools, models[degree], low_orbit()))
