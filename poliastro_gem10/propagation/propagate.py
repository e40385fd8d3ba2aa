"""`propagate`: the host's orbits in and out, and the whole integration compiled."""

from collections.abc import Sequence

from ..environment.when import When
from ..forces.calls import Force
from ..forces.force_model import ForceModel
from ..support.annotations import (
    Duration,
    Ephem,
    EventFunction,
    Orbit,
    OrbitLike,
    Times,
)
from .host_results import propagate_for_user, to_host
from .propagator import Propagator
from .settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Settings


def propagate(
    orbit: OrbitLike,
    when: Times,
    forces: Sequence[Force] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    events: Sequence[EventFunction] | None = None,
    max_step: Duration = DEFAULT_MAX_STEP,
) -> Orbit | Ephem:
    """Propagate an orbit with a compiled integrator.

    On a terminal or in a notebook, work that takes more than a few seconds shows a progress bar.

    Parameters
    ----------
    orbit : Orbit
        The orbit to start from. Its plane must be the default one, the GCRS equator.
    when : Quantity, TimeDelta or Time
        A duration or a date, or a one-dimensional array of them, in any order and on either side
        of the orbit's epoch. A single one is an instant, and gives one state, whereas `studies`
        take it for a span to tabulate.
    forces : sequence of callable, optional
        All the perturbations ``(t0, state, k)`` beside the central term. The default is GEM10. A
        list replaces that, so it should hold a `Geopotential`; ``[]`` gives a Kepler orbit. This
        package's forces know the date, whatever epoch they were built for. Any other gets ``t0``
        in seconds from the orbit's epoch, and never beyond `when`. This package's forces and numba
        functions run as machine code. So does a `partial` of poliastro's J2, J3 or exponential
        drag, or of its third body or radiation pressure on ``build_ephem_interpolant``.
    rtol : float, optional
        The tolerance, from 1e-15 to 1e-4. The integration's error is about in proportion to it. At
        the default, every state that is returned is within 1 cm after a day, and is fit to start
        another propagation. Only an orbit that drag is about to bring down needs a tighter one.
    events : sequence of callable, optional
        poliastro's events, or any function ``(t0, state, k)`` of a finite value, with the
        attributes ``terminal`` and ``direction`` of SciPy's ``solve_ivp``. An event fires where its
        value passes or reaches zero, but not at the very start, so a new leg can begin where an
        event ended the last. Afterwards the ``last_t`` of poliastro's events is their last
        firing, or the end of the propagation if there was none.
    max_step : Quantity, optional
        A duration: no event, and no force of your own, that lasts this long is missed. Such a force
        is called at least once in 0.75 of it, so if yours is smooth and the orbit is high, raise
        it to save calls. It does not cap the step with this package's forces, a `Burn` included,
        nor with poliastro's J2, J3 or exponential drag.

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
    model, settings = ForceModel.of(forces), Settings.of(rtol, events, max_step)
    propagator = Propagator(orbit, model, settings, asked=times)
    wanted = times.since(orbit.epoch)
    return to_host(orbit, times.dates, wanted, propagate_for_user(propagator, wanted))
