"""Reading the sgp4 package's `Satrec`, alone or inside Skyfield's `EarthSatellite`."""

import math
from functools import partial
from typing import Any

from erfa import DJM0
from sgp4.api import WGS72, WGS72OLD, WGS84
from sgp4.earth_gravity import wgs72, wgs72old, wgs84

from ..sets import ElementSet, Place, Sgp4Elements
from .entries import CatalogueEntry, check_ephemeris_type

_CONSTANTS = {WGS72: wgs72, WGS72OLD: wgs72old, WGS84: wgs84}


def is_satrec(source: Any) -> bool:
    """Tell whether this is a `Satrec`, compiled or in Python, or holds one as its ``model``."""
    return hasattr(getattr(source, "model", source), "sgp4init")


def satrec_entry(source: Any, place: Place) -> CatalogueEntry:
    """Return the entry of an object for which `is_satrec` holds."""
    satrec = getattr(source, "model", source)
    if not getattr(satrec, "jdsatepoch", 0):
        raise place.error("this Satrec holds no elements", "make it with Satrec.twoline2rv")
    designator, name = getattr(satrec, "intldesg", ""), getattr(source, "name", None) or ""
    return CatalogueEntry(satrec.satnum, designator, name, partial(_copied, satrec, place))


def _copied(satrec: Any, place: Place) -> ElementSet:
    """Return a set with the same elements and constants, and leave the caller's object alone."""
    check_ephemeris_type(str(getattr(satrec, "ephtype", 0)), place)
    day = math.floor(satrec.jdsatepoch - DJM0)
    part = satrec.jdsatepoch - DJM0 - day + satrec.jdsatepochF
    elements = Sgp4Elements(*(getattr(satrec, name) for name in Sgp4Elements._fields))
    constants = min(_CONSTANTS, key=lambda one: abs(_CONSTANTS[one].xke - satrec.xke))
    issue = getattr(satrec, "elnum", 0), repr(elements)
    return ElementSet(place, day, part, elements, issue, constants)
