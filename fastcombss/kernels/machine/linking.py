"""Kernels that compiled code calls through their addresses, so that no caller holds a copy.

Numba optimises a callee again within each caller, and gives each kernel a wrapper for Python.
A ``@linked`` kernel is compiled once, for the types that its annotations name, and has a wrapper
only if Python calls it. Its address lies in a cell that is 0 until it is first needed. A caller
that finds 0 unwinds to Python, which compiles or loads the kernel and makes the call again. So a
linked kernel must be safe to repeat up to its last call of another, and compiled code of any other
kind needs ``link_all`` first.
"""

import ctypes
import functools
from collections.abc import Callable
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from .arrays import Flags, Floats, Ints, Singles
from .compiler import kernel
from .workers import off_main_thread

F = TypeVar("F", bound=Callable[..., Any])

_TYPES: dict[Any, Any] = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    Flags: types.uint8[::1],
    Floats: types.float64[::1],
    Ints: types.int64[::1],
    Singles: types.float32[::1],
}


class UnlinkedError(Exception):
    """Compiled code needs the kernel of this name."""


def _native(kind: Any) -> Any:
    """Numba's type for an annotation. A table is ``Annotated`` with its dtype."""
    if get_origin(kind) is Annotated:
        return types.Array(numba.from_dtype(get_args(kind)[1]), 1, "C")
    if kind in _TYPES:
        return _TYPES[kind]
    if type(None) in get_args(kind):
        return _native(get_args(kind)[0])
    return types.BaseTuple.from_types([*map(_native, kind.__annotations__.values())], kind)


def _forward(*arguments: Any) -> Any:
    return target(*arguments)  # type: ignore[name-defined]  # noqa: F821


class _Link:
    """One kernel, for one list of types."""

    def __init__(self, dispatcher: Any, absent: str | None) -> None:
        self._dispatcher, self._absent = dispatcher, absent
        function = dispatcher.py_func
        self.name = f"{function.__module__}.{function.__name__}.{absent or 'whole'}"
        self._cell = ctypes.c_int64(0)
        binding.add_symbol(self.name, ctypes.addressof(self._cell))

    @functools.cached_property
    def signature(self) -> Any:
        *arguments, result = (
            _native(None if name == self._absent else kind)
            for name, kind in self._dispatcher.py_func.__annotations__.items()
        )
        return result(*arguments)

    def resolve(self) -> None:
        self._dispatcher.compile(self.signature.args)
        found = self._dispatcher.overloads[self.signature.args]
        if types.unliteral(found.signature.return_type) != self.signature.return_type:
            raise TypeError(f"{self.name} returns {found.signature.return_type}, not as annotated")
        self._cell.value = found.library.get_pointer_to_function(found.fndesc.llvm_func_name)
        if not self._cell.value:
            raise RuntimeError(f"Numba made no machine code for {self.name}")

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, convention = ir.IntType(64), context.call_conv
        cell = builder.module.globals.get(self.name)
        cell = cell or ir.GlobalVariable(builder.module, word, self.name)
        address = builder.load_atomic(cell, "acquire", 8)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            convention.return_user_exc(builder, UnlinkedError, (self.name,))
        shape = signature.return_type, signature.args
        callee = builder.inttoptr(address, convention.get_function_type(*shape).as_pointer())
        status, result = convention.call_function(builder, callee, *shape, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    @functools.cached_property
    def entry(self) -> Any:
        """A kernel that passes a call from Python on."""
        forward = FunctionType(_forward.__code__, {"__name__": __name__, "target": self.call})
        forward.__name__ = forward.__qualname__ = "_".join(["enter", *self.name.split(".")[-2:]])
        return kernel(forward)

    @functools.cached_property
    def call(self) -> Callable[..., Any]:
        """What both Python and compiled code call."""

        def call(*arguments: Any) -> Any:
            while True:
                try:
                    return self.entry(*arguments)
                except UnlinkedError as error:
                    needed = _LINKS[error.args[0]]
                off_main_thread(needed.resolve)

        like_kernel = functools.wraps(self._dispatcher.py_func, updated=())
        extending.type_callable(like_kernel(call))(lambda _: like_kernel(lambda *_: self.signature))
        extending.lower_builtin(call, types.VarArg(types.Any))(self.emit_call)
        return call


_LINKS: dict[str, _Link] = {}


def linked(dispatcher: F, absent: str | None = None) -> F:
    """Have a kernel called through its address. The argument named ``absent`` is always None."""
    if not extending.is_jitted(dispatcher):  # under NUMBA_DISABLE_JIT, where no call gets this far
        return dispatcher
    options = cast(Any, dispatcher).targetoptions
    if "no_cfunc_wrapper" in options:  # or this Numba knows no such options
        options["no_cpython_wrapper"] = True
    link = _Link(dispatcher, absent)
    _LINKS[link.name] = link
    return cast(F, link.call)


def link_all() -> None:
    """Compile or load every linked kernel."""
    for link in _LINKS.values():
        off_main_thread(link.resolve)
