import numpy as np
import pytest
from common import EPOCH, STATE, K

from poliastro_gem10 import ThirdBody
from poliastro_gem10.core.jit.calls import caller
from poliastro_gem10.core.jit.compiling import Compiled
from poliastro_gem10.core.terms import GRADIENT
from poliastro_gem10.environment.timescales import to_instant
from poliastro_gem10.environment.windows import bind, day_of
from poliastro_gem10.forces.protocol import terms_of

call_gradient = caller(GRADIENT)
evaluate = Compiled(
    lambda t, state, k, data: call_gradient(t, state, k, data), GRADIENT, keep=False
)


@pytest.mark.parametrize("body", ["moon", "sun", "jupiter"])
@pytest.mark.parametrize("scale", [1, 50])
def test_the_gradient_is_that_of_the_pull(body, scale):
    force, state, t, instant = ThirdBody(EPOCH, body), scale * STATE, 1e5, to_instant(EPOCH)
    day = day_of(instant, t)
    bound = bind([term.jacobian() for term in terms_of(force)], instant, range(day, day + 1))
    found = np.array(evaluate.run(t, tuple(state), K, bound.address))
    expected = np.array(
        [force(t, state + step, K) - force(t, state - step, K) for step in np.eye(3, 6) / 2]
    )
    error = found[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]] - expected
    assert abs(error).max() < 1e-9 * abs(expected).max()
