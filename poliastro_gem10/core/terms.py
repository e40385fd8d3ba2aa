"""The protocol by which compiled code calls functions that it has never heard of.

A `Term` is a compiled function and the parts that it reads. `Bound` lays a list of terms out as a
chain of records: the function's address, the next record's, and an address and a length for each
part. The function gets its record as its last argument, `data`, and reads it with `part`.
"""

from array import array
from collections.abc import Callable, Iterator, Sequence
from ctypes import addressof, c_char
from typing import Any, NamedTuple

import numpy as np

from .jit.addresses import caller, following
from .jit.addresses import part as part  # for the author of a force
from .jit.compiling import Compiled, compiled, inlined
from .vectors import State, Vector, plus

STATE = "UniTuple(f8, 6)"
ACCELERATION = f"UniTuple(f8, 3)(f8, {STATE}, f8, i8)"
GRADIENT = f"UniTuple(f8, 6)(f8, {STATE}, f8, i8)"
EVENT = f"f8(f8, {STATE}, f8, i8)"


class Term(NamedTuple):
    """A compiled function with what it needs.

    Attributes
    ----------
    function
        Made by `acceleration` or `event`.
    parts
        Each is numbers, which are not copied if they are a contiguous array of floats; a table,
        with a method ``window(epoch, days)`` that returns such an array, or a tuple of several
        parts; a list of terms; or a Python function.
    edges
        Events at whose roots an acceleration is not smooth. Each gives a distance in km, which
        must change at less than twice the satellite's speed. The acceleration must be small,
        and vary no faster than the orbit elsewhere: see `integrator.discontinuities`.
    jacobian
        A function that returns the term, made by `gradient`, of an acceleration that has a
        potential. Without it, the acceleration is differenced.
    in_lanes
        The same acceleration, to the last bit, for many orbits in vector lanes: see
        `integrator.orbit_lanes`. Without it, `function` is called for each lane.
    remembers
        It has no effect, and is kept for the forces that pass it.
    surface
        The surface of the body that attracts, at which a propagation must end.
    size
        About the greatest value, in km/s², of an acceleration that has edges. A large one gets
        shorter steps.
    coarse
        A function of the field's degree and order that matter. It returns a quicker term that
        does the same to a low orbit's size and shape in the long run, though not to the place
        along it. Without it, the term itself serves.
    spectra
        Those of the gravity fields in an acceleration, whose waves the steps must resolve.
    """

    function: Compiled
    parts: tuple[Any, ...] = ()
    edges: tuple["Term", ...] = ()
    jacobian: Callable[[], "Term"] | None = None
    in_lanes: Compiled | None = None
    remembers: bool = False
    coarse: Callable[[tuple[int, int]], "Term"] | None = None
    surface: "Surface | None" = None
    size: float = 0.0
    spectra: tuple["Spectrum", ...] = ()


class Spectrum(NamedTuple):
    """The size of a gravity field's harmonics, by degree."""

    radius: float  # km
    amplitudes: tuple[float, ...]  # the root of the sum of each degree's squared coefficients


class Surface(NamedTuple):
    """The surface of a body other than the attractor."""

    body: str  # as messages name it
    nearest: float  # km; it never comes nearer to the attractor's centre
    above: Term  # an event that is negative inside
    alarm: Term  # a zero acceleration that warns inside, for propagators that cannot be stopped


def linked(signature: str) -> Callable[[Callable[..., Any]], Compiled]:
    """Compile a function that is called only by its address."""
    return compiled(signature, no_cpython_wrapper=True)


acceleration = linked(ACCELERATION)  # (t, state, k, data) to km/s²
gradient = linked(GRADIENT)  # (t, state, k, data) to xx, xy, xz, yy, yz, zz of ∂a/∂r, in 1/s²
event = linked(EVENT)  # (t, state, k, data) to a number whose roots are wanted


def tables_in(terms: Sequence[Term]) -> Iterator[Any]:
    """Yield the tables that some terms read, through any terms among their parts too."""
    for one in (one for term in terms for one in term.parts):
        if isinstance(one, list):
            yield from tables_in(one)
        elif hasattr(one, "window"):
            yield one


class Bound:
    """Terms laid out at `address`, which holds for as long as this object lives.

    `window(table)` gives the array that stands for a table, and `timed` says if there were any.
    """

    def __init__(self, terms: Sequence[Term], window: Callable[[Any], Any]) -> None:
        self._kept: list[Any] = []
        self._tables: dict[int, tuple[int, ...]] = {}
        self._window, self.timed = window, False
        self.address = self._chain(terms)

    def _chain(self, terms: Sequence[Term]) -> int:
        address = 0
        for term in reversed(terms):
            record = array("q", (term.function.address, address))
            for one in term.parts:
                record.extend(self._place(one))
            self._kept.append((term, record))
            address = record.buffer_info()[0]
        return address

    def _place(self, part: Any) -> tuple[int, ...]:
        if type(part) is not np.ndarray:
            if isinstance(part, list):
                return self._chain(part) if part else 0, len(part)
            if hasattr(part, "window"):
                return self._tables.get(id(part)) or self._place_table(part)
            if callable(part):
                self._kept.append(part)
                return id(part), 0
        numbers = np.ascontiguousarray(part, float)
        self._kept.append(numbers)
        try:  # three times as quick as `ctypes.data`, but not for an empty or read-only array
            return addressof(c_char.from_buffer(numbers.data)), numbers.size
        except (TypeError, ValueError):
            return numbers.ctypes.data, numbers.size

    def _place_table(self, table: Any) -> tuple[int, ...]:
        """Lay out a table's window, which all the terms that share the table then share."""
        found, self.timed = self._window(table), True
        places = (
            sum(map(self._place, found), ()) if isinstance(found, tuple) else self._place(found)
        )
        self._tables[id(table)] = places
        return places


call_acceleration, call_event = caller(ACCELERATION), caller(EVENT)


@inlined
def total(t: float, state: State, k: float, chain: int) -> Vector:
    """Return the sum of a chain of accelerations."""
    result = (0.0, 0.0, 0.0)
    while chain:
        result = plus(result, 1.0, call_acceleration(t, state, k, chain))
        chain = following(chain)
    return result
