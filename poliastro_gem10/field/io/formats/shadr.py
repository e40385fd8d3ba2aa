"""The Planetary Data System's Spherical Harmonics ASCII Data Record, SHADR.

    radius, GM, error of GM, degree, order, normalisation, reference longitude, reference latitude
    n, m, C, S, error of C, error of S

The PDS has km. Basilisk's copies have metres, and most a row for degree 0; Tudat's have metres,
and GM first. A PDS label may stand above the table, and covariances below it.
"""

from ....errors import warn
from ..reading.cells import is_whole, value_of
from ..reading.gm_and_radius import KM, SMALLEST, from_pair
from ..reading.interface import Header, Reading, Request
from ..reading.keywordless import Outline, read_plain_rows
from ..reading.known_bodies import identify, is_solid
from ..reading.text import Text
from ..reading.wrong_files import TOPOGRAPHY

_PADDING = " " * 12  # the PDS fills its records with blanks


def read_shadr(text: Text, outline: Outline, request: Request) -> Reading | None:
    """Read a SHADR table, or return None if the file's first line is not SHADR's."""
    words, line = outline.constants, outline.line
    if not 5 <= len(words) <= 8 or not all(map(is_whole, words[3:6])):
        return None
    if len(words) == 7:
        raise text.error(line, "a number is missing: SHADR's first line has eight")
    degree, order = (
        text.whole(line, words[3], "the degree"),
        text.whole(line, words[4], "the order"),
    )
    state, *origin = map(value_of, words[5:] or ["1"])
    if label := text.find(r"observation_type\W[^\n]*(?:topo|shape)"):
        raise text.error(label, f"the label does not say GRAVITY FIELD. {TOPOGRAPHY}")
    if value_of(words[1]) == 1 < value_of(words[0]) and not is_solid(1, value_of(words[0])):
        raise text.error(line, f"a 1 stands in the place of GM. {TOPOGRAPHY}")
    if state not in (0, 1):
        raise text.error(
            line,
            f"the normalisation state is {state:g}, neither 1 (normalised) nor 0 (unnormalised): "
            "see the label for what it means, and normalise the terms",
        )
    if any(origin):
        raise text.error(line, "the reference longitude and latitude are not 0: rotate the terms")

    rows = [[value_of(cell) for cell in row if cell] for row in outline.sample]
    # A row for degree 0 hints at Basilisk's metres, and GM first at Tudat's; neither is proof.
    gm_first = not is_solid(*map(value_of, words[1::-1]))
    unit = None if gm_first or (rows and rows[0][0] == 0) else KM
    gm, radius = from_pair(text, line, words[1::-1], unit, request)
    is_pds = text.head.lines[line - 1].endswith(_PADDING) or text.find("pds_version_id")
    settled = is_pds or request.gm or request.radius or identify(gm, radius)
    if not settled and radius == value_of(words[0]) >= SMALLEST:
        warn(
            f"{text.name}, line {line}: the radius is taken as {radius:g} km, as the PDS has it, "
            "but in Basilisk's copies it is in metres. Give the radius to tell which."
        )
    # Basilisk's J2-only files keep the degree of their source, above a few rows of zeros.
    beyond = [row for row in rows if row[:2] > [2, 0]]
    j2_only = len(beyond) >= 2 and all(row[0] in (2, 3) and row[2:4] == [0, 0] for row in beyond)
    if j2_only:
        degree = min(degree, int(max(beyond)[0]))
    header = Header(gm, radius, degree, order, line, normalised=state == 1)
    return read_plain_rows(text, outline, header, request, closed=j2_only)
