"""The GEM10 gravity field, or any other, as a force for poliastro's Cowell propagator.

``Geopotential(orbit).rhs`` is the ``f`` that ``CowellPropagator`` takes, and `cowell_rhs` adds
other forces to it. `propagate` takes the same forces to this package's own, quicker integrator.
`load_model` reads other gravity models. The modules `design`, `studies` and `plotting` build on
these, and `host` gives poliastro's names from whichever of it, boinor and hapsira is installed.
"""

from . import design, host, migration, plotting, report, studies
from .environment.weather import SpaceWeather, space_weather
from .errors import BatchError, GravityWarning, ImpactError, ModelFileError, PropagationError
from .estimation import OrbitFit, fit_orbit, fit_tle
from .field.egm2008 import egm2008
from .field.loading import gem10, load_model
from .field.model import GravityModel
from .forces import (
    Burn,
    Drag,
    Geopotential,
    RadiationPressure,
    Relativity,
    ThirdBody,
    Tides,
    cowell_rhs,
    gem10_perturbation,
    standard_forces,
)
from .propagation import (
    AdamsPropagator,
    find_events,
    propagate,
    propagate_many,
    transition_matrix,
)

__version__ = "0.4.0"

__all__ = [
    "AdamsPropagator",
    "BatchError",
    "Burn",
    "Drag",
    "Geopotential",
    "GravityModel",
    "GravityWarning",
    "ImpactError",
    "ModelFileError",
    "OrbitFit",
    "PropagationError",
    "RadiationPressure",
    "Relativity",
    "SpaceWeather",
    "ThirdBody",
    "Tides",
    "cowell_rhs",
    "design",
    "egm2008",
    "find_events",
    "fit_orbit",
    "fit_tle",
    "gem10",
    "gem10_perturbation",
    "host",
    "load_model",
    "plotting",
    "propagate",
    "propagate_many",
    "report",
    "space_weather",
    "standard_forces",
    "studies",
    "transition_matrix",
]

migration.install()
