"""Earth orbits that do what they were designed to do, in the very forces that they will meet.

What goes in is mean elements, as `studies.mean_elements` gives them: on the true equator and
equinox of the date, with the short periods averaged out. What comes out is the host's ``Orbit``,
osculating and on GCRS axes. Each design is found by trial propagations, and is right only for the
forces that it was given, so pass the same ones to the propagator. `transfer` designs the burns
from one such orbit to another.
"""

from .from_mean_elements import from_mean_elements
from .frozen_orbits import frozen, sun_synchronous
from .repeating import repeat_track
from .stationary import geostationary
from .transfers import transfer

__all__ = [
    "from_mean_elements",
    "frozen",
    "geostationary",
    "repeat_track",
    "sun_synchronous",
    "transfer",
]
