"""Warning of an effect that a list of forces holds twice."""

import itertools
from collections.abc import Hashable, Sequence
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
    by_effect: dict[str, list[Entry]] = {}
    for entry in entries:
        for effect in entry.effects:
            by_effect.setdefault(effect, []).append(entry)
    # Each force that counts twice is named once, by the first of its effects.
    twice = {
        id(sharing[1]): effect
        for effect, sharing in sorted(by_effect.items(), reverse=True)
        if len(sharing) > 1
        and (effect not in _MAY_REPEAT or any(entry.tied_to_date for entry in sharing))
    }
    seen = set()
    for force, entry in zip(given, entries, strict=True):
        if (identity := _identity(force)) in seen and entry.field is None:
            twice.setdefault(id(entry), min(entry.effects - _MAY_REPEAT, default=label(force)))
        seen.add(identity)
    for effect in dict.fromkeys(twice.values()):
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


def _identity(force: Any) -> Hashable:
    """Return what is equal for two forces that are one function with the same arguments."""
    if type(force) is not partial or force.args:
        return id(force)
    return id(force.func), frozenset(
        (name, (value,) if type(value) is float else id(value))
        for name, value in force.keywords.items()
    )
