"""How the loop calls its optional parts, which are terms so that they are compiled only if used.

The last argument of each is its own term's record.
"""

from ..jit.addresses import caller, link
from ..jit.compiling import inlined
from ..terms import STATE, part
from ..vectors import Array

_WORK, _VECTOR = "f8[::1]", "UniTuple(f8, 3)"

# The search for events and the variational equations: (work) to an outcome.
HOOK = f"i8({_WORK}, i8)"
# `dense_output.state_at`: (work, t, the quadrature) to the state at t.
DENSE_OUTPUT_SIGNATURE = f"{STATE}({_WORK}, f8, i8, i8)"
# `stiffness.implicit`: (work, trial state, perturbation, two chains of forces) to a perturbation.
IMPLICIT_SIGNATURE = f"{_VECTOR}({_WORK}, {STATE}, {_VECTOR}, i8, i8, i8)"
# `discontinuities.add_quadrature`: (t0, state at t0, t1, state at t1, k) to the state at t1.
QUADRATURE_SIGNATURE = f"{STATE}(f8, {STATE}, f8, {STATE}, f8, i8)"
# `history.compute_amendments`: (work, whether to apply them to it).
AMENDMENT_SIGNATURE = f"void({_WORK}, b1, i8)"

call_hook, call_dense_output = caller(HOOK), caller(DENSE_OUTPUT_SIGNATURE)
call_implicit, call_quadrature = caller(IMPLICIT_SIGNATURE), caller(QUADRATURE_SIGNATURE)
_call_amendment = caller(AMENDMENT_SIGNATURE)

# The first parts of a quadrature's term: the hook `history.compute_amendments`, the amendments that
# it fills in, and the record of the quadrature's latest call.
AMENDMENT_HOOK, AMENDMENTS, STEP_RECORD = range(3)
# The record begins with whether the force CHANGED on the arc. If so, the change has bent the path
# into other gravity, which adds BEND to the state at the end, and BEND_ACCELERATION there.
CHANGED, BEND, BEND_ACCELERATION = 0, 1, 7


@inlined
def find_amendments(work: Array, quadrature: int, applies: bool) -> bool:
    """Tell whether a discontinuous force changed in the last step, and if so fill in AMENDMENTS.

    The quadrature's latest call must have been for that step. With `applies`, `work` is amended.
    """
    if not part(quadrature, STEP_RECORD)[CHANGED]:
        return False
    _call_amendment(work, applies, link(quadrature, AMENDMENT_HOOK))
    return True
