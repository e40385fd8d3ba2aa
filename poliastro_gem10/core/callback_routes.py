"""Calling a force from a user's numba function, without Python if that can be done.

The user's code holds a handle to a Python object (see `jit.objects`), and looks for it in a small
table of *routes*. A route leads to the compiled callback of the force's present day. If there is
none, or if the callback has anything but a plain answer, the code calls the object in Python. That
raises any error, gives any warning, binds the next day, and leaves a route for the calls to come.

The code holds Python's lock throughout, since another thread could otherwise free a route in use.
"""

import ctypes
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .callback import ANSWER, ANSWERED
from .jit.addresses import emit_record_call
from .jit.internals import cgutils
from .jit.objects import address_in, kept_address
from .terms import Bound
from .vectors import Array

# A route's words: the ids of the object and of the `Callee`, the option, the address of the
# callback's record, and the id of the `Bound` that owns the record.
_OWNER, _CALLEE, _OPTION, _RECORD, _BOUND = range(5)
_routes = np.zeros((32, 5), np.int64)
_kept: list[Any] = [None] * len(_routes)  # what each route refers to
_turns = itertools.cycle(range(len(_routes)))


class Callee(NamedTuple):
    """One way to call objects as ``(t0, state, k)``.

    Attributes
    ----------
    size : int
        The length of the result.
    in_python : callable
        Takes the object, an integer option, t0, state and k. It returns the result, and the
        callback that may stand for it from now on, or None.
    """

    size: int
    in_python: Callable[[Any, int, float, Array, float], tuple[Array, Bound | None]]

    def __call__(
        self, owner: Any, t: float, k: float, option: int, state: int, length: int, out: int
    ) -> None:
        """Answer in Python, for arrays at the addresses `state` and `out`, and leave a route."""
        result, bound = self.in_python(owner, option, t, _array_at(state, length).copy(), k)
        _array_at(out, self.size)[:] = result
        if bound is not None:
            key = [id(owner), id(self), option]
            keys = _routes[:, :_RECORD].tolist()
            row = keys.index(key) if key in keys else next(_turns)
            # No call comes between these two stores, so no other thread does either.
            _routes[row], _kept[row] = (*key, bound.address, id(bound)), (owner, bound)


def _array_at(address: int, length: int) -> Array:
    return np.frombuffer(memoryview((ctypes.c_double * length).from_address(address)))


def result_of_call(t: Any, state: Any, k: Any) -> Any:
    """Return the numba type of a force's result, or None if it cannot take these arguments."""
    real = types.Float | types.Integer
    is_flat = isinstance(state, types.UniTuple | types.List) or getattr(state, "ndim", 0) == 1
    fits = is_flat and all(isinstance(one, real) for one in (t, state.dtype, k))
    return types.float64[::1] if fits else None


def _new_array(size: int) -> Array:
    return np.empty(size)


def _contiguous_copy(state: Any) -> Array:
    copy = np.empty(len(state))
    for i in range(len(state)):
        copy[i] = state[i]
    return copy


def emit_force_call(
    context: Any, builder: Any, callee: Callee, handle: Any, option: Any, kinds: Any, args: Any
) -> Any:
    """Write a call of a handle with `args`, which are t0, state and k, and return its new array."""
    flat, python = types.float64[::1], context.get_python_api(builder)
    t, k = (context.cast(builder, args[i], kinds[i], types.float64) for i in (0, 2))
    state = args[1]
    if is_copied := kinds[1] != flat:
        state = context.compile_internal(builder, _contiguous_copy, flat(kinds[1]), [state])
    size = cgutils.intp_t(callee.size)
    out = context.compile_internal(builder, _new_array, flat(types.intp), [size])
    owner, function = address_in(builder, handle), kept_address(context, builder, callee)
    key = [*(builder.ptrtoint(one, cgutils.intp_t) for one in (owner, function)), option]

    lock = python.gil_ensure()
    answered = _emit_search(context, builder, lock, key, [t, state, k, out])
    with builder.if_then(builder.not_(answered), likely=False):
        given, result = (context.make_array(flat)(context, builder, one) for one in (state, out))
        start, end = (builder.ptrtoint(one.data, cgutils.intp_t) for one in (given, result))
        numbers = [*map(python.float_from_double, (t, k))]
        numbers += map(python.long_from_longlong, (option, start, given.nitems, end))
        returned = python.call_function_objargs(function, [owner, *numbers])
        for one in *numbers, returned:
            python.decref(one)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
    python.gil_release(lock)
    if is_copied:
        context.nrt.decref(builder, flat, state)
    return out


def _emit_search(context: Any, builder: Any, lock: Any, key: list[Any], args: list[Any]) -> Any:
    """Write the search for a route and the call of its callback, and return whether it answered."""
    python, word = context.get_python_api(builder), cgutils.intp_t
    table = context.add_dynamic_addr(builder, _routes.ctypes.data, info="routes")
    table = builder.bitcast(table, word.as_pointer())
    answered = cgutils.alloca_once_value(builder, cgutils.false_bit)
    with cgutils.for_range(builder, word(len(_routes))) as loop:
        row = builder.gep(table, [builder.mul(loop.index, word(_routes.shape[1]))])
        route = [builder.load(builder.gep(row, [word(i)])) for i in range(_routes.shape[1])]
        matches = cgutils.true_bit
        for wanted, found in zip(key, route[:_RECORD], strict=True):
            matches = builder.and_(matches, builder.icmp_signed("==", wanted, found))
        with builder.if_then(matches):
            bound = builder.inttoptr(route[_BOUND], python.pyobj)
            python.incref(bound)  # a term may call Python, and so let another thread run
            status, outcome = emit_record_call(context, builder, ANSWER, [*args, route[_RECORD]])
            python.decref(bound)
            with cgutils.if_unlikely(builder, status.is_error):
                python.gil_release(lock)
                context.call_conv.return_status_propagate(builder, status)
            builder.store(builder.icmp_signed("==", outcome, word(ANSWERED)), answered)
            loop.do_break()
    return builder.load(answered)
