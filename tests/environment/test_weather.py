import csv
import datetime
import gzip
import io
import pickle
import re
import warnings
from importlib import resources

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from weather_files import FIRST, FORMAT, ROWS, as_csv, as_text

from poliastro_gem10 import GravityWarning, gem10, space_weather

INDICES = ["f107", "f107a", "ap", "observed"]
ROUNDING = 0.102  # a mean is rounded to a tenth as it is printed, and again without its flares
FORMS = pytest.mark.parametrize("form", [as_csv, as_text])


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
    flares = np.flatnonzero(flux > 400)
    spoilt = np.unique(flares[:, None] + np.arange(-40, 41))
    mean[spoilt] = [flux[i - 40 : i + 41][flux[i - 40 : i + 41] <= 400].mean() for i in spoilt]
    expected = np.c_[np.where(flux[:-1] > 400, mean[1:], flux[:-1]), mean[1:], ap[1:], observed]
    for weather in space_weather(), space_weather(satkit_files / "SW-All.csv"):
        found = indices(weather, [row["DATE"] for row in rows[1:]])
        np.testing.assert_allclose(found[spoilt - 1], expected[spoilt - 1], rtol=0, atol=ROUNDING)
        np.testing.assert_array_equal(*(np.delete(x, spoilt - 1, 0) for x in (found, expected)))


def test_the_bundle_comes_with_its_credit():
    notice = resources.files("poliastro_gem10.environment.weather") / "NOTICE.txt"
    for words in "GFZ", "creativecommons.org/licenses/by/4.0", "Matzka":
        assert words in notice.read_text()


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
    "text with single spaces": re.sub(" +", " ", as_text()),
    "text with tabs": re.sub(" +", "\t", as_text()),
    "text with no FORMAT": as_text().replace(FORMAT, ""),
    "text in wider columns": as_text().replace("I3,I5", "I3,I7").replace(" 2692", "   2692"),
    "text with further columns": as_text().replace("77.7\n", "77.7  66.6  66.8\n"),
    "text of version 1.3": as_text().replace("  77.7  77.7", "   77.7  77.7"),
    "csv with further columns": as_csv().replace("81\n", "81,F30\n").replace("7\n", "7,66\n", 9),
    "a row repeated": as_text([ROWS[0], *ROWS]),
    "a fit that repeats the forecast": as_text(
        ROWS + [(row[0], "FIT", 200.0, 200.0, 50) for row in ROWS[12:]]
    ),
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
        (as_csv().replace(",117.5,", ",0,"), "line 5: the 81-day mean is 0, outside"),
        (as_csv().replace(",7,6,,", ",7,401,,"), "line 5: Ap is 401, outside"),
        (as_csv().replace(",113.5,2", ",1x3.5,2"), "line 15: the flux F10.7 is '1x3.5', not a"),
        (as_text().replace("   6 0.1 0", " 0.1 0"), "line 9: .* out of their columns"),
        (as_text().replace("   7  16", "   7 7  16"), "line 23: .* out of their columns"),
        (as_text().replace("8I4,", ""), "line 3: this FORMAT is not"),
        (as_csv(rows=[(*row[:4], "") for row in ROWS]), "line 2: no observed day has both"),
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


def changed(rows, changes):
    """Return rows with new cells, given as {(row, place in it): value}."""
    return [tuple(changes.get((i, j), x) for j, x in enumerate(row)) for i, row in enumerate(rows)]


def days_from(first, count):
    return Time(str(first), scale="tai") + np.arange(count) * u.day


@FORMS
def test_the_last_observed_days_may_have_no_ap(form):
    content = form(rows=changed(ROWS, {(10, 4): "", (11, 4): ""}))
    dates = ["2031-02-03", "2031-02-04", "2031-02-05"]
    usual, high = (indices(read(content, activity=x), dates) for x in ("mean", "high"))
    assert usual[:, [0, 1, 3]].tolist() == [[108.5, 111.5, 1], [109.5, 110.5, 0], [110.5, 109.5, 0]]
    assert high[:, :2].tolist() == usual[:, :2].tolist()
    assert usual[1:, 2].tolist() == indices(space_weather(), dates[1:])[:, 2].tolist()
    assert high[:, 2] / usual[:, 2] == pytest.approx([1, 1.35, 1.35])
    assert "observed up to 2031-02-03" in repr(read(content))


@pytest.mark.parametrize("row", [5, 12, 13, 14])
def test_a_daily_row_may_be_labelled_monthly(row):
    days = days_from(FIRST, 100)
    found = indices(read(as_csv(rows=changed(ROWS, {(row, 1): "PRM"}))), days)
    np.testing.assert_array_equal(found, indices(read(as_csv()), days))


@FORMS
def test_a_monthly_ap_is_used(form):
    weather = read(form(rows=changed(ROWS, {(15, 4): 40, (16, 4): 9})))
    found = indices(weather, ["2031-03-01", "2031-03-11", "2031-04-01", "2031-05-01"])[:, 2]
    assert found.tolist() == [40, 30, 9, indices(space_weather(), ["2031-05-01"])[0, 2]]


