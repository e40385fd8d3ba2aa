import io
import tracemalloc

import matplotlib
import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from common import EPOCH, K, state_of
from matplotlib import pyplot
from matplotlib.figure import Figure
from oracles import integrated

from poliastro_gem10 import Geopotential, GravityModel, ImpactError, gem10, host, plotting, studies
from poliastro_gem10.support import progress

pytestmark = pytest.mark.host
J2, GM, RADIUS = 484.16544e-6 * np.sqrt(5), 3.9860047e14, 6378139.0


def test_j2_along_an_orbit_has_its_closed_form(orbit):
    table = studies.accelerations_along(orbit, [0] * u.s, {"J2": gem10().only((2, 0))})
    sin, cos = np.sin(orbit.inc).value, np.cos(orbit.inc).value
    angle, r = (orbit.argp + orbit.nu).to_value(u.rad), np.linalg.norm(orbit.r.si.value)
    shape = [
        1 - 3 * (sin * np.sin(angle)) ** 2,
        sin**2 * np.sin(2 * angle),
        2 * sin * cos * np.sin(angle),
    ]
    expected = -1.5 * J2 * GM * RADIUS**2 / r**4 * np.array(shape)
    found = [table[name][0].si.value for name in ("radial", "along_track", "cross_track")]
    np.testing.assert_allclose(found, expected, atol=1e-4)  # the pole of date is 0.13° from z


def test_the_default_groups_are_the_whole_field(orbit):
    parts = studies.accelerations_along(orbit, 2 * u.h)
    whole = studies.accelerations_along(orbit, 2 * u.h, {"all": gem10()})
    assert list(dict.fromkeys(parts["label"])) == ["J2", "other zonals", "tesserals"]
    assert u.allclose(parts["radial"].reshape(3, -1).sum(axis=0), whole["radial"], rtol=1e-9)


@pytest.mark.parametrize("through_host", [False, True])
def test_a_steady_push_gives_hills_solution(through_host):
    orbit = host.Orbit.circular(host.Earth, 700 * u.km, inc=40 * u.deg)

    def push(t0, state, k):
        normal = np.cross(state[:3], state[3:])
        return 1e-9 * (state[3:] / np.linalg.norm(state[3:]) + 2 * normal / np.linalg.norm(normal))

    # Hill's equations are linear. What they leave out is the same for a push and a pull.
    both = {"push": [push], "pull": [lambda *arguments: -push(*arguments)]}
    table = studies.compare_models(orbit, 2 * u.h, both, reference=[], cowell=through_host)
    n = np.sqrt(K / orbit.a.to_value(u.km) ** 3)
    angle = n * table["time"].value.reshape(2, -1)[0]
    hill = {
        "radial": 2 * (angle - np.sin(angle)),
        "along_track": 4 * (1 - np.cos(angle)) - 1.5 * angle**2,
        "cross_track": 2 * (1 - np.cos(angle)),
    }
    for name, shape in hill.items():
        pushed, pulled = table[name].to_value(u.km).reshape(2, -1)
        np.testing.assert_allclose((pushed - pulled) / 2, 1e-9 / n**2 * shape, atol=2e-6)


def test_the_hosts_propagation_in_legs_is_the_compiled_one(orbit, monkeypatch):
    monkeypatch.setattr(studies.with_cowell, "_LEG_REVOLUTIONS", 0.5)
    times = [3, 0, 1, 1.1, 2, 1] * u.h
    found, expected = (
        studies.compare_models(orbit, times, {"none": []}, cowell=way) for way in (True, False)
    )
    for name in "radial", "along_track", "cross_track":
        np.testing.assert_allclose(found[name].value, expected[name].value, atol=1e-6)


def test_truncation_errors_are_distances_between_scipys_orbits(orbit):
    table = studies.truncation_errors(orbit, [3] * u.h, [30, 4])
    low, high = (
        integrated(Geopotential(orbit, degree=n).rhs, state_of(orbit), 10800.0, 1e-6)
        for n in (4, 30)
    )
    apart = np.linalg.norm((low - high)[:3])
    assert table["degree"].tolist() == [4, 30]
    np.testing.assert_allclose(table["error"].to_value(u.km), [apart, 0], atol=1e-6)
    assert studies.truncation_errors(orbit, 1 * u.min)["degree"].tolist() == list(range(2, 31))


def test_choose_degree_passes_over_luck():
    table = QTable({"degree": [2, 3, 4, 5], "error": [900, 5, 40, 8] * u.m})
    assert [studies.choose_degree(table, x * u.km) for x in (1, 0.05, 0.01)] == [2, 3, 5]
    with pytest.raises(ValueError, match="higher"):
        studies.choose_degree(table, 1 * u.m)


def test_a_fine_map_takes_little_more_memory_than_its_table():
    model = gem10().truncated(2)
    studies.field_map(model, step=90 * u.deg)  # compiles
    tracemalloc.start()
    try:
        table = studies.field_map(model, step=0.2 * u.deg)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * 48 * len(table)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("step", [15, 0.75])
