import gzip
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from common import CM, EPOCH, STATE, K, distance, random_model, relative_error
from ocean_files import HEADER, random_waves, text_of
from oracles import miss
from reference import ACCELERATIONS, epoch_of, forces_of

from poliastro_gem10 import (
    Geopotential,
    GravityModel,
    GravityWarning,
    Tides,
    cowell_rhs,
    egm2008,
    gem10,
    host,
    propagate,
    transition_matrix,
)
from poliastro_gem10.forces.geopotential import harmonics
from poliastro_gem10.forces.protocol import description_of

SOLID = [case for case in ACCELERATIONS if "ocean" not in case["setup"].get("tides", ["ocean"])]
WAVES = random_waves([75555, 145555, 255555, 273555, 455555], degree=10)
# Doodson's s, h, p, N′ and p_s at J2000 and in a century, in degrees: Simon et al. (1994).
ARGUMENTS = np.array(
    [
        [218.31664563, 481267.88119575],
        [280.46645016, 36000.76974881],
        [83.35324312, 4069.01363525],
        [234.95544499, 1934.13626197],
        [282.93734098, 1.71945767],
    ]
)


@pytest.fixture(scope="module")
def ocean(tmp_path_factory):
    path = tmp_path_factory.mktemp("tides") / "ocean.dat"
    path.write_text(text_of(WAVES))
    return path


def steady(changes, epoch=EPOCH):
    """The force of changes ΔC - i ΔS that are frozen."""
    constants = egm2008().gm, egm2008().radius
    return Geopotential(epoch, GravityModel(changes.real, -changes.imag, *constants))


def tide(tides, t=0.0, model=None, epoch=EPOCH, **options):
    forces = (Geopotential(epoch, model, tides=one, **options) for one in (tides, False))
    return np.subtract(*(force(t, STATE, K) for force in forces))


@pytest.mark.parametrize("case", SOLID, ids=lambda case: case["tai"])
def test_the_solid_tide_against_orekit(case):
    (force,) = forces_of(case["setup"], epoch_of(case))
    assert relative_error(force(0.0, case["state"], K), case["acceleration"]) < 1e-3


@pytest.mark.parametrize("degree", [2, 7, 10])
@pytest.mark.usefixtures("astropy_on_finals")
def test_ocean_tides_against_equation_6_15(ocean, degree):
    tides = Tides(solid=False, pole=False, ocean=ocean, ocean_degree=degree)
    force = Geopotential(EPOCH, degree=0, tides=tides)
    for t in 0.0, 1234.5, 43163.0, 43163.001, -50000.0, 3e6:  # 43163 s is TAI's midnight
        time = EPOCH + t * u.s
        slow = ARGUMENTS @ [1, (time.tt.jd - 2451545) / 36525]
        angles = np.radians([time.sidereal_time("mean", "greenwich").deg + 180 - slow[0], *slow])
        changes = np.zeros((degree + 1, degree + 1), complex)
        for (doodson, n, m), (cp, sp, cm, sm) in WAVES.items():
            theta = angles @ (np.array([*f"{doodson:06}"], int) - [0, 5, 5, 5, 5, 5])
            cos, sin = 1e-11 * np.cos(theta), 1e-11 * np.sin(theta)
            if 2 <= n <= degree:
                C, S = (cp + cm) * cos + (sp + sm) * sin, (sp - sm) * cos - (cp - cm) * sin
                changes[n, m] += C - 1j * S * (m > 0)
        assert relative_error(force(t, STATE, K), steady(changes)(t, STATE, K)) < 1e-4


@pytest.mark.parametrize(("solid", "with_ocean"), [(True, False), (False, True), (True, True)])
def test_each_pole_tide_comes_with_its_own_tide(ocean, finals, solid, with_ocean):
    x, y = (angle.to_value(u.arcsec) for angle in finals.pm_xy(EPOCH))
    years = EPOCH.jyear - 2000
    m1, m2 = x - (23.513 + 7.6141 * years) / 1000, (358.891 - 0.6287 * years) / 1000 - y
    C = solid * -1.333e-9 * (m1 + 0.0115 * m2) + with_ocean * -2.1778e-10 * (m1 - 0.01724 * m2)
    S = solid * -1.333e-9 * (m2 - 0.0115 * m1) + with_ocean * -1.7232e-10 * (m2 - 0.03365 * m1)
    changes = np.zeros((3, 3), complex)
    changes[2, 1] = C - 1j * S
    on, off = (tide(Tides(solid, pole, ocean if with_ocean else None)) for pole in (True, False))
    assert relative_error(on - off, steady(changes)(0.0, STATE, K)) < 1e-4


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_the_pole_tide_does_not_grow_beyond_the_data():
    with pytest.warns(GravityWarning, match="no Earth orientation data"):
        sizes = [
            np.linalg.norm(tide(True, epoch=epoch) - tide(Tides(pole=False), epoch=epoch))
            for epoch in Time(["1900-01-01", "1963-01-01", "2500-01-01"], scale="tai")
        ]
    assert max(sizes) < 3e-11  # what a wobble of half an arcsecond may give


