"""Plots of the tables from `studies`.

Each function draws on the axes given, or else on a new pyplot figure, and returns the axes.
None changes matplotlib's settings.
"""

from .components import plot_components, plot_totals
from .eclipse_plot import plot_eclipses
from .elements_plot import plot_mean_elements, plot_osculating_elements
from .forces_plot import plot_force_sizes, plot_truncation
from .keeping_plot import plot_station_keeping
from .lifetime_plot import plot_lifetime
from .map_plot import plot_map
from .track_plot import plot_ground_track

__all__ = [
    "plot_components",
    "plot_eclipses",
    "plot_force_sizes",
    "plot_ground_track",
    "plot_lifetime",
    "plot_map",
    "plot_mean_elements",
    "plot_osculating_elements",
    "plot_station_keeping",
    "plot_totals",
    "plot_truncation",
]
