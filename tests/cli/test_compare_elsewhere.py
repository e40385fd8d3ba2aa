import json

import numpy as np
import pytest
from astropy import units as u
from common import ROOT

from poliastro_gem10 import GravityModel, host, studies
from poliastro_gem10.cli import main

pytestmark = pytest.mark.host


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for body in host.Moon, host.Mars, host.Venus, host.Mercury, host.Jupiter:
        C = np.zeros((4, 4))
        C[2, 0], C[3, 0] = -1e-4, -5e-6
        GravityModel(C, 0 * C, body.k, body.R, name="zonals").save(f"{body.name}.gfc")


@pytest.mark.parametrize("name", ["Moon", "Mars", "Venus", "Mercury"])
def test_the_default_orbit_is_low_and_its_angles_are_from_the_bodys_equator(name, monkeypatch):
    def look_and_stop(orbit, *_, **__):
        orbits.append(orbit)
        raise KeyboardInterrupt

    orbits = []
    monkeypatch.setattr(studies, "compare_models", look_and_stop)
    cases = json.loads((ROOT / "tests" / "data" / "iau-rotations.json").read_text())
    case = next(case for case in cases if case["body"] == name)
    line = f"compare --model {name}.gfc --inc 30 --raan 0 --epoch {case['tt']} TT"
    assert main(line.split()) == 130
    (orbit,), pole = orbits, np.array(case["matrix"][2])
    assert orbit.attractor is getattr(host, name)
    assert 100 * u.km < np.linalg.norm(orbit.r) - orbit.attractor.R < 500 * u.km
    r, v = (vector.value / np.linalg.norm(vector.value) for vector in orbit.rv())
    node = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
    # The Moon's principal axes are 4e-4 from the IAU's.
    np.testing.assert_allclose([*r, v @ pole], [*node, 0.5], atol=1e-3 if name == "Moon" else 1e-9)


def test_j2_and_j3_are_the_models_own(capsys):
    assert main(["compare", "--model", "Mars.gfc", "--duration", "2h", "-o", "mars.svg"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "zonals (3x3) around Mars" in lines[0]
    assert "Orbit: osculating elements on the equator of Mars" in lines
    two_body, j2, j2_j3 = (float(line.split()[-1]) for line in lines[3:6])
    assert two_body > 5 * j2 > 0.1
    assert j2_j3 == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --model Moon.gfc --a 100", "inside the Moon"),
        ("compare --model Mars.gfc --ecc 0.2", "must pass 3396.2 km"),
        ("compare --model Moon.gfc --a 1838000", "the Moon's sphere of influence"),
        ("compare --model Moon.gfc --a 1737.5 --inc 0", "hits the surface"),
        ("compare --model Jupiter.gfc", "only their rotations"),
        ("figures --model Moon.gfc", "use compare"),
    ],
)
def test_refusals_suit_the_body(capsys, tmp_path, line, message):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert {path.suffix for path in tmp_path.iterdir()} == {".gfc"}
