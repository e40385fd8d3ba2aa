"""A model as plain arrays, and the limits that hold for every model."""

from typing import Any, NamedTuple

from ..core.vectors import Array

MAX_DEGREE = 2190  # the kernel is tested up to here
NOT_CENTRAL = "C(0,0) stands for the central mass, so it must be about 1, or else 0"


class Coefficients(NamedTuple):
    """A model in km and s; C and S have shape (degree + 1, order + 1)."""

    C: Array
    S: Array
    gm: float
    radius: float
    name: str
    tide_system: str


def is_central(value: Any) -> Any:
    """Tell whether a value can be C[0, 0]: about 1, or 0 where the term is left out."""
    return (value == 0) | (abs(value - 1) <= 0.01)


def term_of(C: Array, n: int, m: int) -> float:
    """Return C[n, m], which is 0 beyond the array."""
    return float(C[n, m]) if n < C.shape[0] and m < C.shape[1] else 0.0
