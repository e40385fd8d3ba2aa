"""Adding forces up for the host's `CowellPropagator`."""

from collections.abc import Callable, Sequence
from typing import Any

from ..core.vectors import Array
from ..environment.timescales import elapsed
from ..errors import warn
from ..support.pickles import public
from .burn import Burn, check_for_cowell
from .calls import Derivative, Force, perturbed, short_name, two_body
from .entry import Entry
from .force_model import checked_entries


@public
def cowell_rhs(*perturbations: Force) -> Callable[[float, Array, float], Array]:
    """Return the ``f`` for ``CowellPropagator``: the two-body term plus perturbations.

    Parameters
    ----------
    *perturbations : callable
        Each is called as ``(t0, state, k)``, in s, km, km/s and km³/s², and returns three
        accelerations in km/s². Bind the other arguments of the host's own functions with
        `functools.partial`; Quantities among them are converted.

    Returns
    -------
    callable
        ``f(t0, state, k)``, the state's derivative in km/s and km/s². It pickles if the
        perturbations do.

    Raises
    ------
    ValueError
        For a `Burn` that is an impulse.

    Warns
    -----
    GravityWarning
        If a term would count twice, as the host's J2 does beside GEM10, if the forces were built
        for different epochs, or if the host may step over a `Burn`.
    """
    entries = checked_entries(list(perturbations))
    dated: list[Any] = [entry.force for entry in entries if entry.tied_to_date]
    for force in dated:
        if isinstance(force, Burn):  # a subclass too, since it calls the Burn that it extends
            check_for_cowell(force)
    if any(abs(elapsed(dated[0].epoch, force.epoch)) > 1e-3 for force in dated[1:]):
        warn(
            "These forces have different epochs, but the host gives them all the same t0: "
            "build each from the orbit that is to be propagated."
        )
    return _Sum(perturbations, entries)


class _Sum(Derivative):
    """The first compiled force's ``rhs``, which has the central term, and the other forces."""

    def __init__(self, given: Sequence[Force], entries: list[Entry]) -> None:
        self._given, self._base = given, two_body
        self._others: list[Any] = [entry.force for entry in entries]
        for i, entry in enumerate(entries):
            if entry.tied_to_date and entry.terms is not None and not entry.thrust:
                self._base = self._others.pop(i).rhs
                break

    def __call__(self, t0: float, state: Array, k: float) -> Array:
        return perturbed(self._base, self._others, t0, state, k)

    def __repr__(self) -> str:
        return f"cowell_rhs({', '.join(map(short_name, self._given))})"

    def __reduce__(self) -> tuple[Any, ...]:
        return cowell_rhs, tuple(self._given)
