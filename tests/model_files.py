"""One small model in every format, and a loader that takes both ways through a file."""

import io
import re
import zipfile

import pytest
from astropy.time import Time
from common import assert_same_model

from poliastro_gem10 import GravityModel, ModelFileError, load_model
from poliastro_gem10.field.io.reading import text as text_module

HEAD = """product_type gravity_field
modelname SMALL
earth_gravity_constant 0.3986004415E+15
radius 0.63781363E+07
max_degree 3
errors formal
norm fully_normalized
tide_system tide_free
key L M C S sigmaC sigmaS
end_of_head =====
"""
TABLE = """0 0 1.0e+00 0.0e+00 0.0e+00 0.0e+00
1 0 0.0e+00 0.0e+00 0.0e+00 0.0e+00
1 1 0.0e+00 0.0e+00 0.0e+00 0.0e+00
2 0 -0.48e-03 0.0e+00 1.0e-11 0.0e+00
2 1 -0.2e-09 0.1e-08 1.0e-11 1.0e-11
2 2 0.24e-05 -0.14e-05 1.0e-11 1.0e-11
3 0 0.96e-06 0.0e+00 1.0e-11 0.0e+00
3 1 0.20e-05 0.25e-06 1.0e-11 1.0e-11
3 2 0.90e-06 -0.62e-06 1.0e-11 1.0e-11
3 3 0.72e-06 0.14e-05 1.0e-11 1.0e-11
"""
ROWS = ["gfc " + row for row in TABLE.splitlines(keepends=True)]
ICGEM = HEAD + "".join(ROWS)
CONSTANTS = {"gm": 398600.4415, "radius": 6378.1363}
SMALL = GravityModel(
    [[1, 0, 0, 0], [0, 0, 0, 0], [-48e-5, -2e-10, 24e-7, 0], [96e-8, 2e-6, 9e-7, 72e-8]],
    [[0, 0, 0, 0], [0, 0, 0, 0], [0, 1e-9, -14e-7, 0], [0, 25e-8, -62e-8, 14e-7]],
    **CONSTANTS,
)
CSV = TABLE.replace(" ", ",")


VARYING_1 = ICGEM.replace(
    ROWS[3],
    """trnd 2 0 1e-6 0 0 0
gfct 2 0 -0.48e-03 0 0 0 20000101
acos 2 0 1e-7 0 0 0 1.0
asin 2 0 1e-8 0 0 0 0.5
""",
)
VARYING_2 = "format icgem2.0\n" + ICGEM.replace(
    ROWS[5],
    """gfct 2 2 1e-6 2e-6 0 0 19900101.0000 20000101.0000
trnd 2 2 1e-8 3e-8 0 0 19900101.0000 20000101.0000
gfct 2 2 3e-6 4e-6 0 0 20000101.0000 20100101.1200
acos 2 2 0 1e-7 0 0 20000101.0000 20100101.1200 2.0
""",
)


LATER = {"epoch": Time("2005-01-01")}
TERMS = [
    (int(n), int(m), float(C), float(S)) for n, m, C, S, *_ in map(str.split, TABLE.splitlines())
]
BY_ORDER = sorted(TERMS, key=lambda term: term[1])


def rows_of(layout, terms=TERMS[3:]):
    return "".join(layout.format(n=n, m=m, C=C, S=S) + "\n" for n, m, C, S in terms)


