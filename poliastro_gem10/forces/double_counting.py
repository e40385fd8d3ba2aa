"""Warning of an effect that a list of forces holds twice."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import warn
from .calls import label
from .entry import Entry

# Two of the host's forces may stand for two surfaces, or for two layers of the atmosphere. So these
# effects count twice only beside one of our forces.
_MAY_REPEAT = {"drag", "radiation pressure"}


def warn_of_double_counting(given: Sequence[Any], entries: Sequence[Entry]) -> None:
    """Warn of each effect that is in two of the forces, which were `given` and then resolved."""
    if len(entries) < 2:
        return
    _warn_of_fields(entries)
    for (a, one), (b, other) in itertools.combinations(zip(given, entries, strict=True), 2):
        common = one.effects & other.effects
        if not (one.tied_to_date or other.tied_to_date):
            common -= _MAY_REPEAT
        if common or (one.field is None and _are_equal(a, b)):
            effect = min(common) if common else label(a)
            warn(f"Two forces both give {effect}, which so counts twice: drop one.")


def _warn_of_fields(entries: Sequence[Entry]) -> None:
    fields = [entry.field for entry in entries if entry.field is not None]
    for entry, n in itertools.product(entries, (2, 3)):
        if f"J{n}" in entry.effects and any(one.degree >= n and one.C[n, 0] for one in fields):
            warn(
                f"J{n}_perturbation is given beside a field that already has J{n}, which so counts "
                f"twice: drop J{n}_perturbation, or use model.without(({n}, 0))."
            )
    for a, b in itertools.combinations(fields, 2):
        part = np.s_[1 : min(a.degree, b.degree) + 1, : min(a.degree, b.degree) + 1]
        if (np.hypot(a.C[part], a.S[part]) * np.hypot(b.C[part], b.S[part])).any():
            warn(
                "Two fields have terms in common, which so count twice: drop one, or if that is "
                "meant, add the models with + and pass one Geopotential."
            )


def _are_equal(a: Any, b: Any) -> bool:
    """Tell whether two forces are one function with the same arguments."""
    if not (type(a) is type(b) is partial and a.func is b.func and not a.args and not b.args):
        return a is b
    return a.keywords.keys() == b.keywords.keys() and all(
        value is (other := b.keywords[name])
        or (type(value) is type(other) is float and value == other)
        for name, value in a.keywords.items()
    )
