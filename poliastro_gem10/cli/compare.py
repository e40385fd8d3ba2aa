"""``compare``: how far two-body, J2 and J2+J3 end from the full field."""

import argparse
from typing import Any

from astropy import units as u
from astropy.table import QTable

from .. import host, plotting, studies
from ..environment.bodies import EARTH
from ..forces.geopotential import Geopotential, body_modelled_by
from ..support.files import check_writable
from .models import chosen_model
from .orbit_flags import chosen_orbit, print_orbit, take_sets
from .output import COMPONENTS, new_figure, rendered, write_all


def run_compare(options: argparse.Namespace) -> None:
    """Check the options, propagate in the four models, print the table and save the plot."""
    if options.output.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg", ".jpeg"):
        raise ValueError(f"--output must end in .png, .pdf, .svg or .jpg, not {options.output}")
    check_writable(options.output)
    if options.tle:
        take_sets(options)
    elif options.satellite is not None:
        raise ValueError("--satellite picks from a file of two-line sets or OMMs: give it as --tle")
    model = chosen_model(options)
    body = body_modelled_by(model)
    orbit = chosen_orbit(options, model, body)
    table = studies.compare_models(
        orbit,
        options.duration,
        reference=[Geopotential(orbit, model)],
        cowell=True,
        progress=options.progress,
    )
    field = f"{model.name} ({model.degree}x{model.order})" + (
        f" around {body}" if body != EARTH else ""
    )
    _print_ends(table, field, options.duration)
    print_orbit(options, body)
    write_all({options.output: rendered(_plot(table, field), options.output)})
    print(f"\nPlot saved to {options.output}")


def _print_ends(table: QTable, field: str, duration: u.Quantity) -> None:
    print(
        f"Distance from {field} after {duration.to_value(u.h):g} h, in km, "
        f"through {host.name}'s CowellPropagator\n"
    )
    print(" " * 10 + "".join(f"{c.replace('_', ' '):>14}" for c in (*COMPONENTS, "total")))
    for row in table[table["time"] == table["time"].max()]:
        values = "".join(f" {row[c].value:13.3f}" for c in (*COMPONENTS, "total"))
        print(f"{row['label']:<10}{values}", flush=True)


def _plot(table: QTable, field: str) -> Any:
    figure, axes = new_figure(4, 9, f"Distance from {field}")
    plotting.plot_totals(table, axes[0]).set_xlabel("")
    for ax in axes[1:]:  # two-body would dwarf the others, so an empty line uses up its colour
        ax.plot([], [])
    plotting.plot_components(table[table["label"] != "two-body"], axes[1:])
    return figure
