"""`fit_tle`: the orbit that element sets stand for, in the forces that it will be propagated with.

1. `formats` reads the sets of one satellite.
2. `manoeuvres` leaves out faulty sets, and splits the others into *arcs* at the manoeuvres.
3. `state` fits a state to SGP4's positions over the last days of the last arc.
4. Weeks of sets then improve the orbit's energy and give the coefficients, in `set_history`. If the
   orbit decays fast, or there are few sets, `drag_coefficient` finds cd from the decay instead.
5. `priors` weighs what the sets say of each against its given value.
6. `quality` gives the covariance and the warnings.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ... import host
from ...core.interpolation import DAY
from ...core.vectors import Array
from ...environment.bodies import EARTH
from ...environment.timescales import to_instant
from ...errors import PropagationError, told_once, warn
from ...forces.force_model import ForceModel
from ...forces.protocol import Force
from ...forces.thrust import Thrust
from ...propagation.orbit_axes import over_time
from ..dynamics import Dynamics, to_names
from ..orbit_fit import OrbitFit
from . import quality, set_history
from .drag_coefficient import HeightLoss, cd_from_decay
from .formats import SetSource, read_sets
from .manoeuvres import find_manoeuvres, without_faulty
from .priors import Coefficient
from .sets import ElementSet
from .state import StateFit, fit_state

_LONGEST = 30 * DAY
_FAST_DECAY = 0.2  # km over the history, beyond which the density's changes swamp all else
_SETTLED, _MOST_PASSES = 0.05, 5  # a coefficient's relative change that needs no further pass


class _Estimate(NamedTuple):
    """A fitted state, what the sets say of each coefficient, and the covariance of them all."""

    state: StateFit
    coefficients: list[Coefficient]
    covariance: Array


def fit_tle(
    lines: SetSource,
    forces: Sequence[Force] | None = None,
    *,
    estimate: Sequence[str] = (),
    satellite: int | str | None = None,
) -> OrbitFit:
    """Fit an orbit to a two-line element set (TLE) or an OMM, or to a history of them.

    A set holds the mean elements of the SGP4 theory, which are no state to propagate from. So the
    orbit is fitted to the positions that SGP4 gives. It is only as good as the sets: to about a
    kilometre in low orbit, and several far out. Two weeks of sets predict much better than one.

    Parameters
    ----------
    lines : str, path, open file, dict, Satrec, or a sequence of lines, dicts or Satrecs
        Two-line sets, or orbit mean-elements messages (OMMs) in JSON, CSV, XML or KVN, in any
        order. A dict holds the fields of an OMM. Of a history, the last 30 days are used, less any
        lone faulty set. The state comes from the sets after the last manoeuvre, and the
        coefficients from the longest run of sets without one.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default. They may be built from any epoch. For a function of
        your own, ``t0`` counts from the epoch of the newest set. For a propagation of more than
        hours, add `Drag` below about 1000 km, and the Sun and the Moon above about 2000 km.
    estimate : sequence of str, optional
        The coefficients to fit beside the state: ``"cd"`` for that of the `Drag` among the forces,
        and ``"cr"`` for that of the `RadiationPressure`. Each comes out positive, and stays near
        its given value as far as the sets do not determine it. Three weeks of sets, with
        ``Drag(weather=space_weather())``, give a good ``cd``.
    satellite : int or str, optional
        Which satellite to take if there are several: its catalogue number, international
        designator or name, such as ``25544``, ``"1998-067A"`` or ``"ISS (ZARYA)"``.

    Returns
    -------
    OrbitFit
        Its ``orbit`` is at the epoch of the newest set, and its ``forces`` are ready to propagate
        it. Its ``residuals`` are SGP4's positions less the fitted ones, over the last days.

    Raises
    ------
    ValueError
        For a damaged set, one that is not for SGP4 or that SGP4 rejects, or several satellites
        with none picked.
    PropagationError
        If the fit does not converge.

    Warns
    -----
    GravityWarning
        If the sets show a manoeuvre or a decay that the forces do not give, if the fit is poor, or
        if the sets hardly determine a coefficient.
    """
    if isinstance(forces, str):
        raise TypeError("the second argument is the forces: pass fit_tle([line1, line2])")
    given, names = ForceModel.of(forces), to_names(estimate)
    given.check_attractor(EARTH)
    return fit_sets(read_sets(lines, satellite), given, names)


@told_once()
def fit_sets(sets: list[ElementSet], given: ForceModel, names: Sequence[str] = ()) -> OrbitFit:
    """Do the work of `fit_tle`, for the sets of one satellite from oldest to newest."""
    newest, epoch = sets[-1], sets[-1].date()
    # The sets after a burn tell of the orbit after it, however far back SGP4 is run.
    model = Dynamics(host.Earth, given.only(lambda entry: not entry.thrust), names)
    arcs = _arcs(sets, given.thrusts(to_instant(epoch)))
    sets, longest = arcs[-1], max(reversed(arcs), key=lambda arc: len(set_history.spaced(arc)))
    try:
        if (
            names
            and longest is not sets
            and len(set_history.spaced(longest)) >= set_history.FEWEST_SETS
        ):
            found = _across_manoeuvre(model, longest, sets)
        else:
            found = _on_arc(model, sets)
    except PropagationError as error:
        raise quality.failure_of_fit(error, sets, given) from error

    quality.warn_of_misfit(found.state, newest)
    if "cd" not in names:
        quality.warn_of_decay(found.state, sets, given)
    for coefficient in found.coefficients:
        coefficient.warn_if_doubtful()
    values = {one.name: one.posterior()[0] for one in found.coefficients}
    fitted, solution = iter(model.forces(list(values.values()))), found.state.solution
    times, residuals = found.state.problem.track.times, {"SGP4 less fitted": solution.residuals}
    return OrbitFit(
        model.orbit(solution.x, epoch),
        [(entry if entry.thrust else next(fitted)).at_epoch(epoch) for entry in given],
        solution.rms * 1e3 * u.m,
        over_time(times, solution.states, residuals, 1e3 * u.m, epoch),
        found.covariance,
        coefficients=values,
        sets=len(sets),
    )


def _arcs(sets: list[ElementSet], burns: list[Thrust]) -> list[list[ElementSet]]:
    """Split the recent sound sets since the last of the burns at the manoeuvres that they show."""
    ended = max((one.end for one in burns if one.end < 0), default=-math.inf)
    sets = [one for one in sets if (one.epoch - sets[-1].epoch) * DAY >= max(-_LONGEST, ended)]
    sets = without_faulty(sets)
    if found := find_manoeuvres(sets):
        first, dv = found[-1]
        before, after = sets[first - 1 : first + 1]
        warn(
            f"There is a manoeuvre of about {1000 * dv:.2g} m/s, or a faulty set, between "
            f"{before.date().isot[:16]} and {after.date().isot[:16]} UTC ({before.place.within} "
            f"and {after.place.within}). The state is fitted only to what comes after it: "
            f"{len(sets) - first} of {len(sets)} sets. Pass those alone, or add it to the forces "
            "as a Burn."
        )
    return [sets[i:j] for i, j in pairwise([0, *(one.after for one in found), len(sets)])]


def _on_arc(model: Dynamics, sets: list[ElementSet]) -> _Estimate:
    """Estimate the state and the coefficients from sets with no manoeuvre among them."""
    state, spaced, decay = (
        fit_state(sets, model.forces()),
        set_history.spaced(sets),
        HeightLoss.of(sets),
    )
    if len(spaced) >= set_history.FEWEST_SETS and decay.km < _FAST_DECAY and not sets[-1].is_far:
        return _with_history(model, state, sets, spaced)
    return _with_decay(model, state, sets, decay)


def _across_manoeuvre(
    model: Dynamics, earlier: list[ElementSet], last: list[ElementSet]
) -> _Estimate:
    """Take the coefficients, which a manoeuvre does not change, from an earlier arc."""
    forces = model.forces().delayed(earlier[-1].since(last[-1]))
    _, coefficients, covariance = _on_arc(Dynamics(host.Earth, forces, model.names), earlier)
    forces = model.forces([one.posterior()[0] for one in coefficients])
    state, _, of_state = _on_arc(Dynamics(host.Earth, forces, []), last)
    covariance[:6], covariance[:, :6] = 0, 0
    covariance[:6, :6] = of_state
    return _Estimate(state, coefficients, covariance)


def _with_history(
    model: Dynamics, state: StateFit, sets: list[ElementSet], spaced: list[ElementSet]
) -> _Estimate:
    """Correct the state and the coefficients together, and again if those have changed much."""
    values = np.array(model.given, float)
    for remaining in reversed(range(_MOST_PASSES)):
        correction = set_history.corrected(model, np.r_[state.solution.x[:6], values], spaced)
        before, values = values, correction.x[6:]
        if not remaining or np.allclose(before, values, _SETTLED, 0):
            break
        state = fit_state(sets, model.forces(values))
    state = state.moved(correction.x[:6], model.forces(values))
    covariance = correction.covariance.copy()
    covariance[:6, :6] += (
        correction.projection @ quality.scaled_covariance(state) @ correction.projection.T
    )
    return _Estimate(state, correction.coefficients, covariance)


def _with_decay(
    model: Dynamics, state: StateFit, sets: list[ElementSet], decay: HeightLoss
) -> _Estimate:
    """Find cd from the decay, and fit the state with it, in turn. Such sets say nothing of cr."""
    values = np.array(model.given, float)
    coefficients = list(map(Coefficient.unmeasured, model.names, model.given))
    for _ in range(_MOST_PASSES if model.names else 0):
        if "cd" in model.names:
            x = np.r_[state.solution.x[:6], values]
            coefficients[model.names.index("cd")] = cd_from_decay(model, x, sets[-1], decay)
        before, values = values, np.array([one.posterior()[0] for one in coefficients])
        state = fit_state(sets, model.forces(values))
        if np.allclose(before, values, _SETTLED, 0):
            break
    covariance = np.pad(quality.scaled_covariance(state), (0, len(values)))
    errors = np.hypot([one.posterior()[1] for one in coefficients], decay.blur * values)
    covariance[6:, 6:] = np.diag(errors**2)
    return _Estimate(state, coefficients, covariance)
