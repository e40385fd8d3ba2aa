import datetime

import numpy as np
import pytest
from common import OREKIT, K, assert_same_model
from two_line_sets import ISS, as_json, invented, message

from poliastro_gem10 import GravityWarning, gem10, studies
from poliastro_gem10.cli import main
from poliastro_gem10.cli.models import chosen_model
from poliastro_gem10.cli.parser import build_parser, tie_values_to_flags
from poliastro_gem10.field.egm2008 import egm2008

pytestmark = pytest.mark.host

# Least and greatest x, y and z in m/s², from an independent evaluation of the corrected table.
RANGES = {
    "5.3": "-1.1169e-2 3.8288e-3 -5.0044e-3 5.0591e-3 -1.0895e-2 1.0823e-2",
    "5.4": "-1.0967e-2 3.7591e-3 -4.9097e-3 4.9030e-3 -1.0905e-2 1.0898e-2",
    "5.5": "-2.7384e-5 4.4219e-5 -2.6023e-5 2.5543e-5 -3.0170e-5 2.6515e-5",
    "5.6": "-3.1399e-4 1.9906e-4 -1.3022e-4 2.1584e-4 -8.0639e-5 1.4777e-4",
    "5.7": "-2.8768e-4 1.9883e-4 -1.3287e-4 2.0804e-4 -8.7996e-5 1.5873e-4",
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed_rows(capsys):
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[3:6]]
    return {row[0]: np.array(row[1:], float) for row in rows}


def test_compare_by_default_is_the_reports_orbit(capsys, tmp_path):
    assert main(["compare"]) == 0
    rows, case = printed_rows(capsys), OREKIT["orbits"][0]
    assert list(rows) == ["two-body", "J2", "J2+J3"]
    r, v = np.reshape(case["state1"], (2, 3))
    r0, v0 = np.reshape(case["state0"], (2, 3))
    rate = np.sqrt(K / 7000**3)  # of a circular orbit
    gap = r0 * np.cos(rate * 86400) + v0 / rate * np.sin(rate * 86400) - r
    axes = [
        axis / np.linalg.norm(axis) for axis in (r, np.cross(np.cross(r, v), r), np.cross(r, v))
    ]
    np.testing.assert_allclose(rows["two-body"], [*axes @ gap, np.linalg.norm(gap)], atol=2e-3)
    assert [path.name for path in tmp_path.iterdir()] == ["compare.png"]
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "epoch", "elements"),
    [
        ("", "1983-05-01T00:00:00.000 UTC", "a 7000 km, ecc 0, inc 42 deg, raan 176 deg, argp 0"),
        (
            "--epoch MJD 60389.5 TT --a 7.1e6m --ecc 0.01 --inc 51d30m --nu -30",
            "2024-03-20T12:00:00.000 TT",
            "a 7100 km, ecc 0.01, inc 51.5 deg, raan 176 deg, argp 0 deg, nu -30 deg",
        ),
        ("--altitude 550km --ecc 0.01", "1983-05-01T00:00:00.000 UTC", "a 6928.1366 km, ecc 0.01"),
    ],
)
def test_compare_says_what_it_propagated(capsys, line, epoch, elements):
    assert main(["compare", "--duration", "10min", *line.split()]) == 0
    printed = capsys.readouterr().out
    assert f"Epoch: {epoch}\nOrbit: osculating elements on the GCRS equator\n" in printed
    assert elements in printed


def test_the_epoch_now():
    before = datetime.datetime.now(datetime.timezone.utc).replace(microsecond=0)
    epoch = build_parser().parse_args(["compare", "--epoch", "Now"]).epoch
    after = datetime.datetime.now(datetime.timezone.utc)
    assert before <= epoch.to_datetime(datetime.timezone.utc) <= after


def test_compare_picks_a_satellite_and_is_silent_on_drag(capsys, tmp_path):
    sinking = message(invented(rate=15.5), "MY SAT (A)")
    (tmp_path / "gp.json").write_text(as_json([message(ISS, "ISS (ZARYA)"), sinking]))
    flags = ["compare", "--tle", "gp.json", "--duration", "10min"]
    assert main(flags) == 2
    assert "as in --satellite 25544" in capsys.readouterr().err
    assert main([*flags, "--satellite", "my", "sat", "(a)"]) == 0
    out, err = capsys.readouterr()
    assert "Epoch: 2022-04-10T12:00:00.000 UTC" in out
    assert "The sets show" not in err


