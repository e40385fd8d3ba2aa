import datetime
import gzip
import io
import json

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from sgp4 import model, omm
from sgp4.api import WGS84, Satrec
from two_line_sets import ISS, SYNTAXES, as_csv, as_kvn, as_xml, history, message

from poliastro_gem10.estimation.tle.formats import read_sets, sources

every_syntax = pytest.mark.parametrize("write", SYNTAXES.values(), ids=SYNTAXES)
THREE = history(3)
PAIRS = list(zip(THREE[::2], THREE[1::2], strict=True))
MESSAGES = [message(pair) for pair in PAIRS]


def assert_same(one, satrec):
    assert (one.date() - Time(satrec.jdsatepoch, satrec.jdsatepochF, format="jd")).sec == (
        pytest.approx(0, abs=2e-6)
    )
    found = one.states(np.array([-60000.0]))[0, :3]
    np.testing.assert_allclose(found, satrec.sgp4_tsince(-1000)[1], atol=1e-5, rtol=0)


def assert_three(source):
    for one, pair in zip(read_sets(source), PAIRS, strict=True):
        assert_same(one, Satrec.twoline2rv(*pair))


@every_syntax
def test_a_history_in_each_syntax(write, tmp_path):
    text = write(MESSAGES[::-1])
    (path := tmp_path / "gp").write_bytes(gzip.compress(text.encode("utf-16")))
    joined = "\n".join(write([one]) for one in MESSAGES)
    for source in text, text.encode(), text.splitlines(), path, str(path), joined:
        assert_three(source)


def test_as_space_track_writes_them():
    extra = {"COMMENT": "A, B", "DECAY_DATE": None, "TLE_LINE1": ISS[0], "TLE_LINE2": ISS[1]}
    quoted = [{key: str(value) for key, value in one.items()} | extra for one in MESSAGES]
    assert_three(json.dumps(quoted, indent=2))
    assert_three(as_csv(quoted, quoting=1))
    assert_three(as_kvn(quoted).replace("TLE_LINE", "USER_DEFINED_TLE_LINE"))
    user = '<USER_DEFINED parameter="EPOCH">1</USER_DEFINED></segment>'
    assert_three(as_xml(quoted).replace("</segment>", user))


def test_as_a_spreadsheet_saves_them():
    text = as_csv(MESSAGES, delimiter=";").replace(".", ",")
    assert_three(f"My satellite\n\n{text};;;\n")


def test_dicts_tables_and_satrecs():
    assert_three(MESSAGES)
    assert_three(Table(MESSAGES))
    assert_three([{key.lower(): value for key, value in one.items()} for one in MESSAGES])
    assert_three(omm.parse_csv(io.StringIO(as_csv(MESSAGES))))
    assert_three([Satrec.twoline2rv(*pair) for pair in PAIRS])
    assert_three([model.Satrec.twoline2rv(*pair) for pair in PAIRS])
    assert_same(read_sets(Satrec.twoline2rv(*ISS, WGS84))[0], Satrec.twoline2rv(*ISS, WGS84))
    with pytest.raises(ValueError, match="holds no elements"):
        read_sets(Satrec())


@pytest.mark.parametrize(
    "changes",
    [
        {"EPOCH": "2008-264T12:25:40.104192Z"},
        {"EPOCH": "2008-09-20 14:25:40.104192+02:00"},
        {"EPOCH": "2008-09-20 12:25:40", "EPOCH_MICROSECONDS": "104192"},
        {"EPOCH": datetime.datetime(2008, 9, 20, 12, 25, 40, 104192)},
        {"EPOCH": Time("2008-09-20T12:26:13.104192", scale="tai")},
        {"INCLINATION": "51.6416 [deg]", "BSTAR": "-.11606E-4[1/ER]"},
        {"INCLINATION": 51.6416 * u.deg, "MEAN_ANOMALY": 325.0288 - 360},
        {"NORAD_CAT_ID": 799_500_123},
        {"NORAD_CAT_ID": None, "OBJECT_ID": float("nan"), "EPHEMERIS_TYPE": ""},
    ],
    ids=str,
)
def test_other_spellings_of_a_field(changes):
    assert_same(read_sets(message(ISS, **changes))[0], Satrec.twoline2rv(*ISS))


