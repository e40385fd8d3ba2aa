"""The bar of a long `propagate`."""

import itertools
import re

import numpy as np
import pytest
from astropy import units as u

from poliastro_gem10 import propagate, studies
from poliastro_gem10.support import progress


@pytest.fixture
def bars(monkeypatch):
    """The bars that are made, on a terminal where they draw at once."""
    made, kind = [], progress._bar_class()

    class AtOnce(kind):
        def __init__(self, **options):
            super().__init__(**options | {"delay": 0, "mininterval": 0})
            made.append(self)

    monkeypatch.setattr(progress, "is_watched", lambda: True)
    monkeypatch.setattr(progress, "_bar_class", lambda: AtOnce)
    return made


def pass_time(monkeypatch, seconds):
    """Let so many seconds pass between any two looks at the time."""
    monkeypatch.setattr(progress, "monotonic", itertools.count(0.0, seconds).__next__)


def test_a_long_propagation_shows_how_far_it_is(orbit, bars, monkeypatch, capsys):
    pass_time(monkeypatch, 0.6)
    propagate(orbit, [-40, 120] * u.day)
    shown = [float(one) for one in re.findall(r"([\d.]+)%", capsys.readouterr().err)]
    assert bars[-1].total == 160 * 86400 + 1
    assert len({one for one in shown if 0 < one < 99}) > 4
    assert shown[-1] == pytest.approx(100, abs=0.01)
    assert all(bar.disable for bar in bars)  # closed


def test_a_short_one_makes_no_bar(orbit, bars, monkeypatch):
    pass_time(monkeypatch, 1e-3)
    propagate(orbit, 40 * u.day)
    assert bars == []


def test_a_study_keeps_its_own_choice(orbit, bars, monkeypatch, capsys):
    pass_time(monkeypatch, 5.0)
    studies.ground_track(orbit, np.array([0, 60]) * u.day, progress=False)
    with progress.propagation_bar(False):
        propagate(orbit, 60 * u.day)
    assert len(bars) == 2
    assert capsys.readouterr().err == ""
