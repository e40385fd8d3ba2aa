"""Events: the protocol, and a file for each that runs compiled."""

from . import altitude, eclipse, latitude, node
from .ground import ground_for
from .protocol import Event

__all__ = ["Event", "altitude", "eclipse", "ground_for", "latitude", "node"]