@every_syntax
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"MEAN_ELEMENT_THEORY": "SGP4-XP"}, "MEAN_ELEMENT_THEORY is SGP4-XP"),
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "MEAN_ELEMENT_THEORY is DSST"),
        ({"REF_FRAME": "EME2000"}, "REF_FRAME is EME2000"),
        ({"CENTER_NAME": "MOON"}, "CENTER_NAME is MOON"),
        ({"TIME_SYSTEM": "TAI"}, "TIME_SYSTEM is TAI"),
        ({"EPHEMERIS_TYPE": 4}, "ephemeris type 4"),
        ({"BSTAR": ""}, "the message has no BSTAR"),
        ({"BSTAR": "1e999"}, "BSTAR is '1e999', which is not a number"),
        ({"INCLINATION": "0.9 [rad]"}, "INCLINATION is in rad: give it in deg"),
        ({"ECCENTRICITY": 6703}, "ECCENTRICITY is 6703, outside 0 to 1"),
        ({"EPOCH": "9/10/2008 12:25"}, "EPOCH is '9/10/2008 12:25'"),
        ({"EPOCH": "2007-366T00:00:00"}, "EPOCH is"),
        ({"NORAD_CAT_ID": 10**9}, "NORAD_CAT_ID is '1000000000'"),
        ({"MEAN_MOTION": 18}, "SGP4 rejects"),
    ],
)
def test_bad_messages_are_refused_with_file_place_and_cause(write, changes, words, tmp_path):
    (path := tmp_path / "gp.txt").write_text(write([message(ISS, **changes)]), newline="")
    with pytest.raises(ValueError, match=rf"gp\.txt, [a-z ]*(line|message) \d: {words}"):
        read_sets(path)


def test_the_unit_of_an_xml_element_counts():
    text = as_xml([message(ISS)]).replace("<MEAN_MOTION>", '<MEAN_MOTION units="rad/s">')
    with pytest.raises(ValueError, match="MEAN_MOTION is in rad/s"):
        read_sets(text)


@every_syntax
def test_no_cut_changes_the_orbit(write):
    text, (right,) = write([message(ISS)]), read_sets(message(ISS))
    for end in range(len(text)):
        try:
            (found,) = read_sets(io.StringIO(text[:end]))
        except ValueError:
            continue
        assert (found.epoch, found.elements) == (right.epoch, right.elements)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]>\n<a>&b;</a>', "line 1: the XML has a DOCTYPE"),
        ("<a>&b;</a>", "undefined entity"),
        ("<a>" * 100_000, "nested over 16 levels"),
        ("[" * 100_000, "nested over 16 levels"),
        ("[" * 17 + "]" * 17, "nested over 16 levels"),
        ('[{"error": "You must be logged in"}]', "no two-line set or OMM .* logged in"),
        ("CCSDS_OEM_VERS = 2.0\n", "a CCSDS message of states.* fit_orbit"),
        ("Object,Inclination,Node\nISS (ZARYA),51.6416,247.4627\n", "no two-line set or OMM"),
    ],
    ids=range(8),
)
def test_what_is_no_omm(text, words):
    with pytest.raises(ValueError, match=words):
        read_sets(text)


def test_size_is_limited(monkeypatch):
    monkeypatch.setattr(sources, "MOST_CHARACTERS", 1000)
    for source in as_xml(MESSAGES), io.StringIO(as_xml(MESSAGES)):
        with pytest.raises(ValueError, match=r"it has over .* MB of text: download fewer"):
            read_sets(source)


@pytest.mark.external
@pytest.mark.parametrize(
    ("name", "parse"),
    [
        ("analyst.json", json.load),
        ("resource.csv", omm.parse_csv),
        ("stations.xml", omm.parse_xml),
        (
            "visual.kvn",
            lambda file: [
                {key.strip(): value.strip() for key, _, value in (x.partition("=") for x in rows)}
                for rows in map(str.splitlines, file.read().split("CCSDS_OMM_VERS")[1:])
            ],
        ),
    ],
)
def test_celestraks_files_against_the_sgp4_package(external, name, parse):
    with (path := external / "published" / f"celestrak-{name}").open() as file:
        messages = list(parse(file))
    for fields in messages[:: len(messages) // 20]:
        omm.initialize(satrec := Satrec(), fields)
        assert_same(read_sets(path, fields["NORAD_CAT_ID"])[0], satrec)


@pytest.mark.external
@pytest.mark.parametrize("name", ["OMM-with-units.xml", "OMMExample1.txt", "OMMExample2.xml"])
def test_the_standards_examples(external, name):
    lines = [
        "1 23581U 95025A   07064.44075725 -.00000113  00000-0  10000-3 0  9250",
        "2 23581   3.0539  81.7939 0005013 249.2363 150.1602  1.00273272 43169",
    ]
    assert_same(read_sets(external / "published" / f"ccsds-{name}")[0], Satrec.twoline2rv(*lines))
