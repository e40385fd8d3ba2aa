"""Each cause is told once in a process, and only with advice that can help."""

import warnings

import pytest
from astropy import units as u
from astropy.time import Time
from common import STATE, orbit_from, run_python

from poliastro_gem10 import GravityWarning, errors, propagate
from poliastro_gem10.environment import iers, orientation

STUDY = """
import warnings
from astropy import units as u
from astropy.time import Time
from poliastro_gem10 import *
from poliastro_gem10 import design, host, studies

warnings.showwarning = lambda message, *rest: print("told:", message)
epoch = Time(2470000.5, format="jd", scale="utc").replicate(format="isot")
orbit = design.sun_synchronous(epoch, altitude=550 * u.km, ltan=10.5 * u.h)
for activity in "low", "high", 0.3:
    weather = space_weather(activity=activity)
    forces = standard_forces(orbit, area_over_mass=0.01 * u.m**2 / u.kg, weather=weather)
    forces.append(Burn(orbit, 1 * u.h, 1 * u.m / u.s))
    repr(forces), propagate(orbit, 2 * u.h, forces)
    with warnings.catch_warnings():  # as libraries do, which wipes Python's own record
        pass
for study in studies.ground_track, studies.eclipses, studies.states, studies.mean_elements:
    repr(study(orbit, 2 * u.h, forces))
try:
    propagate(orbit, 2 * u.h, [*forces, Burn(orbit, 0 * u.s, -1 * u.km / u.s)])
except ImpactError:
    pass
"""


@pytest.mark.slow
def test_a_study_of_a_far_launch_tells_two_causes_once_each():
    first, second = run_python(STUDY).splitlines()
    assert "Earth orientation" in first
    assert "pip install" not in first
    assert "Space weather" in second


@pytest.mark.parametrize(("action", "count"), [("default", 1), ("always", 3), ("ignore", 0)])
def test_the_filters_are_obeyed(action, count, monkeypatch):
    monkeypatch.setattr(errors, "_told", {})
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter(action)
        for i in range(3):
            errors.warn(f"It is {i} km off.", cause="off")
    assert len(told) == count


def test_a_warning_that_was_ignored_is_still_told_later(monkeypatch):
    monkeypatch.setattr(errors, "_told", {})
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("default")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "it is")
            errors.warn("It is off.")
        errors.warn("It is off.")
    assert len(told) == 1


@pytest.mark.parametrize(
    ("age", "beyond", "advised"), [(200, 100, True), (200, 400, False), (5, 1, False)]
)
def test_an_upgrade_is_advised_only_if_it_would_cover_the_date(age, beyond, advised, monkeypatch):
    """The installed data are `age` days old, and the epoch is `beyond` their year of prediction."""
    today = Time(iers.end_of_table() - 365 + age, format="mjd", scale="tai")
    monkeypatch.setattr(orientation.time, "time", lambda: today.unix_tai)
    orbit = orbit_from(STATE, Time(iers.end_of_table() + beyond, format="mjd", scale="tai"))
    with pytest.warns(GravityWarning, match="Earth orientation") as told:
        propagate(orbit, 1 * u.min)
    assert ("pip install -U" in str(told[0].message)) == advised
