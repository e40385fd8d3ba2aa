"""The argument of every format's reader, `Request`, and its result, `Reading`."""

from typing import NamedTuple

from ....core.vectors import Array


class Request(NamedTuple):
    """The arguments of `load_model`, in km and s. The epoch is a Modified Julian Date in TT."""

    degree: int | None
    mjd: float | None
    gm: float | None
    radius: float | None


class Header(NamedTuple):
    """What a file says about its terms, in km and s. A field that it does not state is None."""

    gm: float | None = None
    radius: float | None = None
    max_degree: int | None = None
    max_order: int | None = None
    degree_line: int | None = None  # where max_degree is stated
    name: str | None = None
    tide_system: str = "unknown"
    normalised: bool | None = True  # None if the file leaves it in doubt
    remark_line: int | None = None  # where free text speaks of the normalisation
    zonals_first: bool = False  # the format's rows go order by order
    has_end: bool = False  # the format ends in a line END, which some files lack
    tolerance: float = 1e-14  # relative: how far the caller's constants may differ from these
    saved: bool = False  # written by `GravityModel.save`, and so not checked against physics


class Reading(NamedTuple):
    """A file's terms as printed, at the date asked for; shape (degree + 1, order + 1)."""

    header: Header
    C: Array
    S: Array
