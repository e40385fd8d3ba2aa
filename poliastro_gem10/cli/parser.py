"""The commands and their flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from astropy import units as u

from .. import __version__
from ..support.inputs import KM3_S2
from . import compare, figures
from .epochs import epoch
from .models import BUNDLED
from .values import degree_and_order, quantity

PROGRAM = "poliastro-gem10"

_LENGTH = quantity(u.km, "7000 or 7000km")
_ANGLE = quantity(u.deg, "42, 42deg or 0.73rad")
_SPAN = quantity(u.s, "90min, 1h30m or 1.5d", bare=False)
_GM = quantity(KM3_S2, "398600.4415 or '3.986004415e14 m3/s2'")
_ORBIT_FLAGS = [
    ("--a", _LENGTH, None, "semi-major axis, negative for a hyperbola"),
    ("--ecc", quantity(u.one, "0.01"), "0", "eccentricity"),
    ("--inc", _ANGLE, "42deg", "inclination to the GCRS equator, or to another body's own"),
    ("--raan", _ANGLE, "176deg", "right ascension of the ascending node"),
    ("--argp", _ANGLE, "0deg", "argument of periapsis"),
    ("--nu", _ANGLE, "0deg", "true anomaly"),
    ("--epoch", epoch, "1983-05-01", "such as '20 Mar 2024 12:00' or 'MJD 60389.5', in UTC"),
    ("--duration", _SPAN, "1d", f"time to propagate, with its unit: {compare.LIMIT}"),
]
_VALUE_FLAGS = [*(row[0] for row in _ORBIT_FLAGS), "--degree", "--gm", "--radius"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {' '.join(message.split())}\n")


class _Noted(argparse.Action):
    """Stores a value, and adds its name to ``given``."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: Any = None) -> None:
        setattr(options, self.dest, value)
        options.given += (self.dest,)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser, whose options hold the command as ``run``."""
    parser = _Parser(prog=PROGRAM, description="The GEM10 gravity field for poliastro.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands")

    about = "fly around the model's body with two-body, J2, J2+J3 and the full field, and compare"
    note = "The elements are osculating ones at the epoch, not mean elements."
    command = commands.add_parser("compare", help=about, description=f"{about}. {note}")
    command.set_defaults(run=compare.run, given=())
    for flag, kind, default, meaning in _ORBIT_FLAGS:
        shown = default or compare.DEFAULT_SIZES
        meaning = f"{meaning} (default {shown})"
        command.add_argument(flag, type=kind, default=default, help=meaning, action=_Noted)
    command.add_argument(
        "--tle",
        metavar="FILE",
        type=Path,
        help="start from the two-line set in this file, or from the newest of several, in place "
        "of the elements and the epoch",
    )
    command.add_argument(
        "-o", "--output", type=Path, default="compare.png", help="the plot (default compare.png)"
    )
    command.add_argument(
        "--progress", action="store_true", default=None, help="show progress off a terminal too"
    )
    _add_model_flags(command)

    about = "draw Figures 5.2 to 5.7 of the 1983 report, as PNG and CSV"
    command = commands.add_parser("figures", help=about, description=about)
    command.set_defaults(run=figures.run)
    command.add_argument(
        "-o", "--output", type=Path, default="figures", help="the folder (default figures)"
    )
    command.add_argument("--epoch", type=epoch, help="date for a time-variable model")
    _add_model_flags(command)
    return parser


def _add_model_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--degree", type=degree_and_order, help="70, or 70x50 with an order (default all)"
    )
    command.add_argument("--model", help=f"{', '.join(BUNDLED)} or a model file (default gem10)")
    command.add_argument("--gm", type=_GM, help="GM in km3/s2, if the model file has none")
    command.add_argument("--radius", type=_LENGTH, help="radius in km, likewise")


def joined(words: Sequence[str]) -> list[str]:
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
