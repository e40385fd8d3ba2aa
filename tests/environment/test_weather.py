import csv
import gzip
import io
import pickle
from importlib import resources

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from weather_files import as_csv, as_text

from poliastro_gem10 import gem10, space_weather

INDICES = ["f107", "f107a", "ap", "observed"]


def indices(weather, dates):
    table = weather.at(Time(dates, scale="tai") + 12 * u.h)
    return np.transpose([table[name] for name in INDICES])


def read(content, **options):
    return space_weather(
        io.BytesIO(content.encode() if type(content) is str else content), **options
    )


def test_known_days():
    # GFZ's Ap of three great storms, and the flux on the day before the second, from Penticton.
    found = indices(space_weather(), ["1989-03-13", "2003-10-29", "2024-05-11"])
    assert found[:, 2].tolist() == [246, 204, 271]
    assert found[1, 0] == 274.4
    assert found[:, 3].all()


def test_a_flare_gives_way_to_the_mean():
    (day, after) = indices(space_weather(), ["2003-11-04", "2003-11-05"])
    assert after[0] == after[1] != day[0]


def test_a_day_is_one_of_utc():
    dates = Time(["2003-10-28T23:59:59.9", "2003-10-29T00:00:00.1"])
    for scale in "utc", "tt":
        assert space_weather().at(getattr(dates, scale))["ap"].tolist() == [25, 204]