@pytest.mark.parametrize(
    "model",
    [
        gem10().truncated(2),
        gem10().truncated(12, 1),
        gem10().zonal(),
        gem10().only((9, 9)),
        gem10(),
        GravityModel(gem10().C, gem10().S, 398600, 6300),
        random_model(201),
    ],
    ids=["2", "12x1", "zonal", "one term", "whole", "other constants", "summed apart"],
)
def test_every_field_gets_the_whole_tide(ocean, model):
    for tides in True, Tides(ocean=ocean, ocean_degree=10):
        alone = Geopotential(EPOCH, egm2008(), degree=0, tides=tides)(900.0, STATE, K)
        assert relative_error(tide(tides, 900.0, model), alone) < 1e-9


@pytest.mark.parametrize(
    ("system", "held"), [("unknown", 0), ("zero_tide", -4.2007e-9), ("mean_tide", -1.8115e-8)]
)
def test_the_permanent_tide_counts_once(system, held):
    free = egm2008().truncated(4)
    C = free.C.copy()
    C[2, 0] += held
    model = GravityModel(C, free.S, free.gm, free.radius, tide_system=system)
    found, expected = (Geopotential(EPOCH, m, tides=True)(0.0, STATE, K) for m in (model, free))
    assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(tide(True))


def with_c20(c20, radius=6378.1363, **label):
    """EGM2008 to degree 4 with another C20, and scaled to another radius."""
    whole, scale = egm2008().truncated(4), (6378.1363 / radius) ** np.arange(5)[:, None]
    C = whole.C.copy()
    C[2, 0] = c20
    return GravityModel(C * scale, whole.S * scale, whole.gm, radius, **label)


@pytest.mark.parametrize(
    ("c20", "system"),
    [
        (-4.841694573e-4, "zero_tide"),  # the mean of GRACE's Technical Note 14
        (-4.84169263833e-4, "zero_tide"),  # GGM03S
        (-4.84169317367e-4, "zero_tide"),  # EGM2008, in its zero-tide edition
        (-4.841694573e-4 - 8e-10, "zero_tide"),  # a month's solution
        (-4.84165143791e-4 - 1.8115e-8, "mean_tide"),  # EGM2008, converted
        (-4.84165143791e-4, "tide_free"),  # EGM2008
        (-4.84165371736e-4, "tide_free"),  # EGM96
        (gem10().C[2, 0], "tide_free"),
        (-1.08263e-3 / 5**0.5, "tide_free"),  # GRS 80
        (-1.0826e-3 / 5**0.5, "tide_free"),
    ],
)
@pytest.mark.parametrize("radius", [6378.1363, 6371.0])
def test_an_unstated_tide_system_is_told_from_c20(c20, system, radius):
    unstated, stated = with_c20(c20, radius), with_c20(c20, radius, tide_system=system)
    assert unstated.tide_system == "unknown"
    np.testing.assert_array_equal(tide(True, model=unstated), tide(True, model=stated))


def test_a_stated_tide_system_outranks_c20():
    model = with_c20(-4.841694573e-4, tide_system="tide_free")
    assert relative_error(tide(True, model=model), tide(True, model=egm2008(), degree=4)) < 1e-9


def test_a_part_without_c20_keeps_the_tide_system_that_it_showed():
    model = with_c20(-4.841694573e-4)
    expected = tide(True, model=with_c20(-4.841694573e-4, tide_system="zero_tide"))
    for part in model.tesseral(), model.without((2, 0)), model.zonal() + model.tesseral():
        assert relative_error(tide(True, model=part), expected) < 1e-9
    alone = pickle.loads(pickle.dumps(Geopotential(EPOCH, model, degree=0, tides=True)))
    assert relative_error(alone(0.0, STATE, K), expected) < 1e-9


def test_the_permanent_tide_stays_without_the_solid_tide(ocean):
    model = GravityModel(gem10().C, gem10().S, gem10().gm, gem10().radius, tide_system="zero_tide")
    tides = Tides(solid=False, ocean=ocean)
    assert (tide(tides, model=model) == tide(tides)).all()


def test_the_sidereal_rotation_has_nearly_the_same_tide():
    assert 0 < relative_error(tide(True, rotation="sidereal"), tide(True)) < 1e-3


