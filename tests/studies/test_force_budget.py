"""The studies of which forces matter, and the page that they make."""

import re
import runpy

import numpy as np
import pytest
from astropy import units as u
from common import EPOCH, ROOT, K, orbit_from
from matplotlib.figure import Figure
from reference import OCEAN_FILE

from poliastro_gem10 import GravityWarning, ThirdBody, egm2008, host, plotting, studies

pytestmark = pytest.mark.host
PAGE = "".join(
    (ROOT / "docs" / name).read_text("utf-8") for name in ("how-to/forces.md", "force-models.md")
)
BUILDER = runpy.run_path(str(ROOT / "builders" / "forces_page.py"))
RADIUS = 6378.137


@pytest.fixture(scope="module")
def sizes():
    return studies.force_sizes(EPOCH, [20000, 500] * u.km)


def assert_on_the_page(rows):
    """Each cell is the figure to its two digits. Rounding may go either way on another machine."""
    assert rows
    for label, metres in rows.items():
        (line,) = (line for line in PAGE.splitlines() if line.startswith(f"| {label} |"))
        for cell, x in zip(line.replace(" ", "").split("|")[2:-1], metres, strict=True):
            if cell == "–":
                assert x < 0.011, label
            else:
                assert abs(float(cell) - x) < 0.6 * 10 ** np.floor(np.log10(float(cell)) - 1), label


def test_the_pages_table_is_the_studys():
    assert f"| {' | '.join(BUILDER['ORBITS'])} |" in PAGE
    assert_on_the_page(BUILDER["effects"]())


@pytest.mark.external
def test_the_pages_ocean_tides(external):
    assert_on_the_page(BUILDER["ocean_effects"](external / OCEAN_FILE))


@pytest.mark.peer
def test_the_pages_cost_of_the_built_in_ephemeris():
    assert_on_the_page(BUILDER["ephemeris_costs"]())


@pytest.mark.peer
def test_the_pages_way_to_a_jpl_ephemeris(orbit):
    (code,) = re.findall(r"```py\n(.*?)```", PAGE, re.DOTALL)
    names = {"orbit": orbit, "ThirdBody": ThirdBody}
    exec(code, names)
    jpl, builtin = (
        force(1.0, [7000, 0, 0, 0, 7, 0], K) for force in (names["moon"], ThirdBody(orbit, "moon"))
    )
    assert 1e-6 < np.linalg.norm(jpl - builtin) / np.linalg.norm(jpl) < 1e-3


def test_sizes_have_their_closed_forms(sizes):
    def size(label):
        return sizes["size"][sizes["label"] == label].to_value(u.km / u.s**2)

    model, r = egm2008(), RADIUS + np.array([20000, 500])
    n = np.arange(model.degree + 1)[:, None]
    # The mean square of each degree's attraction over a sphere, by Parseval's theorem.
    power = (n + 1) * (2 * n + 1) * (model.radius.value / r) ** (2 * n) * (K / r**2) ** 2
    squares = model.C**2 + model.S**2
    j2, squares[2, 0] = squares[2, 0], 0
    by_degree = power * squares.sum(axis=1)[:, None]
    np.testing.assert_allclose(size("J2") ** 2, j2 * power[2], rtol=1e-3)
    np.testing.assert_allclose(size("rest to degree 30") ** 2, by_degree[2:31].sum(0), rtol=0.01)
    np.testing.assert_allclose(size("degrees 31 to 120") ** 2, by_degree[31:].sum(0), rtol=0.1)
    np.testing.assert_allclose(size("relativity"), 3 * K**2 / 299792.458**2 / r**3, rtol=1e-9)
    lit = (1 + np.sqrt(1 - (RADIUS / r) ** 2)) / 2
    full = 1.3 * 0.01 * 4.56e-9 / 0.996**2  # the Sun's distance that day, in au
    np.testing.assert_allclose(size("sunlight"), full * np.sqrt(lit), rtol=0.01)


def test_a_users_thrust_moves_the_orbit_as_hills_equations_say():
    a, push, t = 26560.0, 1e-10, 43200.0
    orbit, n = orbit_from(np.array([a, 0, 0, 0, np.sqrt(K / a), 0])), np.sqrt(K / a**3)
    forces = {
        "drag": None,
        "Sun": lambda t0, state, k: push * state[3:] / np.linalg.norm(state[3:]),
    }
    table = studies.force_effects(orbit, t * u.s, forces, area_over_mass=0 * u.m**2 / u.kg)
    found = dict(zip(table["label"], table["distance"].to_value(u.km), strict=True))
    up, along = 2 * (n * t - np.sin(n * t)), 4 * (1 - np.cos(n * t)) - 1.5 * (n * t) ** 2
    assert found["Sun"] == pytest.approx(push / n**2 * np.hypot(up, along), rel=0.01)
    assert found["sunlight"] < 1e-6
    assert "drag" not in found


def test_the_plot_has_a_line_for_each_force(sizes):
    ax = plotting.plot_force_sizes(sizes, Figure().subplots())
    assert [line.get_label() for line in ax.lines] == list(dict.fromkeys(sizes["label"]))
    assert ax.lines[0].get_xydata().tolist() == [
        [500, sizes["size"][1].value],
        [20000, sizes["size"][0].value],
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("height (km)", "acceleration (m/s²)")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"altitudes": [400]}, TypeError, "altitudes needs a unit"),
        ({"altitudes": [400, -1] * u.km}, ValueError, "above 0 km"),
        ({"altitudes": [] * u.km}, ValueError, "one or more"),
        ({"forces": [ThirdBody(EPOCH, "mars")]}, TypeError, "a dict by label"),
        ({"forces": {"Drag": None}}, ValueError, "no 'Drag' to drop"),
        ({"forces": {"thrust": []}}, ValueError, "'thrust' has no force"),
        ({"area_over_mass": 0.01}, TypeError, "area_over_mass needs a unit"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        studies.force_sizes(EPOCH, **arguments)


def test_a_force_under_a_second_label_counts_twice():
    orbit = orbit_from(np.array([42164.0, 0, 0, 0, 3.07, 0]))
    with pytest.warns(GravityWarning, match="Moon, which so counts twice"):
        studies.force_effects(orbit, 1 * u.min, {"moon": ThirdBody(orbit, "moon")})


def test_it_is_for_the_earth():
    orbit = host.Orbit.from_vectors(host.Mars, [3700, 0, 0] * u.km, [0, 3.4, 0] * u.km / u.s, EPOCH)
    with pytest.raises(ValueError, match="not around Mars: give compare_models"):
        studies.force_effects(orbit, 1 * u.h)
