"""`OrbitFit`: the result of a fit to positions or to element sets."""

from dataclasses import dataclass

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.vectors import Array
from ..forces.protocol import Force
from ..support.annotations import Orbit
from ..support.pickles import public


@public
@dataclass(frozen=True, eq=False)
class OrbitFit:
    """A fitted orbit and the quality of its fit, as `fit_orbit` and `fit_tle` return it.

    Attributes
    ----------
    orbit : Orbit
        The fitted orbit, at the earliest epoch of the positions or that of the newest two-line set.
    forces : list of callable
        The forces of the fit, with the fitted coefficients, ready to propagate that orbit.
    rms : Quantity
        The root mean square distance between given and fitted positions, in m.
    residuals : QTable
        Each given position less the fitted one, in the order given: ``time`` in s, and ``radial``,
        ``along_track``, ``cross_track`` and ``total`` in m. `plotting.plot_components` draws it.
    covariance : ndarray
        That of the state, in km and km/s, and then of the coefficients in the order of
        ``estimate``. `fit_orbit` takes the residuals for independent noise, so its covariance is
        too small if they come from errors in the forces. That of `fit_tle` is scaled to the
        scatter of the sets.
    coefficients : dict
        The value of each coefficient in ``estimate``, by name. It is None in a fit that was stored
        by version 0.3 or earlier.
    sets : int or None
        How many element sets `fit_tle` has used.
    """

    orbit: Orbit
    forces: list[Force]
    rms: u.Quantity
    residuals: QTable
    covariance: Array
    # These have defaults, which the pickles of releases without them fall back on.
    coefficients: dict[str, float] | None = None
    sets: int | None = None

    def __repr__(self) -> str:
        data = f"{len(self.residuals)} positions"
        if self.sets:
            data = f"{self.sets} element set{'s' * (self.sets > 1)}"
        epoch, errors = self.orbit.epoch, np.sqrt(np.diag(self.covariance))[6:]
        parts = [f"OrbitFit of {data} at {epoch.isot[:19]} {epoch.scale.upper()}"]
        rms = self.rms if self.rms < 10 * u.km else self.rms.to(u.km)
        parts.append(f"{rms:.4g} RMS" + (" from SGP4" if self.sets else ""))
        for (name, value), error in zip((self.coefficients or {}).items(), errors, strict=False):
            parts.append(f"{name} = {value:.4g} +/- {error:.2g}")
        return f"<{', '.join(parts)}>"
