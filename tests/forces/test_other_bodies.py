import json
import pickle
from functools import partial
from importlib import resources

import mpmath
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric, solar_system_ephemeris
from astropy.time import Time
from common import CM, EPOCH, ROOT, STATE, K, cowell, distance, random_model, relative_error
from oracles import miss
from scipy.spatial.transform import Rotation

from poliastro_gem10 import (
    AdamsPropagator,
    Geopotential,
    GravityModel,
    GravityWarning,
    ImpactError,
    ThirdBody,
    cowell_rhs,
    find_events,
    gem10,
    gem10_perturbation,
    host,
    load_model,
    propagate,
    propagate_many,
)
from poliastro_gem10.core.terms import Term, acceleration
from poliastro_gem10.environment.bodies import BODIES
from poliastro_gem10.environment.orbits import Start
from poliastro_gem10.forces.protocol import CompiledForce

pytestmark = pytest.mark.host

KM_S = u.km / u.s
MODELLED = ["Moon", "Mars", "Venus", "Mercury"]
Body = type(host.Sun)


def data(name):
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


def gm(body):
    return body.k.to_value(u.km**3 / u.s**2)


def model_of(body, degree=6):
    terms = random_model(degree)
    return GravityModel(terms.C, terms.S, body.k * (1 + 1e-5), body.R, name=f"{body.name} field")


def around(body, state=None, epoch=EPOCH):
    if state is None:
        r = 1.2 * (body.R.to_value(u.km) or 3000)
        state = np.r_[r * np.array([0.6, 0, 0.8]), 0, np.sqrt(gm(body) / r), 0]
    return host.Orbit.from_vectors(body, state[:3] * u.km, state[3:] * KM_S, epoch)


def seen_from(centre, name, epoch, t=0.0):
    date = (epoch.tt + t * u.s).tdb
    return (get_body_barycentric(name, date) - get_body_barycentric(centre, date)).xyz.to_value(
        "km"
    )


def de421():
    return solar_system_ephemeris.set(str(resources.files("skyfield_data") / "data" / "de421.bsp"))


def rotations(*names):
    cases = [case for case in data("iau-rotations") if case["body"] in names]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["body"] + case["tt"][:4])


def test_the_bodies_have_the_hosts_gms():
    for body in BODIES.values():
        assert body.gm == pytest.approx(gm(getattr(host, body.name)), rel=1e-7)


@rotations(*MODELLED)
def test_fields_turn_by_brahes_iau_matrices(case):
    body, matrix = getattr(host, case["body"]), np.array(case["matrix"])
    if body is host.Moon:  # the axes turn one way, so a vector turns the other
        turn = Rotation.from_euler("xyz", np.array([0.30, 78.56, 67.92]) / -3600, degrees=True)
        matrix = turn.as_matrix() @ matrix
    model, epoch = model_of(body), Time(case["tt"], scale="tt")
    expected = model.acceleration(matrix @ STATE[:3]) @ matrix
    for t in 0.0, 5e4, -3e6:
        force = Geopotential(epoch - t * u.s, model)
        assert relative_error(force(t, STATE, gm(body)), expected) < 1e-8


@pytest.mark.external
@pytest.mark.peer
@pytest.mark.parametrize("case", data("moon-mars"), ids=lambda case: case["attractor"])
def test_a_day_against_spice_and_pyshtools(case, external):
    body, epoch = getattr(host, case["attractor"].title()), case["tdb_jd"]
    orbit = around(body, np.array(case["state"]), Time(epoch, format="jd", scale="tdb"))
    model = load_model(external / "other-formats" / case["file"], degree=case["degree"])
    with de421():
        forces = [Geopotential(orbit, model), *(ThirdBody(orbit, one) for one in case["bodies"])]
    day = case["seconds"] * u.s
    for end in propagate(orbit, day, forces), cowell(orbit, day, cowell_rhs(*forces), 1e-12):
        miss = np.linalg.norm(end.r.to_value(u.km) - case["end"][:3]) * 1000
        print(f"{body.name}: {miss:.3f} m")
        assert miss < {"Moon": 6, "Mars": 0.1}[body.name]


