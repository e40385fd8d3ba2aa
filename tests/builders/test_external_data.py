"""The script that fetches the external test data, against a server on loopback."""

import hashlib
import json
import os
import runpy
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from inspect import signature

import pytest
from common import ROOT

SCRIPT = ROOT / "builders" / "external_data.py"
MANIFEST = json.loads(SCRIPT.with_suffix(".json").read_text())


def sp3_epoch(day, hour, minute, x):
    other = f"PG02{1:14.6f}{2:14.6f}{3:14.6f}\n"
    ours = f"PG01{x:14.6f}{-11000.25:14.6f}{0.5:14.6f}{9:14.6f}\nVG01{7:14.6f}{8:14.6f}{9:14.6f}\n"
    return f"*  2020  2 {day} {hour:2} {minute:2}  0.00000000\n{other}{ours}"


def set_of(epoch, number):
    return f"1 99999U 20001A   {epoch}  {number}\n2 99999 {number}\n"


SP3_EPOCHS = [(29, 0, 0), (29, 6, 0), (29, 11, 60), (29, 18, 0), (29, 24, 0), (29, 30, 0)]
SETS = [set_of(f"2000{day}.50000000", i) for i, day in enumerate([1, 2, 2, 3, 4, 4, 5])]
WEATHER = "NUM_OBSERVED_POINTS {}\r\nBEGIN OBSERVED\r\n{}END OBSERVED\r\nBEGIN DAILY\r\nd\r\n"
CASES = {  # the name of a cut: its arguments, a source, and the file that it must give
    "sp3_day": (
        {"satellite": "G01", "step_s": 43200, "tai_minus_file_s": 19},
        "#cV\n/* note\n" + "".join(sp3_epoch(*date, x) for x, date in enumerate(SP3_EPOCHS)),
        "tai,x_km,y_km,z_km\n"
        "2020-02-29T00:00:19.000,0.000000,-11000.250000,0.500000\n"
        "2020-02-29T12:00:19.000,2.000000,-11000.250000,0.500000\n"
        "2020-03-01T00:00:19.000,4.000000,-11000.250000,0.500000\n",
    ),
    "two_line_sets": (
        {"first": "20002.50000000", "last": "20004.50000000"},
        "".join(SETS),
        "".join(SETS[1:6]),
    ),
    "yaml_list": ({}, "dates:\n- 2020-01-02\n- 2020-03-04\nname: A\n", "2020-01-02\n2020-03-04\n"),
    "cof_to_degree": (
        {"degree": 99},
        "C note\nPOTFIELD100100  0 1.0\nRECOEF   99 99 1.0\nRECOEF  100  0 2.0\nEND\n",
        "C note\nPOTFIELD 99 99  0 1.0\nRECOEF   99 99 1.0\nEND\n",
    ),
    "last_observed_days": (
        {"days": 2},
        WEATHER.format(3, "a\r\nb\r\nc\r\n"),
        WEATHER.format(2, "b\r\nc\r\n"),
    ),
}


def entry_for(path, content, **more):
    sha256 = hashlib.sha256(content.replace("\r\n", "\n").encode()).hexdigest()
    return {"repository": "a/b", "commit": "1", "path": path, "sha256": sha256, **more}


@pytest.fixture
def fetch(tmp_path):
    """Serve the sources of CASES, and return a function that runs the script on a manifest."""
    for commit in "1", "HEAD":
        (tmp_path / "a" / "b" / commit).mkdir(parents=True)
    for name, (_, source, _) in CASES.items():
        (tmp_path / "a/b/1" / name).write_bytes(source.encode())
    (tmp_path / "a/b/HEAD/two words").write_bytes(b"newest\n")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)

    def run(manifest, *flags):
        (tmp_path / "manifest.json").write_text(json.dumps(manifest))
        options = ["--manifest", "manifest.json", "--mirror", url, *flags]
        return subprocess.run(
            [sys.executable, SCRIPT, "out", *options],
            cwd=tmp_path,
            env=os.environ | {"no_proxy": "*"},
            capture_output=True,
            text=True,
        )

    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield run
        server.shutdown()


def test_files_are_fetched_and_cut(fetch, tmp_path):
    manifest = {
        f"cut/{name}": entry_for(name, expected, cut=[name, arguments])
        for name, (arguments, _, expected) in CASES.items()
    }
    manifest["whole"] = entry_for("two words", "newest\n")
    del manifest["whole"]["commit"]
    manifest["own.json"] = {"values": {"degree": 20}}
    assert fetch(manifest, "--check").stderr.count("it is missing") == 7
    assert not (tmp_path / "out").exists()

    done = fetch(manifest)
    assert (done.returncode, done.stderr, done.stdout[:6]) == (0, "", "7 of 7")
    for name, (_, _, expected) in CASES.items():
        assert (tmp_path / "out/cut" / name).read_bytes() == expected.encode()
    assert (tmp_path / "out/whole").read_bytes() == b"newest\n"
    assert json.loads((tmp_path / "out/own.json").read_text()) == {"degree": 20}
    assert fetch(manifest, "--check").returncode == 0


def test_each_failure_is_reported_and_the_rest_is_fetched(fetch, tmp_path):
    text = CASES["yaml_list"][1]
    (tmp_path / "out").mkdir()
    (tmp_path / "out/edited").write_text("my own")
    failures = {
        "edited": (entry_for("yaml_list", text), "differs from the manifest"),
        "gone": (entry_for("gone", text), "404"),
        "changed": (entry_for("yaml_list", "other"), "another hash"),
        "uncut": (entry_for("yaml_list", text, cut=["last_observed_days", {"days": 2}]), "lacks"),
        "private": ({"sha256": "", "note": "Ask us."}, "no known public source. Ask us."),
    }
    manifest = {name: entry for name, (entry, _) in failures.items()}
    done = fetch(manifest | {"good": entry_for("yaml_list", text)})
    assert (done.returncode, done.stdout[:6]) == (1, "1 of 6")
    for line, (name, (_, words)) in zip(done.stderr.splitlines(), failures.items(), strict=True):
        assert line.startswith(name)
        assert words in line
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"edited", "good"}
    assert (tmp_path / "out/edited").read_text() == "my own"


def test_the_manifest_pins_or_explains_every_file():
    cuts = runpy.run_path(str(SCRIPT))["CUTS"]
    used = [entry["cut"] for entry in MANIFEST.values() if "cut" in entry]
    assert {name for name, _ in used} == set(cuts) == set(CASES)
    for name, arguments in used:
        signature(cuts[name]).bind("", **arguments)
    for name, entry in MANIFEST.items():
        assert "values" in entry or len(entry["sha256"]) == 64, name
        assert ("repository" in entry) == ("path" in entry), name
        assert len(entry.get("commit", "")) == 40 or entry["note"], name


@pytest.mark.external
def test_the_manifest_lists_every_external_file(external):
    folders = {name.split("/")[0] for name in MANIFEST}
    found = {f"{folder}/{path.name}" for folder in folders for path in external.glob(f"{folder}/*")}
    assert found
    assert found <= set(MANIFEST)
