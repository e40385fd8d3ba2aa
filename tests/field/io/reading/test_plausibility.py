import pytest
from astropy import units as u
from model_files import CONSTANTS, MARS, MOON, TABLE, assert_refused, cases, load


def icgem(gm, radius, c20, c22=0.0):
    head = f"gravity_constant {gm * 1e9!r}\nradius {radius * 1e3!r}\nmax_degree 2\nend_of_head\n"
    return head + "".join("gfc " + row for row in table(c20, c22).splitlines(True))


def table(c20, c22):
    return f"2 0 {c20} 0\n2 1 0 0\n2 2 {c22} 0\n"


REAL = {
    "the Sun": (1.32712440041e11, 696000.0, -9.8e-8, 0.0),
    "Jupiter": (126686534.0, 71492.0, -6.5725e-3, 0.0),
    "Saturn": (37931207.8, 60330.0, -7.2854e-3, 0.0),
    "Uranus at an old radius": (5793951.0, 26200.0, -1.4942e-3, 0.0),
    "Mars": MARS,
    "the Moon": MOON,
    "Phobos": (7.072e-4, 14.0, -2.96e-2, 1.5e-2),
    "Eros": (4.4627e-4, 16.0, -5.2478e-2, 8.2538e-2),
    "Kleopatra": (0.198, 59.0, -0.35, 0.59),
    "Arrokoth": (5e-5, 18.0, -0.06, 0.09),
    "67P": (6.662e-7, 2.65, -3.4e-2, 4.5e-2),
    "Dimorphos": (2.9e-10, 0.075, -0.04, 0.01),
    "a boulder": (1.4e-13, 0.0055, -0.02, 0.01),
    "canonical units": (1e-9, 1e-3, -0.1, 0.1),
}


@cases(("gm", "radius", "c20", "c22"), REAL)
def test_real_bodies_pass(gm, radius, c20, c22):
    for model in load(icgem(gm, radius, c20, c22)), load(table(c20, c22), gm=gm, radius=radius):
        assert (model.C[2, 0], model.C[2, 2]) == (c20, c22)
        assert (model.gm.value, model.radius.value) == pytest.approx((gm, radius), rel=1e-15, abs=0)


SCHMIDT = icgem(*MOON[:2], MOON[2] * 5**0.5, MOON[3] * 5**0.5)
BAD_FILES = [
    (icgem(398600.4415, 6.3781363, -4.84e-4), {}, "of the Earth.* power of ten"),
    (icgem(398600.4415, 637.81363, -4.84e-4), {}, "of the Earth.* power of ten"),
    (icgem(398600.4415e-9, 6378.1363, -4.84e-4), {}, "of the Earth.* power of ten"),
    (icgem(4902.8e-9, 1.738, MOON[2]), {}, "of the Moon.* power of ten"),
    (icgem(1.53, 0.113, -0.03), {}, "density of"),
    (TABLE, {"gm": 6378.1363, "radius": 398600.4415}, "density of"),
    (TABLE, {**CONSTANTS, "radius": 6378.1363 * u.m}, "power of ten"),
    (icgem(*MOON[:2], -2.0322e-4), {}, "unnormalised J2 of the Moon"),
    (icgem(*MARS[:2], 1.9566e-3), {}, "unnormalised J2 of Mars"),
    (icgem(126686534.0, 71492.0, -1.46966e-2), {}, "unnormalised J2 of Jupiter"),
    (icgem(*MARS[:2], -MARS[2]), {}, "of Mars is negative"),
    (icgem(*MOON[:2], MOON[2] * 1e3), {}, "undo any scaling"),
    (icgem(*MOON[:3], 0.346), {}, r"C\(2,2\) is 0.346, far too large"),
    (icgem(*MOON[:2], -0.5, MOON[3]), {}, r"C\(2,0\) is -0.5, far too large"),
    (SCHMIDT, {}, "the Moon in Schmidt's"),
    ("norm unnormalized\n" + SCHMIDT, {}, "the Moon in Schmidt's"),
    (TABLE.replace("3 1 0.2", "3 1 -0.2"), CONSTANTS, "Condon-Shortley"),
    (table(*MARS[2:]), CONSTANTS, "terms are those of Mars, but gm and radius those of the Earth"),
    (table(*MARS[2:]), {}, "must be given; its terms are those of Mars, so take"),
    (TABLE, {}, "must be given; for EGM96"),
]


@cases(("content", "options", "message"), BAD_FILES)
def test_errors_give_file_line_and_cause(content, options, message):
    assert_refused(content, options, message)


def test_odd_constants_pass_if_the_caller_repeats_them():
    assert load(icgem(1.5, 0.125, -0.03), gm=1.5, radius=0.125).radius.value == 0.125
