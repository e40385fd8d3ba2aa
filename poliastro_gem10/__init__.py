"""The GEM10 gravity field, or any other, as a force for poliastro's Cowell propagator."""

from . import host, plotting, report, studies
from .batch import propagate_many
from .cowell import cowell_rhs
from .errors import BatchError, GravityWarning, ImpactError, ModelFileError, PropagationError
from .forces import Geopotential, ThirdBody, gem10_perturbation
from .loading import gem10, load_model
from .model import GravityModel
from .propagation import propagate

__version__ = "0.1.0"

__all__ = [
    "BatchError",
    "Geopotential",
    "GravityModel",
    "GravityWarning",
    "ImpactError",
    "ModelFileError",
    "PropagationError",
    "ThirdBody",
    "cowell_rhs",
    "gem10",
    "gem10_perturbation",
    "host",
    "load_model",
    "plotting",
    "propagate",
    "propagate_many",
    "report",
    "studies",
]
