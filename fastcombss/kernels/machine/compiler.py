"""The two decorators that all compiled code uses, and the compiler's options.

    Write                   For                              What happens
    @kernel                 a loop over arrays it is given   compiled; it may not allocate
    @kernel(inline=True)    a small helper of kernels        compiled into them; not for Python
    @glue                   allocating, and calling kernels  interpreted; compiled by a batch
    @glue(inline=True)      glue above the large kernels     the same, but within its caller

Interpreting glue keeps the first call short. Inlining it keeps a batch's first call short, as
Numba optimises every function again together with all that it calls.

No kernel uses ``fastmath``: infinities carry meaning in the selection, and the
hot loops are vectorised explicitly (see ``lanes``).
"""

import contextlib
import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast, get_args, overload

import numba
from numba import types
from numba.core.cpu_options import ParallelOptions
from numba.extending import register_jitable

from .cache import FINGERPRINT, Cache, KernelCache
from .compiling import listen

F = TypeVar("F", bound=Callable[..., Any])


#: Numba's cache does not notice that bounds checking has been switched on.
_CHECKED = "_checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
listen()


def _compile(function: F, variant: str, cache: type[Cache], **options: Any) -> F:
    """A cached dispatcher. Each ``variant`` of one function has cache files of its own."""
    copy = functools.update_wrapper(FunctionType(function.__code__, function.__globals__), function)
    copy.__qualname__ = f"{function.__qualname__}{variant}{_CHECKED}_{FINGERPRINT}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(copy)
    with contextlib.suppress(RuntimeError):  # raised where no folder is writable
        dispatcher._cache = cache(copy)

    # Left alone, Numba compiles a callee again for each constant passed to it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(
        tuple(types.unliteral(arg) for arg in args), kws
    )
    return cast(F, dispatcher)


@overload
def kernel(function: F) -> F: ...
@overload
def kernel(*, inline: bool) -> Callable[[F], F]: ...
def kernel(function: Any = None, *, inline: bool = False) -> Any:
    """Compile a function that never allocates, and so need not count references."""
    if function is None:
        return functools.partial(kernel, inline=inline)
    options = {"no_cpython_wrapper": True, "forceinline": True} if inline else {}
    # Numba's rewrites take time, and a kernel needs them only to drop code that None rules out.
    options["no_rewrites"] = all(
        type(None) not in get_args(kind) for kind in function.__annotations__.values()
    )
    return _compile(function, "", KernelCache, no_cfunc_wrapper=True, _nrt=False, **options)


@overload
def glue(function: F) -> F: ...
@overload
def glue(*, inline: bool) -> Callable[[F], F]: ...
def glue(function: Any = None, *, inline: bool = False) -> Any:
    """Leave a function to the interpreter, and compile it only where compiled code calls it."""
    if function is None:
        return functools.partial(glue, inline=inline)
    if inline:
        vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return register_jitable(error_model="numpy")(function)


def address_of(function: Callable[..., None], arguments: tuple[Any, ...]) -> int:
    """Compile a kernel to be called through its address, so that no caller holds a copy."""
    dispatcher: Any = _compile(function, "", KernelCache, no_cpython_wrapper=True, _nrt=False)
    dispatcher.compile(arguments)
    _ADDRESSED.append(dispatcher)
    found = dispatcher.overloads[arguments]
    return int(found.library.get_pointer_to_function(found.fndesc.llvm_cfunc_wrapper_name))


#: Their code lives for as long as they do.
_ADDRESSED: list[Any] = []


@functools.cache
def compiled(function: Callable[..., Any], parallel: bool = False) -> Any:
    """A dispatcher for glue, as a batch needs it. With ``parallel``, ``prange`` uses threads."""
    if not parallel:
        return _compile(function, "", Cache)
    others = "comprehension reduction inplace_binop setitem numpy stencil fusion"
    only_prange = ParallelOptions(dict.fromkeys(others.split(), False))
    return _compile(function, "_parallel", Cache, no_cfunc_wrapper=True, parallel=only_prange)
