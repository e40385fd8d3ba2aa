"""``figures``: Figures 5.2 to 5.7 of the 1983 report, as PNG and CSV."""

import argparse
import io

import numpy as np
from astropy.table import QTable

from .. import plotting, studies
from ..environment.bodies import is_earth
from ..support.files import check_writable
from .models import chosen_model
from .output import COMPONENTS, new_figure, rendered, write_all


def run_figures(options: argparse.Namespace) -> None:
    """Draw the six figures, and save each with its numbers."""
    model = chosen_model(options)
    if not is_earth(model.gm.value):
        raise ValueError(
            f"the figures are of an Earth orbit, but {model.name} has GM = {model.gm:g}, not the "
            "Earth's: use compare for the Moon, Mars, Venus or Mercury"
        )
    if model.degree < 2:
        raise ValueError("some figures show the effect of J2, so --degree must be 2 or more")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(
            f"cannot make the folder {options.output}: {error.strerror}; choose another --output"
        ) from None
    paths = {
        (f"5.{n}", kind): options.output / f"figure-5.{n}.{kind}"
        for n in range(2, 8)
        for kind in ("png", "csv")
    }
    for path in paths.values():
        check_writable(path)
    contents = {}
    for number, table in studies.report_figures(model).items():
        figure, axes = new_figure(3, 6.5, f"Figure {number}: {table['label'][0]}, {model.name}")
        plotting.plot_components(table, axes)[0].get_legend().remove()
        contents[paths[number, "png"]] = rendered(figure, paths[number, "png"])
        contents[paths[number, "csv"]] = _csv(table)
    write_all(contents)
    print(f"Figures 5.2 to 5.7 saved to {options.output}, as PNG and CSV")


def _csv(table: QTable) -> bytes:
    content = io.BytesIO()
    np.savetxt(
        content,
        np.column_stack([table[column].value for column in ("time", *COMPONENTS)]),
        fmt=["%g"] + 3 * ["%.12e"],
        delimiter=",",
        header=",".join(["time_s", *(f"{column}_m_s2" for column in COMPONENTS)]),
        comments="",
    )
    return content.getvalue()
