"""How the loop calls its optional parts, which are terms so that they are compiled only if used."""

from ..jit.calls import caller, link
from ..jit.compiling import inlined
from ..terms import STATE, part
from ..vectors import Array
from .workspace import ACCEPTED

# A hook takes (work, data), and returns an outcome.
HOOK = "i8(f8[::1], i8)"
# A quadrature takes (t0, state at t0, t1, state at t1, k, data), and returns the state at t1 with
# the integrals of the discontinuous forces added.
QUADRATURE_SIGNATURE = f"{STATE}(f8, {STATE}, f8, {STATE}, f8, i8)"
call_hook, call_quadrature = caller(HOOK), caller(QUADRATURE_SIGNATURE)

# The first parts of a quadrature's term: the hook `history.compute_amendments`, the amendments that
# it fills in, and the record of the quadrature's latest call.
AMENDMENT_HOOK, AMENDMENTS, STEP_RECORD = range(3)
# The record begins with whether the force CHANGED on the arc. If so, the change has bent the path
# into other gravity, which adds BEND to the state at the end, and BEND_ACCELERATION there.
CHANGED, BEND, BEND_ACCELERATION = 0, 1, 7


@inlined
def needs_amending(work: Array, quadrature: int) -> bool:
    """Tell whether a discontinuous force changed in the last step, and if so fill in AMENDMENTS.

    The quadrature's latest call must have been for that step.
    """
    if not part(quadrature, STEP_RECORD)[CHANGED]:
        return False
    return call_hook(work, link(quadrature, AMENDMENT_HOOK)) == ACCEPTED