def test_no_value_depends_on_earlier_calls_or_on_other_threads(ocean):
    times = np.random.default_rng(0).uniform(-1e5, 1e5, 60).repeat(2).tolist()
    shared = Geopotential(EPOCH, tides=Tides(ocean=ocean))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda t: shared(t, STATE, K), times))
    expected = [Geopotential(EPOCH, tides=shared.tides)(t, STATE, K) for t in times]
    np.testing.assert_array_equal(found, expected)


def test_propagations_in_threads_share_a_force(orbit, ocean):
    forces, hours = [Geopotential(orbit, tides=Tides(ocean=ocean))], [30, -30, 7, 420] * u.h
    with ThreadPoolExecutor(4) as pool:
        ends = list(pool.map(lambda time: propagate(orbit, time, forces), hours))
    for time, end in zip(hours, ends, strict=True):
        assert distance(end, propagate(orbit, time, forces)) == 0


@pytest.mark.host
@pytest.mark.parametrize("hours", [13, -13])
@pytest.mark.slow
def test_both_routes_agree(orbit, ocean, hours):
    force, time = Geopotential(orbit, degree=4, tides=Tides(ocean=ocean)), hours * u.h
    end = propagate(orbit, time, [force], rtol=1e-13)
    assert miss(end, cowell_rhs(force), orbit, time, 0.1 * CM) < 0.1 * CM
    assert distance(end, propagate(orbit, time, [Geopotential(orbit, degree=4)])) > 100 * CM


def test_the_transition_matrix_holds_the_tides(orbit, ocean):
    force = Geopotential(orbit.epoch, degree=0, tides=Tides(ocean=ocean, ocean_degree=10))
    ours, differenced, without = (
        transition_matrix(orbit, 14 * u.h, [one], rtol=1e-13)
        for one in (force, lambda *a: force(*a), Geopotential(orbit, degree=0))
    )
    assert np.linalg.norm(ours - differenced) < 1e-3 * np.linalg.norm(ours - without)


def test_a_pickle_needs_no_file(tmp_path):
    path = tmp_path / "ocean.dat.gz"
    path.write_bytes(gzip.compress(text_of(WAVES).encode()))
    force = Geopotential(EPOCH, tides=Tides(pole=False, ocean=path, ocean_degree=5))
    path.unlink()
    other = pickle.loads(pickle.dumps(force))
    assert other.tides == force.tides != Tides(pole=False)
    assert (
        repr(other.tides) == f"Tides(solid=True, pole=False, ocean={str(path)!r}, ocean_degree=5)"
    )
    assert (other.rhs(5.0, STATE, K) == force.rhs(5.0, STATE, K)).all()
    with pytest.raises(AttributeError):
        other.tides.solid = False


def test_a_changed_file_is_read_again(tmp_path):
    path, found = tmp_path / "ocean.dat", []
    for size in 10, 20:
        path.write_text(f"{HEADER}255.555 M2 2 1 {size} 0 0 0\n")
        found.append(tide(Tides(False, False, path, 2), degree=0))
    assert relative_error(2 * found[0], found[1]) < 1e-12


@pytest.mark.parametrize("none", [False, None, Tides(solid=False)])
def test_no_tides_leave_the_static_term_alone(none):
    force = Geopotential(EPOCH, tides=none)
    assert force.tides is None
    assert [term.function for term in description_of(force).terms] == [harmonics]


def test_twice_is_a_warning():
    parts = gem10().zonal(), gem10().tesseral()
    with pytest.warns(GravityWarning, match="the solid tide"):
        cowell_rhs(*(Geopotential(EPOCH, part, tides=True) for part in parts))


def test_another_body_has_none():
    moon = GravityModel(gem10().C, gem10().S, host.Moon.k, host.Moon.R)
    with pytest.raises(ValueError, match="only the Earth's tides"):
        Geopotential(EPOCH, moon, tides=True)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("solid", "no", TypeError),
        ("pole", 1, TypeError),
        ("ocean", True, TypeError),
        ("ocean_degree", 1, ValueError),
        ("ocean_degree", -8, ValueError),
        ("ocean_degree", 2.5, TypeError),
    ],
)
def test_bad_arguments_are_refused_by_name(name, value, error):
    with pytest.raises(error, match=f"^{name} "):
        Tides(**{name: value})


@pytest.mark.parametrize("value", ["solid", "fes2004.dat", 1, Tides])
def test_tides_must_be_a_switch_or_tides(value):
    with pytest.raises(TypeError, match=r"^tides "):
        Geopotential(EPOCH, tides=value)


def test_tides_alone_are_no_force(orbit):
    with pytest.raises(TypeError, match=r"Geopotential\(orbit, tides="):
        propagate(orbit, 1 * u.h, [Tides()])
