"""GEM10 as a plain function, in the form of the host's own perturbations."""

from collections.abc import Callable
from typing import Any

from astropy.time import Time

from ..core.vectors import Array
from ..support.pickles import public
from .geopotential import Geopotential

GEM10_DEGREE = 30

# The forces that `gem10_perturbation` has built, by id(epoch) and degree, since hashing a Time
# takes longer than the force. Each entry keeps its epoch alive, so that the id is not reused.
_recent: dict[tuple[int, Any], tuple[Callable[..., Array], Any]] = {}


@public
def gem10_perturbation(
    t0: float, state: Array, k: float, epoch: Time, degree: int = GEM10_DEGREE
) -> Array:
    """Return GEM10's perturbing acceleration: a one-line swap for ``J2_perturbation``.

    It also works inside a function that is compiled with numba's ``@njit``.

    Parameters
    ----------
    t0 : float
        SI seconds since `epoch`.
    state : array_like, shape (6,)
        GCRS position in km and velocity in km/s.
    k : float
        The Earth's gravitational parameter, in km³/s².
    epoch : Time
        The epoch of the orbit that is being propagated. Pass the same object on each call,
        not one made anew, so that its force is found again.
    degree : int, optional
        The degree and order at which to cut the field, up to 30.

    Returns
    -------
    ndarray, shape (3,)
        GCRS acceleration in km/s², without the central term.
    """
    if (found := _recent.get((id(epoch), degree))) is None:
        return gem10_force(epoch, degree)(t0, state, k)
    return found[0](t0, state, k)


def gem10_force(epoch: Time, degree: int) -> Callable[..., Array]:
    """Return the ``__call__`` of the force that `gem10_perturbation` uses."""
    if (found := _recent.get((id(epoch), degree))) is None:
        if len(_recent) >= 256:
            _recent.clear()
        found = _recent[id(epoch), degree] = Geopotential(epoch, degree=degree).__call__, epoch
    return found[0]