def test_a_map_of_the_22_term_has_its_closed_form(step):
    table = studies.field_map(gem10().only((2, 2)), altitude=500 * u.km, step=step * u.deg)
    lat, lon, r = table["latitude"].si.value, table["longitude"].si.value, RADIUS + 5e5
    wave = (
        3 * np.sqrt(5 / 12) * GM * RADIUS**2 / r**3 * (2.43404e-6 + 1.39907e-6j) * np.exp(2j * lon)
    )
    expected = {
        "potential": wave.real * np.cos(lat) ** 2,
        "up": -3 / r * wave.real * np.cos(lat) ** 2,
        "east": -2 / r * wave.imag * np.cos(lat),
        "north": -1 / r * wave.real * np.sin(2 * lat),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name].si.value, values, atol=1e-13 * np.abs(values).max())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o: studies.compare_models(o, -1 * u.h, cowell=True), "only forwards"),
        (lambda o: studies.compare_models(o, 1 * u.h, [[]]), "dict"),
        (lambda o: studies.compare_models(o, 3600), "unit"),
        (lambda o: studies.accelerations_along(o, 1 * u.h, {}), "dict"),
        (lambda o: studies.truncation_errors(o, 1 * u.h, [4, 31]), "degree 30"),
        (lambda o: studies.field_map(step=2), "needs a unit"),
        (lambda o: studies.field_map(altitude=400), "needs a unit"),
        (lambda o: studies.field_map(step=1 * u.arcsec), "million"),
        (lambda o: studies.field_map(altitude=-7000 * u.km), "positive"),
    ],
)
def test_bad_input(orbit, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(orbit)


def test_plots_label_units_and_leave_matplotlib_alone(orbit):
    settings, figures = dict(matplotlib.rcParams), pyplot.get_fignums()
    table, axes = studies.compare_models(orbit, 1 * u.h), Figure().subplots(6)
    plotting.plot_components(table, axes[:3])
    assert plotting.plot_totals(table, axes[3]) is axes[3]
    errors = studies.truncation_errors(orbit, 1 * u.h, [2, 8])
    plotting.plot_truncation(errors, axes[4], label="low", accuracy=1 * u.m)
    plotting.plot_map(studies.field_map(step=30 * u.deg), axes[5])
    assert [ax.get_ylabel() for ax in axes] == [
        *("radial (km)", "along track (km)", "cross track (km)", "total (km)"),
        *("greatest error (m)", "latitude (deg)"),
    ]
    assert axes[2].get_xlabel() == "time (min)"
    assert axes[0].figure.axes[-1].get_ylabel() == "acceleration, up (m/s²)"
    drawn = axes[1].lines[1].get_ydata()
    np.testing.assert_array_equal(drawn, table["along_track"][table["label"] == "J2"].value)
    assert pyplot.get_fignums() == figures
    assert dict(matplotlib.rcParams) == settings

    own = plotting.plot_components(table)
    assert len(own) == 3
    pyplot.close(own[0].figure)
    with pytest.raises(ValueError, match="three Axes"):
        plotting.plot_components(table, axes[0])


@pytest.mark.parametrize(("terminal", "notebook"), [(False, False), (True, False), (False, True)])
def test_the_bar_shows_only_where_someone_watches(monkeypatch, terminal, notebook):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(progress.sys, "stderr", stream)
    monkeypatch.setitem(progress.sys.modules, "ipykernel", None)
    if not notebook:
        monkeypatch.delitem(progress.sys.modules, "ipykernel")
    with progress.progress_bar(3, "orbit", None) as bar:
        assert bar.disable != (terminal or notebook)


MARS = GravityModel([[1], [0], [-8.75e-4], [-1.19e-5]], np.zeros((4, 1)), 42828.37, 3396.0)


def over_the_pole_of_mars():
    ra, dec = np.radians([317.681, 52.887])  # the IAU's, at J2000
    pole = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    velocity = 3.4 * np.array([-np.sin(ra), np.cos(ra), 0]) * u.km / u.s
    return host.Orbit.from_vectors(host.Mars, 3800 * pole * u.km, velocity, EPOCH)


def test_studies_around_mars_have_its_own_pole():
    orbit = over_the_pole_of_mars()
    table = studies.accelerations_along(orbit, [0] * u.s, model=MARS)
    n = np.array([2, 3])
    radial = (
        -(n + 1) * np.sqrt(2 * n + 1) * MARS.C[n, 0] * (3396 / 3800) ** n * 42828.37e3 / 3800**2
    )
    np.testing.assert_allclose(table["radial"].value, [*radial, 0], rtol=1e-5)

    errors = studies.truncation_errors(orbit, 2 * u.h, [0, 2, 3], model=MARS)["error"]
    table = studies.compare_models(orbit, 2 * u.h, reference=[Geopotential(orbit, MARS)])
    assert u.allclose(table["total"].reshape(3, -1).max(axis=1), errors)
    assert errors[0] > 10 * errors[1] > 1 * u.km


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (studies.accelerations_along, {}, "GEM10, is a model of the Earth: give model="),
        (studies.accelerations_along, {"model": MARS, "groups": {"a": gem10()}}, "around Mars"),
        (studies.truncation_errors, {"model": gem10()}, "around Mars"),
        (studies.compare_models, {}, "give reference="),
        (studies.compare_models, {"reference": []}, "give models="),
    ],
)
def test_studies_refuse_the_earths_field_elsewhere(study, options, message):
    with pytest.raises(ValueError, match=message):
        study(over_the_pole_of_mars(), 1 * u.h, **options)


def test_the_hosts_route_stops_at_the_ground_too():
    orbit = host.Orbit.from_vectors(host.Moon, [1800, 0, 0] * u.km, [0, 1.6, 0] * u.km / u.s, EPOCH)
    epochs = []
    for through_host in False, True:
        with pytest.raises(ImpactError) as caught:
            studies.compare_models(orbit, 2 * u.h, {"a": []}, reference=[], cowell=through_host)
        epochs.append(caught.value.epoch)
    assert abs(epochs[1] - epochs[0]) < 2 * u.min
