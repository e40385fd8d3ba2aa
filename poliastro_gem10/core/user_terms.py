"""Terms for a user's own `(t, state, k)` functions, which the compiled loop must call.

A numba function is called from a small compiled adapter, which reads its further arguments from
the term's parts. For any other function, the loop takes Python's lock and calls back into Python.
Either kind is given the reading of a `Clock` as its time.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from inspect import signature
from typing import Any

import numpy as np
from numba import typeof

from .clock import FREE_CLOCK, Clock, reading
from .jit import notice
from .jit.addresses import call_python
from .jit.compiling import Compiled, inlined
from .jit.internals import CPUDispatcher, around_compiles, compiler_lock, recompiled_test
from .terms import ACCELERATION, EVENT, Term, acceleration, event, part
from .vectors import Array, State, Vector, central, norm, plus, write_state

# A term's first part is a buffer for the state and then, at these indices, t, k and the answer.
_T, _K, _ANSWER, _SIZE = 6, 7, 8, 11
_CLOCK = 1  # the second part; the function or its further arguments follow

# A third kind of function, beside ACCELERATION and EVENT: it returns the velocity and the whole
# acceleration. The stepper takes the velocity from the state, so the two must be the same.
DERIVATIVE = "derivative"
SAME_VELOCITY = 1e-12
NOT_A_VELOCITY = (
    "the first three numbers that f returns must be the velocity, state[3:]: add a perturbation "
    "to the last three alone, or use CowellPropagator for equations of another form"
)


@inlined
def _call_back(t: float, state: State, k: float, data: int) -> Vector:
    buffer = part(data, 0)
    write_state(buffer, 0, state)
    buffer[_T], buffer[_K] = reading(part(data, _CLOCK), t), k
    call_python(data, _CLOCK + 1)
    return buffer[_ANSWER], buffer[_ANSWER + 1], buffer[_ANSWER + 2]


@acceleration
def _python_acceleration(t: float, state: State, k: float, data: int) -> Vector:
    return _call_back(t, state, k, data)


@event
def _python_event(t: float, state: State, k: float, data: int) -> float:
    return _call_back(t, state, k, data)[0]


def python_term(function: Callable[[float, Array, float], Any], kind: str, clock: Clock) -> Term:
    """Return a term that calls a Python force or, if `kind` is EVENT, a Python event function.

    The term has its own buffer, so it serves one propagation at a time.
    """
    buffer = np.empty(_SIZE)
    state, numbers = buffer[:6], buffer.data
    call: Callable[..., Any] = function

    def first_call(*arguments: Any) -> Any:
        """Call the function, and announce a long compile of any numba functions that it calls."""
        nonlocal call
        call = function
        with around_compiles(partial(notice.compiling, notice.USERS_CODE)):
            return function(*arguments)

    if notice.is_watched():
        call = first_call

    def accelerate() -> None:
        x, y, z = call(numbers[_T], state.copy(), numbers[_K])
        numbers[_ANSWER], numbers[_ANSWER + 1], numbers[_ANSWER + 2] = x, y, z

    def measure() -> None:
        numbers[_ANSWER] = call(numbers[_T], state.copy(), numbers[_K])

    if kind == EVENT:
        return Term(_python_event, (buffer, clock, measure))
    return Term(_python_acceleration, (buffer, clock, accelerate))


def numba_term(function: Any, kind: str, clock: Clock = FREE_CLOCK) -> Term | None:
    """Return a term that calls a numba function, or a `partial` of one, without Python.

    Arguments after `k` may be numbers and flat arrays of floats. With any others, or if the call
    does not compile, the result is None. The term serves one propagation at a time.
    """
    keywords = {}
    if type(function) is partial and not function.args:
        function, keywords = function.func, function.keywords
    if type(function) is not CPUDispatcher:
        return None
    arguments = signature(function.py_func).bind(0, 0, 0, **keywords)
    arguments.apply_defaults()
    extras = arguments.args[3:]
    kinds = tuple(map(_argument_type, extras))
    if arguments.kwargs or None in kinds:
        return None
    adapter = _adapter(function, kinds, kind).current()
    return Term(adapter, (np.empty(6), clock, *extras)) if adapter else None


def arrays_within_reach(function: Any, kind: str) -> list[Array] | None:
    """Return the arrays that a force or event can write to, or None if it may keep other state."""
    try:
        term = numba_term(function, kind)
    except TypeError:  # the arguments do not fit, which the propagation will report
        return None
    if term is None or not term.function.self_contained:
        return None
    arrays = [one for one in term.parts[1:] if type(one) is np.ndarray]
    given = {id(value) for value in getattr(function, "keywords", {}).values()}
    # An array that is a default argument cannot be replaced by a copy, as one in a `partial` can.
    return arrays if all(id(one) in given for one in arrays) else None


def _argument_type(value: Any) -> type | None:
    """Return the type of an argument, or None if a term's part cannot hold it exactly."""
    if type(value) is np.ndarray:
        flat = value.ndim == 1 and value.dtype == float and value.flags.carray
        return np.ndarray if flat else None
    if isinstance(value, int) and abs(value) <= 2**53:
        return bool if isinstance(value, bool) else int
    return float if isinstance(value, float) else None