@pytest.mark.parametrize("name", MODELLED)
def test_every_route_agrees_and_pickles_keep_the_attractor(name):
    body = getattr(host, name)
    orbit, span = around(body, epoch=EPOCH.tt), 2 * u.h
    forces = [Geopotential(orbit, model_of(body)), ThirdBody(orbit, "sun")]
    forces.append(ThirdBody(orbit, host.Earth))
    end = propagate(orbit, span, forces)
    assert end.attractor is body
    assert distance(end, propagate(orbit, span, [])) > 100 * CM
    assert miss(end, cowell_rhs(*forces), orbit, span, CM) < CM
    assert distance(end, orbit.propagate(span, method=AdamsPropagator(orbit, forces))) < CM
    copies = pickle.loads(pickle.dumps(forces))
    assert distance(end, propagate_many([orbit], span, copies)[0]) == 0
    assert (
        distance(end, propagate(orbit, span, [Geopotential(EPOCH, model_of(body)), *copies[1:]]))
        == 0
    )
    for force in copies:
        with pytest.raises(ValueError, match=f"for {name} orbits"):
            force(1.0, STATE, K)


def test_a_subclass_that_answers_in_python_keeps_its_attractor():
    class Logged(ThirdBody):
        def __call__(self, t0, state, k):
            return super().__call__(t0, state, k)

    orbit = around(host.Moon)
    ends = [propagate(orbit, 1 * u.h, [kind(orbit, "earth")]) for kind in (Logged, ThirdBody)]
    assert distance(*ends) < CM


@pytest.mark.parametrize(
    ("centre", "name"),
    [
        ("Moon", "earth"),
        ("Moon", "sun"),
        ("Mars", "jupiter"),
        ("Mercury", "sun"),
        ("Sun", "saturn"),
        ("Earth", "neptune"),
    ],
)
def test_third_body_is_newtons_law_in_many_digits(centre, name):
    attractor, body = getattr(host, centre), getattr(host, name.title())
    force = ThirdBody(around(attractor), body)
    for t in 10.0, -4e5:
        with mpmath.workdps(40):
            there = mpmath.matrix(seen_from(centre, name, EPOCH, t).tolist())
            apart = there - mpmath.matrix(STATE[:3].tolist())
            pull = gm(body) * (apart / mpmath.norm(apart) ** 3 - there / mpmath.norm(there) ** 3)
        assert (
            relative_error(force(t, STATE, gm(attractor)), np.array(list(pull), float).ravel())
            < 1e-8
        )


@pytest.mark.peer
def test_planets_against_orekit():
    errors = []
    for case in data("orekit-forces")["accelerations"]:
        if case["setup"] in ({"bodies": ["jupiter"]}, {"bodies": ["venus"]}):
            with de421():
                force = ThirdBody(Time(case["tai"], scale="tai"), *case["setup"]["bodies"])
            errors.append(relative_error(force(0.0, case["state"], K), case["acceleration"]))
    print(f"planets against Orekit: {max(errors):.1e}")
    assert len(errors) == 6
    assert max(errors) < 1e-3


@pytest.mark.parametrize("body", [host.Earth, host.Jupiter], ids=lambda body: body.name)
def test_a_pull_given_twice_warns(body):
    orbit = around(host.Moon)
    ours = ThirdBody(orbit, body)
    theirs = partial(host.third_body, k_third=gm(body), perturbation_body=lambda t: np.ones(3))
    for other in theirs, ThirdBody(orbit, body.name.upper()):
        with pytest.warns(GravityWarning, match=f"{body.name}, which so counts twice"):
            cowell_rhs(ours, other)
    cowell_rhs(theirs, ThirdBody(orbit, "venus"), ThirdBody(orbit, "sun"))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Geopotential(EPOCH),
        lambda: Geopotential(EPOCH, model_of(host.Mars)),
        lambda: ThirdBody(EPOCH, "sun"),
        lambda: ThirdBody(around(host.Mars), "sun"),
        lambda: partial(gem10_perturbation, epoch=EPOCH),
    ],
)
@pytest.mark.filterwarnings("ignore:These forces have no gravity field")
def test_a_force_for_another_attractor_is_refused_on_every_route(build):
    orbit, force = around(host.Moon), build()
    for run in (
        lambda: propagate(orbit, 1 * u.min, [force]),
        lambda: orbit.propagate(1 * u.min, method=AdamsPropagator(EPOCH, [force])),
        lambda: cowell(orbit, 1 * u.min, cowell_rhs(force)),
    ):
        with pytest.raises(ValueError, match=r"around the Moon.*build it from that orbit"):
            run()


@acceleration
def wind(t, state, k, data):
    return 1e-9, 0.0, 0.0


class Wind(CompiledForce):
    def __init__(self, epoch_or_orbit):
        super().__init__(Start.of(epoch_or_orbit), [Term(wind)], {})


def vesta():
    return Body(host.Sun, 17.288 * u.km**3 / u.s**2, "Vesta", R=265 * u.km)


