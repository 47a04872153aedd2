"""The decorators that all compiled code uses, and the compiler's options.

    Write                   For                              What happens
    @kernel                 a loop over arrays it is given   compiled; it may not allocate
    @kernel(inline=True)    a small helper of kernels        compiled into them; not for Python
    @glue                   allocating, and calling kernels  interpreted; compiled by a batch
    @glue(inline=True)      glue above the large kernels     the same, but within its caller
    @interpreted_as(twin)   a loop that NumPy does at once   compiled by a batch; else the twin

Interpreting glue keeps the first call short. Inlining it keeps a batch's first call short, as
Numba optimises every function again together with all that it calls.

A kernel takes and returns numbers, arrays and tuples of them, named or not. ``boundary`` refuses
what Numba could only pass by running Python. With ``workers``, it makes calls safe to interrupt.

No kernel uses ``fastmath``: infinities carry meaning in the selection, and the
hot loops are vectorised explicitly (see ``lanes``).
"""

import contextlib
import functools
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast, get_args, overload

import numba
from numba import extending, types

from .fingerprint import FINGERPRINT
from .workers import off_main_thread

F = TypeVar("F", bound=Callable[..., Any])


#: Options that only save time, and that Numba does not promise to keep.
_OPTIONAL = {"_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper", "no_rewrites"}
#: Numba's cache does not notice that bounds checking has been switched on.
_CHECKED = "_checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
with contextlib.suppress(Exception):  # this, like all that is private to Numba, is dispensable
    from . import compiling  # noqa: F401
_PIPELINE: dict[str, Any] = {}
with contextlib.suppress(Exception):
    from . import boundary

    _PIPELINE["pipeline_class"] = boundary.Pipeline
    from . import shortcuts

    _PIPELINE["pipeline_class"] = shortcuts.Pipeline


def require_compiler() -> None:
    """Refuse to work where Numba has been told not to compile."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("fastcombss cannot run while NUMBA_DISABLE_JIT is set: unset it")


def _available(options: dict[str, Any]) -> dict[str, Any]:
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {k: v for k, v in options.items() if k not in _OPTIONAL or hasattr(known, k)}


#: Those of ``@kernel(inline=True)``, for the methods of a model.
METHOD_OPTIONS = _PIPELINE | _available(
    dict.fromkeys(_OPTIONAL - {"_nrt"}, True) | {"_nrt": False, "error_model": "numpy"}
)
_GLUE_OPTIONS = _PIPELINE | _available({"no_cfunc_wrapper": True})


def _cache(dispatcher: Any, kind: str) -> None:
    """Give a dispatcher our cache of this kind, or else Numba's own, or else none."""
    try:
        from . import cache

        assert hasattr(dispatcher, "_cache")
        dispatcher._cache = getattr(cache, kind)(dispatcher.py_func)
    except Exception:
        with contextlib.suppress(Exception):  # as where no folder is writable
            dispatcher.enable_caching()


def _compile(function: F, variant: str, cache: str, **options: Any) -> F:
    """A cached dispatcher. Each ``variant`` of one function has cache files of its own."""
    copy = functools.update_wrapper(FunctionType(function.__code__, function.__globals__), function)
    copy.__qualname__ = f"{function.__qualname__}{variant}{_CHECKED}_{FINGERPRINT}"
    options = _available(options) | _PIPELINE
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(copy)
    _cache(dispatcher, cache)
    if first_call := getattr(dispatcher, "_compile_for_args", None):
        dispatcher._compile_for_args = functools.partial(off_main_thread, first_call)
    # Left alone, Numba compiles a callee again for each constant passed to it.
    if resolve := getattr(dispatcher, "get_call_template", None):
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
    return _compile(function, "", "KernelCache", no_cfunc_wrapper=True, _nrt=False, **options)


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
    return extending.register_jitable(error_model="numpy", **_GLUE_OPTIONS)(function)


def interpreted_as(twin: Callable[..., Any]) -> Callable[[F], F]:
    """Let compiled code call the decorated function, and Python this twin of it."""

    def pair(function: F) -> F:
        resolve = functools.wraps(function)(lambda *_: function)
        extending.overload(twin, jit_options=_GLUE_OPTIONS)(resolve)
        return cast(F, twin)

    return pair


def address_of(function: Callable[..., None], arguments: tuple[Any, ...]) -> int:
    """Compile a kernel to be called through its address, so that no caller holds a copy."""
    return off_main_thread(_address_of, function, arguments)


def _address_of(function: Callable[..., None], arguments: tuple[Any, ...]) -> int:
    dispatcher: Any = _compile(function, "", "KernelCache", no_cpython_wrapper=True, _nrt=False)
    try:
        dispatcher.compile(arguments)
        found = dispatcher.overloads[arguments]
        address = found.library.get_pointer_to_function(found.fndesc.llvm_cfunc_wrapper_name)
    except AttributeError:
        dispatcher = numba.cfunc(types.void(*arguments))(function)
        address = dispatcher.address
    _ADDRESSED.append(dispatcher)
    return int(address)


#: Their code lives for as long as they do.
_ADDRESSED: list[Any] = []


@functools.cache
def compiled(function: Callable[..., Any], parallel: bool = False) -> Any:
    """A dispatcher for glue, as a batch needs it. With ``parallel``, ``prange`` uses threads."""
    if not parallel:
        return _compile(function, "", "Cache")
    others = "comprehension reduction inplace_binop setitem numpy stencil fusion"
    try:
        from numba.core.cpu_options import ParallelOptions

        only_prange: Any = ParallelOptions(dict.fromkeys(others.split(), False))
    except Exception:
        only_prange = True
    return _compile(function, "_parallel", "Cache", no_cfunc_wrapper=True, parallel=only_prange)
