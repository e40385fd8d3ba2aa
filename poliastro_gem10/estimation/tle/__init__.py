"""`fit_tle`: element sets read, searched for manoeuvres, and fitted."""

from .fit_tle import fit_tle

__all__ = ["fit_tle"]
