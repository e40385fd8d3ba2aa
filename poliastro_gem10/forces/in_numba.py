"""Letting a user's ``@njit`` function call this package's forces, as it calls the host's.

Importing this module gives numba a type for each force, for its ``rhs``, for what `cowell_rhs`
returns, and for the `Time` or the orbit that `gem10_perturbation` needs. Nothing is compiled.
"""

from functools import cache
from inspect import signature
from typing import Any

from astropy.time import Time
from numba import TypingError, types
from numba.extending import lower_builtin, register_model, type_callable, typeof_impl

from ..core.callback_routes import Callee, emit_force_call, result_of_call
from ..core.jit.objects import CallableHandle, Handle, HandleModel
from ..support import hosts
from .calls import Derivative
from .gem10_function import GEM10_DEGREE, gem10_force, gem10_perturbation
from .protocol import CompiledForce, callback_of


class _ForceHandle(CallableHandle):
    """The numba type of a Python object that takes ``(t0, state, k)`` to `size` numbers."""

    parameters = signature(lambda t0, state, k: None)

    def __init__(self, size: int, kind: str, attribute: str = "", **members: Handle) -> None:
        self.size = size
        super().__init__(kind, attribute, **members)

    def result_for(self, *kinds: Any) -> Any:
        return result_of_call(*kinds)

    def emit_call(self, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        callee, no_option = _force_callee(self), context.get_constant(types.intp, 0)
        return emit_force_call(
            context, builder, callee, args[0], no_option, signature.args[1:], args[1:]
        )


register_model(_ForceHandle)(HandleModel)

_TIME, _ORBIT = Handle("Time"), Handle("Orbit", epoch=Handle("Orbit", "epoch"))
_FORCE = _ForceHandle(
    3, "force", rhs=_ForceHandle(6, "force", "rhs"), epoch=Handle("force", "epoch")
)
_DERIVATIVE = _ForceHandle(6, "rhs")

# numba finds this attribute of an argument in C. Asking `typeof_impl` takes longer than a force.
for _class, _kind in (Time, _TIME), (CompiledForce, _FORCE), (Derivative, _DERIVATIVE):
    _class._numba_type_ = _kind  # type: ignore[union-attr]

_numbas_own_typeof = typeof_impl.dispatch(object)


@typeof_impl.register(object)  # the host's Orbit cannot be named without importing the host
def _type_of(thing: Any, context: Any) -> Any:
    if hosts.is_orbit(thing):
        return _ORBIT
    if isinstance(getattr(thing, "__self__", None), CompiledForce) and thing.__name__ == "rhs":
        return _DERIVATIVE
    return _numbas_own_typeof(thing, context)


@cache
def _force_callee(kind: _ForceHandle) -> Callee:
    return Callee(kind.size, lambda owner, _: kind.resolved(owner), callback_of)


@cache
def _gem10_callee(kind: Handle) -> Callee:
    return Callee(3, lambda owner, degree: gem10_force(kind.resolved(owner), degree), callback_of)


@type_callable(gem10_perturbation)
def _gem10_typer(context: Any) -> Any:
    def result(t0: Any, state: Any, k: Any, epoch: Any, degree: Any = None) -> Any:
        if type(epoch) is not Handle:
            raise TypingError(f"epoch must be an astropy Time, such as orbit.epoch, not {epoch}")
        return result_of_call(t0, state, k) if isinstance(degree, types.Integer | None) else None

    return result


@lower_builtin(gem10_perturbation, types.VarArg(types.Any))
def _emit_gem10(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kinds, degree = signature.args, context.get_constant(types.intp, GEM10_DEGREE)
    if len(args) > 4:
        degree = context.cast(builder, args[4], kinds[4], types.intp)
    return emit_force_call(context, builder, _gem10_callee(kinds[3]), args[3], degree, kinds, args)
