"""The compiler options of every kernel, in one place.

No kernel uses ``fastmath``: infinities carry meaning in the selection, and the
hot loops are vectorised explicitly (see ``lanes``).
"""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.core.cpu_options import ParallelOptions
from numba.core.runtime import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def _fingerprint() -> str:
    """Name this version of the kernels.

    Numba's cache notices a change to a function's own file, but not to a file
    that it calls, nor that bounds checking has been switched on.
    """
    checksum = 1 if numba.config.BOUNDSCHECK else 0  # type: ignore[attr-defined]
    for source in sorted(Path(__file__).parent.glob("*.py")):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return f"{checksum:08x}"


_FINGERPRINT = _fingerprint()


class _Cache(FunctionCache):
    """Numba's cache, for which neither a full disk nor a race between processes is an error."""

    def _load_overload(self, sig: Any, target_context: Any) -> Any:
        # Processes that save different signatures at once can take the same file name.
        found = super()._load_overload(sig, target_context)
        return found if found is None or found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _LeafCache(_Cache):
    """Numba imports its whole compiler before it loads anything, which leaves do not need."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # whatever went wrong, Numba's own way knows what to do about it
            return super().load_overload(sig, target_context)


def _compile(function: F, cache: type[_Cache] = _Cache, **options: Any) -> F:
    function.__qualname__ += f"_{_FINGERPRINT}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError):  # raised where no folder is writable
        dispatcher._cache = cache(function)

    # Left alone, Numba compiles a callee again for each constant passed to it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(
        tuple(types.unliteral(arg) for arg in args), kws
    )
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that Python and other kernels may call."""
    return _compile(function, no_cfunc_wrapper=True)


def leaf(function: F) -> F:
    """Compile a kernel that never allocates, and so need not count references."""
    return _compile(function, _LeafCache, no_cfunc_wrapper=True, _nrt=False)


def inlined(function: F) -> F:
    """Compile a small helper of leaves, which Python cannot call."""
    return _compile(
        function, no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False, forceinline=True
    )


def external(function: F) -> F:
    """Compile a leaf that is called through its address, so that no caller holds a copy."""
    return _compile(function, _LeafCache, no_cpython_wrapper=True, _nrt=False)


def address_of(dispatcher: Any, arguments: tuple[Any, ...]) -> int:
    """The C entry point of an ``external`` function."""
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))


def shared(function: F) -> F:
    """Leave a function to the interpreter, and compile it only where a kernel calls it.

    The glue between kernels is written once this way. One call of ``detect`` interprets
    it, which keeps the first call short; a batch compiles it to run under ``prange``.
    """
    return cast(F, register_jitable(error_model="numpy")(function))


def spliced(function: F) -> F:
    """As ``shared``, but compiled as part of its caller.

    Numba optimises a function again together with all that it calls, so every level of
    glue above the large kernels would otherwise add seconds to a batch's first call.
    """
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return shared(function)


def pluggable(function: F) -> F:
    """Compile a function that is handed to other kernels as a pointer."""
    return _compile(function)


def parallel_and_serial(function: F) -> tuple[F, F]:
    """Compile a function twice: with its ``prange`` loop on threads, and as a plain loop."""
    twin = cast(F, FunctionType(function.__code__, function.__globals__))
    twin.__qualname__ = f"{function.__qualname__}_serial"
    others = (
        "comprehension",
        "reduction",
        "inplace_binop",
        "setitem",
        "numpy",
        "stencil",
        "fusion",
    )
    only_prange = ParallelOptions(dict.fromkeys(others, False))
    return _compile(function, no_cfunc_wrapper=True, parallel=only_prange), kernel(twin)
