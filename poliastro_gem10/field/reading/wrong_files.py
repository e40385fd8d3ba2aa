"""Text files that are taken for gravity models and are not, or are in a format that is not read."""

from .text import Text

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
    r"egmf-\d": f"the header of a GeographicLib model: {_CONVERT}",
    r"doodson\s+darw": "a table of ocean tides, not a static field",
    r"\d{4}\.\d\s+wmm|g/h\W+n\W+m\b": "a model of the magnetic field, not of gravity",
    r"kpl/\w+\n": "a SPICE kernel, not a gravity model",
    r"v(?:\s+[\d.e+-]+){3}\n": "a shape model, not spherical harmonics",
    r"k\s+\d\s+\d\s+[\d.]+\n|k2\s+[\d.]+\n(?![\s\S]*coefficients)": (
        "a list of Love numbers, such as GMAT's .tide: give the .cof file"
    ),
    r"\{\s*(?:\w+\s*:|\n)": f"a JSON file: {_CONVERT}, or write its terms as CSV",
}


def wrong_kind(text: Text) -> str | None:
    """Return what the file is, with a remedy, if it is a known kind."""
    return next((kind for pattern, kind in _KINDS.items() if text.find(pattern)), None)
