import re

import numpy as np
import pytest
from ocean_files import HEADER, random_waves, text_of
from reference import OCEAN_FILE

from poliastro_gem10 import ModelFileError, Tides
from poliastro_gem10.field.tides.ocean import read

WAVES = random_waves([75555, 255555], degree=4)
TEXT = text_of(WAVES)
LINES = TEXT.splitlines(keepends=True)
ROW = "255.555 M2 2 2 1.0 2.0 3.0 4.0\n"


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
    "another unit": text_of({key: 10 * x for key, x in WAVES.items()}).replace("10^-11", "1e-12"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_rows_from_degree_2_to_the_cut(saved, name):
    doodson, table = read(saved(SPELLINGS[name]), 3)
    expected = np.zeros((2, 4, 4, 4))
    for (wave, n, m), values in WAVES.items():
        if 2 <= n <= 3:
            expected[doodson.index(wave), :, n, m] = 1e-11 * values
    np.testing.assert_allclose(table, expected, rtol=1e-14)


FAULTS = {
    "line 1: no line has the headings": "".join(LINES[2:]),
    "line 1: the text above must state one unit": "".join(LINES[1:]),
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


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        Tides(ocean=tmp_path / "none.dat")


@pytest.mark.external
def test_fes2004(external, saved):
    doodson, table = read(external / OCEAN_FILE, 8)
    assert len(doodson) == 18
    printed = [-12.07164, -4.38919, -3.09008, 1.50139]
    np.testing.assert_allclose(1e11 * table[doodson.index(255555), :, 2, 1], printed, rtol=1e-14)
    lines = (external / OCEAN_FILE).read_text().splitlines(keepends=True)
    for cut in [*range(8, len(lines), 37), 53, 273, 588]:  # the last three are between waves
        with pytest.raises(ModelFileError):
            read(saved("".join(lines[:cut])), 8)
