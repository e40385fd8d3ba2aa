"""The manual's examples run as pasted, and print what it says that they print."""

import re

import pytest
from common import ROOT
from matplotlib import pyplot

import poliastro_gem10
from poliastro_gem10 import plotting, report, studies

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.host
@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in read(p)], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, printed in EXAMPLE.findall(read(page)):
        exec(code, namespace)
        assert capsys.readouterr().out == printed
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_all_that_is_public():
    names = [
        name for module in (poliastro_gem10, studies, plotting, report) for name in module.__all__
    ]
    for kind in poliastro_gem10.GravityModel, poliastro_gem10.Geopotential:
        names += [name for name in dir(kind) if not name.startswith("_")]
    reference = read(ROOT / "docs" / "api.md")
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
