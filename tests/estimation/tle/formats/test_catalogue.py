import numpy as np
import pytest
from sgp4.api import Satrec
from two_line_sets import ISS, MOLNIYA, SYNTAXES, edited, invented, message

from poliastro_gem10.estimation.tle.formats import read_sets

NEW = edited(invented(), " 99999", " A0001")
NAUKA = edited(edited(invented(inc=51.6), " 99999", " 49044"), "22001A", "21066A")
NAMED = {"MOLNIYA 2-14": MOLNIYA, "ISS (ZARYA)": ISS, "ISS (NAUKA)": NAUKA, "R&D, 1": NEW}
MESSAGES = [message(lines, name) for name, lines in NAMED.items()]
CATALOGUES = {kind: write(MESSAGES) for kind, write in SYNTAXES.items()} | {
    "dicts": MESSAGES,
    "3le": "".join(f"0 {name:24}\n{one}\n{two}\n" for name, (one, two) in NAMED.items()),
}


def inclination(*arguments):
    (one,) = read_sets(*arguments)
    return round(np.degrees(one.elements.inclo), 4)


@pytest.mark.parametrize("catalogue", CATALOGUES.values(), ids=CATALOGUES)
def test_picking_by_number_designator_or_name(catalogue):
    for wanted in 25544, np.int32(25544), "25544", "1998-067A", "98067a", " iss  (zarya)", "Zarya":
        assert inclination(catalogue, wanted) == 51.6416
    for wanted in 100001, "A0001", "r&d, 1":
        assert inclination(catalogue, wanted) == 97.5
    assert inclination(catalogue, "08195") == 64.1586
    for wanted, words in {
        None: r"4 satellites, 8195 MOLNIYA 2-14; 25544 ISS \(ZARYA\); .* satellite=8195$",
        "ISS": r"2 satellites that match 'ISS', 25544 ISS \(ZARYA\); 49044 ISS \(NAUKA\): pick",
        "nauk": r"no satellite 'nauk' among its 4: .* such as 49044 ISS \(NAUKA\), with",
        5: "no satellite '5'",
        "": "no satellite ''",
    }.items():
        with pytest.raises(ValueError, match=words):
            read_sets(catalogue, wanted)


@pytest.mark.parametrize("wanted", [True, 25544.5, [25544]])
def test_what_names_no_satellite(wanted):
    with pytest.raises(TypeError, match="satellite must be one catalogue number"):
        read_sets(ISS, wanted)


@pytest.mark.parametrize(
    "faulty",
    [
        MOLNIYA[:1],
        MOLNIYA[1:],
        [MOLNIYA[0], MOLNIYA[1][:40]],
        [MOLNIYA[0], MOLNIYA[1][1:]],
        [MOLNIYA[0], MOLNIYA[1].replace("64.1", "65.1")],
        edited(MOLNIYA, "-3 0 ", "-3 4 "),
    ],
)
def test_a_faulty_set_stops_only_its_own_satellite(faulty):
    lines = [*faulty, "ISS", *ISS, *faulty]
    assert inclination(lines, 25544) == inclination(lines, "ISS") == 51.6416
    with pytest.raises(ValueError, match=r"line [12]: "):
        read_sets(lines, 8195)


@pytest.mark.parametrize("write", SYNTAXES.values(), ids=SYNTAXES)
def test_a_faulty_message_stops_only_its_own_satellite(write):
    text = write([message(MOLNIYA, EPOCH="soon", REF_FRAME="ITRF"), message(ISS)])
    assert inclination(text, 25544) == 51.6416


def test_a_name_finds_the_sets_from_before_it_was_given():
    older = edited(ISS, "08264.", "08263.")
    assert len(read_sets(["OBJECT A", *older, "ZARYA", *ISS], "zarya")) == 2


def test_satellites_that_share_a_placeholder_number():
    lines = ["ONE", *invented(inc=97), "TWO", *invented(inc=98)]
    assert inclination(lines, "two") == 98
    with pytest.raises(ValueError, match=r'2 satellites under one number.* satellite="ONE"'):
        read_sets(lines)


@pytest.mark.external
def test_celestraks_two_line_catalogue(external):
    lines = (path := external / "published" / "celestrak-last-30-days.tle").read_text().splitlines()
    for first in range(1, len(lines), 30):
        satrec = Satrec.twoline2rv(*lines[first : first + 2])
        found = read_sets(path, satrec.intldesg)[0].states(np.array([-60000.0]))[0, :3]
        np.testing.assert_allclose(found, satrec.sgp4_tsince(-1000)[1], atol=1e-6)
