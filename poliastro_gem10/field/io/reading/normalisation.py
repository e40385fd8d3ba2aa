"""Deciding whether a file's terms are fully normalised, and normalising them if they are not."""

import numpy as np

from ....core.vectors import Array
from ...coefficients import term_of
from .interface import Reading
from .known_bodies import near
from .text import Text

HOW_TO_STATE = (
    "put the line 'norm unnormalized' in an ICGEM header, or '# unnormalized' above a table"
)


def normalised(text: Text, reading: Reading, expected: float) -> tuple[Array, Array]:
    """Return C and S fully normalised. `expected` is the body's C(2,0), or NaN if not known."""
    _, C, S = reading
    if _is_normalised(text, reading, expected):
        return C, S
    with np.errstate(over="ignore", invalid="ignore"):
        factors = _factors(*C.shape)
        return np.where(C == 0, C, C * factors), np.where(S == 0, S, S * factors)


def _is_normalised(text: Text, reading: Reading, expected: float) -> bool:
    """Tell whether the terms are normalised. The body's `expected` C20 overrules free text."""
    header, C, S = reading
    evident = near(term_of(C, 2, 0), expected, 0.02)
    if header.remark_line is None:
        if evident and not header.normalised:
            raise text.error(
                None,
                f"the header says that the terms are unnormalised, but C(2,0), {C[2, 0]:.4e}, is "
                "normalised: correct the header",
            )
        return bool(header.normalised)
    if header.normalised is False and not evident:
        return False
    if header.normalised is None and (evident or not (C[1:].any() or S[1:].any())):
        return True
    cause = "leaves it in doubt whether the terms are fully normalised"
    if evident:
        cause = f"says that the terms are unnormalised, but C(2,0), {C[2, 0]:.4e}, is normalised"
    raise text.error(
        header.remark_line,
        f"this line {cause}. If they are normalised, remove it; if not, {HOW_TO_STATE}, "
        "in its place",
    )


def _factors(rows: int, columns: int) -> Array:
    """Return √((n + m)! / ((n - m)! (2n + 1) k)), with k = 1 for m = 0 and 2 otherwise.

    That is Eq. 2.2 of the 1983 report, taken as a running product so that no factorial overflows.
    """
    n, m = np.ogrid[:rows, :columns]
    steps = np.where(m == 0, 1 / (2 * n + 1), (n + m) * np.maximum(n - m + 1, 0) / (1 + (m == 1)))
    return np.cumprod(np.sqrt(steps), axis=1)
