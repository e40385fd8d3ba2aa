"""`propagate`: the host's orbits in and out, and the whole integration compiled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..environment.orbits import ephem_like, orbit_like
from ..environment.timescales import shifted
from ..environment.when import When
from ..forces.protocol import Force
from .propagator import Flight, Leg
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Plan


def propagate(
    orbit: Any,
    when: Any,
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    events: Sequence[Any] | None = None,
    max_step: Any = DEFAULT_MAX_STEP,
) -> Any:
    """Propagate an orbit with a compiled integrator.

    Parameters
    ----------
    orbit : Orbit
        The orbit to start from. Its plane must be the default one, the GCRS equator.
    when : Quantity, TimeDelta or Time
        A duration or a date, or a one-dimensional array of them, in any order and on either side
        of the orbit's epoch.
    forces : sequence of callable, optional
        All the perturbations ``(t0, state, k)`` beside the central term. The default is GEM10. A
        list replaces that, so it should hold a `Geopotential`; ``[]`` gives a Kepler orbit. This
        package's forces know the date, whatever epoch they were built for. Any other gets ``t0``
        in seconds from the orbit's epoch. This package's forces, poliastro's J2, J3 and drag, and
        numba functions run as machine code.
    rtol : float, optional
        The tolerance, from 1e-15 to 1e-4. The integration's error is about in proportion to it. At
        the default, that is under 1 mm after a day on a round orbit, and under 1 cm on any other.
    events : sequence of callable, optional
        poliastro's events, or any function ``(t0, state, k)`` of a finite value, with the
        attributes ``terminal`` and ``direction`` of SciPy's ``solve_ivp``. An event fires where its
        value passes or reaches zero, but not at the very start, so a new leg can begin where an
        event ended the last. Afterwards the ``last_t`` of poliastro's events is their last
        firing, or the end of the flight if there was none.
    max_step : Quantity, optional
        A duration: no event, and no force of your own, that lasts this long is missed. A `Burn`
        needs none.

    Returns
    -------
    Orbit or Ephem
        An Orbit for a scalar `when`, otherwise an Ephem in the order given. After a terminal
        event, the Orbit is the one at the event; the Ephem has the times that were reached, and
        then the event.

    Raises
    ------
    ImpactError
        If the orbit hits the body of a `ThirdBody`, or goes inside the attractor's ellipsoid. A
        terminal ``LithobrakeEvent`` ends a descent without an error.
    PropagationError
        If the tolerance cannot be met, or the events would fire over 5 million times.

    Warns
    -----
    GravityWarning
        If `forces` has only this package's forces, and no field. To say that a point mass is
        meant, add ``Geopotential(orbit, degree=0)``.
    """
    times = When(when)
    flight = Flight(Plan(forces, rtol, events, max_step), orbit)
    wanted = times.since(orbit.epoch)
    states, legs = flight.sample(wanted)
    flight.leave_last_times(wanted, states, legs)
    return result(orbit, times.dates, wanted, states, legs)


def result(orbit: Any, dates: Any, wanted: Array, states: Array, legs: list[Leg]) -> Any:
    """Return the Orbit or the Ephem for what `Flight.sample` found, at `dates` if known."""
    if stops := [leg.stop for leg in legs if leg.stop is not None]:
        ends = np.array(stops)
        if wanted.ndim == 0:
            return orbit_like(orbit, ends[0, 3:], shifted(orbit.epoch, ends[0, 1]))
        reached = np.isfinite(states[:, 0]) & ~np.isin(wanted, ends[:, 1])
        wanted, dates = np.append(wanted[reached], ends[:, 1]), None
        states = np.vstack([states[reached], ends[:, 3:]])
    if wanted.ndim == 0:
        end = shifted(orbit.epoch, float(wanted)) if dates is None else dates
        return orbit_like(orbit, states[0], end)
    return ephem_like(orbit, states, shifted(orbit.epoch, wanted) if dates is None else dates)
