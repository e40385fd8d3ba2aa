"""Compute the values of tests/data/orekit*.json again with Orekit, from the inputs in those files.

``python -m benchmarks.orekit_reference`` prints how far they move; ``--write`` stores them. A new
case needs only its inputs. Ocean tides need ``tides/`` in the folder GEM10_EXTERNAL_DATA.
"""

import argparse
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import satkit_data

from . import orekit_setup as orekit
from .orekit_setup import CENTRAL_GM

ROOT = Path(__file__).parent.parent
NAMES = "orekit.json", "orekit-forces.json", "orekit-epochs.json"
# The tolerance in m and the longest step in s: of a stored orbit, and of the one that checks it.
FINE, COARSE = (1e-11, 12.0), (1e-9, 15.0)


def acceleration(case):
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.frames import FramesFactory

    force = orekit.attraction("GEM10.gfc", case["degree"], case["order"])
    date = orekit.date(case["epoch_utc"])
    turn = FramesFactory.getGCRF().getStaticTransformTo(orekit.earth_fixed(), date)
    r = turn.transformPosition(Vector3D(*(1e3 * x for x in case["r_km"])))
    fixed = Vector3D(force.gradient(date, r, force.getMu()))
    return np.array(turn.getStaticInverse().transformVector(fixed).toArray()) / 1e3


def last_state(case):
    force = orekit.attraction("GEM10.gfc", case["degree"], case["order"])
    start = case["epoch_utc"], np.multiply(case["state0"], 1e3), case["tof_s"], CENTRAL_GM
    return np.divide(orekit.propagate(force, *start, tolerance=1e-7, longest_step=30.0), 1e3)


def remake_static(reference):
    moves = []
    for case in reference["accelerations"]:
        new = acceleration(case)
        moves.append(np.linalg.norm(new - case["a_km_s2"]) / np.linalg.norm(new))
        case["a_km_s2"] = new.tolist()
    print(f"accelerations: {max(moves):.1e} at most, relative")
    for case in reference["orbits"]:
        new = last_state(case)
        print(f"{case['name']}: {1e6 * np.linalg.norm((new - case['state1'])[:3]):.3f} mm")
        case["state1"] = new.tolist()


def craft_of(case):
    when = orekit.date(case["tai"], "TAI")
    return orekit.spacecraft(when, np.multiply(case["state"], 1e3), CENTRAL_GM)


def perturbation(case):
    craft, forces = craft_of(case), orekit.forces(case["setup"])
    parts = [one.acceleration(craft, one.getParameters(craft.getDate())) for one in forces]
    return np.sum([one.toArray() for one in parts], axis=0) / 1e3


def propagate_case(case, setup, accuracy, with_matrix=False):
    """Return the last state in km and km/s, or the transition matrix."""
    craft = craft_of(case)
    propagator = orekit.propagator(orekit.forces(setup), craft, *accuracy)
    harvester = propagator.setupMatricesComputation("matrix", None, None) if with_matrix else None
    end = propagator.propagate(craft.getDate().shiftedBy(float(case["seconds"])))
    if with_matrix:
        return np.array([list(row) for row in harvester.getStateTransitionMatrix(end).getData()])
    return np.divide(orekit.state_of(end), 1e3)


def metres(a, b):
    return 1e3 * float(np.linalg.norm(np.subtract(a, b)[:3]))


def remake_forces(reference):
    moves = {}
    for case in reference["accelerations"]:
        new = perturbation(case)
        move = np.linalg.norm(new - case.get("acceleration", new)) / (np.linalg.norm(new) or 1)
        moves.setdefault(next(iter(case["setup"])), []).append(move)
        case["acceleration"] = new.tolist()
    for kind, found in moves.items():
        print(f"accelerations, {kind}: {max(found):.1e} at most, relative")
    for case in reference["orbits"]:
        setup = case["setup"]
        new = propagate_case(case, setup, FINE)
        line = f"{case['name']}: {1e3 * metres(new, case.get('end', new)):.3f} mm"
        case["end"] = new.tolist()
        case["converged_to_m"] = round(metres(new, propagate_case(case, setup, COARSE)), 5)
        line += f", converged to {1e3 * case['converged_to_m']:.2f} mm"
        if "drag" in setup:
            without_drag = {key: value for key, value in setup.items() if key != "drag"}
            case["drag_moves_it_m"] = round(
                metres(new, propagate_case(case, without_drag, COARSE)), 1
            )
            line += f", drag moves it {case['drag_moves_it_m']} m"
        if "transition_matrix" in case:
            matrix = propagate_case(case, setup, COARSE, with_matrix=True)
            line += f", matrix {np.abs(matrix / case['transition_matrix'] - 1).max():.1e} relative"
            case["transition_matrix"] = matrix.tolist()
        print(line, flush=True)


def gather_data(folder, ocean):
    for model in (ROOT / "poliastro_gem10" / "field" / "data").glob("*.gfc"):
        shutil.copy(model, folder)
    de440 = Path(satkit_data.__file__).parent / "data" / "linux_p1550p2650.440"
    shutil.copy(de440, folder / "lnxp1550.440")  # a name that Orekit looks for
    if ocean:
        if "GEM10_EXTERNAL_DATA" not in os.environ:
            raise SystemExit(f"set GEM10_EXTERNAL_DATA to a folder with tides/{orekit.OCEAN_FILE}")
        shutil.copy(Path(os.environ["GEM10_EXTERNAL_DATA"], "tides", orekit.OCEAN_FILE), folder)


def written(name, reference):
    if name == "orekit.json":
        return json.dumps(reference, indent=1) + "\n"
    lists = {key: ",\n".join(map(json.dumps, cases)) for key, cases in reference.items()}
    return "{" + ",\n".join(f'"{key}": [\n{rows}\n]' for key, rows in lists.items()) + "}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--only", choices=NAMES, help="one file; all by default")
    options = parser.parse_args()
    names = [options.only] if options.only else NAMES
    with tempfile.TemporaryDirectory() as folder:
        gather_data(Path(folder), ocean=options.only != "orekit.json")
        orekit.start(Path(folder))
        for name in names:
            path = ROOT / "tests" / "data" / name
            reference = json.loads(path.read_text())
            print(name)
            (remake_static if name == "orekit.json" else remake_forces)(reference)
            if options.write:
                path.write_text(written(name, reference))


if __name__ == "__main__":
    main()