@FORMS
@pytest.mark.parametrize("mean", [0.0, ""])
def test_the_last_month_may_have_no_mean(form, mean):
    weather = read(form(rows=changed(ROWS, {(15, 2): 110.0, (16, 2): 110.0, (17, 3): mean})))
    assert indices(weather, ["2031-04-01", "2031-05-01"])[:, 1].tolist() == [95, 110]


@FORMS
@pytest.mark.parametrize(
    ("row", "place", "value"),
    [
        *((13, 2, flux) for flux in (11.3, 0.0, -1.0, "", 53.5, 313.5, 1135.0, 9999.9)),
        *((13, 3, 10.7), (13, 4, 999), (13, 4, -1), (5, 4, "")),
    ],
)
def test_an_absurd_day_is_mended_with_a_warning(form, row, place, value):
    # The rows are linear in time, so interpolation gives back the value that was spoilt.
    right, date = ROWS[row][place], ROWS[row][0]
    words = rf"{date}, on line \d+, is {str(value) or 'blank'}, and {right} is"
    with pytest.warns(GravityWarning, match=words) as caught:
        weather = read(form(rows=changed(ROWS, {(row, place): value})))
    assert len(caught) == 1
    assert indices(weather, [str(date + datetime.timedelta(place == 2))])[0, place - 2] == right


def season(spoilt, first=FIRST, in_means=True):
    """Return 200 rows, the last 45 a forecast, and their true means without the spoilt days."""
    flux = np.random.default_rng(0).uniform(140, 160, 280).round(1)
    printed, others = flux.copy(), flux.copy()
    for day, value in spoilt.items():
        printed[day + 40], others[day + 40] = value, np.nan
    windows = np.lib.stride_tricks.sliding_window_view
    means = windows(printed if in_means else flux, 81).mean(axis=1).round(1)
    rows = [
        (first + datetime.timedelta(i), "OBS" if i < 155 else "PRD", printed[i + 40], means[i], 5)
        for i in range(200)
    ]
    return rows, np.nanmean(windows(others, 81), axis=1)


@FORMS
@pytest.mark.parametrize("flares", [{0: 900}, {70: 1500.5, 71: 420, 100: 600}, {154: 938.6}])
def test_flares_are_taken_out_of_the_mean(form, flares):
    rows, expected = season(flares)
    found = indices(read(form(rows=rows)), days_from(FIRST, 200))
    np.testing.assert_allclose(found[:, 1], expected, rtol=0, atol=ROUNDING)
    assert all(found[day + 1, 0] == found[day + 1, 1] for day in flares)


def test_a_flare_just_before_a_file_is_taken_out_of_its_mean():
    rows, expected = season({-10: 938.6}, first := datetime.date(2011, 3, 17))
    found = indices(read(as_csv(rows=rows)), days_from(first, 200))
    np.testing.assert_allclose(found[:, 1], expected, rtol=0, atol=ROUNDING)


def test_a_mean_that_does_not_hold_the_flare_is_left_alone():
    rows, _ = season({70: 900}, in_means=False)
    found = indices(read(as_csv(rows=rows)), days_from(FIRST, 200))
    assert found[:, 1].tolist() == [row[3] for row in rows]


def test_the_bundled_mean_is_that_of_the_days_without_a_flare():
    # CelesTrak prints 938.6 for 2011-03-07, and a mean of 115.0.
    found = indices(space_weather(), days_from("2011-01-27", 81))
    assert found[39, 1] == pytest.approx((81 * 115.0 - 938.6) / 80, abs=0.05)
    assert found[39, 1] == pytest.approx(np.delete(found[:, 0], 40).mean(), abs=ROUNDING)


@pytest.mark.parametrize("slip", [15.0, 1500.0])
def test_an_absurd_forecast_is_taken_out_of_the_mean(slip):
    rows, expected = season({180: slip})
    with pytest.warns(GravityWarning, match="mended"):
        found = indices(read(as_text(rows)), days_from(FIRST, 200))
    np.testing.assert_allclose(found[:, 1], expected, rtol=0, atol=ROUNDING)


def test_a_forecast_with_many_faults_is_refused():
    rows, _ = season(dict.fromkeys(range(170, 180), 15.0))
    with pytest.raises(ValueError, match=r"line 177: the flux F10.7 is 15.0, .* 5 other faulty"):
        read(as_csv(rows=rows))


def printed_rows(path):
    """Return a text file's rows by CelesTrak's documented columns, the first for each date."""
    rows, shift = {}, "f30" in path.name
    kinds = {"OBSERVED": "OBS", "DAILY_PREDICTED": "PRD"}
    for text in path.read_text().splitlines():
        if text.startswith("BEGIN"):
            kind = kinds.get(text.split()[1], "PRM")
        elif text[:4].isdigit():
            day, ap = datetime.date(*map(int, text[:10].split())), text[78:82].strip()
            flux, mean = (float(text[i + shift : i + shift + 6]) for i in (112, 118))
            rows.setdefault(day, (day, kind, flux, mean, ap and int(ap)))
    return list(rows.values())


