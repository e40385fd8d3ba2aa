"""An implicit corrector, for a light body that falls through the dense atmosphere.

There drag damps any change of velocity within milliseconds, and an explicit method is unstable at
longer steps, though the fall may take a day. The corrector adds β m to the velocity, where m is the
residual of the predicted acceleration. With B = ∂a/∂v, the residual at the corrected velocity is

    m' = m + B β m',

so one step of Newton's method makes the corrector implicit. B is differenced, at three more force
calls a step. `step_control` asks for this when steps have long been short, and then keeps to the
trapezoidal rule, which is stable at any step.
"""

import math

from ..jit.compiling import inlined
from ..terms import Term, linked, total
from ..vectors import Array, State, Vector, nudged, plus, solved, times
from . import stepper
from .hooks import IMPLICIT_SIGNATURE
from .workspace import END_TIME, GM, POINTS, RTOL, STIFF, TRIAL_TIME

_NUDGE = 1e-8  # the differencing step, as a part of the speed
# The range to which rtol is clipped in a stiff fall. Drag soon damps an error in the velocity, so a
# tighter one would gain nothing. A looser one would pass errors as large as the speed of the fall.
_RTOLS = 1e-10, 1e-8
_LEAST_DAMPING = 0.5  # 1/s; at less damping, something other than stiffness keeps the steps short


@inlined
def tolerance_ratio(work: Array) -> float:
    """Return rtol over the tolerance in force, which is clipped to _RTOLS in a stiff fall."""
    return work[RTOL] / min(max(work[RTOL], _RTOLS[0]), _RTOLS[1]) if work[STIFF] else 1.0


@inlined
def _velocity_derivative(
    work: Array, trial: State, here: Vector, j: int, smooth: int, users: int
) -> Vector:
    """Return the derivative of the perturbation, which is `here`, by element j of the state."""
    t, k, near = work[TRIAL_TIME], work[GM], nudged(trial, j, _NUDGE)
    there = plus(total(t, near, k, smooth), 1.0, total(t, near, k, users))
    return times(1 / (near[j] - trial[j]), plus(there, -1.0, here))


@linked(IMPLICIT_SIGNATURE)
def implicit(
    work: Array, trial: State, perturbation: Vector, smooth: int, users: int, data: int
) -> Vector:
    """Return the perturbation at the corrected velocity, or clear STIFF if there is no need."""
    x = _velocity_derivative(work, trial, perturbation, 3, smooth, users)
    y = _velocity_derivative(work, trial, perturbation, 4, smooth, users)
    z = _velocity_derivative(work, trial, perturbation, 5, smooth, users)
    if not -(x[0] + y[1] + z[2]) * math.copysign(1, work[END_TIME]) > _LEAST_DAMPING:
        work[STIFF] = False
        return perturbation
    beta = stepper.corrector_gains(work, int(work[POINTS]))[1]
    residual = stepper.residual(work, trial, perturbation)
    slopes = times(beta, x), times(beta, y), times(beta, z)
    return plus(perturbation, 1.0, plus(solved(slopes, residual), -1.0, residual))


TERM = Term(implicit)
