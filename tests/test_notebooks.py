"""Each notebook runs offline, and its results agree with the estimates that stand beside them."""

import json

import pytest
from common import ROOT

OFFLINE = """
import sys
fetched = []
sys.addaudithook(lambda event, details: event == "urllib.Request" and fetched.append(details[0]))
"""
CHECKS = {
    "1-getting-started": """
assert distance(with_j2, with_gem10) > 1 * u.km
assert distance(after_a_day(field.rhs), with_gem10) < 1 * u.cm
assert distance(fast, with_all) < 1 * u.cm
assert len(passes) == 15 and u.allclose(passes, pass_estimate, rtol=0.01)
assert u.isclose(behind, behind_estimate, rtol=0.03)
""",
    "2-gem10-against-j2": """
constants, pole, further = at_the_end["total"].to_value(u.km)
assert constants < 0.01 and 1 < pole < further < 10
assert abs(at_the_end["along_track"].sum() - table["along_track"][-1]) < 10 * u.m
""",
    "3-the-reports-figures": """
assert abs(figures["5.4"]["radial"].min().value + 1.0967e-2) < 1e-6
""",
    "4-orbit-studies": """
np.testing.assert_allclose(equilibria[stable], [-105, 75], atol=1)
np.testing.assert_allclose(equilibria[stable], equilibria_estimate[stable], atol=1)
np.testing.assert_allclose(equilibria, equilibria_estimate, atol=5)
np.testing.assert_allclose(drift, drift_estimate, atol=0.25 * size)
assert abs(cost - 1.6) < 0.05
assert abs(frozen / frozen_estimate - 1) < 0.01
assert np.ptp(vectors["design.frozen"].imag) < 3e-5 < 1e-3 < np.ptp(vectors["Orbit.frozen"].imag)
assert misses["designed in GEM10"] < 30 < 1000 < misses["designed with J2 alone"]
assert abs(late["designed in GEM10"]) < 10
assert abs(late["designed with J2 alone"] / late_estimate - 1) < 0.1
np.testing.assert_allclose(*np.transpose(list(degrees.values())), atol=2)
""",
    "5-monte-carlo": """
np.testing.assert_allclose([spread, spread_linear], spread_estimate, rtol=0.05)
assert abs(outside[0] - outside_estimate) < 0.7 and outside[-1] > 3 * outside_estimate
""",
    "6-low-lunar-orbit": """
np.testing.assert_allclose(earths_pull, earths_pull_estimate, rtol=0.02)
np.testing.assert_allclose(fall, fall_estimate, rtol=0.05)
np.testing.assert_allclose(lifetime, lifetime_estimate, rtol=0.25)
""",
    "7-fitting-an-orbit": """
assert u.isclose(fit.rms, np.sqrt(3) * noise, rtol=0.1) and rough.rms > 100 * fit.rms
assert abs(cd - 2.7) < 3 * cd_error < 0.01
""",
    "8-from-a-tle-to-re-entry": """
assert years_of(natural["low"]) > years_of(natural["mean"]) > years_of(natural["high"]) > 5
assert left[60] < 5 < left[30]
assert u.isclose(drop, drop_estimate, rtol=0.03)
""",
    "9-a-missions-budget": """
assert u.isclose(budget["climb"], climb_estimate, rtol=0.02)
assert u.isclose(budget["inclination"], tilt_estimate, rtol=0.1)
assert abs(means["held"]["altitude"] - 550 * u.km).max() < 1 * u.km
assert u.isclose(longest["duration"], longest_estimate, rtol=0.03)
assert abs(last_beta - last_beta_estimate) < 1 * u.deg
""",
}
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_small_and_with_plots(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert path.stat().st_size < 10**6
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.get("name") == "stderr" for output in outputs)


@pytest.mark.notebook
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_agrees(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    notebook, cell = nbformat.read(path, 4), nbformat.v4.new_code_cell
    checks = CHECKS[path.stem] + "assert not fetched, fetched\nprint('checked')"
    notebook.cells = [cell(OFFLINE), *notebook.cells, cell(checks)]
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    assert notebook.cells[-1].outputs[-1].text == "checked\n"
    assert "GravityWarning" not in nbformat.writes(notebook)
