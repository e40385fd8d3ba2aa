"""Python objects as values in a user's numba function, which can pass them on but not look inside.

A *handle* is the address of such an object. It may come from an argument, a global or a closure.
Reading an attribute gives the same address under another type, which names the attribute, so the
reading costs nothing until Python is asked about the object.

The address of a global is valid in one process only. It is marked so, and numba then keeps no copy
of the function on disk, which could be stale.
"""

from collections.abc import Callable
from inspect import Signature
from typing import Any

from numba import types
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from .internals import AttributeTemplate, cgutils, lower_constant, variable_being_frozen

_constants: list[Any] = []  # numba never frees machine code, so what that refers to stays too


class Frozen:
    """What the handle of a global or enclosed variable points to: the value that numba compiled in.

    Attributes
    ----------
    value, name
    present_value : callable
        Returns what the variable holds now, which a plain Python function would use.
    """

    def __init__(self, value: Any) -> None:
        self.value, variable = value, variable_being_frozen()
        is_own = variable is not None and variable[1]() is value  # and not, say, one of a tuple
        self.name: str = variable[0] if variable and is_own else ""
        self.present_value: Callable[[], Any] = (
            variable[1] if variable and is_own else lambda: value
        )


class Handle(types.Type):
    """The numba type of a Python object of some kind, or of the `attribute` of one.

    `members` gives the types of the attributes that compiled code may read.
    """

    def __init__(self, kind: str, attribute: str = "", **members: "Handle") -> None:
        self.attribute, self.members = attribute, members
        super().__init__(name=f"{kind}.{attribute}" if attribute else kind)

    def resolved(self, owner: Any) -> Any:
        """Return the object that a handle of this type stands for, given the one at its address."""
        thing = owner.value if isinstance(owner, Frozen) else owner
        return getattr(thing, self.attribute) if self.attribute else thing


class CallableHandle(Handle, types.Callable):
    """A handle that compiled code can call. A subclass says how, with the two members below."""

    parameters: Signature

    def result_for(self, *kinds: Any) -> Any:
        """Return the type of a call's result, or None if the arguments do not fit."""
        raise NotImplementedError

    def emit_call(self, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Write a call. The handle itself is the first argument."""
        raise NotImplementedError

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        """Return the signature of a call, for numba."""
        try:
            kinds = [*map(types.unliteral, self.parameters.bind(*args, **keywords).args)]
        except TypeError:
            return None
        result = self.result_for(*kinds)
        return result and result(*kinds).replace(recvr=self, pysig=self.parameters)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        """Tell numba that there is no list of signatures."""
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        """Return the key under which numba finds the code for a call."""
        return CallableHandle


@lower_builtin(CallableHandle, CallableHandle, types.VarArg(types.Any))
def _emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return signature.args[0].emit_call(context, builder, signature, args)


class HandleModel(models.StructModel):
    """A handle in machine code. numba must be told of it for each subclass of `Handle`."""

    def __init__(self, manager: Any, kind: Handle) -> None:
        # The reference keeps an argument alive, even in a list of numba's that outlasts the call.
        members = [("reference", types.MemInfoPointer(types.voidptr)), ("address", types.voidptr)]
        super().__init__(manager, kind, members)


register_model(Handle)(HandleModel)


def address_in(builder: Any, handle: Any) -> Any:
    """Return the pointer to the Python object of a handle."""
    return builder.extract_value(handle, 1)


def kept_address(context: Any, builder: Any, thing: Any) -> Any:
    """Return a constant pointer to a Python object, which then lives as long as the process."""
    _constants.append(thing)
    return context.add_dynamic_addr(builder, id(thing), info=type(thing).__name__)


@lower_constant(Handle)
def _constant_handle(context: Any, builder: Any, kind: Handle, thing: Any) -> Any:
    address = kept_address(context, builder, Frozen(thing))
    return builder.insert_value(context.get_constant_null(kind), address, 1)


@unbox(Handle)
def _handle_from(kind: Handle, thing: Any, call: Any) -> Any:
    reference = call.pyapi.nrt_meminfo_new_from_pyobject(thing, thing)
    return NativeValue(cgutils.pack_struct(call.builder, [reference, thing]))


@infer_getattr
class _Members(AttributeTemplate):
    key = Handle

    def generic_resolve(self, kind: Handle, name: str) -> Handle | None:
        return kind.members.get(name)


@lower_getattr_generic(Handle)
def _member_handle(context: Any, builder: Any, kind: Handle, handle: Any, name: str) -> Any:
    context.nrt.incref(builder, kind, handle)
    return handle
