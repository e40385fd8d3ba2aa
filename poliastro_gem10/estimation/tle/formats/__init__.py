"""Reading element sets: two-line sets, orbit mean-elements messages (OMMs) and `Satrec` objects.

Each reader lists a source's `entries`, which only name a satellite. `catalogue` picks those of one
satellite, and only they are checked in full. So a large catalogue is read quickly, and a faulty set
stops nobody who asks for another satellite.
"""

from .catalogue import read_sets
from .sources import SetSource

__all__ = ["SetSource", "read_sets"]
