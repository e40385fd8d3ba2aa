"""What does the full field change for my orbit? Each study returns an astropy table.

Studies of vectors over time share one layout, which `plotting` draws: a row for each label and
time, with the columns ``label``, ``time``, ``radial``, ``along_track``, ``cross_track`` and
``total``. Radial is outward, cross track is along the orbit's angular momentum, and along track
completes the triad.
"""

from .along import accelerations_along
from .budget import force_effects, force_sizes
from .comparison import compare_models
from .eclipses import eclipses
from .field_map import field_map
from .ground_track import ground_track
from .lifetime import lifetime
from .mean_elements import mean_elements
from .report_figures import report_figures
from .states import osculating_elements, states
from .station_keeping import station_keeping
from .truncation import choose_degree, truncation_errors

__all__ = [
    "accelerations_along",
    "choose_degree",
    "compare_models",
    "eclipses",
    "field_map",
    "force_effects",
    "force_sizes",
    "ground_track",
    "lifetime",
    "mean_elements",
    "osculating_elements",
    "report_figures",
    "states",
    "station_keeping",
    "truncation_errors",
]