@pytest.mark.external
@pytest.mark.parametrize(
    ("name", "spoilt"),
    [
        ("2021-07-07", None),
        ("2024-07-19", datetime.date(2024, 8, 9)),  # a forecast of 20 for 200
        ("2024-12-02", datetime.date(2024, 7, 30)),  # a flare
        ("2026-08-10", None),
        ("f30-2020-03-05", None),
        ("stk-2020-02-24", None),
    ],
)
def test_published_files(external, name, spoilt):
    rows = printed_rows(path := external / "published" / f"weather-{name}.txt")
    days, kinds, flux, mean = (np.array([row[i] for row in rows]) for i in range(4))
    ap = np.array([-1 if row[4] == "" else row[4] for row in rows])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        both = space_weather(path), read(as_csv(rows=rows))
    assert len(caught) == 2 * (name == "2024-07-19")
    dates, sound = Time(days.astype(str), scale="tai"), days != spoilt
    if spoilt:
        near = np.array([abs((day - spoilt).days) <= 40 for day in days])
        mean[near] = (81 * mean[near] - flux[~sound]) / 80
    for weather in both:
        found = indices(weather, dates)
        assert (indices(weather, dates + 1 * u.day)[sound, 0] == flux[sound]).all()
        np.testing.assert_allclose(found[mean > 0, 1], mean[mean > 0], rtol=0, atol=0.051)
        assert (found[ap >= 0, 2] == ap[ap >= 0]).all()
        assert (found[:, 3] == ((kinds == "OBS") & (ap >= 0))).all()
        assert (found[:, :2] > 55).all()


def test_activity_as_a_number():
    days = Time("2020-01-01", scale="tai") + np.arange(0, 15000, 11) * u.day

    def at(activity):
        return indices(space_weather(activity=activity), days)

    for name, number in ("low", -1), ("mean", np.float32(0)), ("high", np.array(1.0)):
        np.testing.assert_array_equal(at(number), at(name))
    np.testing.assert_allclose(at(0.5), (at("mean") + at("high")) / 2)
    for edge in -1, 0, 1:
        np.testing.assert_allclose(at(edge - 1e-9), at(edge + 1e-9), rtol=1e-8)
    draws = np.array([at(x) for x in (-10, -5, -3, -1.5, -1, 0.3, 1, 1.5, 3, 5, 10)])
    known = draws[0, :, 3] > 0
    assert (draws[:, known] == draws[0, known]).all()
    assert (np.diff(draws[:, ~known, :3], axis=0) > 0).all()
    # Every draw stays within about the 81-day means that have been observed, 66 to 280.
    assert 60 < draws[:, ~known, 1].min() < draws[:, ~known, 1].max() < 290
    assert draws[:, ~known, 2].min() > 0


def test_no_activity_takes_a_forecast_beyond_the_density_model():
    rows = changed(ROWS, {(i, 2): 350.0 for i in range(11, 15)} | {(16, 2): 57.0, (13, 4): 300})
    low, high = (
        indices(read(as_csv(rows=rows), activity=x), days_from(FIRST, 99)) for x in (-9, 9)
    )
    assert (low <= high).all()
    assert high[:, :3].max() <= 400
    assert (high[:, 0] - high[:, 1]).max() <= 250


def test_a_number_is_kept_by_a_pickle():
    weather = space_weather(activity=np.float64(-0.7))
    again = pickle.loads(pickle.dumps(weather))
    assert (again.activity, type(again.activity)) == (-0.7, float)
    assert "activity -0.7" in repr(again)
    assert indices(again, ["2035-01-01"]).tolist() == indices(weather, ["2035-01-01"]).tolist()


def test_a_pickle_needs_no_file(tmp_path):
    (path := tmp_path / "SW-All.csv").write_text(as_csv())
    stored = pickle.dumps(space_weather(path, activity="high"))
    path.unlink()
    dates = ["2031-01-30", "2031-04-01", "2050-01-01"]
    expected = indices(read(as_csv(), activity="high"), dates)
    np.testing.assert_array_equal(indices(pickle.loads(stored), dates), expected)


def test_bad_requests():
    for wrong in "max", "1", None, True, np.nan, np.inf, 150, [0, 1], np.zeros(3), 1j, 1 * u.km:
        with pytest.raises(ValueError, match='activity must be "low", "mean" or "high", or one'):
            space_weather(activity=wrong)
    with pytest.raises(ValueError, match=r"space_weather\(activity=0.5\)"):
        space_weather(0.5)
    with pytest.raises(ValueError, match=r"space_weather\(activity='high'\)"):
        space_weather("high")
    with pytest.raises(ValueError, match="record begins on 1957-10-01"):
        space_weather().at(Time("1950-01-01", scale="tt"))
    with pytest.raises(TypeError, match="epochs must be dates"):
        space_weather().at("2020-01-01")
