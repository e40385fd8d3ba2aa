"""Letting a user's ``@njit`` function call this package's forces, as it calls the host's.

Importing this module gives numba a type for each force, for its ``rhs``, for what `cowell_rhs`
returns, and for the `Time` or the orbit that `gem10_perturbation` needs. Nothing is compiled.
"""

from functools import cache, partial
from inspect import signature
from typing import Any

import numpy as np
from astropy.time import Time
from numba import TypingError, types
from numba.extending import lower_builtin, register_model, type_callable, typeof_impl

from ..core.callback_routes import Callee, emit_force_call, result_of_call
from ..core.jit.objects import CallableHandle, Frozen, Handle, HandleModel
from ..core.terms import Bound
from ..core.vectors import Array
from ..errors import warn
from ..support import hosts
from .calls import Derivative
from .gem10_function import GEM10_DEGREE, gem10_force, gem10_perturbation
from .protocol import CompiledForce, callback_of, has_warned_of_its_date


class _ForceHandle(CallableHandle):
    """The numba type of a Python object that takes ``(t0, state, k)`` to `size` numbers."""

    parameters = signature(lambda t0, state, k: None)

    def __init__(self, size: int, kind: str, attribute: str = "", **members: Handle) -> None:
        self.size = size
        super().__init__(kind, attribute, **members)

    def result_for(self, *kinds: Any) -> Any:
        return result_of_call(*kinds)

    def emit_call(self, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        callee, no_option = _callee(self), context.get_constant(types.intp, 0)
        return emit_force_call(
            context, builder, callee, args[0], no_option, signature.args[1:], args[1:]
        )


register_model(_ForceHandle)(HandleModel)

_TIME, _ORBIT = Handle("Time"), Handle("Orbit", epoch=Handle("Orbit", "epoch"))
_FORCE = _ForceHandle(
    3, "force", rhs=_ForceHandle(6, "force", "rhs"), epoch=Handle("force", "epoch")
)
_DERIVATIVE = _ForceHandle(6, "rhs")
_told: set[Frozen] = set()  # the variables that are known to be out of date

# numba finds this attribute of an argument in C. Asking `typeof_impl` takes longer than a force.
for _class, _kind in (Time, _TIME), (CompiledForce, _FORCE), (Derivative, _DERIVATIVE):
    _class._numba_type_ = _kind  # type: ignore[union-attr]

_numbas_own_typeof = typeof_impl.dispatch(object)


@typeof_impl.register(object)  # the host's Orbit cannot be named without importing the host
def _type_of(thing: Any, context: Any) -> Any:
    return _handle_of(thing) or _numbas_own_typeof(thing, context)


def _handle_of(thing: Any) -> Any:
    if hosts.is_orbit(thing):
        return _ORBIT
    if isinstance(getattr(thing, "__self__", None), CompiledForce) and thing.__name__ == "rhs":
        return _DERIVATIVE
    kind = getattr(type(thing), "_numba_type_", None)
    return kind if isinstance(kind, Handle) else None


@cache
def _callee(kind: Handle) -> Callee:
    return Callee(kind.size if isinstance(kind, _ForceHandle) else 3, partial(_in_python, kind))


def _in_python(
    kind: Handle, owner: Any, degree: int, t0: float, state: Array, k: float
) -> tuple[Array, Bound | None]:
    """Call the force that a handle stands for, or GEM10 if it stands for an epoch."""
    thing = kind.resolved(owner)
    function = thing if isinstance(kind, _ForceHandle) else gem10_force(thing, degree)
    result = function(t0, state, k)
    if isinstance(owner, Frozen) and owner not in _told and _is_out_of_date(kind, owner):
        if not has_warned_of_its_date(function):
            warn(
                f"{owner.name!r} has changed since numba compiled the function that uses it, "
                "and that function still has the old one: pass it in as an argument, define the "
                "function again, or call its recompile()."
            )
        _told.add(owner)
    return result, callback_of(function)


def _is_out_of_date(kind: Handle, variable: Frozen) -> bool:
    """Tell whether a variable now holds another force, or something of another epoch."""
    old, new = variable.value, variable.present_value()
    if new is old or _handle_of(new) != _handle_of(old):
        return False
    if isinstance(kind, _ForceHandle):
        return bool(new != old)  # each reading of force.rhs makes a new but equal method
    return bool(np.any(getattr(new, "epoch", new) != getattr(old, "epoch", old)))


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
    return emit_force_call(context, builder, _callee(kinds[3]), args[3], degree, kinds, args)
