"""The code between Python and a kernel, made so that it runs no Python.

Python raises ``KeyboardInterrupt`` in whatever Python code the main thread runs next, and after a
long kernel that is the code which boxes its result. Numba unpickles the class of a named tuple or
an array there, and calls a named tuple's ``__new__``, and it checks neither for an error.
"""

import functools
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.errors import UnsupportedError
from numba.core.pythonapi import PythonAPI

#: What crosses the boundary, either way, in C alone.
_PLAIN = (types.Array, types.BaseTuple, types.Boolean, types.NoneType, types.Number)
#: Only the loops of a batch take functions, and ``Job.watch`` runs those off the main thread.
_ARGUMENTS = (*_PLAIN, types.Record, types.FunctionType)
_RESULTS = (*_PLAIN, types.List, types.Optional)


def _admit(kind: Any, admitted: tuple[type, ...]) -> None:
    if not isinstance(kind, admitted):
        raise UnsupportedError(
            f"{kind} cannot safely pass between Python and a kernel: use numbers, arrays and "
            "tuples, or inline=True if only kernels call this one"
        )


class _Arguments(PythonAPI):
    """Emits Numba's own code for the arguments, and hands the result to ``_Results``."""

    def to_native_value(self, kind: Any, value: Any) -> Any:
        _admit(kind, _ARGUMENTS)
        return super().to_native_value(kind, value)

    def from_native_return(self, kind: Any, value: Any, constants: Any) -> Any:
        return _Results(self.context, self.builder, constants).from_native_value(kind, value)


class _Results(PythonAPI):
    """Emits code that finds classes among the function's constants, and so unpickles none."""

    def __init__(self, context: Any, builder: Any, constants: Any) -> None:
        super().__init__(context, builder)
        self._constants = constants

    def serialize_object(self, thing: object) -> Any:
        return self._constants.read_const(self._constants.add_const(thing))

    def unserialize(self, constant: Any) -> Any:
        self.incref(constant)
        return constant

    def from_native_value(self, kind: Any, value: Any, _: Any = None) -> Any:
        _admit(kind, _RESULTS)
        if not isinstance(kind, types.BaseNamedTuple):
            return super().from_native_value(kind, value, self._constants)
        items = self.from_native_value(types.BaseTuple.from_types(kind.types), value)
        new, named = map(self.serialize_object, (tuple.__new__, kind.instance_class))
        result = self.call_function_objargs(new, (named, items))
        self.decref(items)
        return result


@functools.cache
def _guarded(context: type) -> type:
    def get_python_api(self: Any, builder: Any) -> PythonAPI:
        # What Numba compiles along the way, such as the body of a ``prange``, inherits the context.
        is_ours = getattr(self.fndesc, "qualname", None) == self.guarded_function
        return (_Arguments if is_ours else PythonAPI)(self, builder)

    return type(context.__name__, (context,), {"get_python_api": get_python_api})


class Pipeline(Compiler):
    """Numba's compiler, on a copy of its context, so that no other library is affected."""

    def compile_extra(self, function: Any) -> Any:
        self.state.targetctx = context = self.state.targetctx.subtarget()
        context.__class__ = _guarded(context.__class__)
        context.guarded_function = function.__qualname__
        return super().compile_extra(function)
