"""Models from files: the bundled GEM10, and any other."""

import os
from contextlib import ExitStack
from functools import cache
from importlib import resources
from typing import IO, Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from erfa import TTMTAI

from ..core.interpolation import DAY
from ..environment.timescales import to_instant
from ..support.inputs import KM3_S2, to_int
from .coefficients import MAX_DEGREE, Coefficients
from .io.detection import read_any
from .io.reading.gm_and_radius import reconcile
from .io.reading.interface import Reading, Request
from .io.reading.known_bodies import identify
from .io.reading.normalisation import normalised
from .io.reading.plausibility import check_constants, check_convention, check_owner, check_terms
from .io.reading.text import Text
from .model import GravityModel, to_constant


@cache
def gem10() -> GravityModel:
    """Return Goddard Earth Model 10 (GEM10), the package's default model of the Earth.

    It is complete to degree and order 22, and has selected terms to degree 30. See Lerch, Klosko,
    Laubscher and Wagner, J. Geophys. Res. 84(B8), 1979.

    Returns
    -------
    GravityModel
        With GM = 398600.47 km³/s² and a radius of 6378.139 km.
    """
    with (resources.files(__package__) / "data" / "GEM10.gfc").open("rb") as file:
        return load_model(file)


def model_or_gem10(model: Any) -> GravityModel:
    """Return `model`, or GEM10 for None."""
    if model is None:
        return gem10()
    if not isinstance(model, GravityModel):
        raise TypeError(
            f"model must be a GravityModel, not {model!r:.60}: read a file with load_model, "
            "and give a degree as degree="
        )
    return model


def load_model(
    source: str | os.PathLike[str] | IO[Any],
    *,
    degree: int | None = None,
    epoch: Time | None = None,
    gm: u.Quantity | float | None = None,
    radius: u.Quantity | float | None = None,
) -> GravityModel:
    r"""Read a gravity model of any body from a file.

    The formats are ICGEM, PDS SHADR, GMAT, STK, GRGS, SHM and GRACE GSM, those of GSFC, Basilisk,
    Tudat, pyshtools and CHarm, and plain tables of ``n m C S``, CSV included.

    Parameters
    ----------
    source : path or open file
        The file, which may be packed with gzip or zip. Its format is told from its content, not
        its name. An open file stays open.
    degree : int, optional
        Keep only the terms up to this degree, at most 2190. The whole file is still checked.
    epoch : Time, optional
        The date at which the terms that change with time are evaluated. It is required if the
        file has such terms.
    gm, radius : Quantity or float, optional
        The gravitational parameter and the reference radius; plain numbers are in km³/s² and km.
        They are required if the file lacks them, and otherwise must agree with it.

    Returns
    -------
    GravityModel
        Fully normalised, whatever the file's normalisation.

    Raises
    ------
    ModelFileError
        If the file is damaged, cut off or no gravity model, or if its numbers cannot be those of
        the body. The message gives the file, the line and the cause.

    Warns
    -----
    GravityWarning
        If the file may be cut off, or the unit of its constants is in doubt.

    Examples
    --------
    >>> import io
    >>> table = io.StringIO("2 0 -4.84165e-4 0\n3 0 9.572e-7 0\n")
    >>> load_model(table, gm=398600.4415, radius=6378.1363).degree
    3
    """
    if degree is not None and not 0 <= (degree := to_int(degree, "degree")) <= MAX_DEGREE:
        raise ValueError(f"degree must be from 0 to {MAX_DEGREE}, the tested limit, not {degree}")
    gm = None if gm is None else to_constant(gm, "gm")
    radius = None if radius is None else to_constant(radius, "radius")
    instant = None if epoch is None else to_instant(epoch)
    # Files name no time scale, so TT is assumed. Rounding to a millisecond keeps an epoch at
    # midnight from slipping into the day before, and so into another interval of the file.
    mjd = None if instant is None else instant.day + round(instant.seconds + TTMTAI, 3) / DAY

    request = Request(degree, mjd, gm, radius)
    with ExitStack() as stack:
        text = Text(source, stack)
        reading = read_any(text, request)

    found = _plausible_coefficients(text, reading, request)
    gm, radius = found.gm * KM3_S2, found.radius * u.km
    return GravityModel(
        found.C, found.S, gm, radius, name=found.name, tide_system=found.tide_system
    )


def _plausible_coefficients(text: Text, reading: Reading, request: Request) -> Coefficients:
    """Return the fully normalised model, unless it cannot be what the file's author meant."""
    header, C, S = reading
    gm, radius = reconcile(text, reading, request)
    if not header.saved:
        # A caller who repeats the file's constants vouches for them.
        if not all((header.gm, header.radius, request.gm, request.radius)):
            check_constants(text, gm, radius, in_file=bool(header.gm or header.radius))
        body = identify(gm, radius)
        expected = body.c20 * (body.radius / radius) ** 2 if body else np.nan
        C, S = normalised(text, reading, expected)
        if body:
            check_convention(text, C, body, expected)
            check_terms(text, C, S, body, expected)
            if header.gm is None:
                check_owner(text, C, body)
    if not (np.isfinite(C).all() and np.isfinite(S).all()):
        raise text.error(
            None, "the terms overflow; if they are unnormalised, ask for a degree below 150"
        )
    name = header.name or os.path.basename(text.name).removeprefix("sha.").partition(".")[0]
    name = "".join(filter(str.isprintable, name)).strip() or "unnamed"
    return Coefficients(C, S, gm, radius, name, header.tide_system)
