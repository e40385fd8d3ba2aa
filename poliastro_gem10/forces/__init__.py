"""Forces with the host's signature, ``f(t0, state, k)``: the protocol, and a file for each."""

from . import in_numba  # noqa: F401 (it registers the forces with numba)
from .burn import Burn
from .cowell import cowell_rhs
from .drag import Drag
from .gem10_function import gem10_perturbation
from .geopotential import Geopotential
from .radiation import RadiationPressure
from .relativity import Relativity
from .standard import standard_forces
from .third_body import ThirdBody
from .tides import Tides

__all__ = [
    "Burn",
    "Drag",
    "Geopotential",
    "RadiationPressure",
    "Relativity",
    "ThirdBody",
    "Tides",
    "cowell_rhs",
    "gem10_perturbation",
    "standard_forces",
]
