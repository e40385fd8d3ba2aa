"""Narrowing a bracket on a root, for a function that may jump. The caller evaluates it.

A bracket is (a, f(a), b, f(b)) with f(a) > 0 > f(b), whichever of a and b is the greater.
"""

import math

from ..jit.compiling import inlined

Bracket = tuple[float, float, float, float]

# The most secant steps, after which bisection is surer. A smooth function needs half as many.
_SECANTS = 12


@inlined
def _resolution(bracket: Bracket) -> float:
    return 1e-11 + 4e-16 * abs(bracket[0])  # s


@inlined
def is_open(bracket: Bracket) -> bool:
    """Tell whether a bracket's ends are further apart than times can be resolved."""
    return abs(bracket[2] - bracket[0]) > 3 * _resolution(bracket)


@inlined
def guess(bracket: Bracket, tries: int) -> float:
    """Return the next time to evaluate. It is never at an end, so that both ends close in."""
    a, fa, b, fb = bracket
    fraction, margin = fa / (fa - fb), _resolution(bracket) / abs(b - a)
    if tries >= _SECANTS or math.isnan(fraction):
        fraction = 0.5
    return a + (b - a) * min(max(fraction, margin), 1 - margin)


@inlined
def narrowed(bracket: Bracket, t: float, f: float) -> Bracket:
    """Put (t, f) at one end, and scale the other's value as Anderson and Björck (1973) do."""
    a, fa, b, fb = bracket
    scale = 1 - f / (fa if f > 0 else fb)
    scale = scale if scale > 0 else 0.5
    return (t, f, b, fb * scale) if f > 0 else (a, fa * scale, t, f)
