"""The manual's examples run as pasted, and print what it says that they print."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS
from astropy.time import Time
from common import CM, ROOT, distance, orbit_from
from matplotlib import pyplot

import poliastro_gem10
from poliastro_gem10 import design, plotting, report, studies

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("docs/how-to/*.md")])
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
FRAGMENT = re.compile(r"```py\n(.*?)```", re.DOTALL)  # needs a file or a package of the reader's


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.host
@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in read(p)], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace, examples = {}, EXAMPLE.findall(read(page))
    assert len(examples) == read(page).count("```python")
    for code, printed in examples:
        exec(code, namespace)
        assert capsys.readouterr().out == printed
    pyplot.close("all")


@pytest.mark.peer
@pytest.mark.usefixtures("astropy_on_finals")
def test_the_sp3_example(tmp_path, monkeypatch):
    orbit = orbit_from(
        np.array([26560.0, 0, 0, 0, 2.2, 3.2]), Time("2018-05-06T00:00:19", scale="tai")
    )
    dates = orbit.epoch + range(0, 360, 15) * u.min
    inertial = GCRS(
        poliastro_gem10.propagate(orbit, dates).sample().without_differentials(), obstime=dates
    )
    r = inertial.transform_to(ITRS(obstime=dates)).cartesian.xyz.to_value(u.km).T
    r[3] = 0
    lines = ["#cP2018  5  6  0  0  0.00000000      24 ORBIT IGS14 FIT  OWN", "##", "+    1   G01"]
    for i, (x, y, z) in enumerate(r):
        lines.append(f"*  2018  5  6 {i // 4:2} {i % 4 * 15:2}  0.00000000")
        lines.append(f"PG01{x:14.6f}{y:14.6f}{z:14.6f}{0:14.6f}")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orbits.sp3").write_text("\n".join([*lines, "EOF\n"]))
    names = {"Time": Time, "u": u, "fit_orbit": poliastro_gem10.fit_orbit}
    exec(FRAGMENT.search(read(ROOT / "docs" / "how-to" / "fit.md"))[1], names)
    assert distance(names["fit"].orbit, orbit) < CM


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
            assert anchor in anchors, path


def test_the_index_and_the_gallery_list_everything():
    docs = ROOT / "docs"
    listed = {
        (docs / path).resolve()
        for page in ("index.md", "gallery.md")
        for path in re.findall(r"^- \[.*?\]\((.*?)\)", read(docs / page), re.MULTILINE)
    }
    everything = {*PAGES, *ROOT.glob("notebooks/*.ipynb")}
    assert everything - listed == {ROOT / "README.md", docs / "index.md"}


def test_the_readmes_windows_commands_are_the_ones_that_ci_runs():
    readme = read(ROOT / "README.md")
    unix = re.findall(r"^python3 (.*)", readme, re.MULTILINE)
    windows = re.findall(r'^cmd /c "py (.*)"', readme, re.MULTILINE)
    assert len(unix) == 2
    assert windows == [line.replace("/bin/", "\\Scripts\\").replace('"', "") for line in unix]


def test_the_reference_names_all_that_is_public():
    names = [
        name
        for module in (poliastro_gem10, design, studies, plotting, report)
        for name in module.__all__
    ]
    for kind in poliastro_gem10.GravityModel, poliastro_gem10.Geopotential:
        names += [name for name in dir(kind) if not name.startswith("_")]
    reference = read(ROOT / "docs" / "api.md")
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