def heavy_earth():
    return Body(host.Sun, host.Earth.k + host.Moon.k, "Earth", R=host.Earth.R)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: propagate(around(host.Mars), 1 * u.h), "around Mars, but GEM10 is a model of the"),
        (lambda: propagate(around(host.Sun), 1 * u.h), r"\[\] for none"),
        (lambda: propagate(around(heavy_earth()), 1 * u.h), "Earth of GM 403503"),
        (lambda: Geopotential(around(host.Venus), gem10()), "give a model of Venus"),
        (lambda: Geopotential(around(host.Earth), model_of(host.Moon)), "model of the Moon"),
        (lambda: Geopotential(around(vesta()), model_of(vesta())), "model.acceleration"),
        (lambda: Geopotential(EPOCH, model_of(host.Jupiter)), "only their rotations"),
        (lambda: Geopotential(EPOCH, model_of(host.Mars), rotation="sidereal"), "leave out"),
        (lambda: ThirdBody(around(host.Moon), "moon"), "around itself"),
        (lambda: ThirdBody(around(vesta()), "sun"), "does not hold Vesta"),
        (lambda: ThirdBody(around(heavy_earth()), "sun"), "does not hold"),
        (lambda: Wind(around(host.Mars)), "Wind is for orbits around the Earth, not around Mars"),
    ],
)
def test_what_would_be_wrong_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    "body",
    [host.Sun, host.Jupiter, vesta(), Body(None, 1e-3 * u.km**3 / u.s**2, "a point")],
    ids=lambda body: body.name,
)
def test_any_attractor_flies_with_no_force_or_a_users(body):
    orbit = around(body)
    period = 2 * np.pi * np.sqrt(np.linalg.norm(orbit.r.value) ** 3 / gm(body)) * u.s
    size = np.linalg.norm(orbit.r.value)
    assert distance(propagate(orbit, period, []), orbit) < 1e-8 * size

    def cancel(t0, state, k):
        return k * state[:3] / np.linalg.norm(state[:3]) ** 3

    end = propagate(orbit, period / 20, [cancel], max_step=period / 50)
    assert np.linalg.norm((end.r - orbit.r - orbit.v * period / 20).value) < 1e-8 * size


@rotations("Mars", "Jupiter", "Uranus")
def test_the_ground_lies_about_the_bodys_own_pole(case):
    body, epoch = getattr(host, case["body"]), Time(case["tt"], scale="tt")
    for axis, radius in zip(np.array(case["matrix"]), [body.R, body.R, body.R_polar], strict=True):
        radius = radius.to_value(u.km)
        with pytest.raises(ImpactError, match=f"below the surface at {radius:.1f}"):
            propagate(around(body, np.r_[axis * (radius - 0.01), axis], epoch), 1 * u.s, [])
        with pytest.raises(ImpactError, match=rf"hits the surface \(radius {radius:.1f}"):
            propagate(around(body, np.r_[axis * (radius + 50), -axis], epoch), 1 * u.h, [])


@pytest.mark.parametrize("name", ["Moon", "Mars"])
@pytest.mark.parametrize(("kind", "sign"), [("UmbraEvent", -1), ("PenumbraEvent", 1)])
def test_the_light_of_an_eclipse_is_the_sun(name, kind, sign):
    body = getattr(host, name)
    sun = seen_from(name, "sun", EPOCH)
    out = sun / np.linalg.norm(sun)
    along, size = np.cross(out, [0, 0, 1]), 1.2 * body.R.to_value(u.km)
    along *= np.sqrt(gm(body) / size) / np.linalg.norm(along)
    orbit = around(body, np.r_[size * out, along])
    found = find_events(orbit, 2.4 * u.h, [getattr(host, kind)(orbit)], [])
    assert list(found["direction"]) == [1, -1]
    for t, r in zip(found["time"].value, found["r"].value, strict=True):
        # The two discs touch, from inside or from outside.
        to_sun = seen_from(name, "sun", EPOCH, t) - r
        far, near = np.linalg.norm(to_sun), np.linalg.norm(r)
        discs = np.arcsin(body.R.to_value(u.km) / near) + sign * np.arcsin(695700 / far)
        assert np.arccos(-r @ to_sun / far / near) == pytest.approx(discs, abs=1e-6)


def test_a_latitude_away_from_the_earth_warns_that_it_is_the_frames():
    orbit = around(host.Moon)
    events = [host.LatitudeCrossEvent(orbit, 0 * u.deg), host.NodeCrossEvent()]
    with pytest.warns(GravityWarning, match="not from that of the Moon"):
        found = find_events(orbit, 1 * u.h, events, [])
    assert len(found) == 2
    np.testing.assert_allclose(found["r"][:, 2].value, 0, atol=1e-6)
