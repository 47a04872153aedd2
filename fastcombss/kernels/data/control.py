"""The two words through which a running kernel and its caller talk."""

import ctypes

import numpy as np
from numba.extending import overload

from ..machine.compiler import kernel
from ..machine.memory import peek, poke

#: The caller sets ``cancelled``. Kernels write the point that they have ``reached``.
CONTROL = np.dtype([("cancelled", "i8"), ("reached", "i8")])
_REACHED = 8


def cancelled(control: int) -> bool:
    """Whether the caller has given up, so that loops should return, with any result."""
    return bool(ctypes.c_int64.from_address(control).value)


@overload(cancelled)
def _compiled_cancelled(control):  # type: ignore[no-untyped-def]
    return lambda control: peek(control) != 0


@kernel(inline=True)
def report(control: int, position: int) -> bool:
    """Tell the caller how far a long loop has come, and return whether it should stop."""
    poke(control + _REACHED, position)
    return peek(control) != 0  # type: ignore[no-any-return]