def test_compare_takes_elements_and_another_model(capsys, tmp_path):
    line = "--a 26600km --ecc 0.7 --inc 1.1rad --nu 350 --epoch J2000 --duration 90min"
    flags = line.split()
    assert main(["compare", *flags, "--degree", "0", "-o", "out.svg"]) == 0
    assert not printed_rows(capsys)["two-body"].any()
    assert "<svg" in (tmp_path / "out.svg").read_text()

    assert main(["compare", *flags, "--degree", "4"]) == 0
    expected = printed_rows(capsys)
    gem10().truncated(4).save("four.gfc")
    assert main(["compare", *flags, "--model", "four.gfc"]) == 0
    np.testing.assert_equal(printed_rows(capsys), expected)


def test_figures_have_the_known_ranges(tmp_path):
    assert main(["figures", "-o", "new/folder"]) == 0
    folder = tmp_path / "new" / "folder"
    assert len(list(folder.glob("figure-5.[2-7].png"))) == 6
    tables = {
        number: np.loadtxt(folder / f"figure-{number}.csv", delimiter=",", skiprows=1)
        for number in ("5.2", *RANGES)
    }
    for number, ranges in RANGES.items():
        found = [f(column) for column in tables[number].T[1:] for f in (min, max)]
        assert [float(f"{x:.4e}") for x in found] == list(map(float, ranges.split()))
    central = [[0, -3.9860047e14 / 7e6**2, 0, 0]] * 65
    np.testing.assert_allclose(tables["5.2"] - tables["5.3"], central, atol=1e-11)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --a 500", "inside the Earth"),
        ("compare --ecc 0.5", "inside the Earth"),
        ("compare --a 7000000", "in km"),
        ("compare --a 550", "unlike --altitude"),
        ("compare --altitude 550 --a 7000", "leave one out"),
        ("compare --altitude -5", "--altitude must be positive"),
        ("compare --altitude 550 --ecc 0.1", "keep --ecc below 0.07939"),
        ("compare --altitude 550 --ecc 2", "closed orbit"),
        ("compare --altitude 2e6", "--altitude is in km"),
        ("compare --altitude 550 --tle taken", "leave out --altitude"),
        ("compare --satellite 25544", "give it as --tle"),
        ("compare --ecc -0.1", "--ecc"),
        ("compare --ecc 1", "--ecc"),
        ("compare --ecc 1.5", "negative"),
        ("compare --a -20000 --ecc 1.5 --nu 170", "asymptote"),
        ("compare --inc 200", "0 to 180"),
        ("compare --a nan", "7000km"),
        ("compare --a 7000,5", "7000km"),
        ("compare --epoch tomorrow", "2026-12-20"),
        ("compare --epoch 2026-02-30", "2026-12-20"),
        ("compare --epoch 2026-12-20T12:00:60", "2026-12-20"),
        ("compare --epoch 01/02/2026", "2026-12-20"),
        ("compare --duration 90", "90min"),
        ("compare --duration 90m", "90min"),
        ("compare --duration 0s", "positive"),
        ("compare --duration -1d", "positive"),
        ("compare --duration 1000y", "100 years"),
        ("compare --duration 101y", "100 years"),
        ("compare --a 42164 --duration 1000y", "limit for this orbit is 273"),
        ("compare --a -20000km --ecc 1.5 --duration 5000yr", "3000"),
        ("compare --a 7 000", "7000km"),
        ("compare --a 7,000", "comma"),
        ("compare --inc -10deg", "0 to 180"),
        ("compare --raan --nu 3", "expected one"),
        ("compare --degree 4x8", "8x4"),
        ("compare --degree -4", "0 or more"),
        ("compare --model egm2008 --degree 121", "EGM2008 has degree 120"),
        ("compare --model egm2008 --radius 6378", "own constants"),
        ("compare --model egm96", "gem10 or egm2008"),
        ("compare --model ./egm2008", "no file ./egm2008"),
        ("compare -o my plot.png", "unrecognized"),
        ("compare -o taken/plot.png", "cannot write"),
        ("compare --degree 31", "GEM10 has degree 30"),
        ("compare --model absent.gfc", "absent.gfc"),
        ("compare --model taken", "taken, line 1"),
        ("compare --gm 398600", "--model"),
        ("compare -o absent/plot.png", "cannot write"),
        ("compare -o plot.doc", ".png"),
        ("figures -o taken/figures", "cannot make"),
        ("figures --degree 1", "2 or more"),
        ("frobnicate", "compare"),
    ],
)
def test_bad_input_is_one_line_before_any_work(capsys, monkeypatch, tmp_path, line, message):
    for study in "compare_models", "report_figures":
        monkeypatch.delattr(studies, study)
    (tmp_path / "taken").write_text("some text")
    try:
        status = main(line.split())
    except SystemExit as stop:
        status = stop.code
    out, err = capsys.readouterr()
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_an_interruption_keeps_the_old_plot(monkeypatch, tmp_path):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(studies, "compare_models", interrupt)
    (tmp_path / "compare.png").write_text("old")
    assert main(["compare"]) == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def parsed(line):
    return build_parser().parse_args(tie_values_to_flags(line.split()))