def _argument_reader(kinds: tuple[type, ...]) -> Any:
    """Return a compiled function that reads a term's further arguments, of the given types."""
    if not kinds:
        return inlined(lambda data: ())
    others, index, kind = _argument_reader(kinds[:-1]), _CLOCK + len(kinds), kinds[-1]
    if kind is np.ndarray:
        return inlined(lambda data: others(data) + (part(data, index),))  # noqa: RUF005
    return inlined(lambda data: others(data) + (kind(part(data, index)[0]),))  # noqa: RUF005


class _Adapter:
    """The compiled term that calls a numba function. It holds a copy of that function's code."""

    def __init__(self, function: Any, kinds: tuple[type, ...], kind: str) -> None:
        self._arguments = function, kinds, kind
        self._made: tuple[Compiled | None, Callable[[], bool]] = None, lambda: True

    def current(self) -> Compiled | None:
        """Return the term's function, made anew after a ``recompile()``, if it compiles."""
        if self._made[1]():
            with compiler_lock():
                if self._made[1]():  # unless another thread was first
                    adapter = _compile_adapter(*self._arguments)
                    self._made = adapter, recompiled_test(self._arguments[0])
        return self._made[0]


_adapter = lru_cache(256)(_Adapter)


def _compile_adapter(function: Any, kinds: tuple[type, ...], kind: str) -> Compiled | None:
    extras = _argument_reader(kinds)
    wrong = (
        f"the force {function.__name__!r} must return three accelerations in km/s², "
        "with no velocity and no central term"
    )
    not_whole = f"f={function.__name__} must return the velocity and the whole acceleration"

    def accelerate(t: float, state: State, k: float, data: int) -> Vector:
        write_state(part(data, 0), 0, state)
        answer = function(reading(part(data, _CLOCK), t), part(data, 0), k, *extras(data))
        if len(answer) != 3:
            raise ValueError(wrong)
        return answer[0], answer[1], answer[2]

    def measure(t: float, state: State, k: float, data: int) -> float:
        write_state(part(data, 0), 0, state)
        return function(reading(part(data, _CLOCK), t), part(data, 0), k, *extras(data))

    def subtract_central(t: float, state: State, k: float, data: int) -> Vector:
        write_state(part(data, 0), 0, state)
        whole = function(reading(part(data, _CLOCK), t), part(data, 0), k, *extras(data))
        if len(whole) != 6:
            raise ValueError(not_whole)
        v = state[3:]
        if norm(plus(v, -1.0, (whole[0], whole[1], whole[2]))) > SAME_VELOCITY * norm(v):
            raise ValueError(NOT_A_VELOCITY)
        return plus((whole[3], whole[4], whole[5]), -1.0, central(k, state[:3]))

    body = {ACCELERATION: accelerate, EVENT: measure, DERIVATIVE: subtract_central}[kind]
    returns = EVENT if kind == EVENT else ACCELERATION
    adapter = Compiled(body, returns, keep=False, no_cpython_wrapper=True, _nrt=True)
    try:
        _ = adapter.address
        if not function.signatures:  # a `recompile()` of an inlined function leaves no trace
            examples = (np.empty(1) if one is np.ndarray else one() for one in kinds)
            function.compile(tuple(map(typeof, (0.0, np.empty(6), 0.0, *examples))))
    except Exception:  # the function is then called from Python, where it works or says why not
        return None
    return adapter