SHADR = (
    " 6.3781363E+03, 0.3986004415E+06, 0.8E-03,    3,    3,    1, 0.0E+00, 0.0E+00   \n"
    + rows_of("{n:5},{m:5},{C:23.16E},{S:23.16E}, 1.0E-11, 0.0E+00     ")
)
SHA = "  3.986004415E+14  6.3781363E+06   3   3\n" + rows_of(
    "{n:7}{m:7}{C:25.16E}{S:25.16E} 1.0E-11 0.0E+00"
)
TUDAT = "0.3986004415E+15  0.63781363E+07\n" + rows_of("{n:5}{m:6}{C:24.16E}{S:24.16E}", TERMS[1:])
SHTOOLS = "6.3781363e+06, 3.986004415e+14, 7.292115e-05, 3\n" + rows_of(
    "{n}, {m}, {C:.16e}, {S:.16e}", TERMS
)
DOV = (
    SHTOOLS.partition("\n")[0]
    + "\n"
    + re.sub(r".*-0,.*\n", "", rows_of("{n}, {m}, {C:.16e}\n{n}, -{m}, {S:.16e}", TERMS))
)
CHARM_LINE = "3 3.986004415000000000e+14 6.378136300000000000e+06\n"
CHARM = CHARM_LINE + rows_of("{n} {m} {C:.16e} {S:.16e}", TERMS)
COF = (
    "COMMENT   2\nC A small model, 3 x 3\nCCCCC\n"
    "POTFIELD  3  3  1 3.98600441500000e+14 6.37813630000000e+06 1.00000000000000e+00\n"
    + rows_of("RECOEF  {n:3}{m:3}   {C:21.14e}{S:21.14e}").replace(" 0.00000000000000e+00", "")
    + "END \n"
)
STK = (
    "stk.v.4.0\n\n# A small model\nModel\t\tSMALL\nCentralBody  Earth\nDegree  3\nOrder  3\n"
    "Gm  3.986004415E+014\nRefDistance\t6378136.3 \nNormalized  Yes\n\nBEGIN Coefficients\n"
    + rows_of("{n:2} {m:2} {C:22.12e} {S:22.12e}", sorted(TERMS[3:], key=lambda term: term[1]))
    + "END Coefficients\n"
)
GRGS = (
    "FIELD - SMALL, version 1\n"
    "         AE                  1/F                 GM                 OMEGA\n"
    "0.63781363000000E+070.29825765000000E+030.39860044150000E+150.72921150000000E-04\n"
    "REFERENCE DATE : 2000.00\nMAXIMAL DEGREE :   3     Sigmas calibration factor : .5000E+01\n"
    " L  M DOT         CBAR                SBAR             SIGMA C      SIGMA S\n"
    + rows_of("{n:3}{m:3}   {C:21.14E}{S:21.14E}  .100000E-10  .000000E+00", BY_ORDER)
)
GRCOF2 = rows_of(
    "GRCOF2{n:5}{m:5} {C:18.11E} {S:18.11E} 0.1000E-10 0.0000E+00 20041201.0000 20050101.0000 yynn",
    BY_ORDER,
)
SHM = (
    "FIRST  SMALL                                     SHM     SOMEWHERE  20050315\n"
    "CMMNT A small model\nEARTH 0.3986004415D+15 0.6378136300D+07\n"
    "SHM       3    3 1.00 fully normalized exclusive permanent tide\n" + GRCOF2
)
GSM = (
    """header:
  dimensions:
    degree                :  3
    order                 :  3
  non-standard_attributes:
    product_id            : GSM-2
    normalization         : fully normalized
    permanent_tide_flag   : inclusive
    earth_gravity_param   :
      units               : m3/s2
      value               : 3.9860044150E+14
    mean_equator_radius   :
      units               : meters
      value               : 6.3781363000E+06
  global_attributes:
    keywords              : one, two, three
# End of YAML header
"""
    + GRCOF2
)
FORMATS = {
    "ICGEM": ICGEM,
    "SHADR": SHADR,
    "sha": SHA,
    "Tudat": TUDAT,
    "shtools": SHTOOLS,
    "dov": DOV,
    "CHarm": CHARM,
    "GMAT": COF,
    "STK": STK,
    "GRGS": GRGS,
    "SHM": SHM,
    "GSM": GSM,
}
# GM in km³/s², the radius in km, and the normalised C20 and C22, as published.
MOON = 4902.8001224453, 1738.0, -9.08824e-5, 3.46731e-5
MARS = 42828.3758157561, 3396.0, -8.75022e-4, -8.46330e-5


def load(content, **options):
    """Load line by line and through the scanner, which must give one model or one error."""
    content, outcomes = content.encode() if isinstance(content, str) else content, []
    for threshold in 0, 10**9:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(text_module, "_WORTH_COMPILING", threshold)
            source = io.BytesIO(content)
            source.name = "model.dat"
            try:
                outcomes.append(load_model(source, **options))
            except ModelFileError as error:
                outcomes.append(error)
    scanned, plain = outcomes
    assert type(scanned) is type(plain), outcomes
    if isinstance(plain, ModelFileError):
        raise plain from scanned
    assert_same_model(scanned, plain)
    return plain


def assert_refused(content, options, message):
    with pytest.raises(ModelFileError, match=rf"model\.dat.*{message}") as caught:
        load(content, **options)
    assert str(caught.value.__cause__) == str(caught.value)


def cases(names, table):
    """Parametrize over a dictionary by its keys, or over a list by number."""
    if isinstance(table, dict):
        return pytest.mark.parametrize(names, table.values(), ids=table)
    return pytest.mark.parametrize(names, table, ids=range(len(table)))


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return stream.getvalue()


def without_errors(text):
    return re.sub(r"(?m)( \d\.0e[-+]\d\d){2}$", "", text)


def by_order(rows):
    return "".join(sorted(rows, key=lambda row: row.split()[2]))
