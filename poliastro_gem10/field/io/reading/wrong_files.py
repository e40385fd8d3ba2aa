"""Text files that are taken for gravity models and are not, or are in a format that is not read."""

import math

from ....errors import ModelFileError
from .cells import separator_of, value_of, words_of
from .text import Text

TOPOGRAPHY = "This is a model of topography or shape, not of gravity: take a gravity model"
_CONVERT = "take the model in the ICGEM format"
_KINDS = {  # by how some line starts
    r"<!doctype html|<html": "a web page: download the file itself, as raw text",
    r"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
    r"\^shbdr": "the label of a binary PDS model (SHBDR): take its SHADR version, _sha.tab",
    r"(?:pds_version_id|<product_observational)(?![\s\S]*\n[\d.+e-]+ *,)": (
        "a PDS label: give the table that it describes, _sha.tab"
    ),
    r"<\?xml": f"an XML file: {_CONVERT}",
    r"%=snx": f"a SINEX file: {_CONVERT}",
    r"gcoef[cs]": f"a GEODYN file: {_CONVERT}",
    r"\(a6[^\n]*\)\n|(?:geo|recoef)[\s\d]+[+-]?\d*\.\d": (
        f"a CSR GEO file, or a GMAT file without its POTFIELD line: {_CONVERT}"
    ),
    r"\d+\s+\d+\s*dot\W": "the rows of a GRGS file without its header: get the whole file",
    r"egmf-\d": f"the header of a GeographicLib model: {_CONVERT}",
    r"doodson\W+darw|\d{2,3}[.,]\d{3}\W+\d?[a-z]\w*\W+\d+\W+\d+\W": (
        "a table of ocean tides, not a static field: give it as Tides(ocean=path)"
    ),
    r"\d{4}\.\d\s+wmm|g/h\W+n\W+m\b": "a model of the magnetic field, not of gravity",
    r"end\W+coefficients": "the rows of an STK file without its header: get the whole file",
    r"kpl/\w+\n": "a SPICE kernel, not a gravity model",
    r"v(?:\s+[\d.e+-]+){3}\n": "a shape model, not spherical harmonics",
    r"k\s+\d\s+\d\s+[\d.]+\n|k2\s+[\d.]+\n(?![\s\S]*coefficients)": (
        "a list of Love numbers, such as GMAT's .tide: give the .cof file"
    ),
    r"\{\s*(?:\w+\s*:|\n)": f"a JSON file: {_CONVERT}, or write its terms as CSV",
}


def true_cause(text: Text) -> ModelFileError | None:
    """Return an error that says what a refused file really is, if that can be told."""
    for pattern, kind in _KINDS.items():
        if text.find(pattern):
            return text.error(1, f"this is neither a table nor a format that is read, but {kind}")
    if line := text.find(r"0[ \t,;|]+0[ \t,;|]+[+-]?[\d.]"):
        words = words_of(text.head.lines[line - 1], separator_of(text.head.lines))
        size = abs(value_of("".join(words[2:3])))
        # A power of ten is more likely a central term of 1 that has been scaled.
        if 2 < size < math.inf and abs(math.remainder(math.log10(size), 1)) > 1e-4:
            cause = f"C(0,0) is {size:g} and not 1, so it seems to be a mean radius or height"
            return text.error(line, f"{cause}. {TOPOGRAPHY}")
    return None
