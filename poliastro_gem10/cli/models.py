"""The model that ``--model``, ``--degree``, ``--gm`` and ``--radius`` ask for."""

import argparse
import os
import re

from ..errors import warn
from ..field.egm2008 import egm2008
from ..field.loading import gem10, load_model
from ..field.model import GravityModel

BUNDLED = {"gem10": gem10, "egm2008": egm2008}


def chosen_model(options: argparse.Namespace) -> GravityModel:
    """Return a bundled model or that of a file, cut to the degree and order."""
    degree, order = options.degree or (None, None)
    if name := _bundled_name(options.model):
        model = BUNDLED[name]()
        if options.gm is not None or options.radius is not None:
            raise ValueError(
                f"{model.name} has its own constants: drop --gm and --radius, "
                "or give --model a file that needs them"
            )
        if degree is not None and degree > model.degree:
            raise ValueError(
                f"the bundled {model.name} has degree {model.degree}, not {degree}: "
                "lower --degree, or give --model a file of higher degree"
            )
    else:
        # The constants are passed as plain numbers, so that one typed in SI without its unit is
        # caught.
        gm, radius = (None if one is None else one.value for one in (options.gm, options.radius))
        model = load_model(options.model, degree=degree, epoch=options.epoch, gm=gm, radius=radius)
    return model if degree is None else model.truncated(degree, order)


def _bundled_name(given: str | None) -> str | None:
    """Return the key of a bundled model, or None for a file. A file of the same name wins."""
    if given is None:
        return "gem10"
    name = re.sub("[-_ ]", "", given.lower())
    if name in BUNDLED and not os.path.isfile(given):
        return name
    if name in BUNDLED:
        warn(f"--model {given} is the file of that name here, not the bundled model.")
    elif not os.path.exists(given):
        raise ValueError(f"there is no file {given}: give --model a path, {' or '.join(BUNDLED)}")
    return None
