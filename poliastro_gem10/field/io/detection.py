"""Detection of a file's format. The readers are tried in turn, and decline other formats."""

from ...errors import ModelFileError
from .formats.charm import read_charm
from .formats.gmat import read_gmat
from .formats.grgs import read_grgs
from .formats.gsfc import read_gsfc
from .formats.icgem import read_icgem
from .formats.shadr import read_shadr
from .formats.shm import read_shm
from .formats.shtools import read_shtools
from .formats.stk import read_stk
from .formats.table import read_table
from .formats.tudat import read_tudat
from .reading.interface import Reading, Request
from .reading.keywordless import outline_of
from .reading.text import Text
from .reading.wrong_files import true_cause

_WITH_KEYWORDS = read_icgem, read_gmat, read_stk, read_shm, read_grgs
_WITHOUT_KEYWORDS = read_shadr, read_gsfc, read_shtools, read_charm, read_tudat, read_table


def read_any(text: Text, request: Request) -> Reading:
    """Read a file of any format."""
    for reader in _WITH_KEYWORDS:
        if reading := reader(text, request):
            return reading
    try:
        outline = outline_of(text)
        for plain_reader in _WITHOUT_KEYWORDS:
            if reading := plain_reader(text, outline, request):
                return reading
        raise text.error(
            1,
            "this is neither a table of n, m, C, S nor an ICGEM, SHADR, GMAT, STK, GRGS or SHM "
            "file: check what was downloaded",
        )
    except ModelFileError:
        if error := true_cause(text):
            raise error from None
        raise
