import re

import numpy as np
import pytest
from ocean_files import HEADER, random_waves, text_of
from reference import OCEAN_FILE

from poliastro_gem10 import GravityWarning, ModelFileError, Tides
from poliastro_gem10.field.tides.ocean import read_ocean_tides

WAVES = random_waves([75555, 255555], degree=4)
TEXT = text_of(WAVES)
LINES = TEXT.splitlines(keepends=True)
ROW = "255.555 M2 2 2 1.0 2.0 3.0 4.0\n"


def scaled(factor, waves=WAVES):
    return text_of({key: factor * values for key, values in waves.items()})


def in_cells(separator):
    return "".join(separator.join(line.split()) + "\n" for line in LINES)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "ocean.dat").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "ocean.dat"

    return save


SPELLINGS = {
    "plain": TEXT,
    "Windows": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "no last break": TEXT.rstrip(),
    "comments": "# " + TEXT.replace("\nDood", "\n# Dood").replace("\n255", "\n\n% M2\n255", 1),
    "tabs": in_cells("\t"),
    "commas": in_cells(","),
    "decimal commas": in_cells(";").replace(".", ","),
    "reversed": HEADER + "".join(LINES[:1:-1]),
    "no title": "".join(LINES[1:]),
    "no headings": "".join(LINES[:1] + LINES[2:]),
    "no header": "".join(LINES[2:]),
    "no header, in another unit": scaled(100).removeprefix(HEADER),
    "another unit": scaled(10).replace("10^-11", "1e-12"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_rows_from_degree_2_to_the_cut(saved, name):
    doodson, table = read_ocean_tides(saved(SPELLINGS[name]), 3)
    expected = np.zeros((2, 4, 4, 4))
    for (wave, n, m), values in WAVES.items():
        if 2 <= n <= 3:
            expected[doodson.index(wave), :, n, m] = 1e-11 * values
    np.testing.assert_allclose(table, expected, rtol=1e-14)


FAULTS = {
    "line 1: no line has the headings": "2 0 -4.8e-4 0.0\n",
    "line 1: the title that states the unit is missing": ROW,
    "line 1: a row has the 8 columns": ROW.replace("\n", " 3.2 129.0 0.5 30.0\n"),
    "line 1: this line says that the coefficients are not fully": TEXT.replace(" norm", " unnorm"),
    "line 3: the text above must state one unit": "unit = 10^-12\n" + TEXT,
    "line 2: the columns must be": TEXT.replace("DelC+", "Csin+"),
    "line 2: no row of degree 2": HEADER,
    "line 3: a row has the 8 columns": HEADER + ROW.replace(" 4.0", ""),
    "line 3: 'M2' is not a Doodson number": HEADER + ROW.replace("255.555 M2", "M2 255.555"),
    "line 3: degree and order must have": HEADER + ROW.replace("2 2 1", "2 3 1"),
    "line 3: the order must be a whole number": HEADER + ROW.replace("2 2 1", "2 -1 1"),
    "line 3: 'nan' is not a number": HEADER + ROW.replace("3.0", "nan"),
    "line 3: no ocean tide is so large": HEADER + ROW.replace("3.0", "3e5"),
    "line 4: this wave's (2, 2) is on line 3 too": HEADER + ROW + ROW,
    "line 30: the last row is cut off": TEXT[:-3],
    "line 29: the wave 255.555 ends here without its term (4, 4)": "".join(LINES[:-1]),
    "line 15: the wave 75.555 ends here without its term (3, 0)": TEXT.replace(LINES[4], ""),
    "ends before the wave 57.555": text_of(random_waves([55565, 55575, 56554], 4)),
    "ocean_degree is 4, but the file ends at degree 2": HEADER + ROW,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_refused_with_its_line(saved, cause):
    with pytest.raises(ModelFileError, match=r"ocean\.dat.*" + re.escape(cause)):
        Tides(ocean=saved(FAULTS[cause]), ocean_degree=4)


@pytest.mark.parametrize("doodson", [[75555, 145555, 255555], [145555, 455555], [75555]])
@pytest.mark.parametrize(
    ("stated", "true"), [(-12, -11), (-11, -12), (-10, -11), (-11, -9), (-6, -11)]
)
def test_a_title_with_the_wrong_unit_is_refused(saved, doodson, stated, true):
    text = scaled(10.0 ** (-11 - true), random_waves(doodson, 4))
    with pytest.raises(ModelFileError, match=rf"unit {10.0**stated:g}, but .* 10\^{true}\)"):
        read_ocean_tides(saved(text.replace("^-11", f"^{stated}")), 4)
    found = read_ocean_tides(saved(text.replace("^-11", f"^{true}")), 4)[1]
    expected = read_ocean_tides(saved(text_of(random_waves(doodson, 4))), 4)[1]
    np.testing.assert_allclose(found, expected, atol=1e-14)


DOUBTS = {
    "M2 is 2 times the Earth's": scaled(2),
    "M2 is 0.49 times the Earth's": scaled(0.5),
    "M2 is 0.037 times the Earth's": HEADER + ROW,
    "177 degrees from it in phase": scaled(-1),
    "Mf has the opposite sign": text_of({k: x if k[0] > 1e5 else -x for k, x in WAVES.items()}),
    "no large wave to check": text_of(random_waves([164556], 4)).replace("^-11", "^-12"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_tides_that_are_not_the_earths_are_a_warning(saved, doubt):
    with pytest.warns(GravityWarning, match=doubt) as caught:
        Tides(ocean=saved(DOUBTS[doubt]), ocean_degree=2)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("degrees", [range(1, 9), (2, 4, 6, 8), (2,)])
@pytest.mark.parametrize(
    "doodson", [[75555, 255555], [255555, 75555], [55565, 55575, 56554, 57555]]
)
def test_long_period_waves_may_have_only_zonal_terms(saved, doodson, degrees):
    waves = random_waves(doodson, 8) | {
        (56554, 2, 0): [-0.6, 0, 0, 0],
        (57555, 2, 0): [-3, 0, 0, 0],
    }
    waves = {
        (wave, n, m): values
        for (wave, n, m), values in waves.items()
        if wave in doodson and (wave > 1e5 or (m == 0 and n in degrees))
    }
    found, table = read_ocean_tides(saved(text_of(waves)), max(degrees))
    assert found == doodson
    for wave in min(doodson), max(doodson):
        np.testing.assert_allclose(
            1e11 * table[found.index(wave), :, -1, 0], waves[wave, max(degrees), 0]
        )


@pytest.mark.parametrize(
    ("lost", "term"), [(lambda n, m: m > 0, (2, 1)), (lambda n, m: m > 0 or n == 2, (2, 0))]
)
def test_a_zonal_wave_that_has_lost_rows(saved, lost, term):
    waves = random_waves([75555, 65455], 4)
    waves = {key: x for key, x in waves.items() if not (key[0] == 65455 and lost(*key[1:]))}
    with pytest.raises(
        ModelFileError, match=re.escape(f"65.455 ends here without its term {term}")
    ):
        read_ocean_tides(saved(text_of(waves)), 4)


@pytest.mark.external
def test_fes2004_with_its_header_changed_or_waves_left_out(external, saved):
    text, whole = (external / OCEAN_FILE).read_text(), read_ocean_tides(external / OCEAN_FILE, 8)
    rows = text.splitlines(keepends=True)[7:]
    np.testing.assert_array_equal(read_ocean_tides(saved("".join(rows)), 8)[1], whole[1])
    with pytest.raises(ModelFileError, match=r"M2 tide .* in units of 1e-11"):
        read_ocean_tides(saved(text.replace("10^-11", "10^-12")), 8)
    for index in range(2, 17):  # from Sa to K2, each wave alone shows the unit
        alone = "".join(row for row in rows if round(1e3 * float(row[:7])) == whole[0][index])
        np.testing.assert_array_equal(read_ocean_tides(saved(alone), 8)[1][0], whole[1][index])
    zonal = [row for row in rows if float(row[:7]) > 100 or row.split()[3] == "0"]
    np.testing.assert_array_equal(
        read_ocean_tides(saved("".join(zonal)), 8)[1][..., 0], whole[1][..., 0]
    )


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        Tides(ocean=tmp_path / "none.dat")


@pytest.mark.external
def test_fes2004(external, saved):
    doodson, table = read_ocean_tides(external / OCEAN_FILE, 8)
    assert len(doodson) == 18
    printed = [-12.07164, -4.38919, -3.09008, 1.50139]
    np.testing.assert_allclose(1e11 * table[doodson.index(255555), :, 2, 1], printed, rtol=1e-14)
    lines = (external / OCEAN_FILE).read_text().splitlines(keepends=True)
    for cut in [*range(8, len(lines), 37), 53, 273, 588]:  # the last three are between waves
        with pytest.raises(ModelFileError):
            read_ocean_tides(saved("".join(lines[:cut])), 8)