@pytest.mark.peer
def test_the_bundle_is_celestraks_record(satkit_files):
    with (satkit_files / "SW-All.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["AP_AVG"]]
    flux, mean, ap = (
        np.array([float(row[name]) for row in rows])
        for name in ("F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
    )
    observed = [row["F10.7_DATA_TYPE"] != "PRD" for row in rows[1:]]
    expected = np.c_[np.where(flux[:-1] > 400, mean[1:], flux[:-1]), mean[1:], ap[1:], observed]
    for weather in space_weather(), space_weather(satkit_files / "SW-All.csv"):
        np.testing.assert_array_equal(indices(weather, [row["DATE"] for row in rows[1:]]), expected)


def test_the_bundle_is_small():
    assert (
        len((resources.files("poliastro_gem10.environment.weather") / "celestrak.npz").read_bytes())
        < 200_000
    )


def test_activity_changes_only_what_is_not_observed():
    days = Time("2020-01-01", scale="tai") + np.arange(0, 36500, 7) * u.day
    low, mean, high = (indices(space_weather(activity=x), days) for x in ("low", "mean", "high"))
    known = mean[:, 3] > 0
    assert 0 < known.sum() < len(known)
    assert (low[known] == high[known]).all()
    assert (low[~known, 1:3] < mean[~known, 1:3]).all()
    assert (mean[~known, 1:3] < high[~known, 1:3]).all()


def test_the_average_cycle_is_like_the_real_ones():
    def years(first):
        days = Time(f"{first}-01-01", scale="tai") + np.arange(0, 55 * 365.25) * u.day
        return indices(space_weather(), days)

    real, average = years(1965), years(2042)
    np.testing.assert_allclose(average[:, 1:3].mean(axis=0), real[:, 1:3].mean(axis=0), rtol=0.02)
    assert 65 < average[:, 1].min() < 75
    assert 160 < average[:, 1].max() < 200
    period = 55 / (1 + np.abs(np.fft.rfft(average[:, 1]))[1:].argmax())
    assert period == 11
    join = indices(space_weather(), Time("2041-01-01", scale="tai") + np.arange(700) * u.day)
    assert np.abs(np.diff(join[:, 1])).max() < 5


def spreadsheet(date, delimiter=","):
    text = as_csv(date).replace(",", delimiter)
    head, _, body = text.partition("\n")
    return f"{head}\n{body.replace('.5', ',5')}" if delimiter == ";" else text


def newest_first(text):
    head, *rows = text.splitlines()
    return "\n".join([head, *rows[::-1]])


SAVED = {
    "csv": as_csv(),
    "text": as_text(),
    "windows": b"\xef\xbb\xbf" + as_csv().replace("\n", "\r\n").encode(),
    "text in utf-16": as_text().replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(as_text().encode()),
    "american": spreadsheet("%m/%d/%Y"),
    "british": spreadsheet("%d/%m/%y", "\t"),
    "german": spreadsheet("%d.%m.%Y", ";"),
    "month by name": spreadsheet("%d-%b-%y"),
    "newest first": newest_first(as_csv()),
    "quoted, with a title": "Space weather\n\n"
    + as_csv().replace("OBS,", '"OBS",').replace('_"OBS"', "_OBS"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(content):
    dates = ["2031-01-26", "2031-02-05", "2031-02-06", "2031-04-02", "2031-04-17", "2003-10-29"]
    found = indices(read(content), dates)
    expected = [[100.5, 119.5, 4, 1], [110.5, 109.5, 14, 1], [111.5, 108.5, 15, 0]]
    assert found[:3].tolist() == expected
    assert found[3:5, [0, 1, 3]].tolist() == [[100, 95, 0], [105, 95, 0]]
    assert (found[3:5, 2] > 3).all()
    assert found[5, 2] == 204


def without(text, line):
    lines = text.split("\n")
    return "\n".join(lines[: line - 1] + lines[line:])


def icgem():
    gem10().truncated(2).save(file := io.StringIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (without(as_csv(), 5), "line 5: there is a gap between 2031-01-27 and 2031-01-29"),
        (without(as_text(), 9), "line 9: there is a gap between 2031-01-27 and 2031-01-29"),
        (without(as_csv(), 18), "line 18: there is a gap between 2031-03-01 and 2031-05-01"),
        (as_csv().replace("01-28", "01-27"), "line 5: 2031-01-27 is given twice"),
        (as_csv()[: as_csv().index("117.5") + 2], "line 5: the row is cut off"),
        (as_text()[: as_text().index("117.5") + 2], "line 9: the row is cut off"),
        (as_text()[: as_text().index("2031 01 29")], "line 9: the file is cut off"),
        (gzip.compress(as_csv().encode())[:-30], "cut off or damaged"),
        (as_csv().replace(",103.5,", ",,"), "line 5: the flux F10.7 is missing"),
        (as_csv().replace(",103.5,", ",0.0,"), "line 5: the flux F10.7 is 0.0, outside"),
        (as_csv().replace("2031-01-28", "2031-01-32"), "line 5: '2031-01-32' is not a date"),
        (as_csv().replace("AP_AVG", "X"), "line 1: the header has no column AP_AVG"),
        ("\n".join(as_csv("%d/%m/%Y").split("\n")[:9:8]), "line 2: the day and the month cannot"),
        (
            "DATE,MJD,X,Y,UT1-UTC\n1962-01-01,37665,0,0,0\n",
            "line 1: this is not one of CelesTrak's",
        ),
        ("DATATYPE EOP\nBEGIN OBSERVED\n1962 01 01 37665 0.1\nEND OBSERVED", "line 3: the row"),
        (icgem(), "line 1: this is not one of CelesTrak's"),
        (b"%PDF-1.4", "this is a PDF file: save SW-All.csv"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[:40] if value[:4] == "line" else "",
)
def test_bad_files_are_refused_with_line_and_cause(content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_a_pickle_needs_no_file(tmp_path):
    (path := tmp_path / "SW-All.csv").write_text(as_csv())
    stored = pickle.dumps(space_weather(path, activity="high"))
    path.unlink()
    dates = ["2031-01-30", "2031-04-01", "2050-01-01"]
    expected = indices(read(as_csv(), activity="high"), dates)
    np.testing.assert_array_equal(indices(pickle.loads(stored), dates), expected)


def test_bad_requests():
    with pytest.raises(ValueError, match='activity must be "low", "mean" or "high"'):
        space_weather(activity="max")
    with pytest.raises(ValueError, match=r"space_weather\(activity='high'\)"):
        space_weather("high")
    with pytest.raises(ValueError, match="record begins on 1957-10-01"):
        space_weather().at(Time("1950-01-01", scale="tt"))
    with pytest.raises(TypeError, match="epochs must be dates"):
        space_weather().at("2020-01-01")
