"""What the discontinuous forces do to the transition matrix.

Such a force has two effects on a step (see `discontinuities` and `history`): its integrals are
added to the state at the end, and, if the force changed in the step, the state and the polynomial
are amended. Both are differenced along each column of the matrix, by repeating the quadrature on a
nudged path. That includes the shift of the edges. A column for a force's coefficient also gets the
effects of that force for a coefficient of 1.

An *effect* is SIZE numbers: the change in the state, and then the amendments. The derivatives have
a row for each, with a number for every column.
"""

from ..jit.compiling import inlined, outlined
from ..terms import part
from ..vectors import Array, State, moved, norm, read_state
from . import history
from .history import Arc
from .hooks import AMENDMENTS, call_quadrature, find_amendments
from .linearisation import NUDGE
from .workspace import GM

SIZE = 6 + history.SIZE


@outlined
def add_effect(
    out: Array, factor: float, work: Array, arc: Arc, quadrature: int, amends: bool
) -> bool:
    """Add a quadrature's effect on an arc, times a factor. Tell whether it has amendments.

    Amendments are sought only with `amends`. The arc must then be the last step, or near it.
    """
    t0, start, t1, end = arc
    change = moved(call_quadrature(t0, start, t1, end, work[GM], quadrature), -1.0, end)
    for i in range(6):
        out[i] += factor * change[i]
    if not (amends and find_amendments(work, quadrature, False)):
        return False
    for i in range(history.SIZE):
        out[6 + i] += factor * part(quadrature, AMENDMENTS)[i]
    return True


@inlined
def _differencing_step(end: State, first: State, last: State) -> float:
    """Return how far to go along a column, given its values at the two ends of an arc."""
    size = max(norm(first[:3]), norm(last[:3]))
    return 10 * NUDGE * min(norm(end[:3]) / size, norm(end[3:]) / norm(last[3:])) if size else 0.0


@inlined
def add_derivative(
    out: Array, own: Array, work: Array, arc: Arc, ends: Array, quadrature: int, amends: bool
) -> None:
    """Add the derivative of a quadrature's effect along one column.

    `own` is the effect on the arc itself. `ends` has the column at its start and then at its end.
    """
    (t0, start, t1, end), first, last = arc, read_state(ends, 0), read_state(ends, 6)
    step = _differencing_step(end, first, last)
    if step:
        beside = t0, moved(start, step, first), t1, moved(end, step, last)
        count = SIZE if add_effect(out, 1 / step, work, beside, quadrature, amends) else 6
        for i in range(count):
            out[i] -= own[i] / step