def test_values_may_be_negative_and_of_several_words():
    options = parsed(
        "compare --a -2e4KM --raa -30deg --argp -.5 rad --nu=-1e1 --duration 1 Day 2 h "
        "--epoch 20 Mar 2024 12:00 -05:00 -o x.png --radius -1km --gm -1e9 m3 s-2 --degree 8 x 4"
    )
    names = "a", "raan", "argp", "nu", "duration", "radius", "gm"
    found = [getattr(options, name).value for name in names]
    np.testing.assert_allclose(found, [-20000, -30, -90 / np.pi, -10, 93600, -1, -1], rtol=1e-15)
    assert (options.epoch.isot, options.degree) == ("2024-03-20T17:00:00.000", (8, 4))


def test_a_negative_angle_is_the_same_orbit_as_its_complement(capsys):
    rows = []
    for angles in "--raan -30deg --argp -90°", "--raan 330 --argp 270":
        assert main(f"compare --ecc 0.01 --duration 1h30m -o x.svg {angles}".split()) == 0
        rows.append(printed_rows(capsys))
    np.testing.assert_equal(*rows)


@pytest.mark.parametrize(
    "flags",
    ["--duration 100y", "--a 42164 --duration 250y", "--a -20000 --ecc 2 --duration 1000y"],
)
def test_long_runs_within_the_limit_start(monkeypatch, tmp_path, flags):
    def look_and_stop(*_, **__):
        assert not list(tmp_path.iterdir())  # all that a kill could leave
        raise KeyboardInterrupt

    monkeypatch.setattr(studies, "compare_models", look_and_stop)
    assert main(["compare", *flags.split()]) == 130


def test_the_help_states_the_limit_and_the_models(capsys):
    with pytest.raises(SystemExit):
        main(["compare", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "100 years" in text
    assert "egm2008" in text


def test_bundled_models_by_name(tmp_path):
    (tmp_path / "egm2008").mkdir()  # as `figures -o egm2008` leaves
    for name in "egm2008", "EGM2008", "Egm-2008":
        assert chosen_model(parsed(f"compare --model {name}")) is egm2008()
    assert chosen_model(parsed("figures --model GEM10")) is gem10()
    model = chosen_model(parsed("compare --model egm2008 --degree 70x50"))
    assert (model.name, model.degree, model.order) == ("EGM2008", 70, 50)


def test_a_file_comes_before_a_bundled_model_of_its_name():
    gem10().truncated(6).save("egm2008")
    with pytest.warns(GravityWarning, match="not the bundled"):
        assert_same_model(chosen_model(parsed("compare --model egm2008")), gem10().truncated(6))
    model = chosen_model(parsed("compare --model ./egm2008 --degree 4x2"))
    assert_same_model(model, gem10().truncated(4, 2))
