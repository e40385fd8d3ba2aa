"""The commands and their flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from astropy import units as u

from .. import __version__
from ..support.inputs import KM3_S2
from . import compare, figures, orbit_flags
from .epochs import epoch
from .models import BUNDLED
from .values import degree_and_order, quantity

PROGRAM = "poliastro-gem10"

_LENGTH = quantity(u.km, "7000 or 7000km")
_HEIGHT = quantity(u.km, "550 or 550km")
_ANGLE = quantity(u.deg, "42, 42deg or 0.73rad")
_SPAN = quantity(u.s, "90min, 1h30m or 1.5d", bare=False)
_GM = quantity(KM3_S2, "398600.4415 or '3.986004415e14 m3/s2'")
_DATES = "such as now, '20 Mar 2024 12:00' or 'MJD 60389.5', in UTC unless it names another scale"
_SIZES = orbit_flags.DEFAULT_SIZES
_ORBIT_FLAGS = [
    ("--a", _LENGTH, None, f"semi-major axis, negative for a hyperbola (default {_SIZES})"),
    ("--altitude", _HEIGHT, None, "in place of --a: that less the body's equatorial radius"),
    ("--ecc", quantity(u.one, "0.01"), "0", "eccentricity"),
    ("--inc", _ANGLE, "42deg", "inclination to the GCRS equator, or to another body's own"),
    ("--raan", _ANGLE, "176deg", "right ascension of the ascending node"),
    ("--argp", _ANGLE, "0deg", "argument of periapsis"),
    ("--nu", _ANGLE, "0deg", "true anomaly"),
    ("--epoch", epoch, "1983-05-01", f"date of the elements, {_DATES}"),
    ("--duration", _SPAN, "1d", f"time to propagate, with its unit: {orbit_flags.LIMIT}"),
]
_VALUE_FLAGS = [*(row[0] for row in _ORBIT_FLAGS), "--satellite", "--degree", "--gm", "--radius"]


class _CommandLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {' '.join(message.split())}\n")


class _Noted(argparse.Action):
    """An argparse action that stores a value, and adds its name to the options' ``given``."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: Any = None) -> None:
        setattr(options, self.dest, value)
        options.given += (self.dest,)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser, whose options hold the command as ``run``."""
    parser = _CommandLineParser(prog=PROGRAM, description="The GEM10 gravity field for poliastro.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands")

    command = commands.add_parser(
        "compare",
        help="show how far two-body, J2 and J2+J3 orbits drift from one in the full field",
        description="Propagate one orbit four times: with two-body gravity, with J2, with J2 and "
        "J3, and with the full gravity field. Print and plot how far the first three end from the "
        "last. The orbit is around the body that the model describes. Its elements are osculating "
        "ones at the epoch, not mean elements. Plain numbers are in km and degrees.",
    )
    command.set_defaults(run=compare.run_compare, given=())
    for flag, kind, default, meaning in _ORBIT_FLAGS:
        meaning += f" (default {default})" if default else ""
        command.add_argument(flag, type=kind, default=default, help=meaning, action=_Noted)
    command.add_argument(
        "--tle",
        metavar="FILE",
        type=Path,
        help="start from the two-line set or OMM in this file, or from the newest of several, in "
        "place of the elements and the epoch",
    )
    command.add_argument(
        "--satellite",
        help="which satellite of that file to take: its catalogue number, international "
        "designator or name, such as 25544, 1998-067A or ZARYA",
    )
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        default="compare.png",
        metavar="FILE",
        help="where to save the plot, as .png, .pdf, .svg or .jpg (default compare.png)",
    )
    command.add_argument(
        "--progress",
        action="store_true",
        default=None,
        help="show a progress bar even if the output is redirected",
    )
    _add_model_flags(command)

    command = commands.add_parser(
        "figures",
        help="draw Figures 5.2 to 5.7 of the 1983 report, as PNG and CSV",
        description="Draw again Figures 5.2 to 5.7 of the 1983 report on which this package is "
        "based. They show the acceleration of gravity, and of some of its terms, along one "
        "revolution of a low orbit. Each is saved as a PNG picture and a CSV table.",
    )
    command.set_defaults(run=figures.run_figures)
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        default="figures",
        metavar="FOLDER",
        help="where to save them (default figures)",
    )
    command.add_argument(
        "--epoch",
        type=epoch,
        help="date at which to take a model whose coefficients change in time",
    )
    _add_model_flags(command)
    return parser


def _add_model_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--degree",
        type=degree_and_order,
        help="highest degree to use, as in 70, or degree and order, as in 70x50 (default all)",
    )
    command.add_argument(
        "--model", help=f"gravity model: {', '.join(BUNDLED)} or a file (default gem10)"
    )
    command.add_argument(
        "--gm", type=_GM, help="the body's GM in km3/s2, for a model file that states none"
    )
    command.add_argument(
        "--radius",
        type=_LENGTH,
        help="the reference radius in km, for a model file that states none",
    )


def tie_values_to_flags(words: Sequence[str]) -> list[str]:
    """Tie each value to its flag, as ``--flag=value``.

    Left alone, argparse takes ``-30deg`` for a flag, and only one word of ``20 Mar 2024``.
    """
    result: list[str] = []
    for word in words:
        flag, tied, _ = (result[-1] if result else "").partition("=")
        takes_words = len(flag) > 2 and any(name.startswith(flag) for name in _VALUE_FLAGS)
        if takes_words and not re.match(r"-[-A-Za-z]", word):
            result[-1] += f" {word}" if tied else f"={word}"
        else:
            result.append(word)
    return result
